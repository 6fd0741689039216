"""Faults, with real processes. After each, readers see one whole version, and the next run recovers alone."""

import resource
import signal
import subprocess
import sys

import duckdb
import pytest

import windh2
from sites import made_up_wind, write_site
from support import COMMAND, windh2_command

pytestmark = pytest.mark.usefixtures("few_charts")

WHOLE = (
    "SELECT (SELECT max(version) FROM versions), (SELECT count(*) FROM wind_history) // 24, "
    "(SELECT round(avg(actual_mw) / 10, 9) FROM wind_history) = (SELECT round(capacity_factor, 9) "
    "FROM wind_fit), "
    "(SELECT count(*) FROM history.wind_history WHERE version = 1) // 24"
)
OLD, NEW = (1, 3, True, 3), (2, 4, True, 3)


@pytest.fixture
def site(tmp_path):
    """A site with one published version of three days, and a fourth day in its files."""
    windh2.run(write_site(tmp_path, made_up_wind(3)), only="wind")
    return write_site(tmp_path, made_up_wind(4))


def seen(site):
    with duckdb.connect(site.parent / "out" / "windh2.duckdb", read_only=True) as connection:
        return connection.sql(WHOLE).fetchall()[0]


def recovers(site):
    windh2.run(site, only="wind")
    return seen(site) == NEW


def patched_run(site, patch, *arguments):
    script = f"{patch}\nfrom windh2.cli import main\nmain()"
    return subprocess.run(
        [sys.executable, "-c", script, "run", site, "--only", "wind", *arguments],
        capture_output=True,
        text=True,
    )


# Loads the libraries once, then forks a run for each rename, and kills it just before that rename.
KILL_AT_EACH_RENAME = """
import gc, itertools, os, shutil, signal, sys
import windh2, windh2_assets.engine.expectations, windh2_assets.defs.assets
from windh2_assets.engine.catalogue import declared_steps
declared_steps()
windh2_assets.report.page.CHARTS = ()
gc.disable()
site, out = sys.argv[1:]
for fatal in itertools.count():
    shutil.copytree(out, f"{out}{fatal}")
    if not os.fork():
        renames, rename = itertools.count(), os.replace
        die = lambda: os.kill(os.getpid(), signal.SIGKILL)
        os.replace = lambda *paths: die() if next(renames) == fatal else rename(*paths)
        windh2.run(site, only="wind", out=f"{out}{fatal}", workers=1)
        os._exit(0)
    if os.wait()[1] != signal.SIGKILL:
        break
"""


@pytest.mark.slow
def test_kill_9_before_every_rename_leaves_one_whole_version(site, tmp_path):
    subprocess.run([sys.executable, "-c", KILL_AT_EACH_RENAME, site, tmp_path / "out"], check=True)
    states = []
    for out in sorted(tmp_path.glob("out[0-9]*"), key=lambda path: int(path.name[3:])):
        states.append(tuple(windh2.sql(WHOLE, out=out).iloc[0]))
        windh2.run(site, only="wind", out=out)
        assert (
            tuple(windh2.sql(WHOLE, out=out).iloc[0]) == NEW
            and 'content="2 ' in (out / "reports" / "farm.html").read_text()
        )
    assert len(states) > 10 and set(states) == {OLD, NEW} and states == sorted(states)


def test_a_full_disk(site):
    def no_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))

    done = windh2_command("run", site, "--only", "wind", status=1, preexec_fn=no_room)
    assert "cannot be written" in done.stderr and seen(site) == OLD and recovers(site)


def test_two_runs_at_once_publish_one_version(site):
    runs = [
        subprocess.Popen([*COMMAND, "run", site, "--only", "wind"], stdout=subprocess.PIPE, text=True)
        for _ in range(2)
    ]
    said = [run.communicate()[0] for run in runs]
    assert [run.returncode for run in runs] == [0, 0] and sum(
        "published version 2" in text for text in said
    ) == 1
    assert seen(site) == NEW


def test_a_client_that_holds_the_database_open_blocks_nothing_and_sees_the_new_version(site):
    with duckdb.connect(site.parent / "out" / "windh2.duckdb") as client:
        assert client.sql(WHOLE).fetchall()[0] == OLD
        windh2_command("run", site, "--only", "wind")
        assert client.sql(WHOLE).fetchall()[0] == NEW
        assert "2,4," in windh2_command("sql", WHOLE).stdout


def test_a_corrupt_input_fails_its_own_site_alone(site, tmp_path):
    good, other = (
        (tmp_path / "wind.csv").read_bytes(),
        write_site(tmp_path / "other", made_up_wind(2), name="other"),
    )
    (tmp_path / "wind.csv").write_bytes(good[:500] + bytes(300) + good[800:])
    done = windh2_command("run", site, other, "--only", "wind", "--workers", "2", status=2)
    assert "wind.csv: not a table" in done.stderr and "other: published version 2" in done.stdout
    assert list(windh2.sql("SELECT count(*) FROM wind_history GROUP BY site ORDER BY site").iloc[:, 0]) == [
        72,
        48,
    ]
    (tmp_path / "wind.csv").write_bytes(good)
    assert set(windh2.run(site, only="wind")["version"]) == {3}


def test_a_failed_check_gets_status_3_and_publishes_nothing(site):
    done = patched_run(
        site, "import windh2_solvers.forecast.fits as f; f.fit_weibull = lambda _: f.WeibullFit(-1, 1, 0, 0)"
    )
    assert (
        done.returncode == 3
        and "wind_fit.ranges" in done.stderr
        and "shape" in done.stderr
        and "Traceback" not in done.stderr
    )
    assert seen(site) == OLD and recovers(site)


def test_a_solver_time_out_publishes_nothing(site):
    done = windh2_command("run", site, "--only", "dispatch", "--set", "dispatch.time_limit_s=1e-7", status=1)
    assert "time limit" in done.stderr and seen(site) == OLD and recovers(site)


def test_a_file_that_grows_while_it_is_read_is_not_published(site, monkeypatch):
    from windh2_assets.steps.inputs import wind_history as wind

    read = wind.wind_files
    with monkeypatch.context() as patch:
        patch.setattr(
            wind, "wind_files", lambda *inputs: (write_site(site.parent, made_up_wind(5)), read(*inputs))[1]
        )
        with pytest.raises(windh2.InputError, match="changed during the run"):
            windh2.run(site, only="wind")
    assert seen(site) == OLD
