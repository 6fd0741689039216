"""Every chart, in the order of the report."""

from matplotlib.figure import Figure

from windh2_assets.report import (
    backtest,
    control,
    control_site,
    dispatch,
    grid,
    papers,
    sizing,
    trading,
    wind,
)
from windh2_assets.report.drawing import figure_of
from windh2_assets.report.sections import SECTIONS
from windh2_assets.report.version import Version

_MODULES = (sizing, trading, dispatch, backtest, control_site, grid, wind, papers, control)
CHARTS = tuple(
    chart
    for section in SECTIONS
    for module in _MODULES
    for chart in module.CHARTS
    if chart.section == section
)


def report_figures(version: Version) -> dict[str, Figure]:
    """Return the figures that a version's report shows, by title and in the report's order."""
    return {chart.title: figure for chart in CHARTS if (figure := figure_of(chart, version))}
