import numpy as np
import pandas as pd
import pytest

import windh2
from sites import WHOLE_SEARCH, made_up_wind, write_site
from support import REFERENCE, in_memory
from windh2_assets.steps.forecast.errors import fit_forecast_error

pytestmark = pytest.mark.usefixtures("few_charts")


def test_a_step_is_a_plain_function_of_data_frames():
    history = pd.DataFrame({"actual_mw": [2.0, 4, 6, 8], "forecast_mw": [1.0, 5, 5, 7]})
    fit = fit_forecast_error(history, capacity_mw=10).tables["error_fit"].iloc[0]
    assert (fit["bias_pu"], fit["mae_pu"]) == pytest.approx((0.05, 0.1))
    unpaired = fit_forecast_error(history.assign(forecast_mw=np.nan), capacity_mw=10)
    assert not unpaired.tables and "no step has both" in unpaired.notes[0].text


def test_hydrogen_on_the_lower_heating_value_or_in_kg_is_converted(tmp_path):
    (tmp_path / "tank.csv").write_text("time,level (kg)\n2023-02-18 09:00,100\n2023-02-18 10:00,200\n")
    plant = {"heating_value": "lower", "hydrogen_tank_mwh": 100, "hydrogen_start_mwh": {"files": "tank.csv"}}
    run = in_memory(write_site(tmp_path, plant=plant))
    assert run.rows("dispatch_plant")["hydrogen_tank_mwh"].iloc[0] == pytest.approx(118.2)
    assert list(run.rows("tank_readings")["level_mwh"]) == pytest.approx([3.94, 7.88])
    with pytest.raises(windh2.InputError, match="more than the tank holds"):
        windh2.plan(write_site(tmp_path, plant={"heating_value": "lower", "hydrogen_target_mwh": 21}))


def test_the_default_plant_scales_with_the_farm(tmp_path):
    plant = in_memory(write_site(tmp_path), "capacity_mw=45").rows("dispatch_plant").iloc[0]
    sizes = ["electrolyser_mw", "hydrogen_tank_mwh", "hydrogen_target_mwh", "heat_target_mwh"]
    assert list(plant[sizes]) == [4.5, 100, 50, 5]


@pytest.mark.parametrize("policy", ["robust", "adaptive", "best"])
@pytest.mark.parametrize("settlement", ["firm", "market"])
def test_nothing_after_the_gate_changes_the_plan(tmp_path, settlement, policy):
    wind = made_up_wind().assign(
        spot=lambda frame: 90 - 5 * frame["actual_mw"], tank=lambda frame: frame["actual_mw"]
    )
    wind = wind.assign(up=wind["spot"] + 40, down=wind["spot"] - 30)
    series = {name: {"files": "wind.csv", "column": name} for name in ("spot", "up", "down", "tank")}
    prices = (
        {"settlement": "market"} | {name: series[name] for name in ("spot", "up", "down")}
        if settlement == "market"
        else {}
    )

    def plan(frame):
        site = write_site(
            tmp_path,
            frame,
            prices=prices,
            plant={"hydrogen_start_mwh": series["tank"]},
            backtest={"training_days": 20},
        )
        return windh2.plan(site, day="2023-02-15", set={"dispatch.policy": policy})

    def changed_after(moment):
        other = wind.copy()
        other.loc[other["time"] > moment, ["actual_mw", "up", "down", "tank"]] *= 0.1
        # The gate's own day cleared the day before.
        other.loc[other["time"] >= pd.Timestamp(moment, tz="UTC").ceil("D"), "spot"] *= 0.1
        other.loc[other["time"] >= "2023-02-16", "forecast_mw"] *= 0.1
        return other

    pd.testing.assert_frame_equal(plan(changed_after("2023-02-14 12:00")), plan(wind), rtol=0, atol=1e-9)
    assert list(plan(changed_after("2023-02-10"))["commitment_mw"]) != pytest.approx(
        list(plan(wind)["commitment_mw"])
    )


@pytest.mark.parametrize(
    ("step", "day", "steps"),
    [("1h", "2023-03-26", 23), ("1h", "2023-10-29", 25), ("15min", "2023-10-29", 100)],
)
def test_tomorrow_is_planned_on_its_forecast_alone_however_long_the_day(tmp_path, step, day, steps):
    wind = made_up_wind(22, pd.Timestamp(day) - pd.Timedelta(days=20, hours=12), step)
    wind.loc[wind["time"] >= pd.Timestamp(day, tz="UTC") - pd.Timedelta(hours=14), "actual_mw"] = np.nan
    plan = windh2.plan(write_site(tmp_path, wind, step=step, timezone="Europe/Copenhagen"))
    assert len(plan) == steps and set(plan["day"]) == {pd.Timestamp(day)}
    assert plan["commitment_mw"].any() and (plan["commitment_mw"] <= plan["wind_p95_mw"] + 1).all()


def test_a_short_calm_history_with_a_full_tank_gives_a_plan_and_notes(tmp_path, caplog):
    wind = made_up_wind(3)
    wind.loc[48:, "forecast_mw"] = 0
    caplog.set_level("INFO", "windh2")
    summary = windh2.plan(
        write_site(
            tmp_path, wind, plant={"hydrogen_tank_mwh": 5, "hydrogen_start_mwh": 5, "fuel_cell_mw": 0}
        ),
        summary=True,
    ).iloc[0]
    assert summary["radius_mwh"] == pytest.approx(0.2 * 10 / 90) and summary["heat_make_up_mwh"] > 0
    for said in ("too short to train on", "calm day", "starts full", "heat must be bought"):
        assert said in caplog.text


def test_the_plan_takes_the_last_tank_reading_before_the_gate_and_the_replays_radius(published):
    summary = windh2.sql("FROM dispatch_summary", out=published[1]).iloc[0]
    replayed = windh2.sql("FROM backtest_days WHERE policy = 'robust' ORDER BY day", out=published[1]).iloc[
        -1
    ]
    assert list(summary[["hydrogen_start_mwh", "radius_mwh"]]) == pytest.approx([9, replayed["radius_mwh"]])


def test_a_grid_that_cannot_serve_its_load_names_the_hour_and_the_limit():
    with pytest.raises(windh2.InputError, match=r"hour 3 .*line 6-8"):
        windh2.plan("paper-dispatch", set={"grid.load_factor": [1, 1, 1, 2] + [1] * 20, "scenarios.count": 5})


def test_plan_on_a_scenario_file_matches_the_reference():
    overrides = ["grid=none", "dispatch.heat_balance=false"]
    row = windh2.plan(
        "paper-dispatch", scenarios=REFERENCE / "dispatch" / "day.csv", summary=True, set=overrides
    ).iloc[0]
    assert row["availability_factor"] == pytest.approx(0.9419, abs=0.002) and row["cost"] == pytest.approx(
        -57054.66, rel=0.001
    )


def test_the_backtest_skips_and_counts_days_with_gaps_and_names_the_best_policy(tmp_path):
    wind = made_up_wind()
    wind.loc[24 * 38 + 5, "actual_mw"] = np.nan
    summary = (
        in_memory(
            write_site(tmp_path, wind, grid="case14"), "backtest.grid=true", "grid.bus=9", "dispatch.risk=0.2"
        )
        .rows("backtest_summary")
        .set_index("policy")
    )
    assert len(summary) == 9 and set(summary["days"]) == {7} and set(summary["days_skipped"]) == {1}
    assert summary["profit"].idxmax() == "perfect"
    within_limit = summary.drop(["perfect", "best", "no_plant"]).query("missed_share <= 0.2")
    assert list(summary.index[summary["best"]]) == [within_limit["profit"].idxmax()]


def test_a_site_with_no_forecast_runs_what_it_can_and_says_what_the_rest_needs(tmp_path, caplog):
    wind = made_up_wind()
    wind.loc[[*range(50, 53), *range(200, 230)], "actual_mw"] = np.nan
    caplog.set_level("INFO", "windh2")
    findings = windh2.run(write_site(tmp_path, wind, forecast=False))
    assert list(findings["topic"]) == ["Wind", "Sensitivity", "Methanol plant"]
    assert "skipped scenarios, dispatch, backtest" in caplog.text and "wind.forecast" in caplog.text
    summary = windh2.sql("SELECT DISTINCT hours, bridged_hours, left_out_hours FROM control_summary")
    assert summary.to_numpy().tolist() == [[42 * 24 - 30, 3, 30]]


def test_the_control_schedule_is_the_robust_commitment_less_the_plants_own_needs(published):
    gap = windh2.sql(
        "SELECT max(abs(schedule_mw - greatest(commitment_mw - 1 - 0.4 * 2.476735, 0))), max(schedule_mw) "
        "FROM control_steps JOIN backtest_steps USING (start_utc) WHERE policy = 'robust'",
        out=published[1],
    ).iloc[0]
    assert gap.iloc[0] < 1e-4 < gap.iloc[1]


def test_control_takes_the_users_series_and_stores_a_coarser_trace_with_the_same_totals(tmp_path):
    series = {"files": "wind.csv", "column": "forecast_mw"}
    site = write_site(tmp_path, control={"schedule": series, "load_mw": series, "step_s": 60})
    fine, coarse = in_memory(site), in_memory(site, "control.trace_s=7200")
    pd.testing.assert_frame_equal(fine.rows("control_summary"), coarse.rows("control_summary"))
    steps = coarse.rows("control_steps")
    assert len(steps) == 2 * 42 * 12 and steps["schedule_mw"].mean() == pytest.approx(
        made_up_wind()["forecast_mw"].mean()
    )
    for override, message in (
        ("control.step_s=7", "does not divide"),
        ("control.step_s=1e-4", "limit"),
        ("control.hydrogen_tank_m3=0.1", "bound"),
    ):
        with pytest.raises(windh2.InputError, match=message):
            in_memory(site, override).rows("control_steps")


def test_the_sweep_marks_the_most_methanol_at_each_availability(published):
    sweep = windh2.sql("FROM control_sweep", out=published[1])
    for level in (95, 99):
        steady = sweep[sweep["methanol_availability"] >= level / 100]
        assert list(sweep[sweep[f"best_at_{level}"]]["methanol_t"]) == [
            pytest.approx(steady["methanol_t"].max(), rel=0.01)
        ]


def test_ones_own_design_is_valued_and_building_nothing_stores_zeros(tmp_path):
    run = in_memory(
        write_site(tmp_path, sizing=WHOLE_SEARCH),
        "sizing.design.electrolyser_mw=9",
        "sizing.battery_cost_per_kwh=9000",
    )
    hydrogen, battery, _ = (row for _, row in run.rows("sizing_recommendation").iterrows())
    assert (hydrogen["electrolyser_mw"], hydrogen["optimised"]) == (9, False) and hydrogen["npv"] < 0
    assert (
        not battery[["battery_mwh", "npv", "npv_p10", "npv_p90"]].any()
        and "irr: nothing is invested" in battery["undefined"]
    )
    assert "constant" in run.rows("sobol_indices").query("technology == 'battery'")["note"].iloc[0]


@pytest.mark.xdist_group("papers")
def test_default_sobol_indices_match_the_reference(papers):
    found = windh2.sql("FROM sobol_indices", out=papers).merge(
        pd.read_csv(REFERENCE / "sizing" / "sobol.csv"), on=["technology", "parameter"]
    )
    assert len(found) == 21
    np.testing.assert_allclose(
        found[["first_order_x", "total_x"]], found[["first_order_y", "total_y"]], atol=0.02
    )


@pytest.mark.xdist_group("papers")
def test_the_papers_numbers_stand_beside_ours_with_the_misses_marked(papers):
    rows = windh2.sql("FROM paper_comparison", out=papers).set_index("quantity")
    events, factors = (
        rows.filter(regex="^(upper|lower)", axis=0),
        rows.filter(like="availability factor", axis=0),
    )
    assert (
        len(events) == 7
        and list(events["computed"]) == list(events["published"])
        and events["note"].str.contains("narrative").all()
    )
    assert len(factors) == 10 and list(factors["computed"]) == pytest.approx(
        list(factors["published"]), abs=0.025
    )
    assert rows["computed"]["battery pays, share of cases"] == pytest.approx(0.47, abs=0.01)
    assert rows["note"]["battery pays, share of cases"].startswith("Not reproduced")
    breakdown = windh2.sql("FROM sizing_breakdown", out=papers)
    yearly = breakdown.loc[:, "electricity_sales":"equipment"].sum(axis=1)
    np.testing.assert_allclose(12.46221 * yearly, breakdown["npv_per_mw"], rtol=1e-3, atol=30)
