"""What is doubtful about each time step's output."""

import numpy as np
import pandas as pd

from windh2_assets.steps.inputs.per_unit import capacity_then_mw
from windh2_data.settings.farm import Farm

STUCK_HOURS = 6
ABOVE_CAPACITY = 1.02
# A reading that repeats below or above these shares of capacity is a calm spell, or a run at rated power.
_CALM, _RATED = 0.005, 0.95
_OUTAGE_HOURS, _OUTAGE_HOURS_UNFORECAST = 12, 120
_WINDY, _MISSED_FULL_HOURS = 0.15, 6.0
_CEILING_HOURS, _CEILING_WIDTH, _WELL_ABOVE = 4, 0.004, 0.12


def _runs(continues: pd.Series) -> pd.Series:
    """A number for each run of time steps, of which all but the first continue it."""
    return continues.eq(False).cumsum()


def flags(
    history: pd.DataFrame, farm: Farm, export_limit_mw: float | None, *, forecast_is_poor: bool
) -> pd.Series:
    """A later rule overrides an earlier one. What is left out stays so."""
    capacity_mw = capacity_then_mw(history, farm.capacity_mw)
    output_pu, available_pu = history["actual_mw"] / capacity_mw, history["available_mw"] / capacity_mw
    expected_pu = available_pu.fillna(np.nan if forecast_is_poor else history["forecast_mw"] / capacity_mw)
    at_limit = (history["actual_mw"] / (export_limit_mw or farm.capacity_mw) - 1).abs() < 0.01
    may_be_held = output_pu.between(_CALM, _RATED) & ~at_limit
    same = _runs(output_pu.diff().abs() <= 1e-12)
    found = pd.Series(None, index=history.index, dtype="str")
    found[(same.groupby(same).transform("size") * farm.step_h >= STUCK_HOURS) & may_be_held] = "stuck"
    found[output_pu < 0] = "negative"
    found[_under_a_ceiling(output_pu.where(may_be_held), expected_pu, farm.step_h)] = "curtailed"
    found[(available_pu - output_pu > 0.02) & (output_pu < 0.85 * available_pu)] = "curtailed"
    found[_in_outage(output_pu, expected_pu, farm.step_h)] = "outage"
    found[output_pu > ABOVE_CAPACITY] = "above_capacity"
    found[output_pu.isna() & output_pu.bfill().notna()] = "missing"  # After the last reading, it is to come.
    return history["flag"].fillna(found)


def _in_outage(output_pu: pd.Series, expected_pu: pd.Series, step_h: float) -> pd.Series:
    """No output for half a day of expected wind, or with no expectation for longer than a calm lasts."""
    still = output_pu.ffill() <= _CALM
    spells = expected_pu.groupby(_runs(still & still.shift(fill_value=False)))
    hours, mean_pu = (
        output_pu.groupby(spells.ngroup()).transform("count") * step_h,
        spells.transform("mean"),
    )
    against_wind = (hours >= _OUTAGE_HOURS) & (mean_pu >= _WINDY) & (hours * mean_pu >= _MISSED_FULL_HOURS)
    return (output_pu <= _CALM) & (against_wind | ((hours >= _OUTAGE_HOURS_UNFORECAST) & ~(mean_pu < 0.05)))


def _under_a_ceiling(output_pu: pd.Series, expected_pu: pd.Series, step_h: float) -> pd.Series:
    """Flat for hours, well under what was expected, and unlike a frozen sensor at a level that recurs."""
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
    alike = np.searchsorted(levels, level + _CEILING_WIDTH / 2) - np.searchsorted(
        levels, level - _CEILING_WIDTH / 2
    )
    return is_held & (alike > 1)
