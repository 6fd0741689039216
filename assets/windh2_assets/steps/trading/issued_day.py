"""An issued plan on the site's time steps, whose length may have changed since."""

import numpy as np
import pandas as pd

from windh2_solvers.arrays import Floats
from windh2_solvers.market.bids import BidCurves


class IssuedDay:
    """One day's issued bid curves, on the site's present time steps.

    An hourly curve is cleared in each quarter-hour of a finer history, and finer curves are averaged.

    Parameters
    ----------
    points : DataFrame
        The day's rows of the ledger, in the order of time.
    times : DatetimeIndex
        The start of each of the day's time steps.
    """

    def __init__(self, points: pd.DataFrame, times: pd.DatetimeIndex) -> None:
        step_starts = times.as_unit("us").asi8
        curve_starts, firsts = np.unique(points["start_utc"].array.as_unit("us").asi8, return_index=True)
        moments = np.union1d(step_starts, curve_starts)
        self.begins_with_the_day = curve_starts[0] == step_starts[0]
        self._points, self._edges = points, np.append(firsts, len(points))
        self._curve = np.searchsorted(curve_starts, moments, "right") - 1
        self._step = np.searchsorted(step_starts, moments, "right") - 1

    def forecast_mw(self) -> Floats:
        """Return the wind forecast that the plan was made from, in MW in each time step."""
        return self._by_step(self._points["forecast_mw"].to_numpy()[self._edges[self._curve]])

    def position_mw(self, spot_per_mwh: Floats) -> Floats:
        """Return the position in each time step, in MW, that the curves clear at these spot prices."""
        rows = [np.arange(self._edges[curve], self._edges[curve + 1]) for curve in self._curve]
        curves = BidCurves(
            starts=np.cumsum([0, *map(len, rows)]),
            price_per_mwh=self._points["price_per_mwh"].to_numpy()[np.concatenate(rows)],
            quantity_mw=self._points["quantity_mw"].to_numpy()[np.concatenate(rows)],
        )
        return self._by_step(curves.clear(spot_per_mwh[self._step]))

    def _by_step(self, of_moments: Floats) -> Floats:
        """Return each time step's mean of a series that has a value at each start of a step or a curve."""
        return np.asarray(np.bincount(self._step, of_moments) / np.bincount(self._step))
