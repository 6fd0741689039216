import os
import pty
import subprocess
import sys
import tomllib

import pytest

import windh2
from sites import made_up_wind, write_site
from support import COMMAND, REFERENCE, ROOT, printed_table, windh2_command

TRACE = REFERENCE / "control" / "upper_input.csv"


def imports_of(*arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "windh2", *map(str, arguments)],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-2000:]
    return done, {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_plan_size_and_simulate_print_csv_without_dagster_and_publish_nothing(published, tmp_path):
    for arguments, column, rows in (
        (("plan", published[0], "--out", published[1], "--day", "2023-02-19"), "commitment_mw", 24),
        (("size", REFERENCE / "sizing" / "cases.csv"), "npv_per_mw", 40),
        (("simulate", TRACE, "--preset", "physical", "--hydrogen-pa", "3e6"), "soc_end", 120),
    ):
        done, imported = imports_of(*arguments)
        assert (
            printed_table(done)[column].count() == rows and not {"dagster", "great_expectations"} & imported
        )
    assert not (tmp_path / "out").exists() and len(list((published[1] / "versions").iterdir())) == 1


def test_help_and_an_unchanged_run_import_nothing_heavy(published):
    assert not {"numpy", "pydantic"} & imports_of("--help")[1]
    done, imported = imports_of("run", published[0], "--out", published[1])
    assert not {"dagster", "pandas", "numba"} & imported
    assert "nothing has changed since version 1" in done.stdout and "Recommendation: Build" in done.stdout


def test_a_new_day_ends_the_unchanged_run_since_it_may_change_the_day_to_plan(tmp_path, monkeypatch):
    site, is_redone = write_site(tmp_path, made_up_wind(3)), []
    for moment in ("2024-01-01T00:01Z", "2024-01-01T23:59Z", "2024-01-02T00:01Z"):
        monkeypatch.setenv("WINDH2_TEST_NOW", moment)
        is_redone.append("pandas" in imports_of("run", site, "--only", "wind")[1])
    assert is_redone == [True, False, True]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("run", "nowhere.yaml"), "no such site file"),
        (("run", "site.yaml", "--set", "wind.actual.files=gone.csv"), "gone.csv: no such file"),
        (("run", "site.yaml", "--set", "plant.size=3"), "plant.size is not a setting"),
        (("run", "site.yaml", "--only", "winds"), "not a stage"),
        (("run", "site.yaml", "--workers", "0"), "--workers"),
        (("plan", "site.yaml", "--day", "someday"), "dispatch.day"),
        (("simulate", TRACE, "--hydrogen-pa", "9e6"), "above the tank's rating"),
        (("init", "site.yaml"), "site.yaml"),
        (("sql", "FROM checks"), "no results yet"),
    ],
)
def test_bad_input_gets_status_2_and_one_message(tmp_path, arguments, message):
    write_site(tmp_path)
    done = windh2_command(*arguments, status=2, cwd=tmp_path)
    assert message in done.stderr and done.stderr.count("error:") == 1 and not done.stdout


def test_among_several_sites_a_warning_names_its_site(tmp_path):
    sure = write_site(tmp_path / "a", name="sure")
    unsure = write_site(tmp_path / "b", name="unsure", assumed=["timezone"])
    options = ("--only", "wind", "--out", tmp_path / "out")
    together = windh2_command("run", sure, unsure, *options).stderr
    assert together.count("are assumed") == 1
    assert "warning: unsure: these settings are assumed" in together
    assert "warning: these settings are assumed" in windh2_command("run", unsure, *options).stderr


def test_the_release_is_the_same_everywhere_and_the_changelog_has_it():
    release = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert windh2.__version__ == release and windh2_command("--version").stdout == f"windh2 {release}\n"
    assert f"## {release}" in (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")


def test_a_terminal_gets_a_readable_table(published):
    screen, terminal = pty.openpty()
    subprocess.run(
        [*COMMAND, "sql", "SELECT '[red]x' AS a, 1234567.891 :: DOUBLE AS b", "--out", published[1]],
        stdout=terminal,
        check=True,
    )
    shown = os.read(screen, 4096).decode()
    assert "[red]x" in shown and "1,234,568" in shown


def test_sql_prints_intervals_and_infinite_times_as_duckdb_does(published):
    query = (
        "-- odd types\nSELECT INTERVAL 90 MINUTE, 'infinity'::TIMESTAMP, ['-infinity'::DATE], DATE "
        "'2024-02-29'"
    )
    done = windh2_command("sql", query, "--out", published[1])
    assert done.stdout.splitlines()[-1] == "01:30:00,infinity,[-infinity],2024-02-29"
