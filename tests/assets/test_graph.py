"""The graph that the steps' signatures declare, and how Dagster runs it."""

import shutil
from typing import Annotated

import dagster as dg
import pandas as pd
import pytest

import windh2
from sites import made_up_wind, write_site
from support import in_memory
from windh2 import build_definitions
from windh2_assets.engine.catalogue import declared_steps
from windh2_assets.engine.graph import Graph
from windh2_data.schema import TABLES
from windh2_data.settings.loading import load_site

pytestmark = pytest.mark.usefixtures("few_charts")

READS = {
    "read_wind": "",
    "read_prices": "wind_history",
    "read_tanks": "",
    "trace_polarisation": "",
    "fit_output": "wind_history",
    "fit_forecast_error": "wind_history",
    "calibrate_scenarios": "wind_history",
    "draw_scenarios": "wind_history scenario_days forecast_sources",
    "carry_levels": "wind_scenarios",
    "score_issued": "wind_history scenario_days price_history",
    "compare_issued": "issued_results track_record",
    "size_over_ranges": "wind_fit price_history",
    "search_designs": "wind_history scenario_days price_history",
    "recommend_design": "sizing_optima wind_history scenario_days price_history wind_fit error_fit",
    "list_assumptions": "price_history",
    "adopt_design": "sizing_optima wind_history price_history",
    "describe_plant": "plant_design",
    "replay_policies": "wind_history scenario_days dispatch_plant price_history track_record plant_design",
    "track_policies": "wind_history scenario_days dispatch_plant price_history",
    "plan_day": (
        "wind_scenarios dispatch_plant wind_history price_history tank_readings carried_levels track_record"
    ),
    "control_history": "wind_history backtest_steps",
    "sweep_designs": "wind_history backtest_steps",
}
OF_THE_PAPERS = ("paper_comparison", "sizing_breakdown", "sizing_conditions", "sizing_technologies")
OF_AN_OUTLOOK = ("price_outlook", "outlook_duration_curves")
OF_A_SITE = [
    table
    for table in TABLES
    if table not in (*OF_THE_PAPERS, *OF_AN_OUTLOOK, "offtake_history", "meter_history", "checks", "notes")
]


def test_the_graph_is_as_designed_and_dagsters_follows_it(published):
    graph = in_memory(published[0]).graph
    assert {name: " ".join(graph.tables_read(step)) for name, step in graph.steps.items()} == READS
    assert set(graph.makers) == set(OF_A_SITE)
    for spec in build_definitions(published[0]).resolve_all_asset_specs():
        if step := graph.makers.get(spec.key.path[1]):
            assert {dep.asset_key.path[1] for dep in spec.deps} == set(READS[step.name].split())
            assert spec.code_version


USER_TABLE = windh2.Table("extra", "A test's.", (), (windh2.Column("value", "Any."),))


def test_a_misspelt_table_is_refused_on_a_site_that_would_not_run_the_step():
    @windh2.step(makes=[USER_TABLE], when=lambda site: False)
    def misspelt(wind_histroy: pd.DataFrame | None): ...

    with pytest.raises(windh2.InputError, match=r"misspelt: .* wind_histroy; did you mean wind_history"):
        Graph(load_site("demo"), [*declared_steps(), misspelt])


def test_a_step_cannot_go_with_a_misspelt_table():
    @windh2.step(makes=[USER_TABLE], goes_with="track_recrod")
    def companion(): ...

    with pytest.raises(windh2.InputError, match=r"companion: .* track_recrod; did you mean track_record"):
        Graph(load_site("demo"), [*declared_steps(), companion])


def test_a_misspelt_setting_or_product_is_refused_where_it_is_declared():
    def by_name(capacity_mv: float): ...

    def dotted(risk: Annotated[float, windh2.Setting("dispatch.risc")]): ...

    for function, remedy in ((by_name, "capacity_mw"), (dotted, "dispatch.risk")):
        with pytest.raises(windh2.InputError, match=f"did you mean {remedy}"):
            windh2.step(makes=[USER_TABLE])(function)
    with pytest.raises(windh2.InputError, match="did you mean wind_fit"):
        windh2.step(makes=["wind_fitt"])(lambda: None)


def test_steps_that_need_each_other_are_refused():
    @windh2.step(makes=[USER_TABLE])
    def first(wind_fit: pd.DataFrame): ...

    @windh2.step(makes=["wind_fit"])
    def second(extra: pd.DataFrame): ...

    with pytest.raises(windh2.InputError, match="in a circle"):
        Graph(load_site("demo"), [first, second])


def test_a_step_cannot_read_a_setting_that_it_goes_without():
    site = load_site("demo")
    plant = windh2.Setting("plant", without=("heat_start_mwh",)).value_in(site)
    assert not hasattr(plant, "heat_start_mwh") and hasattr(site.plant, "heat_start_mwh")


def test_a_workspace_holds_many_sites_and_survives_a_faulty_one(published, tmp_path):
    (tmp_path / "bad.yaml").write_text("name: bad\n")
    definitions = build_definitions([str(published[0]), "demo", "paper-sizing", str(tmp_path / "bad.yaml")])
    dg.Definitions.validate_loadable(definitions)
    specs = definitions.resolve_all_asset_specs()
    assert {spec.key.path[0] for spec in specs} > {"farm", "demo", "paper_sizing"}
    assert all(spec.description for spec in specs)
    assert all("dagster/column_schema" in spec.metadata for spec in specs if spec.key.path[1] in TABLES)


def launch(site, out, *tables, job="run_farm", overrides=(), **options):
    name = job.partition("_")[2]
    job = build_definitions(site, out).resolve_job_def(job)
    selection = [dg.AssetKey([name, table]) for table in tables] or None
    config = {"resources": {f"site_{name}": {"config": {"set": list(overrides)}}}}
    return job.execute_in_process(config, asset_selection=selection, raise_on_error=False, **options)


def materialised(result):
    assert result.success, result.get_step_failure_events()
    return {
        event.asset_key.path[1]: event.materialization for event in result.get_asset_materialization_events()
    }


def materialise_alone(site, out, table, job="run_farm"):
    """Lose a table's file, and materialise it with its checks."""
    before = in_memory(site, out=out).file_of(table)
    (out / "tables" / table / before.file).unlink()
    result = launch(site, out, table, job=job)
    made, run = materialised(result), in_memory(site, out=out)
    assert list(made) == [table]
    assert (
        made[table].metadata["dagster/row_count"].value == before.rows
        and not made[table].metadata["reused"].value
    )
    assert run.file_of(table) == before, "the same inputs must give the same bytes"
    checks = [check for check in result.get_asset_check_evaluations() if check.asset_key.path[1] == table]
    assert len(checks) >= 4 and all(
        check.passed for check in checks if check.severity == dg.AssetCheckSeverity.ERROR
    )
    return before.rows


@pytest.mark.parametrize("table", [table for table in OF_A_SITE if table != "plant_design"])
def test_each_asset_materialises_alone(copied, table):
    needs_more = ("sizing_years", "issued_results", "issued_record")  # A second year, or an issued plan.
    assert materialise_alone(*copied, table) > 0 or table in needs_more


def test_the_held_design_materialises_alone(copied):
    design = materialised(launch(*copied, "plant_design", overrides=["sizing.design.electrolyser_mw=3"]))[
        "plant_design"
    ]
    assert design.metadata["electrolyser_mw"].value == pytest.approx(3)


@pytest.mark.xdist_group("papers")
@pytest.mark.parametrize("table", OF_THE_PAPERS)
def test_each_asset_of_the_papers_materialises_alone(papers, table, tmp_path):
    assert (
        materialise_alone(
            "paper-sizing", shutil.copytree(papers, tmp_path / "out"), table, "run_paper_sizing"
        )
        > 0
    )


def runs_of(instance):
    """The tables that each run of an instance has materialised, oldest run first."""
    kind = dg.DagsterEventType.ASSET_MATERIALIZATION
    return [
        {entry.dagster_event.asset_key.path[1]: entry for entry in instance.all_logs(run.run_id, kind)}
        for run in reversed(instance.get_runs())
    ]


def test_what_a_lone_asset_needs_is_materialised_in_its_own_asset_and_nothing_is_published(copied):
    instance = dg.DagsterInstance.ephemeral()
    made = materialised(launch(*copied, "wind_fit", overrides=["capacity_mw=12"], instance=instance))
    asked, needed = runs_of(instance)
    update, parent = instance.get_runs()
    assert (update.job_name, update.tags["windh2/parent_run"]) == ("update_farm", parent.run_id)
    assert list(made) == list(asked) == ["wind_fit"]
    assert {table: entry.step_key for table, entry in needed.items()} == dict.fromkeys(
        ["wind_history", "forecast_sources"], "farm__read_wind"
    )
    metadata = made["wind_fit"].metadata
    assert "data:image/png" in metadata["Output and its Weibull fit"].value and metadata["shape"].value > 0
    for entry in (*asked.values(), *needed.values()):
        assert {"dagster/code_version", "dagster/data_version"} <= entry.asset_materialization.tags.keys()
    assert len(windh2.versions(out=copied[1])) == 1


def test_a_subset_with_the_version_is_published_and_stale_tables_leave_it(copied):
    assert launch(*copied, "wind_fit", "version", overrides=["capacity_mw=12"]).success
    counts = windh2.sql(
        "SELECT (SELECT count(*) FROM wind_fit), (SELECT count(*) FROM dispatch_plan), "
        "(SELECT count(*) FROM history.dispatch_plan), (SELECT max(version) FROM versions)",
        out=copied[1],
    )
    assert list(counts.iloc[0]) == [1, 0, 24, 2]


def test_the_launchpad_can_switch_steps_off_and_on(tmp_path):
    site, out = write_site(tmp_path, made_up_wind(3)), tmp_path / "out"
    price = "prices.subsidy_per_mwh={files: wind.csv, column: 2, unit: per_mwh}"
    instance = dg.DagsterInstance.ephemeral()
    made = materialised(launch(site, out, overrides=["wind.forecast=null", price], instance=instance))
    assert made["error_fit"].metadata["dagster/row_count"].value == 0
    assert "price_history" in runs_of(instance)[1]
    assert [len(windh2.sql(f"FROM {table}")) for table in ("error_fit", "price_history")] == [0, 72]


def test_a_failed_check_shows_in_dagster_and_stops_the_version(tmp_path, monkeypatch):
    from windh2_assets.steps.forecast import weibull
    from windh2_solvers.forecast.fits import WeibullFit

    monkeypatch.setattr(weibull, "fit_weibull", lambda _: WeibullFit(-1, 1, 0, 0))
    result = launch(write_site(tmp_path, made_up_wind(3)), tmp_path / "out", "wind_fit", "version")
    failed = [check for check in result.get_asset_check_evaluations() if not check.passed]
    assert not result.success and [check.check_name for check in failed] == ["ranges"]
    assert windh2.versions().empty


def test_a_range_of_days_is_backfilled_and_a_day_with_no_forecast_fails(copied):
    days = {
        "dagster/asset_partition_range_start": "2023-02-18",
        "dagster/asset_partition_range_end": "2023-02-20",
    }
    made = materialised(launch(*copied, job="plan_farm", tags=days))
    assert made["dispatch_plan"].metadata["dagster/row_count"].value == 72
    planned = windh2.sql(
        "SELECT day::VARCHAR AS day, count(*) AS steps FROM dispatch_plan GROUP BY 1 ORDER BY 1",
        out=copied[1],
    )
    assert list(planned["day"]) == ["2023-02-18", "2023-02-19", "2023-02-20"] and set(planned["steps"]) == {
        24
    }
    failed = launch(*copied, job="plan_farm", partition_key="2023-02-21")
    assert "forecast for 2023-02-21 is missing" in str(
        failed.get_step_failure_events()[0].step_failure_data.error
    )
    windh2.run(copied[0], out=copied[1])
    assert len(windh2.versions(out=copied[1])) == 2


def test_the_version_and_the_report_materialise_alone(copied):
    assert launch(*copied, "version", overrides=["control.load_mw=2"]).success
    assert list(windh2.versions(out=copied[1])["version"]) == [1, 2]
    assert launch(*copied, "report").success
    assert 'content="2 ' in (copied[1] / "reports" / "farm.html").read_text()
