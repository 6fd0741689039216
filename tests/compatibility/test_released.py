"""The two promises: a released program keeps working, and a released results folder opens whole."""

import json
import subprocess
import sys
import tarfile
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest

import windh2
from windh2_data.settings.loading import load_site
from windh2_data.store.retention import flattened

pytestmark = pytest.mark.usefixtures("few_charts")
HERE = Path(__file__).parent


@pytest.fixture
def released(tmp_path):
    """A site and its three versions, as commit 9c29109 wrote them."""
    with tarfile.open(HERE / "format-1.tar.xz") as archive:
        archive.extractall(tmp_path / "released", filter="data")
    return tmp_path / "released"


def manifests(out):
    return [json.loads(path.read_text()) for path in sorted((out / "versions").iterdir())]


def stored_rows(out):
    """The rows of each version and table, read without windh2."""
    files = pd.DataFrame([own | {"version": m["version"]} for m in manifests(out) for own in m["files"]])
    return {
        (version, table): pd.concat(
            [pq.read_table(out / "tables" / table / name).to_pandas() for name in own["file"]]
        )
        for (version, table), own in files.groupby(["version", "table"])
    }


def assert_whole(out, expected):
    for (version, table), rows in expected.items():
        found = windh2.sql(f"FROM {table}", version=version, out=out)[list(rows)]
        found, rows = (own.sort_values(list(rows), ignore_index=True) for own in (found, rows))
        pd.testing.assert_frame_equal(found, rows, check_dtype=False, check_exact=True, obj=table)


def test_every_row_of_every_version_is_there_before_and_after_a_new_run(released):
    out = released / "out"
    expected, design = stored_rows(out), "SELECT electrolyser_mw, sized_until_utc FROM plant_design"
    assert len(expected) > 80
    assert_whole(out, expected)
    held = windh2.sql(design, out=out)
    assert set(windh2.run(released / "site.yaml", out=out, set=["control.load_mw=2"])["version"]) == {4}
    assert_whole(out, expected)
    pd.testing.assert_frame_equal(windh2.sql(design, out=out), held)
    with duckdb.connect(out / "windh2.duckdb", read_only=True) as client:
        days = client.sql("SELECT version, count(*) // 24 FROM history.wind_history GROUP BY 1 ORDER BY 1")
        assert days.fetchall() == [(1, 39), (2, 42), (3, 42), (4, 42)]


def test_a_released_folder_draws_its_charts_and_takes_its_first_issued_plan(released):
    out = released / "out"
    expected = stored_rows(out)
    assert len(windh2.charts(version=2, out=out)) > 10 and windh2.sql("FROM issued_plans", out=out).empty
    sent = windh2.issue(released / "site.yaml", out=out)
    with duckdb.connect(out / "windh2.duckdb", read_only=True) as client:
        assert list(client.sql("FROM issued_plans").df()["commitment_mw"]) == list(sent["commitment_mw"])
    assert_whole(out, expected)


def test_every_released_column_keeps_its_name_and_type(released):
    schemas = {path.parent.name: pq.read_schema(path) for path in released.glob("out/tables/*/empty-*")}
    assert len(schemas) == 35
    windh2.versions(out=released / "out")
    with duckdb.connect(released / "out" / "windh2.duckdb", read_only=True) as client:
        client.execute("SET TimeZone = 'UTC'")
        for table, schema in schemas.items():
            now = client.sql(f"FROM {table} LIMIT 0").to_arrow_table().schema
            assert [now.field(name).type for name in schema.names] == schema.types, table


def test_every_released_setting_keeps_its_name_and_default(released):
    then = dict(flattened(manifests(released / "out")[-1]["settings"]))
    now = dict(flattened(load_site(released / "site.yaml").model_dump(mode="json")))
    assert len(then) > 150
    assert {name for name, value in then.items() if now.get(name) != value and "files" not in name} == set()


def test_the_released_program_runs(released):
    quickly = (
        "import gc, runpy, sys; gc.set_threshold(200_000, 20, 100); from windh2_assets.report import "
        "page; page.CHARTS = page.CHARTS[:1]; runpy.run_path(sys.argv.pop(), "
        "run_name='__main__')"
    )
    program = [sys.executable, "-c", quickly, HERE / "program_9c29109.py"]
    done = subprocess.run(program, cwd=released, capture_output=True, text=True)
    assert "The program ran to its end." in done.stdout, done.stderr[-3000:]
