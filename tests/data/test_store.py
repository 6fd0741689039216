import json
import shutil

import duckdb
import pytest

import windh2
from windh2_data.schema import TABLES, UNVERSIONED

pytestmark = pytest.mark.usefixtures("few_charts")


def client(out, query):
    with duckdb.connect(out / "windh2.duckdb", read_only=True) as connection:
        return connection.sql(query).fetchall()


def rerun(copied, load_mw):
    windh2.run(copied[0], out=copied[1], set={"control.load_mw": load_mw})


def test_any_client_sees_every_table_with_its_comments(published):
    described = client(
        published[1],
        "SELECT DISTINCT table_name FROM duckdb_columns() WHERE schema_name = 'history' GROUP BY 1 "
        "HAVING count(comment) = count(*)",
    )
    assert {name for (name,) in described} == {*TABLES, *UNVERSIONED}
    assert client(published[1], "SELECT site, version, count(*) FROM history.wind_history GROUP BY ALL") == [
        ("farm", 1, 42 * 24)
    ]
    assert client(
        published[1], "SELECT tags['storage_version'] FROM duckdb_databases() WHERE database_name = 'windh2'"
    ) == [("v1.0.0+",)]


def test_a_version_records_what_it_was_made_from(published):
    version = windh2.sql("FROM versions", out=published[1]).iloc[0]
    assert set(json.loads(version["inputs"])) == {"wind.csv", "price.csv", "tank.csv"}
    assert (
        json.loads(version["settings"])["dispatch"]["risk"] == 0.05
        and version["seed"] == 1
        and "+" in version["code_version"]
    )


def test_a_copied_folder_is_relinked_by_any_command(copied, tmp_path):
    shutil.move(copied[1], moved := tmp_path / "moved")
    windh2.versions(out=moved)
    assert client(
        moved, "SELECT count(*) FROM duckdb_views() WHERE NOT internal AND sql NOT LIKE '%moved%'"
    ) == [(0,)]
    assert client(moved, "SELECT count(*) FROM dispatch_plan") == [(24,)]


def highest_load_mw(out, version=None):
    return windh2.sql("SELECT max(load_mw) FROM control_steps", version=version, out=out).iloc[0, 0]


def test_versions_share_unchanged_tables_and_can_be_compared_queried_and_pruned(copied):
    out = copied[1]
    for load_mw in (2, 3, 4):
        rerun(copied, load_mw)

    def files(table):
        return len([path for path in (out / "tables" / table).iterdir() if not path.name.startswith("empty")])

    assert (files("wind_history"), files("control_steps")) == (1, 4)
    changes = windh2.diff(2, 3, out=out).set_index(["kind", "name"])
    assert list(changes.loc["setting", "control.load_mw"]) == ["2.0", "3.0"]
    assert ("finding", "Methanol plant") in changes.index and ("table", "wind_history") not in changes.index
    assert highest_load_mw(out, version=2) == pytest.approx(2, rel=1e-12)

    assert list(windh2.prune(keep_days=1, out=out)["versions_removed"]) == [0]
    assert list(windh2.prune(keep=1, keep_versions=[2], out=out)["versions_removed"]) == [2]
    assert (files("wind_history"), files("control_steps")) == (1, 2)
    assert windh2.sql(
        "SELECT DISTINCT version, round(load_mw, 12) FROM history.control_steps ORDER BY 1", out=out
    ).to_numpy().tolist() == [[2, 2], [4, 4]]
    with pytest.raises(windh2.InputError, match="no version 3"):
        windh2.sql("FROM checks", version=3, out=out)
    with pytest.raises(windh2.InputError, match="say what to keep"):
        windh2.prune(out=out)


def test_a_query_of_the_newest_version_opens_no_other_versions_files(copied):
    out = copied[1]
    (first,) = (out / "tables" / "control_steps").glob("*-????????????????????????.parquet")
    rerun(copied, 2)
    first.write_bytes(b"damaged")
    assert highest_load_mw(out) == pytest.approx(2, rel=1e-12)
    with pytest.raises(windh2.StoreError, match=first.name):
        windh2.sql("FROM control_steps", version=1, out=out)


def test_a_lost_file_is_made_again(copied):
    next((copied[1] / "tables" / "wind_fit").glob("*-????????????????????????.parquet")).unlink()
    windh2.run(copied[0], out=copied[1])
    assert len(windh2.sql("FROM wind_fit", out=copied[1])) == 1


def test_a_store_of_a_newer_format_is_refused(copied):
    (manifest,) = (copied[1] / "versions").iterdir()
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 2}))
    for command in (
        lambda: windh2.versions(out=copied[1]),
        lambda: rerun(copied, 2),
        lambda: windh2.prune(keep=1, out=copied[1]),
    ):
        with pytest.raises(windh2.InputError, match=r"newer .* upgrade windh2"):
            command()


@pytest.mark.parametrize(
    ("query", "message"),
    [("FROM nope", "the tables are"), ("SELEC", "query failed"), ("DROP VIEW checks", "only be read")],
)
def test_a_bad_query_is_bad_input(published, query, message):
    with pytest.raises(windh2.InputError, match=message):
        windh2.sql(query, out=published[1])


@pytest.mark.parametrize(
    "query",
    [
        "COPY (SELECT 1) TO '{}'",
        "EXPLAIN ANALYZE COPY (SELECT 1) TO '{}'",
        "/* é */ explain (analyze, format json) COPY (SELECT 1) TO '{}'",
        "SELECT 'é;'; COPY (SELECT 1) TO '{}'; SELECT 2",
        "WITH written AS (COPY (SELECT 1) TO '{}') SELECT 1",
        "COPY (PIVOT (SELECT 1 a, 2 b) ON a USING sum(b)) TO '{}'",
        "PRAGMA profiling_output = '{}'; PRAGMA enable_profiling; SELECT 1",
        "FROM enable_logging(storage = 'file', storage_path = '{}')",
        "EXPORT DATABASE '{}'",
        "ATTACH '{}'",
    ],
)
def test_no_query_writes_a_file(published, tmp_path, query):
    with pytest.raises(windh2.InputError):
        windh2.sql(query.format(tmp_path / "written.json"), out=published[1])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "query",
    [
        "PIVOT backtest_summary ON policy USING sum(profit) GROUP BY site",
        "PRAGMA table_info('wind_fit')",
        "-- the fit; of the wind\nFROM wind_fit; -- no more",
        "EXPLAIN ANALYZE FROM wind_fit",
        "EXPLAIN (FORMAT json) (FROM wind_fit)",
        "SHOW ALL TABLES",
        "DESCRIBE wind_fit",
        "SUMMARIZE wind_fit",
        "FROM read_csv('{}')",
    ],
)
def test_every_kind_of_query_that_reads_is_answered(published, query):
    assert len(windh2.sql(query.format(published[0].parent / "wind.csv"), out=published[1]))
