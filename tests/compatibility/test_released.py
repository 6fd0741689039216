"""The two promises: a released program keeps working, and a released results folder opens whole."""

import json
import subprocess
import sys
import tarfile
from dataclasses import replace
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import windh2
from support import in_memory
from windh2_data.settings.loading import load_site
from windh2_data.store.retention import flattened

pytestmark = pytest.mark.usefixtures("few_charts")
HERE = Path(__file__).parent
ARCHIVES = {"9c29109": "format-1.tar.xz", "0517fb2": "0517fb2.tar.xz"}
LEDGER_TABLES = ("issued_plans", "issued_bids")
HELD_DESIGN = "SELECT electrolyser_mw, sized_until_utc FROM plant_design"
WITH_FEW_CHARTS = """
import gc, pathlib, runpy, sys
from windh2_assets.report import page
gc.set_threshold(200_000, 20, 100)
page.CHARTS = page.CHARTS[:1]
program = pathlib.Path(sys.argv.pop())
sys.path.append(str(program.parent))
runpy.run_path(str(program), run_name="__main__")
"""


def unpacked(release, folder):
    """A site and its results folder ``out``, as the release wrote them. `write_results.py` says how."""
    with tarfile.open(HERE / ARCHIVES[release]) as archive:
        archive.extractall(folder / release, filter="data")
    return folder / release


def manifests(out):
    return [json.loads(path.read_text()) for path in sorted((out / "versions").iterdir())]


def stored_rows(out):
    """The rows of each version and table, read without windh2."""
    parts = {}
    for manifest in manifests(out):
        for stored in manifest["files"]:
            rows = pq.read_table(out / "tables" / stored["table"] / stored["file"]).to_pandas()
            parts.setdefault((manifest["version"], stored["table"]), []).append(rows)
    return {version_and_table: pd.concat(rows) for version_and_table, rows in parts.items()}


def assert_same_rows(queried, stored, name):
    """Exactly, since the values are only read back."""
    queried, stored = (
        rows[list(stored)].sort_values(list(stored), ignore_index=True) for rows in (queried, stored)
    )
    pd.testing.assert_frame_equal(queried, stored, check_dtype=False, check_exact=True, obj=name)


def assert_whole(out, expected):
    for (version, table), rows in expected.items():
        assert_same_rows(windh2.sql(f"FROM {table}", version=version, out=out), rows, table)


def assert_ledger_whole(out, files):
    """The ledger's files are as they were, and the queries give every row of every revision."""
    assert {path: path.read_bytes() for path in files} == files
    stored = pd.concat([pq.read_table(path).to_pandas() for path in files if path.suffix == ".parquet"])
    plans, bids = (
        windh2.sql(f"FROM history.{table} WHERE day <= '2023-02-20'", out=out) for table in LEDGER_TABLES
    )
    assert_same_rows(plans.merge(bids), stored, "the ledger")


def test_every_row_of_9c29109_is_there_before_and_after_a_new_run(tmp_path):
    folder = unpacked("9c29109", tmp_path)
    out = folder / "out"
    expected = stored_rows(out)
    assert len(expected) > 80
    assert_whole(out, expected)
    held = windh2.sql(HELD_DESIGN, out=out)
    assert set(windh2.run(folder / "site.yaml", out=out, set=["control.load_mw=2"])["version"]) == {4}
    assert_whole(out, expected)
    pd.testing.assert_frame_equal(windh2.sql(HELD_DESIGN, out=out), held)
    with duckdb.connect(out / "windh2.duckdb", read_only=True) as client:
        days = client.sql("SELECT version, count(*) // 24 FROM history.wind_history GROUP BY 1 ORDER BY 1")
        assert days.fetchall() == [(1, 39), (2, 42), (3, 42), (4, 42)]


def test_a_folder_of_9c29109_draws_its_charts_and_takes_its_first_issued_plan(tmp_path):
    folder = unpacked("9c29109", tmp_path)
    out = folder / "out"
    expected = stored_rows(out)
    assert len(windh2.charts(version=2, out=out)) > 10 and windh2.sql("FROM issued_plans", out=out).empty
    sent = windh2.issue(folder / "site.yaml", out=out)
    with duckdb.connect(out / "windh2.duckdb", read_only=True) as client:
        recorded = client.sql("FROM issued_plans").df()
    np.testing.assert_allclose(recorded["commitment_mw"], sent["commitment_mw"], rtol=1e-12)
    assert_whole(out, expected)


def test_a_folder_of_0517fb2_keeps_its_rows_ledger_design_and_scores_through_a_run_and_an_issue(tmp_path):
    folder = unpacked("0517fb2", tmp_path)
    out, site, extension = folder / "out", folder / "site.yaml", folder / "extension_0517fb2.py"
    expected = stored_rows(out)
    ledger = {path: path.read_bytes() for path in [*out.glob("issued/*/2023*"), *out.glob("plans/*/*")]}
    assert len(ledger) == 5 + 2 * 4 and len(expected[7, "daily_energy"]) == 41
    assert_whole(out, expected)
    assert_ledger_whole(out, ledger)

    def assert_held_and_scored_as_before():
        for table in ("plant_design", "first_seen"):
            assert_same_rows(windh2.sql(f"FROM {table}", out=out), expected[1, table], table)
        before, scored = expected[7, "issued_results"], windh2.sql("FROM issued_results", out=out)
        assert list(before["revision"]) == [1, 2, 1]
        # Perfect foresight is one linear program, whose optimum may be split between the days in many ways.
        assert scored["perfect_profit"].sum() == pytest.approx(before["perfect_profit"].sum(), rel=1e-7)
        daily = [name for name in before if name != "perfect_profit"]
        pd.testing.assert_frame_equal(scored[daily], before[daily], rtol=1e-7, atol=1e-7)

    assert set(windh2.run(site, out=out, extend=extension, set="scenarios.count=4")["version"]) == {8}
    assert_held_and_scored_as_before()
    checks = "SELECT table_name, check_name, blocking FROM checks"
    released, current = (windh2.sql(checks, version=version, out=out) for version in (7, 8))
    assert set(released.itertuples(index=False)) <= set(current.itertuples(index=False))

    windh2.issue(site, day="2023-02-21", out=out, extend=extension)
    assert_held_and_scored_as_before()
    assert_whole(out, expected)
    assert_ledger_whole(out, ledger)
    with duckdb.connect(out / "windh2.duckdb", read_only=True) as client:
        days = client.sql("SELECT DISTINCT day, hydrogen_start_mwh, hydrogen_end_mwh FROM issued_plans").df()
    eve, new = days.sort_values("day").iloc[-2:].itertuples()
    assert len(days) == 5 and new.hydrogen_start_mwh == pytest.approx(eve.hydrogen_end_mwh, rel=1e-9)


@pytest.mark.parametrize("release", ARCHIVES)
@pytest.mark.parametrize("override", ["plant.heat_load_mw=0.25", "plant.exchanger_efficiency=0.5"])
def test_a_released_design_is_given_up_for_a_setting_that_its_hash_left_out(tmp_path, release, override):
    folder = unpacked(release, tmp_path)
    for overrides, is_held in (([], True), ([override], False)):
        run = in_memory(folder / "site.yaml", *overrides, out=folder / "out").run
        assert bool(replace(run, requested=run.graph.steps.values()).held) == is_held


@pytest.mark.parametrize(("release", "tables"), [("9c29109", 35), ("0517fb2", 54)])
def test_every_released_column_keeps_its_name_and_type(tmp_path, release, tables):
    out = unpacked(release, tmp_path) / "out"
    schemas = {path.parent.name: pq.read_schema(path) for path in out.glob("tables/*/empty-*")}
    assert len(schemas) == tables
    schemas |= {
        " NATURAL JOIN ".join(LEDGER_TABLES): pq.read_schema(path) for path in out.glob("issued/none/*")
    }
    windh2.versions(out=out)
    with duckdb.connect(out / "windh2.duckdb", read_only=True) as client:
        client.execute("SET TimeZone = 'UTC'")
        for table, schema in schemas.items():
            current = client.sql(f"FROM {table} LIMIT 0").to_arrow_table().schema
            assert [current.field(name).type for name in schema.names] == schema.types, table


@pytest.mark.parametrize("release", ARCHIVES)
def test_every_released_setting_keeps_its_name_and_default(tmp_path, release):
    folder = unpacked(release, tmp_path)
    released = dict(flattened(manifests(folder / "out")[-1]["settings"]))
    released = {name: setting for name, setting in released.items() if "files" not in name}
    current = dict(flattened(load_site(folder / "site.yaml").model_dump(mode="json")))
    assert len(released) > 150
    assert {name: current.get(name) for name in released} == released


@pytest.mark.parametrize("release", ARCHIVES)
def test_the_released_program_runs(tmp_path, release):
    program = [sys.executable, "-c", WITH_FEW_CHARTS, HERE / f"program_{release}.py"]
    done = subprocess.run(program, cwd=unpacked(release, tmp_path), capture_output=True, text=True)
    assert "The program ran to its end." in done.stdout, done.stderr[-3000:]


@pytest.mark.parametrize("release", ARCHIVES)
def test_a_released_folder_verifies_as_whole(tmp_path, release, caplog):
    caplog.set_level("INFO", "windh2")
    assert windh2.verify(out=unpacked(release, tmp_path) / "out").empty
    assert ("No hash is recorded in 5 ledger files" in caplog.text) == (release == "0517fb2")


def test_a_released_ledger_file_that_does_not_parse_is_named_and_left_out(tmp_path):
    out = unpacked("0517fb2", tmp_path) / "out"
    (cut,), (altered,) = out.glob("issued/*/2023-02-17*"), out.glob("issued/*/2023-02-19*")
    cut.write_bytes(cut.read_bytes()[:-1])
    altered.write_bytes(altered.read_bytes().replace(b"priced", b"prices", 1))
    assert list(windh2.verify(out=out)["file"]) == [str(cut), str(altered)]
    assert list(windh2.sql("SELECT DISTINCT day(day) AS d FROM issued_plans ORDER BY d", out=out)["d"]) == [
        18,
        20,
    ]
