"""How a design's gains respond to the prices of power and hydrogen and to the wind, from a few replays."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from operator import methodcaller

import numpy as np
from scipy.interpolate import make_interp_spline

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.projection import Projection, Totals
from windh2_solvers.sizing.repricing import repriced
from windh2_solvers.sizing.valuation import Valuation

POWER, HYDROGEN, WIND = "electricity_price_per_mwh", "hydrogen_price_per_kg", "long_term_wind"
_REPLAYS = {POWER: 5, HYDROGEN: 3, WIND: 3}
"""The number of evenly spaced values of each parameter that are replayed. The middle one is its midpoint."""


@dataclass(frozen=True)
class Response:
    """The change in a design's gains as the plant's operation adapts to other prices and another wind.

    The representative years are replayed on a grid of the two prices, since an electrolyser runs on the
    difference between them, and at the ends of the wind's range. A quadratic spline joins the replays, and
    the wind's effect is added to that of the prices.

    Attributes
    ----------
    valuation : Valuation
        The valuation at the midpoint of every range.
    design : Design
        The design to replay.
    widths : Mapping[str, float]
        How far `POWER`, `HYDROGEN` and `WIND` may each lie from its midpoint, as a share of it.
    """

    valuation: Valuation
    design: Design
    widths: Mapping[str, float]

    def at(self, factors: Mapping[str, Floats], cases: Integers) -> Totals:
        """Return the change in each gain for draws of a case, and of each parameter over its midpoint."""
        power, hydrogen, wind = (self._weights(name, factors[name]) for name in (POWER, HYDROGEN, WIND))
        weights = np.hstack([(power[:, :, None] * hydrogen[:, None, :]).reshape(len(cases), -1), wind])
        names, replayed = self._changes
        changes = np.empty((len(cases), len(names), replayed.shape[-1]))
        for case in np.unique(cases):
            changes[cases == case] = np.tensordot(weights[cases == case], replayed[:, :, case], axes=1)
        return dict(zip(names, changes.swapaxes(0, 1), strict=True))

    def _factors(self, name: str) -> Floats:
        """Return the values of a parameter that are replayed, over its midpoint."""
        periods = self.valuation.projection.periods
        trades = self.design.has_hydrogen and not all(period.history.settled.offtake for period in periods)
        if not self.widths[name] or not self.design.builds or (name == HYDROGEN and not trades):
            return np.ones(1)
        return 1 + self.widths[name] * np.linspace(-1, 1, _REPLAYS[name])

    def _weights(self, name: str, factors: Floats) -> Floats:
        """Return what each of a parameter's replays counts for in each draw."""
        replayed = self._factors(name)
        if len(replayed) == 1:
            return np.ones((len(factors), 1))
        return np.asarray(make_interp_spline(replayed, np.eye(len(replayed)), k=2)(factors))

    @cached_property
    def _changes(self) -> tuple[list[str], Floats]:
        """The names of the gains, and their change by replay, name, case and year."""
        valuation = self.valuation.representative
        midpoint, gains = valuation.projection, []

        def at_price(projection: Projection, name: str, factor: float) -> Projection:
            change = partial(repriced, old={name: 1.0}, new={name: factor})
            return projection if factor == 1 else projection.changed(methodcaller("repriced", change))

        def gain(projection: Projection, of_base: Projection) -> Floats:
            totals, base = projection.totals(self.design), of_base.totals(valuation.base)
            return np.subtract(list(totals.values()), list(base.values()))

        for power in self._factors(POWER):
            at_power = at_price(midpoint, POWER, power)
            gains += [
                gain(at_price(at_power, HYDROGEN, factor), at_power) for factor in self._factors(HYDROGEN)
            ]
        for wind in self._factors(WIND):
            at_wind = midpoint if wind == 1 else midpoint.changed(methodcaller("with_wind", wind))
            gains.append(gain(at_wind, at_wind))
        return list(midpoint.totals(self.design)), np.array(gains) - gain(midpoint, midpoint)
