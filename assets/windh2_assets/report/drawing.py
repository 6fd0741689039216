"""The style and the helpers that all charts share, and the rendering of a chart to an image."""

import io
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter

from windh2_assets.report.palette import PALETTE
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import rounded

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E8E8E8",
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "legend.frameon": False,
    "legend.fontsize": 9,
    "svg.fonttype": "none",
    "svg.hashsalt": "windh2",
    "text.parse_math": False,  # Labels may hold a user's text, in which two dollar signs are no formula.
}
_STYLE_LOCK = threading.Lock()  # Matplotlib's style is global.


@dataclass(frozen=True)
class Chart:
    """The declaration of a chart.

    Attributes
    ----------
    section : str
        The report's section that shows it.
    title : str
        Its title, which also identifies it.
    tables : tuple[str, ...]
        The tables that it needs. In Dagster, the chart shows on the asset of the first.
    draw : Callable[[Version, Figure], str or None]
        Draws a version on a figure and returns the caption, or None if there is nothing to show.
    height_in : float
        The figure's height, in inches.
    """

    section: str
    title: str
    tables: tuple[str, ...]
    draw: Callable[[Version, Figure], str | None]
    height_in: float = 3.2


@dataclass(frozen=True)
class Drawn:
    """A rendered chart."""

    title: str
    caption: str
    image: bytes


class ChartFigure(Figure):
    """A figure with its caption. Pyplot does not know of it, so it is freed like any other object."""

    caption = ""

    def _repr_png_(self) -> bytes:
        """Render the figure for a notebook, without choosing a backend."""
        self.savefig(buffer := io.BytesIO(), format="png", dpi=130)
        return buffer.getvalue()


@contextmanager
def styled_figure(height_in: float) -> Iterator[ChartFigure]:
    """Yield an empty figure in the report's style. It is narrow, to be legible on a phone."""
    with _STYLE_LOCK, mpl.rc_context(_STYLE):
        yield ChartFigure(figsize=(4.9, height_in), layout="constrained")


@contextmanager
def _drawn(chart: Chart, version: Version) -> Iterator[ChartFigure | None]:
    with styled_figure(chart.height_in) as figure:
        if all(table in version for table in chart.tables) and (caption := chart.draw(version, figure)):
            figure.caption = caption
            _add_legend(figure)
        yield figure if figure.caption else None


def render(chart: Chart, version: Version, image_format: Literal["svg", "png"]) -> Drawn | None:
    """Render a chart of a version as an image.

    Parameters
    ----------
    chart : Chart
        The chart's declaration.
    version : Version
        The results to draw.
    image_format : Literal[svg, png]
        The image's format.

    Returns
    -------
    Drawn or None
        The image with its title and caption, or None if the version has nothing for this chart.
    """
    with _drawn(chart, version) as figure:
        if figure is None:
            return None
        buffer = io.BytesIO()
        if image_format == "svg":  # `savefig` would draw it twice.
            metadata = dict.fromkeys(("Date", "Creator", "Type", "Format"))
            FigureCanvasSVG(figure).print_svg(buffer, metadata=metadata)  # type: ignore[no-untyped-call]
        else:
            figure.savefig(buffer, format=image_format, dpi=130)
    return Drawn(chart.title, figure.caption, buffer.getvalue())


def figure_of(chart: Chart, version: Version) -> Figure | None:
    """Return a chart of a version as a Matplotlib figure, or None if the version has nothing for it."""
    with _drawn(chart, version) as figure:
        if figure is not None:
            figure.draw_without_rendering()  # Ticks take their style when they are first drawn.
    return figure


def _add_legend(figure: Figure) -> None:
    """Put one legend above all the panels, with each label once."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        columns = 2 if len(entries) == 4 or max(map(len, entries)) > 16 else 3
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns, columnspacing=1.2)


def axes_of(figure: Figure, x_label: str, y_label: str) -> Axes:
    """Add a single labelled panel to a figure."""
    return figure.add_subplot(xlabel=x_label, ylabel=y_label)


def stacked(figure: Figure, x_label: str, *y_labels: str) -> list[Axes]:
    """Add a panel for each y label, one above another, on a shared x axis."""
    panels: list[Axes] = list(figure.subplots(len(y_labels), sharex=True, squeeze=False)[:, 0])
    for panel, label in zip(panels, y_labels, strict=True):
        panel.set_ylabel(label)
    panels[-1].set_xlabel(x_label)
    figure.align_ylabels()
    return panels


def labelled_bars(
    axes: Axes, values: pd.Series, colours: Iterable[str] | str, in_words: Callable[[float], str]
) -> None:
    """Draw horizontal bars from the top down, each with its value written to its right."""
    axes.barh(values.index, values, color=colours)
    for place, value in enumerate(values):
        axes.annotate(
            in_words(value), (max(value, 0), place), (3, 0), textcoords="offset points", va="center", size=8.5
        )
    low, high = min(values.min(), 0), max(values.max(), 0)
    axes.set_xlim(low - 0.03 * (high - low) * (low < 0), high + 0.4 * (high - low or 1))
    axes.set_ylim(len(values) - 0.5, -0.5)
    axes.grid(visible=False)


def short_money(amount: float) -> str:
    """Format an amount compactly, as in ``12.3 M``."""
    return rounded(amount).replace(" million", " M").replace(" billion", " bn").replace("-", "−")


def as_money(axis: Any) -> None:
    """Label an axis in thousands, millions or billions."""
    axis.set_major_formatter(FuncFormatter(lambda amount, _: _money_text(amount).replace("-", "−")))
    axis.get_major_locator().set_params(nbins=5)


def _money_text(amount: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(amount) >= size:
            return f"{amount / size:.4g} {suffix}"
    return f"{amount:.4g}"


def as_percent(axis: Any) -> None:
    """Label an axis of shares in per cent."""
    axis.set_major_formatter(FuncFormatter(lambda share, _: _percent_text(share).replace("-", "−")))


def _percent_text(share: float) -> str:
    return f"{100 * share:.5g}%" if abs(share) > 1e-9 else "0%"


def as_dates(axis: Any) -> None:
    """Label an axis with a few concise dates."""
    locator = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    axis.set_major_locator(locator)
    axis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))  # type: ignore[no-untyped-call]


def hours_into_day(times: pd.Series) -> pd.Series:
    """Return the hours since the earliest of these times."""
    return (times - times.min()) / pd.Timedelta(hours=1)


def day_axis(axes: Axes) -> None:
    """Label the x axis with the hours of one day."""
    axes.set_xticks(range(0, 25, 6))
    axes.set_xlabel("Hours from the day's start")
    axes.margins(x=0.01)
