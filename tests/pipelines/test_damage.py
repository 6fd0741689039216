"""Nothing damaged reaches a bid: it is computed again, left out with a warning, or named in an error."""

import datetime as dt
import logging
import random
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import dagster as dg
import duckdb
import numpy as np
import pandas as pd
import pytest

import windh2
from damage import DAMAGES, delete, flip_a_bit, truncate, write_zeros
from sites import made_up_market, made_up_wind, write_market_site
from support import windh2_command
from windh2_assets.report.charts import CHARTS
from windh2_data.store.ledger import Ledger
from windh2_data.store.store import Store

pytestmark = pytest.mark.usefixtures("few_charts")

EARLIER, EVE, TOMORROW = "2023-02-17", "2023-02-18", "2023-02-19"


@dataclass
class Farm:
    folder: Path

    def __post_init__(self):
        self.site, self.out = self.folder / "site.yaml", self.folder / "out"

    def read_until(self, day):
        rows = made_up_market(made_up_wind(43))
        rows.loc[rows["time"] >= day, ["actual_mw", "spot", "up", "down"]] = np.nan
        write_market_site(
            self.folder,
            rows,
            plant="recommended",
            dispatch={"policy": "priced"},
            backtest={"scenarios": 3, "policies": []},
            scenarios={"count": 5},
            sizing={"largest_hydrogen_tank_kg_per_mw": 500},
        )

    def copy(self, folder):
        return Farm(shutil.copytree(self.folder, folder))

    def run(self, **options):
        return windh2.run(self.site, only="dispatch", out=self.out, **options)

    def issue(self, day=None, **options):
        return windh2.issue(self.site, day=day, out=self.out, **options)

    def sql(self, query):
        return windh2.sql(query, out=self.out)

    def sent(self, day=TOMORROW):
        return {path.name: path.read_bytes() for path in self.out.glob(f"plans/farm/{day}*")}

    def kept(self):
        return {path.name: path.read_bytes() for path in self.out.glob("plans/farm/replaced/*")}

    def table(self, name):
        store = Store(self.out)
        return store.published_path(store.latest("farm").record_of(name).file_of(name))

    def ledger_file(self, day, revision=1):
        return Ledger(Store(self.out), "farm").path(dt.date.fromisoformat(day), revision)

    def faults(self):
        return {Path(row.file): row.state for row in windh2.verify(out=self.out).itertuples()}


@pytest.fixture(scope="module")
def mornings(tmp_path_factory):
    """A farm on its first morning; on its third, with a plan that is not yet issued; and after that issue.

    The held design is sized on the first, and the earlier day has two revisions.
    """
    folder = tmp_path_factory.mktemp("mornings")
    farm = Farm(folder / "third")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("windh2_assets.report.page.CHARTS", CHARTS[:1])
        farm.read_until(EARLIER)
        farm.issue()
        first = farm.copy(folder / "first")
        farm.issue(replace=True, set={"issue.lot_mw": 1})
        farm.read_until(EVE)
        farm.issue()
        farm.read_until(TOMORROW)
        farm.run()
        issued = farm.copy(folder / "issued")
        issued.issue()
    assert len(issued.sent()) == 2
    return first, farm, issued


@pytest.fixture
def farm(mornings, tmp_path):
    return mornings[1].copy(tmp_path / "farm")


@pytest.fixture
def right_bid(mornings):
    return mornings[2].sent()


@pytest.fixture
def dice():
    return random.Random(0)


def test_a_flipped_bit_in_the_stored_bids_is_not_issued_and_the_file_is_replaced(
    farm, right_bid, dice, caplog
):
    flip_a_bit(path := farm.table("dispatch_bids"), dice)
    assert farm.faults() == {path: "damaged"}
    with pytest.raises(windh2.StoreError, match=path.name):
        windh2.export(farm.folder / "csv", tables="dispatch_bids", out=farm.out)
    assert len(windh2.plan(farm.site, bids=True, out=farm.out)) and f"{path}: is damaged" in caplog.text
    caplog.clear()
    farm.issue()
    assert farm.sent() == right_bid and caplog.text.count(f"{path}: is damaged") == 1 and not farm.faults()


def test_a_job_of_dagster_issues_the_right_bid_and_logs_the_damage(farm, right_bid, dice):
    write_zeros(path := farm.table("dispatch_bids"), dice)
    job = windh2.build_definitions([farm.site], out=farm.out).resolve_job_def("issue_farm")
    with dg.instance_for_test() as instance:
        run_id = job.execute_in_process(instance=instance).run_id
        logged = [entry.user_message for entry in instance.all_logs(run_id) if entry.level == logging.WARNING]
    assert farm.sent() == right_bid and any(f"{path}: is damaged" in text for text in logged)


def test_a_what_if_does_not_reuse_its_damaged_results(farm, dice, caplog):
    options = {"vary": {"dispatch.policy": ["forecast"]}, "only": "dispatch", "out": farm.out}
    figures = windh2.what_if(farm.site, **options)
    flip_a_bit(path := next(farm.out.glob("work/*/dispatch_summary-*")), dice)
    assert farm.faults() == {path: "damaged"}
    pd.testing.assert_frame_equal(windh2.what_if(farm.site, **options), figures)
    assert f"{path}: is damaged" in caplog.text and not farm.faults()


def test_zeros_in_the_array_caches_change_no_commitment(farm, right_bid, dice, caplog):
    caches = list(farm.out.glob("work/*/*.kept"))
    for path in caches:
        write_zeros(path, dice)
    farm.table("dispatch_bids").unlink()
    farm.issue()
    assert farm.sent() == right_bid and len(caches) > 3
    assert all(f"{path}: is damaged" in caplog.text for path in caches)


FILES_OF_KIND = {
    "tables": lambda farm: [
        Store(farm.out).published_path(stored)
        for stored in Store(farm.out).latest("farm").files
        if stored.table != "plant_design"
    ],
    "work": lambda farm: [
        path for path in farm.out.glob("work/**/*") if path.is_file() and path.stat().st_size
    ],
    "views": lambda farm: [farm.out / "windh2.duckdb", *farm.out.glob("*/*/empty-*")],
    "ledger": lambda farm: [*farm.out.glob(f"issued/*/{EARLIER}*"), *farm.out.glob("issued/*.json")],
    "held design": lambda farm: [farm.table("plant_design")],
    "manifest": lambda farm: Store(farm.out).manifest_paths()[-1:],
}


@pytest.mark.parametrize("kind", FILES_OF_KIND)
def test_after_random_damage_the_bid_is_right_or_the_file_is_named(farm, right_bid, kind, caplog):
    dice, paths = random.Random(kind), sorted(FILES_OF_KIND[kind](farm))
    damaged = dice.sample(paths, max(len(paths) // 2, 1))
    for path in damaged:
        dice.choice(DAMAGES)(path, dice)
    if kind in ("tables", "ledger", "held design", "manifest"):
        assert farm.faults().keys() == {
            path for path in damaged if path.exists() or path.parent.name != "issued"
        }
    if kind == "held design" or (kind == "manifest" and damaged[0].exists()):
        with pytest.raises(windh2.StoreError, match=damaged[0].name):
            farm.issue()
        assert not farm.sent()
    else:
        farm.issue()
        assert farm.sent() == right_bid
        assert all(path.name.startswith(EARLIER) and str(path) in caplog.text for path in farm.faults())


def test_an_unchanged_rerun_notices_damage_and_mends_the_version(farm, dice, caplog):
    (version,) = set(farm.run()["version"])
    paths = [farm.table("wind_history"), *farm.out.glob("tables/notes/*-????????????????????????.parquet")]
    paths = [path for path in paths if path.name in Store(farm.out).latest("farm").model_dump_json()]
    for path in paths:
        flip_a_bit(path, dice)
    assert set(farm.run()["version"]) == {version} and not farm.faults()
    assert len(paths) == 2 and all(f"{path}: is damaged" in caplog.text for path in paths)


def test_a_damaged_plan_of_another_day_is_mended_by_a_run(farm, dice):
    farm.issue("2023-02-15")
    latest = Store(farm.out).latest("farm")
    (stored,) = [
        stored
        for step in latest.steps
        if step.day == "2023-02-15" and (stored := step.file_of("dispatch_bids"))
    ]
    flip_a_bit(Store(farm.out).published_path(stored), dice)
    farm.run()
    assert not farm.faults() and Store(farm.out).latest("farm").backfilled_days == ["2023-02-15"]


def test_a_held_design_is_recovered_from_the_data_it_was_sized_on(mornings, tmp_path, dice):
    farm = mornings[0].copy(tmp_path / "farm")
    content = (path := farm.table("plant_design")).read_bytes()
    flip_a_bit(path, dice)
    farm.run()
    assert farm.table("plant_design") == path and path.read_bytes() == content


def test_a_held_design_of_older_data_is_replaced_only_on_request(farm, dice):
    flip_a_bit(path := farm.table("plant_design"), dice)
    with pytest.raises(windh2.StoreError, match=f"{path.name}.*--only sizing"):
        windh2.plan(farm.site, out=farm.out)
    windh2.run(farm.site, only="sizing", out=farm.out)
    assert farm.table("plant_design") != path and farm.faults() == {path: "damaged"}
    windh2.prune(keep=1, out=farm.out)
    assert not farm.faults()


@pytest.mark.parametrize("damage", [flip_a_bit, delete])
def test_a_lost_last_revision_is_named_and_no_earlier_one_stands_in(farm, right_bid, dice, damage, caplog):
    content = (path := farm.ledger_file(EARLIER, 2)).read_bytes()
    damage(path, dice)
    for table, days in (("issued_plans", [18]), ("history.issued_bids", [17, 18])):
        assert list(farm.sql(f"SELECT DISTINCT day(day) AS d FROM {table} ORDER BY d")["d"]) == days
    farm.issue()
    assert farm.sent() == right_bid and list(farm.sql("SELECT day(day) AS d FROM issued_results")["d"]) == [
        18
    ]
    assert caplog.text.count(str(path)) == 3 and list(farm.faults()) == [path]
    assert Ledger(Store(farm.out), "farm").revisions(dt.date.fromisoformat(EARLIER)) == 2

    path.write_bytes(content)
    farm.run()
    assert list(farm.sql("FROM issued_results")["revision"]) == [2, 1]


def test_the_loss_of_the_eves_plan_stops_nothing_and_can_be_accepted(farm, dice, caplog):
    truncate(path := farm.ledger_file(EVE), dice)
    assert len(farm.issue()) == 24 and f"{path}: is damaged" in caplog.text
    assert farm.sql("FROM carried_levels")["hydrogen_mwh"].isna().all()
    assert path.name in (farm.out / "reports" / "farm.html").read_text(encoding="utf-8")
    path.rename(f"{path}.lost")
    assert not farm.faults()
    with pytest.raises(windh2.InputError, match="already issued"):
        farm.issue(EVE)


def test_a_day_whose_ledger_is_gone_is_refused_and_replacing_it_keeps_what_was_sent(farm):
    sent, path = farm.sent(EVE), farm.ledger_file(EVE)
    shutil.rmtree(farm.out / "issued")
    with pytest.raises(windh2.InputError, match=f"{path.name} is missing.*--replace"):
        farm.issue(EVE)
    with pytest.raises(windh2.StoreError, match=path.name):
        farm.issue(EVE, files_only=True)
    assert farm.sent(EVE) == sent
    farm.issue(EVE, replace=True, set={"dispatch.policy": "forecast"})
    assert farm.sent(EVE) != sent and farm.ledger_file(EVE, 2).exists() and not path.exists()
    assert farm.kept()[f"old-{EVE}-bids-revision-1.csv"] == sent[f"{EVE}-bids.csv"]


def test_every_file_that_is_rewritten_is_kept_once_under_its_revision(farm, mornings):
    name, contents = f"{EARLIER}.csv", [mornings[0].sent(EARLIER)[f"{EARLIER}.csv"]]
    for period in ("15min", "1h"):
        contents.append(farm.sent(EARLIER)[name])
        farm.issue(EARLIER, files_only=True, period=period)
    farm.issue(EARLIER, files_only=True)
    endings = ("revision-1", "revision-2", "revision-2-copy-2")
    assert [farm.kept()[f"old-{EARLIER}-{ending}.csv"] for ending in endings] == contents
    assert (
        len(set(contents)) == 3
        and len(farm.kept()) == 6
        and len(list(farm.out.rglob(f"{EARLIER}*.csv"))) == 2
    )


def test_a_crash_before_a_revision_is_issued_leaves_the_sent_files_alone(farm, monkeypatch):
    farm.issue(EVE, files_only=True, period="15min")
    sent = farm.sent(EVE)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Ledger, "add", lambda *arguments: sys.exit())
        farm.issue(EVE, replace=True)
    with pytest.raises(windh2.InputError, match="already issued"):
        farm.issue(EVE)
    assert farm.sent(EVE) == sent


def test_stray_files_in_the_ledger_are_ignored_with_a_warning(farm, caplog):
    path = farm.ledger_file(EVE)
    names = [f"{path.stem}_bak.parquet", f"{path.stem} (1).parquet", "2023-02-30-000001.parquet.txt"]
    for name in names:
        shutil.copy(farm.ledger_file(EARLIER), path.with_name(name))
    path.with_name(names[1]).write_bytes(b"not Parquet")
    farm.issue(EVE, replace=True)
    assert all(f"{name}: is not an issued plan" in caplog.text for name in names) and not farm.faults()
    query = "SELECT day(day), revision, count(*) FROM history.issued_plans GROUP BY ALL ORDER BY ALL"
    with duckdb.connect(farm.out / "windh2.duckdb", read_only=True) as client:
        rows = client.sql(query).fetchall()
    assert rows == [(17, 1, 24), (17, 2, 24), (18, 1, 24), (18, 2, 24)]
    assert list(farm.sql(query).itertuples(index=False)) == rows


def test_every_byte_of_a_ledger_file_and_of_a_manifest_is_covered(farm, dice):
    store = Store(farm.out)
    ledger_file, manifest = farm.ledger_file(EVE), store.manifest_paths()[-1]

    def flipped(path, places):
        content = path.read_bytes()
        for place in places:
            changed = bytearray(content)
            changed[place] ^= 1 << place % 8
            path.unlink()
            path.write_bytes(changed)
            yield place

    around_the_checksum = ledger_file.read_bytes().index(b"windh2:sha256") + np.arange(-20, 100)
    anywhere = dice.sample(range(ledger_file.stat().st_size), 200)
    places = flipped(ledger_file, [*around_the_checksum.tolist(), *anywhere])
    assert [place for place in places if Ledger(Store(farm.folder), "farm").is_whole(ledger_file)] == []
    for _ in flipped(
        manifest, [*range(24), *range(-110, 0), *dice.sample(range(manifest.stat().st_size), 100)]
    ):
        with pytest.raises(windh2.StoreError, match=manifest.name):
            store.read_manifest(manifest)


def test_a_site_that_holds_nothing_goes_on_from_a_damaged_manifest(tmp_path, dice, caplog):
    site = write_market_site(tmp_path, made_up_market(made_up_wind(3)))
    windh2.run(site, only="wind")
    flip_a_bit(path := Store().manifest_paths()[0], dice)
    assert set(windh2.run(site, only="wind")["version"]) == {2} and f"{path}: is damaged" in caplog.text
    assert list(windh2.versions()["version"]) == [2] and list(windh2.verify()["file"]) == [str(path)]
    assert set(windh2.sql("SELECT version FROM history.wind_fit")["version"]) == {2}


@pytest.mark.parametrize("bytes_left", [0, 3000, 20_000, None])
def test_a_damaged_database_is_rebuilt_and_kept_aside(farm, dice, bytes_left, caplog):
    windh2.versions(out=farm.out)
    database = farm.out / "windh2.duckdb"
    content = dice.randbytes(50_000) if bytes_left is None else database.read_bytes()[:bytes_left]
    database.write_bytes(content)
    assert farm.faults() == {database: "damaged"}
    windh2.versions(out=farm.out)
    assert "is rebuilt" in caplog.text and "clients" not in caplog.text
    assert [path.read_bytes() for path in farm.out.glob("windh2.duckdb.damaged-*")] == [content]
    with duckdb.connect(database, read_only=True) as client:
        assert client.sql("SELECT count(*) FROM dispatch_plan").fetchall() == [(24,)]


@contextmanager
def client_in_another_process(database, read_only):
    script = f"import duckdb, sys; c = duckdb.connect(sys.argv[1], {read_only}); print(flush=True); input()"
    command = [sys.executable, "-c", script, database]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as client:
        client.stdout.readline()
        try:
            yield
        finally:
            client.communicate(b"\n")


@pytest.mark.parametrize("read_only", [True, False])
def test_a_database_in_use_is_never_replaced(farm, read_only, caplog):
    database = farm.out / "windh2.duckdb"
    with client_in_another_process(database, read_only):
        database.write_bytes(database.read_bytes()[:3000])
        windh2.versions(out=farm.out)
    assert "close its clients" in caplog.text and not list(farm.out.glob("*.damaged-*"))


def test_a_users_table_in_the_database_is_no_damage(farm, caplog):
    windh2.versions(out=farm.out)
    with duckdb.connect(farm.out / "windh2.duckdb") as client:
        client.execute("CREATE TABLE mine AS SELECT 1")
        windh2.versions(out=farm.out)
    windh2.versions(out=farm.out)
    with duckdb.connect(farm.out / "windh2.duckdb", read_only=True) as client:
        assert client.sql("FROM mine").fetchall() == [(1,)] and not caplog.text


def test_verify_names_each_file_exits_with_3_and_changes_nothing(farm, dice, tmp_path):
    assert "whole" in windh2_command("verify", "--out", farm.out).stdout
    store = Store(farm.out)
    old_table = store.published_path(store.manifest(1).record_of("wind_history").files[0])
    damaged = [old_table, farm.table("dispatch_plan"), store.manifest_paths()[2], farm.ledger_file(EARLIER)]
    for damage, path in zip(DAMAGES, damaged, strict=True):
        damage(path, dice)
    before = {path: path.stat().st_mtime_ns for path in farm.out.rglob("*")}
    lines = windh2_command("verify", "--out", farm.out, status=3).stdout.splitlines()
    assert {line.partition(": is ")[0] for line in lines if ": is " in line} == set(map(str, damaged))
    assert {path: path.stat().st_mtime_ns for path in farm.out.rglob("*")} == before
    with pytest.raises(windh2.StoreError, match=old_table.name):
        farm.sql("FROM history.wind_history")
    assert "holds no results" in windh2_command("verify", "--out", tmp_path / "none", status=2).stderr
