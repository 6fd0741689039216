"""A version's charts as images. Each is drawn again only if a table or a setting that it read has changed."""

import functools
import json
from collections.abc import Collection
from contextlib import suppress

import matplotlib
from pydantic import BaseModel, TypeAdapter

from windh2_assets.report.charts import CHARTS
from windh2_assets.report.drawing import render
from windh2_assets.report.stamp import report_code_version
from windh2_assets.report.version import Version
from windh2_data.errors import StoreError
from windh2_data.store.files import digest, write_atomically
from windh2_data.store.manifest import Manifest
from windh2_data.store.store import Store
from windh2_solvers.tasks import Mapper


class Drawing(BaseModel):
    section: str
    title: str
    caption: str
    svg: str
    """Empty if the version had nothing for the chart."""
    tables: list[str]
    settings: list[str]
    key: str
    """A hash of the code, and of those tables and settings."""


_DRAWINGS = TypeAdapter(list[Drawing])


def drawn_charts(store: Store, manifest: Manifest, mapper: Mapper) -> list[Drawing]:
    """Those that show something, in the order of the report."""
    path, version, drawings = store.work_folder(manifest.site) / "charts", Version(store, manifest), {}
    with suppress(OSError, ValueError):
        stored = _DRAWINGS.validate_json(path.read_bytes())
        drawings = {own.title: own for own in stored if own.key == _key(version, own.tables, own.settings)}
    due = [chart.title for chart in CHARTS if chart.title not in drawings]
    drawings |= zip(due, mapper(functools.partial(_draw, store, manifest), due), strict=True)
    in_order = [drawings[chart.title] for chart in CHARTS]
    with suppress(StoreError):
        write_atomically(path, _DRAWINGS.dump_json(in_order))
    return [own for own in in_order if own.svg]


def _draw(store: Store, manifest: Manifest, title: str) -> Drawing:
    (chart,), version = [own for own in CHARTS if own.title == title], Version(store, manifest)
    drawn = render(chart, version, "svg")
    tables, settings = sorted(version.tables_asked), sorted(version.settings_asked)
    return Drawing(
        section=chart.section,
        title=chart.title,
        caption=drawn.caption if drawn else "",
        svg=drawn.image.decode() if drawn else "",
        tables=tables,
        settings=settings,
        key=_key(version, tables, settings),
    )


def _key(version: Version, tables: Collection[str], settings: Collection[str]) -> str:
    manifest = version.manifest
    code = [manifest.code_version, report_code_version(), matplotlib.__version__]
    files = [stored.file for stored in manifest.files if stored.table in tables]
    return digest(json.dumps([code, files, [version.setting(name) for name in settings]]), 24)
