"""The chart of how the issued plans did."""

import pandas as pd
from matplotlib.figure import Figure

from windh2_assets.report.drawing import Chart, as_dates, as_money, axes_of
from windh2_assets.report.palette import BLUE, GREY, ORANGE
from windh2_assets.report.sections import PLAN
from windh2_assets.report.version import Version
from windh2_assets.steps.trading.drift import RECENT


def daily_score(version: Version, figure: Figure) -> str:
    """Draw each recent issued plan's profit, beside committing the forecast and perfect foresight."""
    days = version["issued_results"].set_index("day")
    days = days[days.index > days.index.max() - RECENT]
    axes = axes_of(figure, "", version.in_money("Profit a day"))
    axes.bar(days.index, days["profit"], color=BLUE, width=0.7, label="issued plan")
    axes.plot(days["forecast_profit"], "o", color=ORANGE, markersize=4, label="the forecast")
    axes.plot(days["perfect_profit"], "_", color=GREY, markersize=9, markeredgewidth=2, label="foresight")
    axes.set_xlim(days.index.min() - pd.Timedelta(days=2), days.index.max() + pd.Timedelta(days=2))
    as_dates(axes.xaxis)
    as_money(axes.yaxis)
    return (
        "What each issued plan earned, beside committing the forecast and beside perfect foresight. Stores "
        "move profit from one day to another, so a single day can lie above foresight."
    )


CHARTS = (Chart(PLAN, "The issued plans' score", ("issued_results",), daily_score),)
