"""The wind, load and schedule that the controller follows."""

from dataclasses import dataclass

import numpy as np

from windh2_solvers.arrays import Floats


@dataclass(frozen=True)
class InputSeries:
    """The power series that drive the paper's plant.

    Attributes
    ----------
    wind_w, load_w, commitment_w : ndarray
        The wind power, the local load, and the power committed to the grid.
    input_s : float
        The time for which each value holds.
    is_gross : bool
        Whether the load and the methanol set-point are still to be subtracted from the commitment.
    """

    wind_w: Floats
    load_w: Floats
    commitment_w: Floats
    input_s: float
    is_gross: bool

    def schedule_w(self, set_point_w: float) -> Floats:
        """Return the power due to the grid, if the methanol set-point takes `set_point_w`."""
        on_site_w = self.load_w + set_point_w if self.is_gross else 0.0
        return np.maximum(self.commitment_w - on_site_w, 0)


def bridge_gaps(series: Floats, longest_steps: int) -> Floats:
    """Fill the short gaps in a series by linear interpolation.

    Parameters
    ----------
    series : ndarray
        A value for each time step. NaN where unknown.
    longest_steps : int
        The longest gap to fill, in time steps.

    Returns
    -------
    ndarray
        The series, still NaN in longer gaps and before the first and after the last known value.
    """
    known = np.flatnonzero(np.isfinite(series))
    if not len(known):
        return series
    steps = np.arange(len(series))
    after = np.clip(np.searchsorted(known, steps), 1, len(known) - 1)
    short = (known[after] - known[after - 1] <= longest_steps + 1) & (known[0] < steps) & (steps < known[-1])
    return np.where(np.isnan(series) & short, np.interp(steps, known, series[known]), series)
