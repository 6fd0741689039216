"""Quality checks of the wind history. Each warning says how its fault affects the results, and what to do."""

import numpy as np
import pandas as pd

from windh2_assets.decorators.check import Measured, check
from windh2_assets.steps.inputs.per_unit import forecast_capacity_mw, forecast_pu, installed_mw, wind_pu
from windh2_data.settings.farm import Farm
from windh2_data.settings.wind import WindSettings
from windh2_solvers.forecast.capacity import spells_of_lower_capacity
from windh2_solvers.forecast.fits import best_shift_h

_MOST_PERIODS_LISTED = 5
_UNREADABLE_HOURS = 6


@check(
    highest=0.01, warning="{worst:.1%} of the history is missing; days with gaps are left out of the backtest"
)
def coverage(history: pd.DataFrame) -> float:
    """At most 1% of the history is missing."""
    used = history[history["flag"] != "left_out"]
    known = used["actual_mw"].notna()
    if not known.any():
        return 1.0
    # A forecast runs past the actuals, and that is no gap.
    return float(1 - known[_from_first_to_last(known | used["unreadable"])].mean())


def _from_first_to_last(holds: pd.Series) -> pd.Series:
    return holds.cummax() & holds[::-1].cummax()[::-1]


@check(
    highest=0,
    warning="the output is unreadable for {worst:,.10g} hours, on {detail}: the files have text such as ERR, "
    "or a code such as -9999. Those hours are missing, so plans learn nothing from them and their days are "
    "not scored. Check the logger and export them again, or set wind.leave_out",
)
def readable(history: pd.DataFrame, farm: Farm) -> Measured:
    """The output is not unreadable at either end of the history, or for 6 hours of a day."""
    days, unreadable = _local_days(history, farm), history["unreadable"] & (history["flag"] != "left_out")
    is_long = unreadable.groupby(days).transform("sum") * farm.step_h >= _UNREADABLE_HOURS
    faulty = unreadable & (is_long | ~_from_first_to_last(history["actual_mw"].notna()))
    dates = list(days[faulty].drop_duplicates().dt.strftime("%Y-%m-%d"))
    if len(dates) > _MOST_PERIODS_LISTED:
        dates[1:-3] = ["..."]
    return Measured(faulty.sum() * farm.step_h, ", ".join(dates))


@check(
    highest=0,
    warning="{worst:,.10g} hours are flagged stuck: the same reading for 6 hours or more, from a frozen "
    "meter or from curtailment. They are used as they are, unless you set wind.leave_out",
)
def stuck(history: pd.DataFrame, farm: Farm) -> float:
    """No reading repeats for 6 hours, other than at zero or rated power."""
    return float((history["flag"] == "stuck").sum() * farm.step_h)


@check(highest=0, warning="{worst:,.10g} hours are above the capacity; check capacity_mw and the unit")
def above_capacity(history: pd.DataFrame, farm: Farm) -> float:
    """Output stays within 102% of the capacity."""
    return float((history["flag"] == "above_capacity").sum() * farm.step_h)


@check(
    lowest=0.25,
    warning="output peaks at {worst:.0%} of the capacity; check capacity_mw, and the unit (kW or MW, power "
    "or energy)",
)
def unit(history: pd.DataFrame, farm: Farm) -> float:
    """A month's peak reaches a quarter of the capacity."""
    a_month_or_more = history["actual_mw"].count() * farm.step_h >= 28 * 24
    output_pu = history["actual_mw"] / installed_mw(history, farm.capacity_mw)
    return float(output_pu.max()) if a_month_or_more else np.nan


@check(
    lowest=0.5,
    highest=2,
    warning="the forecast's mean is {worst:.2g} times the output's; check both columns and their units",
)
def forecast_scale(history: pd.DataFrame, farm: Farm, wind: WindSettings) -> float:
    """The forecast's mean is within a factor of 2 of the output's."""
    both = {
        "wind": wind_pu(history, farm.capacity_mw),
        "forecast": history["forecast_mw"] / forecast_capacity_mw(history, farm.capacity_mw),
    }
    means = pd.DataFrame(both).dropna().mean()
    return float(means["forecast"] / means["wind"]) if wind.forecast and means["wind"] > 0 else np.nan


@check(
    lowest=0,
    highest=0,
    warning="the forecast fits clearly better when shifted by {worst:+.0f} h; check both files' timezone, "
    "and whether stamps mark the start or the end",
)
def time_shift(history: pd.DataFrame, farm: Farm, wind: WindSettings) -> float:
    """The forecast fits best unshifted."""
    if not wind.forecast_files:
        return np.nan
    actual_pu, expected_pu = wind_pu(history, farm.capacity_mw), forecast_pu(history, farm.capacity_mw)
    return best_shift_h(actual_pu, expected_pu, round(1 / farm.step_h))


@check(
    lowest=0.2,
    warning="the forecast from wind.weather typically errs by only {worst:.0%} of the output's spread, which "
    "is too good for a day ahead; if that wind was measured, plans and the backtest are far too hopeful",
)
def weather_is_forecast(history: pd.DataFrame, farm: Farm, wind: WindSettings) -> float:
    """Over a month or more, the forecast from the weather errs by at least 20% of the output's spread."""
    output_pu = pd.Series(wind_pu(history, farm.capacity_mw))
    errors_pu = (output_pu - forecast_pu(history, farm.capacity_mw)).dropna()
    errors_pu = errors_pu[len(errors_pu) // 2 :]
    if not wind.weather or len(errors_pu) * farm.step_h < 14 * 24 or not output_pu.std() > 0:
        return np.nan
    return float(errors_pu.abs().mean() / output_pu.std())


def _local_days(history: pd.DataFrame, farm: Farm) -> pd.Series:
    return history["start_utc"].dt.tz_convert(farm.zone).dt.tz_localize(None).dt.normalize()


def _longest_periods(days: pd.Series) -> str:
    """Format the longest runs of these days as the setting `wind.leave_out` takes them."""
    days = days.drop_duplicates()
    runs = days.groupby((days.diff() != pd.Timedelta(days=1)).cumsum()).agg(["min", "max", "size"])
    longest = runs.nlargest(_MOST_PERIODS_LISTED, "size").sort_index()
    return f"[{', '.join(f'[{first:%Y-%m-%d}, {last:%Y-%m-%d}]' for first, last, _ in longest.to_numpy())}]"


def _hours_flagged(flag: str, history: pd.DataFrame, farm: Farm) -> Measured:
    """Measure the hours with a flag, except where the models use the available power instead."""
    flagged = (history["flag"] == flag) & ~(history["available_mw"] >= history["actual_mw"].clip(lower=1e-9))
    return Measured(flagged.sum() * farm.step_h, _longest_periods(_local_days(history, farm)[flagged]))


@check(
    highest=0,
    warning="{worst:,.10g} hours are flagged as an outage: no output, though wind was to be expected. They "
    "are used as they are, so the forecast looks worse, plans commit less for weeks after, and sizing "
    "values cover against outages. If they will not recur, set wind.leave_out: {detail}",
)
def outage(history: pd.DataFrame, farm: Farm) -> Measured:
    """The farm does not stand still for half a day of forecast wind, or for five days."""
    return _hours_flagged("outage", history, farm)


@check(
    highest=0,
    warning="{worst:,.10g} hours are flagged as curtailed: output is held flat, well under its forecast. "
    "That wind is not in the history, so plans commit less, and sizing undervalues a plant that could use "
    "it. Give wind.available, or set wind.leave_out: {detail}",
)
def curtailment(history: pd.DataFrame, farm: Farm) -> Measured:
    """Output is not held, again and again, at one level well under its forecast."""
    return _hours_flagged("curtailed", history, farm)


@check(
    highest=0,
    warning="the capacity seems to change in a step: {detail}. Those days count as little wind, so the NPV "
    "and the recommended sizes come out too small, and plans learn from another farm. Give "
    "wind.capacity_mw by date, or set wind.leave_out",
)
def capacity_step(history: pd.DataFrame, farm: Farm) -> Measured:
    """Output does not keep, for three weeks or more, to a ceiling far below its peak at other times."""
    days, output_pu = _local_days(history, farm), pd.Series(wind_pu(history, farm.capacity_mw))
    peaks_pu = output_pu.groupby(days).max().dropna()
    capacity_mw = installed_mw(history, farm.capacity_mw).groupby(days).max()[peaks_pu.index]
    spells = spells_of_lower_capacity(peaks_pu.to_numpy())
    peaks_mw = peaks_pu * capacity_mw
    periods = ", and ".join(
        f"from {peak.index[0]:%Y-%m-%d} to {peak.index[-1]:%Y-%m-%d} output keeps under {peak.max():.3g} MW"
        for peak in (peaks_mw.iloc[spell] for spell in spells[:_MOST_PERIODS_LISTED])
    )
    return Measured(len(spells), f"{periods}, against {peaks_mw.max():.3g} MW at other times")
