"""What the command line shows: progress and remarks on stderr, and tables on stdout."""

from __future__ import annotations

import csv
import logging
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from windh2_assets.engine.progress import Advance, Progress

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS_SHOWN = 200
_WIDEST_CELL = 24
logger = logging.getLogger("windh2")


class _Remarks(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(
            printable(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()),
            file=sys.stderr,
        )


def printable(text: str) -> str:
    """Escape control characters, so that a file's text cannot steer the terminal."""
    return "".join(
        letter if letter.isprintable() or letter == "\n" else repr(letter)[1:-1] for letter in text
    )


def show_remarks() -> None:
    """Send the logger's remarks and warnings to stderr."""
    logger.handlers, logger.propagate = [_Remarks()], False
    logger.setLevel(logging.INFO)


def progress(*, briefly: bool = False, in_worker: bool = False) -> Progress:
    """Return a progress reporter: a bar on a terminal, lines in a log, and nothing in a library call."""
    if not any(isinstance(handler, _Remarks) for handler in logger.handlers):
        return Progress()
    if sys.stderr.isatty() and not in_worker:
        return _Bars()
    return Progress() if briefly else _Lines()


class _Lines(Progress):
    def say(self, text: str) -> None:
        print(text, file=sys.stderr)

    @contextmanager
    def task(self, label: str) -> Iterator[Advance]:
        said = time.monotonic()

        def advance(done: int, total: int) -> None:
            nonlocal said
            if time.monotonic() - said > 5:
                self.say(f"{label}: {done} of {total}")
                said = time.monotonic()

        self.say(f"{label} ...")
        yield advance


class _Bars(_Lines):
    def __init__(self) -> None:
        from rich import console
        from rich import progress as bars

        columns = (
            bars.SpinnerColumn(),
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(20),
            bars.TimeElapsedColumn(),
        )
        self._bars = bars.Progress(*columns, console=console.Console(stderr=True), transient=True)

    @contextmanager
    def task(self, label: str) -> Iterator[Advance]:
        bar = self._bars.add_task(label, total=None)
        self._bars.start()
        try:
            yield lambda done, total: self._bars.update(bar, completed=done, total=total if done else None)
        finally:
            self._bars.remove_task(bar)
            if not self._bars.tasks:
                self._bars.stop()


def print_rows(names: list[str], rows: Iterable[Iterable[object]]) -> None:
    """Print rows as CSV, without importing pandas."""
    csv.writer(sys.stdout, lineterminator="\n").writerows([names, *rows])


def print_table(frame: pd.DataFrame, as_csv: bool) -> None:
    """Print a table as CSV when that is asked for or the output is piped, and else for reading."""
    if as_csv or not sys.stdout.isatty():
        frame.to_csv(sys.stdout, index=False, lineterminator="\n")
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console, shown = Console(), frame.head(_MOST_ROWS_SHOWN)
    rows = [
        list(map(_cell, row))
        for row in shown.astype(object).where(shown.notna(), None).itertuples(index=False)
    ]
    names = [printable(str(name)) for name in frame.columns]
    width = sum(min(max(map(len, column)), _WIDEST_CELL) + 3 for column in zip(names, *rows, strict=True))
    if width > console.width and len(rows) <= 3:  # A few wide rows read better turned on their side.
        names, rows = (
            ["", *(f"row {n + 1}" for n in range(len(rows)))],
            list(map(list, zip(names, *rows, strict=True))),
        )
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in names:
        table.add_column(Text(name), overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    console.print(table)
    if len(frame) > len(shown):
        console.print(
            f"The first {len(shown)} of {len(frame):,} rows; --csv prints them all.", highlight=False
        )


def print_side_by_side(heads: Mapping[str, list[str]], groups: Mapping[str, Mapping[str, list[str]]]) -> None:
    """Print a column for each case, in as many blocks as the terminal's width calls for."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    lines = [(label, texts, "bold") for label, texts in heads.items()]
    for title, group in groups.items():
        lines += [("", [], ""), (title, [], "bold")]
        lines += [(f"  {label}", texts, "") for label, texts in group.items()]
    console, cases = Console(), len(lines[0][1])
    label_width = max(len(label) for label, _, _ in lines)
    case_width = 2 + min(max(len(text) for _, texts, _ in lines for text in texts), _WIDEST_CELL)
    at_once = max((console.width - label_width) // case_width, 1)
    for first in range(0, cases, at_once):
        columns = [Column(justify="right", overflow="fold") for _ in range(min(at_once, cases - first))]
        table = Table.grid(Column(no_wrap=True), *columns, padding=(0, 2))
        for label, texts, style in lines:
            cells = [label, *texts[first : first + at_once]]
            table.add_row(*(Text(printable(cell)) for cell in cells), style=style)
        console.print()
        console.print(table)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
    text = "" if value is None else printable(str(value))
    return text.removesuffix(" 00:00:00").replace(":00+00:00", "")
