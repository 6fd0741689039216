"""The charts of the wind and its scenarios."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from windh2_assets.report.drawing import Chart, as_dates, as_percent, axes_of, day_axis, hours_into_day
from windh2_assets.report.palette import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from windh2_assets.report.sections import WIND
from windh2_assets.report.version import Version
from windh2_assets.steps.inputs.per_unit import forecast_pu, wind_pu
from windh2_assets.steps.wording import percent

_STATE_COLOURS = {
    "usable": SKY,
    "negative": GREEN,
    "stuck": ORANGE,
    "above capacity": PURPLE,
    "missing": RED,
    "outage": "black",
    "curtailed": BLUE,
    "left out": GREY,
}


def coverage(version: Version, figure: Figure) -> str:
    """Draw the share of time steps with each quality flag, by day, month or year."""
    history = version["wind_history"]
    history = history.loc[: history["actual_mw"].last_valid_index()]
    days = (history["start_utc"].max() - history["start_utc"].min()).days
    if days < 75:
        period, name = "D", "Days"
    elif days < 1500:
        period, name = "M", "Months"
    else:
        period, name = "Y", "Years"
    periods = version.local(history["start_utc"]).dt.to_period(period)
    states = history["flag"].fillna("usable").str.replace("_", " ")
    shares = states.groupby(periods).value_counts(normalize=True).unstack(fill_value=0)
    axes = axes_of(figure, f"{name} from {shares.index[0]}", "Share of steps")
    below = np.zeros(len(shares))
    starts, widths = shares.index.start_time, 0.9 * (shares.index.end_time - shares.index.start_time)
    for state, colour in _STATE_COLOURS.items():
        if state in shares:
            axes.bar(
                starts, shares[state], width=widths, bottom=below, align="edge", color=colour, label=state
            )
            below += shares[state]
    as_percent(axes.yaxis)
    as_dates(axes.xaxis)
    return (
        f"Of all steps, {percent((states == 'missing').mean())} are missing and "
        f"{percent((~states.isin(['usable', 'missing', 'left out'])).mean())} are flagged as doubtful."
    )


def weibull(version: Version, figure: Figure) -> str | None:
    """Draw the histogram of the farm's positive output, and its Weibull fit."""
    fit = version["wind_fit"].iloc[0]
    if np.isnan(fit["shape"]):
        return None
    output_pu = pd.Series(wind_pu(version["wind_history"], version.setting("capacity_mw")))
    output_pu, edges = output_pu[output_pu > 0], np.linspace(0, 1, 26)
    axes = axes_of(figure, "Output, share of capacity", "Share of steps with output")
    weights = np.full(len(output_pu), 1 / len(output_pu))
    axes.hist(output_pu.clip(upper=1), edges.tolist(), weights=weights, color=SKY, label="observed")
    with np.errstate(over="ignore"):
        fitted = -np.diff(np.exp(-((edges / fit["scale"]) ** fit["shape"])))
    axes.plot(edges[1:] - 0.02, fitted, color=RED, label="Weibull fit")
    as_percent(axes.xaxis)
    as_percent(axes.yaxis)
    return (
        f"The fit has shape {fit['shape']:.2f} and scale {fit['scale']:.2f}, "
        f"and its distribution function is typically off by {percent(fit['cdf_rmse'])}. "
        f"The {percent(fit['zero_share'])} of steps with no output are not shown."
    )


def errors(version: Version, figure: Figure) -> str:
    """Draw the histogram of the forecast error, per unit of capacity."""
    history, fit = version["wind_history"], version["error_fit"].iloc[0]
    capacity_mw = version.setting("capacity_mw")
    error_pu = pd.Series(wind_pu(history, capacity_mw) - forecast_pu(history, capacity_mw)).dropna()
    reach = max(error_pu.abs().quantile(0.998), 0.01)
    axes = axes_of(figure, "Actual less forecast, share of capacity", "Share of steps")
    edges = np.linspace(-reach, reach, 42).tolist()
    axes.hist(error_pu, edges, weights=np.full(len(error_pu), 1 / len(error_pu)), color=SKY)
    as_percent(axes.xaxis)
    as_percent(axes.yaxis)
    caption = (
        "Left of zero, the farm made less than forecast. "
        f"The mean absolute error is {percent(fit['mae_pu'])} of capacity."
    )
    if np.isfinite(fit["lag1_correlation"]):
        caption += (
            f" One step's error has a correlation of {fit['lag1_correlation']:.2f} with the next one's."
        )
    return caption


def fan(version: Version, figure: Figure) -> str:
    """Draw a fan chart of the last planned day's wind scenarios."""
    scenarios = version.latest_day("wind_scenarios")
    wind_mw = scenarios.assign(hour=hours_into_day(scenarios["start_utc"])).pivot(
        index="hour", columns="scenario", values="wind_mw"
    )
    axes = axes_of(figure, "", "Wind, MW")
    for share, alpha in ((0.9, 0.3), (0.5, 0.7)):
        low_mw, high_mw = np.quantile(wind_mw, [0.5 - share / 2, 0.5 + share / 2], axis=1)
        axes.fill_between(
            wind_mw.index, low_mw, high_mw, color=SKY, alpha=alpha, linewidth=0, label=f"{share:.0%} band"
        )
    for scenario in wind_mw.columns[:5]:
        axes.plot(wind_mw[scenario], color=BLUE, linewidth=0.8, label="single scenarios")
    day_axis(axes)
    return (
        f"The spread of the {len(wind_mw.columns)} scenarios that the day's plan is made on, with up to "
        "five of them drawn."
    )


def calibration(version: Version, figure: Figure) -> str:
    """Draw the observed against the nominal coverage of the scenarios' prediction bands."""
    scores = version["scenario_calibration"]
    axes = axes_of(figure, "What the band should hold", "What it held")
    axes.plot([0.4, 1], [0.4, 1], color=GREY, linestyle=":", label="ideal")
    for (quantity, bands), marker in zip(scores.groupby("quantity"), ("o", "s"), strict=False):
        axes.plot(bands["nominal"], bands["observed"], marker=marker, label=quantity.replace("_", " "))
    as_percent(axes.xaxis)
    as_percent(axes.yaxis)
    widest = scores.query("quantity == 'daily_energy'").iloc[-1]
    return (
        f"On {widest['days']} days that the scenarios had not seen, their 90% band held the day's "
        f"energy {percent(widest['observed'])} of the time."
    )


CHARTS = (
    Chart(WIND, "Coverage and flags", ("wind_history",), coverage),
    Chart(WIND, "Output and its Weibull fit", ("wind_fit", "wind_history"), weibull),
    Chart(WIND, "Forecast errors", ("error_fit", "wind_history"), errors),
    Chart(WIND, "Scenarios of the planned day", ("wind_scenarios",), fan),
    Chart(WIND, "Calibration", ("scenario_calibration",), calibration),
)
