"""Only what has changed is redone, and what is reused is right."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest

import windh2
from sites import made_up_wind, write_site
from support import ROOT, in_memory, windh2_command
from windh2_assets.engine import keys
from windh2_assets.engine.runner import Runner
from windh2_solvers.backtest import policies as backtest
from windh2_solvers.optimisation.policies import LP_POLICIES

pytestmark = pytest.mark.usefixtures("few_charts")


@pytest.fixture
def redone(monkeypatch):
    """The names of the steps that are computed during the test."""
    names, call = set(), Runner._call
    monkeypatch.setattr(
        Runner, "_call", lambda run, step, *rest: names.add(step.name) or call(run, step, *rest)
    )
    return names


@pytest.fixture
def source(tmp_path):
    """A copy of the source to edit, and the environment in which it is the one that runs."""
    roots = [tmp_path / "source" / name for name in ("pipelines", "assets", "solvers", "data")]
    for root in roots:
        shutil.copytree(ROOT / root.name, root, ignore=shutil.ignore_patterns("__pycache__"))
    search_path = os.pathsep.join([*map(str, roots), os.environ["PYTHONPATH"]])
    return tmp_path / "source", os.environ | {"PYTHONPATH": search_path}


def append(path, text):
    path.write_text(path.read_text(encoding="utf-8") + text, encoding="utf-8")


def test_an_unchanged_run_publishes_nothing_even_after_a_move_or_a_comment(copied):
    site, out = copied
    site.write_text("# A comment\n" + site.read_text())
    assert set(windh2.run(site, out=out)["version"]) == {1}


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("control.load_mw=2", {"control_history", "sweep_designs"}),
        ("plant.heat_start_mwh=2", {"read_tanks", "plan_day"}),
        ("grid.bus=4", {"plan_day"}),
        (
            "sizing.spread_samples=32",
            {"search_designs", "recommend_design", "list_assumptions", "adopt_design"},
        ),
        ("scenarios.count=9", {"draw_scenarios", "carry_levels", "plan_day"}),
        ("sizing.battery_samples=32", {"size_over_ranges"}),
    ],
)
def test_a_setting_redoes_only_what_reads_it_or_a_table_that_it_changes(copied, redone, override, expected):
    windh2.run(copied[0], out=copied[1], set=[override])
    assert redone == expected


def test_the_sobol_study_outlasts_a_price_that_it_does_not_read(published):
    for override, is_current in (("prices.heat_per_mwh=55", True), ("prices.subsidy_per_mwh=5", False)):
        run = in_memory(published[0], override, out=published[1])
        run.rows("price_history")
        assert bool(run.find(run.graph.makers["sobol_indices"])) == is_current


def test_a_step_whose_output_did_not_change_redoes_nothing_below_it(copied, redone):
    site, out = copied
    append(site.parent / "wind.csv", "\n")
    assert set(windh2.run(site, out=out)["version"]) == {2}
    assert redone == {"read_wind"}
    assert set(windh2.diff(1, 2, out=out)["name"]) <= {"wind.csv", "notes"}


def test_a_change_of_code_makes_everything_stale_but_the_held_design(published, monkeypatch):
    monkeypatch.setattr(keys, "step_code_version", lambda step: "other")
    run = in_memory(published[0], out=published[1])
    assert [name for name, step in run.graph.steps.items() if run.find(step)] == ["adopt_design"]


def test_editing_the_style_sheet_redoes_only_the_report_and_a_solver_only_its_steps(source, tmp_path):
    (folder, environment), site = source, write_site(tmp_path, made_up_wind(3))

    def run():
        done = windh2_command("run", site, "--only", "wind", env=environment)
        return set(re.findall(r"(\w+) \.\.\.$", done.stderr, re.MULTILINE)), len(windh2.versions())

    assert run() == ({"wind_history", "wind_fit", "error_fit", "report"}, 1)
    append(folder / "assets/windh2_assets/report/page.css", "h1 { color: rebeccapurple }")
    assert run() == ({"report"}, 1)
    assert "rebeccapurple" in (tmp_path / "out/reports/farm.html").read_text(encoding="utf-8")
    append(folder / "solvers/windh2_solvers/simulation/control/stack.py", "# A comment.\n")
    assert run() == (set(), 1)
    append(folder / "assets/windh2_assets/steps/inputs/per_unit.py", "_HIGHEST_CREDIBLE_PU = 0.5\n")
    assert run() == ({"wind_history", "wind_fit", "error_fit", "report"}, 2)


def test_a_steps_code_is_its_module_with_the_solvers_and_files_that_it_uses(source):
    folder, environment = source
    script = (
        "from windh2_assets.engine import catalogue, keys\n"
        "for step in catalogue.declared_steps(): print(f'{step.name}:{keys.step_code_version(step)}')"
    )

    def versions():
        return set(
            subprocess.check_output([sys.executable, "-c", script], env=environment, text=True).split()
        )

    before = versions()
    for path, expected in {
        "solvers/windh2_solvers/papers/zhang2019/battery_optimum.py": {
            "size_over_ranges",
            "recommend_design",
            "compare_sizing_paper",
        },
        "assets/windh2_assets/steps/papers/methanol_sweep.py": {"sweep_designs"},
        "data/windh2_data/examples/paper-control-upper.csv": {"control_experiments", "compare_control_paper"},
    }.items():
        append(folder / path, "\n")
        after = versions()
        assert {line.partition(":")[0] for line in after - before} == expected
        before = after


@pytest.mark.parametrize(
    "override",
    [
        "dispatch.risk=0.2",
        "dispatch.gate=06:00",
        "dispatch.tolerance_share=0.002",
        "scenarios.seed=5",
        "plant.export_limit_mw=4",
        "plant.electrolyser_minimum_load=0.5",
        "sizing.battery_degradation_per_year=0.1",
        "backtest.training_days=37",
    ],
)
def test_what_is_reused_after_a_change_equals_what_a_fresh_run_gives(published, tmp_path, override):
    reusing, fresh = (in_memory(published[0], override, out=out) for out in (published[1], tmp_path))
    # The held design is kept on purpose, so the fresh run is given it too.
    held = reusing.graph.makers["plant_design"]
    fresh._current[held], fresh._frames[reusing.file_of("plant_design")] = (
        reusing.find(held),
        reusing.rows("plant_design"),
    )
    reusing.rows("wind_history")  # A step that is redone with the same result leaves those below it current.
    reused = [table for table, step in reusing.graph.makers.items() if reusing.find(step)]
    assert len(reused) > 2
    for table in reused:
        pd.testing.assert_frame_equal(reusing.rows(table), fresh.rows(table))


def test_one_more_day_plans_only_that_day_and_agrees_with_a_run_from_nothing(tmp_path, monkeypatch):
    windh2.run(write_site(tmp_path, made_up_wind(41)), only="backtest")
    site, planned, bid = write_site(tmp_path, made_up_wind(42)), [], backtest.bid
    monkeypatch.setattr(
        backtest, "bid", lambda policy, *rest, **named: planned.append(policy) or bid(policy, *rest, **named)
    )
    windh2.run(site, only="backtest")
    assert sorted(policy for policy in planned if policy in LP_POLICIES) == sorted(LP_POLICIES)
    fresh = in_memory(site, out=tmp_path / "nothing").rows("backtest_days")
    assert list(windh2.sql("FROM backtest_days")["profit"]) == pytest.approx(list(fresh["profit"]), rel=1e-3)


def test_a_recommended_plant_holds_through_new_data_until_the_user_sizes_again(copied):
    site, out = copied

    def electrolysers_mw():
        query = (
            "SELECT d.electrolyser_mw, r.electrolyser_mw FROM plant_design d, sizing_recommendation r "
            "WHERE technology = 'hydrogen'"
        )
        return list(windh2.sql(query, out=out).iloc[0])

    first, recommended = electrolysers_mw()
    assert first == recommended > 0 and windh2.sql("FROM backtest_summary", out=out)["in_sample"].all()
    made_up_wind(48).to_csv(site.parent / "wind.csv", index=False)
    windh2.run(site, out=out)
    held, recommended = electrolysers_mw()
    assert held == first != recommended
    windh2.run(site, out=out, only="sizing")
    assert electrolysers_mw() == [recommended, recommended]


@pytest.mark.parametrize(
    ("override", "is_held"),
    [
        ("prices.hydrogen_per_kg=9", False),
        ("scenarios.seed=5", False),
        ("backtest.training_days=37", False),
        ("wind.actual.column=forecast_mw", False),
        ("scenarios.count=9", True),
        ("dispatch.risk=0.2", True),
        ("plant.heat_start_mwh=2", True),
        ("control.load_mw=2", True),
    ],
)
def test_a_whole_run_holds_the_design_unless_sizing_reads_the_setting(published, override, is_held):
    run = in_memory(published[0], override, out=published[1]).run
    assert bool(replace(run, requested=run.graph.steps.values()).held) == is_held
    assert replace(run, requested=run.graph.of_stages(["dispatch"])).held
    assert not replace(run, requested=run.graph.of_stages(["sizing"])).held
