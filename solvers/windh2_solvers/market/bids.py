"""Bid curves, and how the auction clears them."""

from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.compiled import compiled_inner
from windh2_solvers.market.prices import Prices

_LEAST_EXPOSURE = 1e-6
"""Keeps a bid's price finite where a full CfD leaves the income the same at any price."""


class BidCurves(NamedTuple):
    """A staircase for each time step: points whose price and quantity both rise. Negative is a purchase.

    A point's quantity holds from its price up to the next point's. Below the first point nothing is sold,
    and a purchase stands. Every time step has at least one point.
    """

    starts: Integers
    """The index of each time step's first point, and then the number of points."""
    price_per_mwh: Floats
    """The price of each point."""
    quantity_mw: Floats
    """The quantity of each point."""

    @classmethod
    def fixed(cls, commitment_mw: Floats, expected: Prices) -> "BidCurves":
        """Return curves of one point each, which sell a fixed quantity at any price at which delivery pays.

        Parameters
        ----------
        commitment_mw : ndarray
            The quantity of each time step, in MW.
        expected : Prices
            The prices of those time steps. A point's price is minus the subsidy, or 0 if a negative price
            suspends the subsidy. A CfD pays from a price of 0, so it offsets only a subsidy that is negative.
        """
        price_per_mwh = 0.0 - expected.subsidy_per_mwh
        if share := expected.contract_terms.cfd_share:
            lacking_per_mwh = np.maximum(price_per_mwh - share * expected.contract_terms.price_per_mwh, 0)
            price_per_mwh = np.minimum(price_per_mwh, 0) + lacking_per_mwh / max(1 - share, _LEAST_EXPOSURE)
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
        """Return the curves cut to the grid's limits, in MW. The upper one has a value per time step."""
        return self._replace(quantity_mw=np.clip(self.quantity_mw, lowest_mw, highest_mw[self.step]))

    def clear(self, spot_per_mwh: Floats) -> Floats:
        """Return the position that the auction gives in each time step.

        Parameters
        ----------
        spot_per_mwh : ndarray
            The clearing price of each time step.

        Returns
        -------
        ndarray
            The quantity of the last point at or below that price, in MW. Negative is a purchase.
        """
        position_mw = np.empty(len(self.starts) - 1)
        if len(spot_per_mwh) != len(position_mw):
            raise ValueError(f"{len(position_mw)} curves cannot clear at {len(spot_per_mwh)} prices")
        clear_curves(self, spot_per_mwh, position_mw)
        return position_mw


@compiled_inner
def clear_curves(curves: BidCurves, spot_per_mwh: Floats, position_mw: Floats) -> None:
    """Clear bid curves at the spot price from within a kernel, as `BidCurves.clear` does.

    Parameters
    ----------
    curves : BidCurves
        The bid curve of each time step.
    spot_per_mwh : ndarray
        The spot price in each time step.
    position_mw : ndarray
        The array to which the cleared position is written, in MW. Negative is a purchase.
    """
    starts, price_per_mwh, quantity_mw = curves
    for t in range(len(position_mw)):
        position_mw[t] = min(quantity_mw[starts[t]], 0.0)
        for point in range(starts[t], starts[t + 1]):
            if price_per_mwh[point] <= spot_per_mwh[t]:
                position_mw[t] = quantity_mw[point]
