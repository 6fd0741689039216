"""A user's own step and asset, from outside the checkout. The file is the one in the manual."""

import re

import dagster as dg
import duckdb
import pytest

import windh2
from sites import made_up_wind, write_site
from support import ROOT, printed_table, windh2_command

pytestmark = pytest.mark.usefixtures("few_charts")

PAGE = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
(EXAMPLE,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture
def site(tmp_path):
    (tmp_path / "mine.py").write_text(EXAMPLE)
    return write_site(tmp_path, made_up_wind(3))


def run_with(site, old="", new=""):
    assert old in EXAMPLE
    (site.parent / "mine.py").write_text(EXAMPLE.replace(old, new))
    return windh2.run(site, only="own", extend=site.parent / "mine.py")


def test_the_manuals_commands_publish_a_checked_table_that_any_client_can_query(site, tmp_path):
    assert 'windh2 run site.yaml --extend mine.py\nwindh2 sql "FROM daily_energy"' in PAGE
    windh2_command("run", "site.yaml", "--extend", "mine.py", cwd=tmp_path)
    days = printed_table(windh2_command("sql", "FROM daily_energy"))
    assert list(days["energy_mwh"]) == pytest.approx(
        made_up_wind(3)["actual_mw"].to_numpy().reshape(3, 24).sum(axis=1)
    )
    assert "full_load_hours" in list(
        windh2.sql("FROM checks WHERE table_name = 'daily_energy'")["check_name"]
    )
    assert "daily_energy" in list(windh2.export(tmp_path / "all.xlsx")["table_name"])
    assert "nothing has changed" in windh2_command("run", site, "--extend", tmp_path / "mine.py").stdout
    assert "left out of this version: results of own" in windh2_command("run", site).stderr
    with duckdb.connect(tmp_path / "out" / "windh2.duckdb", read_only=True) as client:
        assert client.sql("SELECT version, count(*) FROM history.daily_energy GROUP BY 1").fetchall() == [
            (1, 3)
        ]


def test_a_users_asset_gets_this_runs_rows_and_is_told_of_a_table_that_is_not_there(site, tmp_path):
    job = windh2.build_definitions(site, extend=tmp_path / "mine.py").resolve_implicit_global_asset_job_def()
    users, plan = dg.AssetKey("largest_commitment"), windh2.asset_key("farm", "dispatch_plan")

    def largest_mw(*keys):
        result = job.execute_in_process(asset_selection=list(keys))
        return result.get_asset_materialization_events()[-1].materialization.metadata["MW"].value

    with pytest.raises(dg.Failure, match="Materialise it too"):
        largest_mw(users)
    assert (
        largest_mw(plan, users)
        == largest_mw(users)
        == pytest.approx(windh2.plan(site)["commitment_mw"].max())
    )
    assert windh2.versions().empty


def test_an_edit_is_redone_even_in_a_file_beside_and_a_dropped_column_stays_in_the_history(site, tmp_path):
    edit = ("import windh2\n", "import windh2\nfrom beside import SCALE\n")
    totals = []
    for scale in ("0.5", "0.25"):
        (tmp_path / "beside.py").write_text(f"SCALE = {scale}")
        (tmp_path / "mine.py").write_text(EXAMPLE.replace(*edit).replace("= hours *", "= SCALE *"))
        windh2.run(site, only="own", extend=tmp_path / "mine.py")
        totals.append(windh2.sql("FROM daily_energy")["energy_mwh"].sum())
    assert totals[0] == pytest.approx(2 * totals[1]) and totals[1] > 0
    run_with(site, '"energy_mwh"', '"made_mwh"')
    kept = windh2.sql("SELECT count(energy_mwh), count(made_mwh) FROM history.daily_energy")
    assert list(kept.iloc[0]) == [6, 3]


@pytest.mark.parametrize(
    ("old", "new", "error", "message"),
    [
        ("highest=25", "highest=1", windh2.CheckError, "daily_energy.full_load_hours"),
        ("lowest=0", "lowest=1e6", windh2.CheckError, "daily_energy.ranges"),
        ("(wind_history:", "(wind_histry:", windh2.InputError, "did you mean wind_history"),
        (
            'Setting("step")',
            'Setting("stepp")',
            windh2.InputError,
            r"mine.py, line \d+: .* did you mean step",
        ),
        ('name="daily_energy"', 'name="x; DROP"', windh2.InputError, "small letters"),
        ('name="daily_energy"', 'name="wind_fit"', windh2.InputError, "choose another name"),
        ('key=("day",)', 'key=("date",)', windh2.InputError, "a key"),
        ("import pandas as pd", "import pandaz as pd", windh2.InputError, "line 4: ModuleNotFoundError"),
    ],
)
def test_a_fault_of_the_users_is_named_and_publishes_nothing(site, old, new, error, message):
    with pytest.raises(error, match=message):
        run_with(site, old, new)
    assert windh2.versions().empty


TWINS = """
import pandas as pd
import windh2

TABLES = [windh2.Table(name, "A test's.", (), (windh2.Column("value", "Any."),)) for name in ("one", "two")]

@windh2.step(makes=TABLES)
def twins():
    return windh2.Result({table.name: pd.DataFrame({"value": [7.0]}) for table in TABLES})
"""


def test_two_tables_with_the_same_rows_are_both_published(site, tmp_path):
    (tmp_path / "twins.py").write_text(TWINS)
    windh2.run(site, only="own", extend=tmp_path / "twins.py")
    assert list(windh2.sql("FROM one UNION ALL FROM two")["value"]) == [7, 7]
