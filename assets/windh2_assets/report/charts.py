"""Every chart, in the order of the report."""

from matplotlib.figure import Figure

from windh2_assets.report import backtest, control, control_site, dispatch, grid, papers, sizing, wind
from windh2_assets.report import trading as desk
from windh2_assets.report.drawing import figure_of
from windh2_assets.report.sections import SECTIONS
from windh2_assets.report.version import Version

_MODULES = (sizing, desk, dispatch, backtest, control_site, grid, wind, papers, control)
CHARTS = tuple(
    sorted(
        (chart for module in _MODULES for chart in module.CHARTS), key=lambda own: SECTIONS.index(own.section)
    )
)


def report_figures(version: Version) -> dict[str, Figure]:
    """The charts that the version's report shows, by title and in its order."""
    return {chart.title: figure for chart in CHARTS if (figure := figure_of(chart, version))}
