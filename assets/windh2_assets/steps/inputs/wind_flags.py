"""Quality flags of the farm's output in each time step."""

import numpy as np
import pandas as pd

from windh2_assets.steps.inputs.per_unit import installed_mw
from windh2_data.settings.farm import Farm

STUCK_HOURS = 6
ABOVE_CAPACITY = 1.02
# A reading that repeats below or above these shares of capacity is a calm spell, or a run at rated power.
_CALM, _RATED = 0.005, 0.95
_OUTAGE_HOURS, _OUTAGE_HOURS_UNFORECAST = 12, 120
_WINDY, _MISSED_FULL_HOURS = 0.15, 6.0
_CEILING_HOURS, _CEILING_WIDTH, _WELL_ABOVE = 4, 0.004, 0.12


def _runs(continues: pd.Series) -> pd.Series:
    """Number the runs of time steps. A new run starts wherever `continues` is false."""
    return continues.eq(False).cumsum()


def is_reported(history: pd.DataFrame) -> pd.Series:
    """Mark the time steps up to the last with a reading, readable or not. Later output is still to come."""
    return (history["actual_mw"].notna() | history["unreadable"])[::-1].cummax()[::-1]


def flags(
    history: pd.DataFrame, farm: Farm, export_limit_mw: float | None, *, forecast_is_poor: bool
) -> pd.Series:
    """Return the quality flag of each time step.

    In rising order of precedence, the flags are ``stuck``, ``negative``, ``curtailed``, ``outage``,
    ``above_capacity`` and ``missing``. A time step that is already flagged ``left_out`` stays so.

    Parameters
    ----------
    history : DataFrame
        The rows of ``wind_history``.
    farm : Farm
        The capacity and the time step.
    export_limit_mw : float or None
        The grid connection's limit. Output that stays at it is not suspect.
    forecast_is_poor : bool
        Whether the forecast is too poor to say what output was to be expected.

    Returns
    -------
    Series
        The flag, or null for a sound reading.
    """
    capacity_mw = installed_mw(history, farm.capacity_mw)
    output_pu, available_pu = history["actual_mw"] / capacity_mw, history["available_mw"] / capacity_mw
    expected_pu = available_pu.fillna(np.nan if forecast_is_poor else history["forecast_mw"] / capacity_mw)
    at_limit = (history["actual_mw"] / (export_limit_mw or farm.capacity_mw) - 1).abs() < 0.01
    may_be_held = output_pu.between(_CALM, _RATED) & ~at_limit
    same = _runs(output_pu.diff().abs() <= 1e-12)
    flag = pd.Series(None, index=history.index, dtype="str")
    flag[(same.groupby(same).transform("size") * farm.step_h >= STUCK_HOURS) & may_be_held] = "stuck"
    flag[output_pu < 0] = "negative"
    flag[_under_a_ceiling(output_pu.where(may_be_held), expected_pu, farm.step_h)] = "curtailed"
    flag[(available_pu - output_pu > 0.02) & (output_pu < 0.85 * available_pu)] = "curtailed"
    flag[_in_outage(output_pu, expected_pu, farm.step_h)] = "outage"
    flag[output_pu > ABOVE_CAPACITY] = "above_capacity"
    flag[output_pu.isna() & is_reported(history)] = "missing"
    return history["flag"].fillna(flag)


def _in_outage(output_pu: pd.Series, expected_pu: pd.Series, step_h: float) -> pd.Series:
    """Mark zero output for half a day of expected wind, or for five days that were not forecast as calm."""
    still = output_pu.ffill() <= _CALM
    spells = expected_pu.groupby(_runs(still & still.shift(fill_value=False)))
    hours = output_pu.groupby(spells.ngroup()).transform("count") * step_h
    mean_pu = spells.transform("mean")
    against_wind = (hours >= _OUTAGE_HOURS) & (mean_pu >= _WINDY) & (hours * mean_pu >= _MISSED_FULL_HOURS)
    return (output_pu <= _CALM) & (against_wind | ((hours >= _OUTAGE_HOURS_UNFORECAST) & ~(mean_pu < 0.05)))


def _under_a_ceiling(output_pu: pd.Series, expected_pu: pd.Series, step_h: float) -> pd.Series:
    """Mark output that is flat for hours, well below its expectation, at a level that recurs."""
    flat = _runs(output_pu.diff().abs() <= _CEILING_WIDTH / 2)
    spells = pd.DataFrame({"output": output_pu, "excess": expected_pu - output_pu}).groupby(flat)
    level = spells["output"].transform("median")
    is_held = (
        (spells["output"].transform("count") * step_h >= _CEILING_HOURS)
        & (spells["output"].transform("max") - spells["output"].transform("min") <= _CEILING_WIDTH)
        & (spells["excess"].transform("mean") >= _WELL_ABOVE)
        & (level >= 0.05)
    )
    levels = np.sort(level[is_held].groupby(flat).first().to_numpy())
    first, end = np.searchsorted(levels, [level - _CEILING_WIDTH / 2, level + _CEILING_WIDTH / 2])
    return is_held & (end - first > 1)
