"""The farm's output at the finest resolution that its files and the controller's step allow."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd

from windh2_assets.steps.inputs.per_unit import per_unit
from windh2_data.readers.series import Readings
from windh2_data.settings.farm import Farm
from windh2_solvers.arrays import Floats

_STRAY_SHARE = 0.01
"""The share of short readings, as at the edge of a gap, that does not count as a finer resolution."""


def fine_wind_mw(
    readings: Readings, times: pd.DatetimeIndex, mean_mw: Floats, farm: Farm, ticks_per_step: int
) -> Floats:
    """Return the wind within each time step, in equal parts that each last whole controller steps.

    Parameters
    ----------
    readings : Readings
        The farm's output as it was read.
    times : DatetimeIndex
        The start of each of the market's time steps.
    mean_mw : ndarray
        The backtest's wind in each. The parts are scaled to this mean, so that both runs have the same energy
        even where a reading is negative or implausible.
    farm : Farm
        The capacity and the time step.
    ticks_per_step : int
        The number of controller steps in one time step.

    Returns
    -------
    ndarray
        The power in MW, with one row per time step and one column per part.
    """
    finest_s = int(np.quantile(readings.durations_s, _STRAY_SHARE, method="lower"))
    part_s, tick_s = math.gcd(finest_s, farm.step_s), Fraction(farm.step_s, ticks_per_step)
    if part_s % tick_s:
        part_s = tick_s.numerator  # The fewest whole seconds that are whole controller steps.
    parts = farm.step_s // part_s
    starts = times.repeat(parts) + pd.to_timedelta(np.tile(part_s * np.arange(parts), len(times)), unit="s")
    # The history may be of a larger fleet, which `wind.capacity_mw` scales to the farm.
    scale_mw = max(farm.capacity_mw, float(np.nanquantile(readings.values, 0.99)))
    output_pu = per_unit(readings.on_grid(part_s).reindex(starts), scale_mw).reshape(-1, parts)
    mean_pu = output_pu.mean(axis=1, keepdims=True)
    shape = np.divide(output_pu, mean_pu, out=np.ones_like(output_pu), where=mean_pu > 0)
    return np.asarray(shape * mean_mw[:, None])
