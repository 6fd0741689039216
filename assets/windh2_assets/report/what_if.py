"""Write a what-if as one HTML file that needs no network."""

import base64
import io
import textwrap
from collections.abc import Sequence
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from windh2_assets.report.comparison import Comparison, setting_text
from windh2_assets.report.drawing import as_money, as_percent, styled_figure
from windh2_assets.report.key_figures import KEY_FIGURES, KeyFigure
from windh2_assets.report.palette import BLUE, GREY
from windh2_data.store.files import write_atomically

_MARKERS = "os^Dv*"
"""One marker for each line. More lines than these could not be told apart."""
_LABEL_LETTERS = 30
# Each chart's figure, title and caption.
_CHARTS = (
    ("npv", "What it is worth", "The net present value of each case's own design, against building nothing."),
    ("loss_chance", "How sure that is", "The share of the uncertain prices and costs at which it loses."),
    ("investment", "What it costs", "The CAPEX of each case's own design."),
    ("electrolyser_mw", "The electrolyser to build", "Its power in each case's own design."),
    ("battery_mwh", "The battery to build", "Its energy in each case's own design."),
    ("backtest_gain", "What the operated plant added", "Over the replayed days, before its own costs."),
    ("commitment_mwh", "What to commit", "The energy committed on the planned day."),
)


def write_page(comparison: Comparison, overrides: Sequence[str], path: Path) -> None:
    """Write a what-if as a self-contained HTML page, with a chart of each main figure that differs.

    Parameters
    ----------
    comparison : Comparison
        The cases and their key figures.
    overrides : Sequence[str]
        The settings that all cases share, each as KEY=VALUE.
    path : Path
        The file to write.
    """
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    charts = [
        {"title": title, "caption": caption, "image": _image(comparison, KEY_FIGURES[name])}
        for name, title, caption in _CHARTS
        if comparison.rows[name].nunique() > 1
    ]
    page = environment.get_template("what_if.html").render(
        comparison=comparison, overrides=overrides, charts=charts
    )
    write_atomically(path, page.encode())


def _image(comparison: Comparison, shown: KeyFigure) -> str:
    """Chart one key figure as base64 SVG: lines over a numeric setting if few suffice, or else bars."""
    rows = comparison.rows
    numeric = [key for key in comparison.varied if pd.api.types.is_numeric_dtype(rows[key])]
    along = max(numeric, key=lambda key: rows[key].nunique(), default=None)
    with styled_figure(height_in=3.2) as figure:
        if along and rows[along].nunique() >= max(2, len(rows) / len(_MARKERS)):
            axis = _lines(figure, comparison, shown.name, along)
        else:
            axis = _bars(figure, comparison, shown.name)
        currencies = rows["currency"].dropna().unique() if shown.kind == "money" else []
        axis.set_label_text(f"{shown.label}, {' or '.join(currencies)}" if len(currencies) else shown.label)
        if shown.kind == "money":
            as_money(axis)
        elif shown.kind == "share":
            as_percent(axis)
        metadata = dict.fromkeys(("Date", "Creator", "Type", "Format"))
        figure.savefig(buffer := io.BytesIO(), format="svg", metadata=metadata)
    return base64.b64encode(buffer.getvalue()).decode()


def _labels(rows: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """Label each case by its values of these settings."""
    labels = [", ".join(setting_text(row[key]) for key in keys) for row in rows.to_dict("records")]
    return [textwrap.fill(label, _LABEL_LETTERS) for label in labels]


def _lines(figure: Figure, comparison: Comparison, name: str, along: str) -> Axis:
    """Draw a line for each combination of the other settings, and return the axis of the figure's values."""
    rows, others = comparison.rows, [key for key in comparison.varied if key != along]
    axes, lines = figure.add_subplot(xlabel=along), {}
    axes.axhline(0, color=GREY, linewidth=0.8)
    by_label = rows.sort_values(along, kind="stable").groupby(pd.Series(_labels(rows, others)), sort=False)
    for (label, cases), marker in zip(by_label, _MARKERS, strict=False):
        # The markers are hollow, so that lines which coincide can both be seen.
        [lines[label]] = axes.plot(cases[along], cases[name], marker=marker, markersize=8, fillstyle="none")
    if others:
        columns = 3 if max(map(len, lines)) <= 14 else 2
        figure.legend(
            lines.values(), lines, title="\n".join(others), loc="outside upper center", ncols=columns
        )
        figure.set_figheight(3.2 + 0.2 * (len(others) + len(lines) / columns))
    return axes.yaxis


def _bars(figure: Figure, comparison: Comparison, name: str) -> Axis:
    """Draw a bar for each case, and return the axis of the figure's values."""
    labels, axes = _labels(comparison.rows, comparison.varied), figure.add_subplot()
    axes.barh(range(len(labels)), comparison.rows[name], color=BLUE)
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.grid(axis="y", visible=False)
    axes.axvline(0, color=GREY, linewidth=0.8)
    figure.suptitle(",\n".join(comparison.varied), x=0.01, ha="left", fontsize=9)
    label_lines = max(len(label.splitlines()) for label in labels)
    figure.set_figheight(0.8 + 0.17 * len(comparison.varied) + len(labels) * (0.1 + 0.17 * label_lines))
    return axes.xaxis
