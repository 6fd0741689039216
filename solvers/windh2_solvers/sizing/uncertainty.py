"""Monte Carlo and Sobol analysis of a design's NPV over uncertain prices, wind, costs and lives."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.finance.terms import CostParameters
from windh2_solvers.sizing import sobol
from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.history import History
from windh2_solvers.sizing.levelised import power_cost
from windh2_solvers.sizing.projection import Totals
from windh2_solvers.sizing.response import HYDROGEN, POWER, WIND, Response
from windh2_solvers.sizing.valuation import Valuation, in_cases

CASE = "case"
_DRAWS_AT_ONCE = 2048
_ITEM_OF_PRICE = {
    "imbalance_price_per_mwh": "imbalance",
    "subsidy_per_mwh": "subsidy",
    "hydrogen_incentive_per_mwh": "hydrogen_incentive",
    "hydrogen_storage_per_kg": "hydrogen_storage",
}
"""The item of `Income` that scales with each price to which the operation does not adapt."""


@dataclass(frozen=True)
class Uncertainty:
    """The distribution of one design's NPV.

    A draw takes a case of the outlook by its weight. Each parameter is uniform in its range, is independent
    of the others, and holds for the whole horizon. The operation adapts to the drawn prices of power and
    hydrogen and to the wind, as `Response` describes. The other parameters reprice it as it was replayed.

    Attributes
    ----------
    valuation : Valuation
        The valuation at the midpoint of every range.
    design : Design
        The design to value.
    ranges : sobol.Ranges
        The lowest and highest value of each parameter, by the name of its setting.
        `CASE`, if it is among them, runs from 0 to 1.
    """

    valuation: Valuation
    design: Design
    ranges: sobol.Ranges

    def sample_npvs(self, samples: int, seed: int) -> Floats:
        """Return the NPVs of `samples` quasi-random draws from a scrambled Halton sequence."""
        low, high = np.transpose(list(self.ranges.values()))
        return self.npvs(low + (high - low) * scipy.stats.qmc.Halton(len(low), rng=seed).random(samples))

    def sobol_indices(self, samples: int, seed: int) -> dict[str, Floats] | None:
        """Return the NPV's Sobol indices as `sobol.analyse` does, with 0 for a parameter without effect."""
        ends = np.array(list(self.ranges.values()))
        one_at_a_time = np.eye(len(ends), dtype=bool)
        at_low, at_high = (self.npvs(np.where(one_at_a_time, end, ends.mean(axis=1))) for end in ends.T)
        has_effect = np.abs(at_high - at_low) > 1e-9 * np.abs(at_high)
        has_effect |= [name == CASE for name in self.ranges]  # The cases are in no order.
        ranges = {
            name: bounds if matters else (sum(bounds) / 2, sum(bounds) / 2)
            for (name, bounds), matters in zip(self.ranges.items(), has_effect, strict=True)
        }
        drawn = sobol.draw_cases(ranges, samples, seed)
        return sobol.analyse(ranges, self.npvs(drawn.reshape(-1, len(ranges))).reshape(len(drawn), -1), seed)

    def npvs(self, draws: Floats) -> Floats:
        """Return the NPV of each row of `draws`, whose columns follow `ranges`."""
        batches = np.array_split(draws, -(-len(draws) // _DRAWS_AT_ONCE))
        columns = (dict(zip(self.ranges, batch.T[..., None], strict=True)) for batch in batches)
        return np.concatenate([self._npvs(values) for values in columns])

    def _npvs(self, values: Mapping[str, Floats]) -> Floats:
        valuation, design, ones = self.valuation, self.design, np.ones_like(next(iter(values.values())))
        bounds = np.cumsum(valuation.projection.case_weights)[:-1]
        cases = np.searchsorted(bounds, values.get(CASE, ones)[:, 0], side="right")
        parameters = valuation.parameters._replace(
            **{name: draws for name, draws in values.items() if name in CostParameters._fields}
        )
        factors = {
            name: draws / midpoint
            for name, draws in values.items()
            if (midpoint := np.mean(self.ranges[name]))
        }
        adapted = {name: factors.pop(name, ones)[:, 0] for name in (POWER, HYDROGEN, WIND)}
        changes = self._response.at(adapted, cases)
        gains = valuation.gains(design, parameters, cases)
        gains = {name: series + changes[name] for name, series in gains.items()}
        gains |= self._at_efficiencies(gains, factors, adapted, cases)
        for name, item in _ITEM_OF_PRICE.items():
            gains[item] = gains[item] * factors.get(name, 1.0)
        totals = in_cases(valuation.projection.totals(design), cases)
        flows = valuation.cash_flows_of(design, valuation.capex_items(design, totals, parameters), gains)
        return valuation.terms.present_value(flows.values())

    def _at_efficiencies(
        self, gains: Totals, factors: Mapping[str, Floats], adapted: Mapping[str, Floats], cases: Integers
    ) -> Totals:
        """Return the gains that the drawn efficiencies change.

        Under a contract a better electrolyser takes less power; without one, it makes more to sell.
        """
        has_contract, hydrogen_per_kg, storage_per_kg, missing_per_kg = self._hydrogen_prices[:, cases]
        price_factor = np.where(has_contract, 1.0, adapted[HYDROGEN][:, None])
        factor = factors.get("electrolyser_efficiency", 1.0)
        more_made = (1 - has_contract) * (factor - 1)
        power_saved = has_contract * (1 - 1 / factor) * self._power_cost[cases] * adapted[POWER][:, None]
        saved_kg = (1 - 1 / factors.get("fuel_cell_efficiency", 1.0)) * gains["hydrogen_used_kg"]
        changes = {
            "energy_sales": power_saved,
            "hydrogen_sales": more_made * gains["hydrogen_made_kg"] * hydrogen_per_kg * price_factor,
            "hydrogen_storage": -more_made * gains["hydrogen_made_kg"] * storage_per_kg,
            "hydrogen_premium": more_made * gains["hydrogen_premium"],
            "hydrogen_purchases": saved_kg * missing_per_kg * price_factor,
        }
        return {item: gains[item] + change for item, change in changes.items()}

    @cached_property
    def _response(self) -> Response:
        ends = {name: self.ranges.get(name, (1.0, 1.0)) for name in (POWER, HYDROGEN, WIND)}
        widths = {name: (high - low) / (high + low or 1.0) for name, (low, high) in ends.items()}
        return Response(self.valuation, self.design, widths)

    @cached_property
    def _power_cost(self) -> Floats:
        return power_cost(self.valuation.representative, self.design)

    @cached_property
    def _hydrogen_prices(self) -> Floats:
        """Whether each year has a contract, and its mean prices of sold, stored and missing hydrogen."""

        def measure(history: History) -> list[float]:
            prices = history.prices
            missing_per_kg = HIGHER_HEATING_VALUE_MWH_PER_KG * prices.missing_hydrogen_per_mwh
            per_kg = prices.hydrogen_per_kg, prices.hydrogen_storage_per_kg, missing_per_kg
            return [prices.offtake is not None, *np.mean(per_kg, axis=1)]

        return self.valuation.representative.projection.measured(measure)
