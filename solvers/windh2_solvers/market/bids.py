"""Bid curves, and how the auction clears them."""

from dataclasses import dataclass, replace

import numpy as np

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.compiled import compiled_inner
from windh2_solvers.market.prices import Prices


@dataclass(frozen=True, kw_only=True)
class BidCurves:
    """A staircase for each time step: points whose price and quantity both rise. Negative is a purchase.

    A point's quantity holds from its price up to the next point's. Below the first point nothing is sold,
    and a purchase stands. Every time step has at least one point.
    """

    starts: Integers
    """The index of each time step's first point, and then the number of points."""
    price_per_mwh: Floats
    quantity_mw: Floats

    @classmethod
    def fixed(cls, commitment_mw: Floats, expected: Prices) -> "BidCurves":
        """A commitment as curves of one point, at the price below which delivery loses money.

        That price is minus the subsidy, or 0 if a negative price suspends the subsidy.
        """
        price_per_mwh = 0.0 - expected.subsidy_per_mwh
        if not expected.subsidy_at_negative_spot:
            price_per_mwh = np.maximum(price_per_mwh, 0)
        return cls(
            starts=np.arange(len(commitment_mw) + 1),
            price_per_mwh=price_per_mwh,
            quantity_mw=np.array(commitment_mw, dtype=float),
        )

    @property
    def step(self) -> Integers:
        """The time step of each point."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def clipped(self, lowest_mw: float, highest_mw: Floats) -> "BidCurves":
        """These curves within the grid's limits, of which the upper has a value for each time step."""
        return replace(self, quantity_mw=np.clip(self.quantity_mw, lowest_mw, highest_mw[self.step]))

    def clear(self, spot_per_mwh: Floats) -> Floats:
        """The position in each time step, in MW, at these prices."""
        position_mw = np.empty(len(self.starts) - 1)
        if len(spot_per_mwh) != len(position_mw):
            raise ValueError(f"{len(position_mw)} curves cannot clear at {len(spot_per_mwh)} prices")
        clear_curves(self.starts, self.price_per_mwh, self.quantity_mw, spot_per_mwh, position_mw)
        return position_mw


@compiled_inner
def clear_curves(
    starts: Integers, price_per_mwh: Floats, quantity_mw: Floats, spot_per_mwh: Floats, position_mw: Floats
) -> None:
    """Fill `position_mw` from the fields of `BidCurves`."""
    for t in range(len(position_mw)):
        position_mw[t] = min(quantity_mw[starts[t]], 0.0)
        for point in range(starts[t], starts[t + 1]):
            if price_per_mwh[point] <= spot_per_mwh[t]:
                position_mw[t] = quantity_mw[point]
