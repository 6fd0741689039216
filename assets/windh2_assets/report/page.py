"""Write a version as one HTML file that needs no network."""

import base64
from collections import defaultdict
from pathlib import Path
from typing import Any

import jinja2

from windh2_assets.report import sections
from windh2_assets.report.answers import answers, findings_on
from windh2_assets.report.charts import CHARTS
from windh2_assets.report.designs import TECHNOLOGY_NAMES, distinct_rows
from windh2_assets.report.drawing import render
from windh2_assets.report.notes import all_notes
from windh2_assets.report.sections import BUILD, CONTROL, PAPERS, RECORD, SECTIONS, WIND
from windh2_assets.report.stamp import stamp_of
from windh2_assets.report.version import Version
from windh2_assets.steps.wording import percent, rounded
from windh2_data.store.files import write_atomically
from windh2_data.store.manifest import Manifest
from windh2_data.store.retention import flattened
from windh2_data.store.store import Store

_TOPICS_OF_SECTION = {
    BUILD: ("Hydrogen", "Battery", "Both"),
    RECORD: ("Gain", "Guarantee"),
    CONTROL: ("Fine steps",),
    WIND: ("Wind",),
    PAPERS: ("Sensitivity", "Methanol plant", "Paper"),
}
_MOST_FILES_LISTED = 200


def write_report(store: Store, manifest: Manifest) -> None:
    """Write a version as its site's report."""
    write_atomically(store.report_path(manifest.site), _render(store, manifest).encode())


def _render(store: Store, manifest: Manifest) -> str:
    version, charts = Version(store, manifest), defaultdict(list)
    for chart in CHARTS:
        if drawn := render(chart, version, "svg"):
            charts[chart.section].append(drawn)
    texts = {name: findings_on(_TOPICS_OF_SECTION.get(name, ()), version) for name in SECTIONS}
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {
        "rounded": rounded,
        "percent": percent,
        "base64": lambda image: base64.b64encode(image).decode(),
    }
    notes = all_notes(manifest)
    return environment.get_template("page.html").render(
        manifest=manifest,
        zone_name=version.zone_name,
        stamp=stamp_of(manifest),
        answers=answers(version),
        currency=version.currency,
        warnings=[note.text for note in notes if note.warning],
        remarks=[note.text for note in notes if not note.warning],
        sections={name: (texts[name], charts[name]) for name in SECTIONS if texts[name] or charts[name]},
        names=sections,
        settings=[
            (name, value) for name, value in flattened(manifest.settings) if value not in ("null", "[]", "{}")
        ],
        files=list(manifest.inputs.items())[-_MOST_FILES_LISTED:],
        **_tables(version),
    )


def _tables(version: Version) -> dict[str, list[dict[str, Any]]]:
    tables = {"paper_comparison": version.get("paper_comparison"), "designs": None}
    if "sizing_recommendation" in version:
        rows = distinct_rows(version)
        tables["designs"] = rows.assign(name=rows["technology"].map(TECHNOLOGY_NAMES))
    plan = version.latest_day("dispatch_plan") if "dispatch_plan" in version else None
    tables["plan"] = (
        None if plan is None else plan.assign(time=version.local(plan["start_utc"]).dt.strftime("%H:%M"))
    )
    return {name: [] if frame is None else frame.to_dict("records") for name, frame in tables.items()}
