"""The presets that run the site's own plant, from a site file to the findings."""

import numpy as np
import pandas as pd
import pytest

import windh2
from sites import made_up_market, made_up_wind, write_market_site, write_site
from support import in_memory
from windh2_assets.report.charts import CHARTS
from windh2_assets.report.drawing import render
from windh2_assets.report.findings import findings
from windh2_assets.report.version import Version
from windh2_assets.steps.controller import mass_balance
from windh2_data.settings.loading import load_site
from windh2_data.store.store import Store

SITE_ALONE = "control.presets=[site]"
IDEAL = (
    "control.step_s=3600",
    "control.electrolyser_ramp_per_min=null",
    "control.fuel_cell_ramp_per_min=null",
    "control.electrolyser_start_s=0",
    "control.electrolyser_standby_h=0",
    "control.methanol_restart_h=0",
)
EXACT = (*IDEAL, "control.fuel_cell_polarisation=false", "control.avoids_venting=false")
SHORT = {"backtest": {"training_days": 9, "scenarios": 3, "policies": []}, "dispatch": {"policy": "priced"}}
PAIRED = ("profit", "imbalance_mwh", "imbalance_cost", "offtake_covered_kg", "electrolyser_starts")


def summary_of(site, *overrides, out=None):
    return in_memory(site, *overrides, out=out).rows("control_summary").set_index("preset")


def test_the_site_presets_join_the_default_only_with_an_offtake_and_a_forecast(tmp_path):
    def presets(site):
        return list(load_site(site).control.presets)

    paper = ["physical", "recommended"]
    assert presets(write_market_site(tmp_path)) == [*paper, "site", "site_priority"]
    assert presets(write_site(tmp_path)) == paper
    assert "site" in presets(write_market_site(tmp_path, forecast=False))  # It gets one from persistence.
    assert presets(write_market_site(tmp_path, forecast=False, defaults=2019)) == paper
    assert presets(write_market_site(tmp_path, control={"presets": "physical"})) == ["physical"]
    with pytest.raises(windh2.InputError, match=r"site runs against .* need wind.forecast"):
        load_site(write_site(tmp_path, forecast=False, control={"presets": "site"}))


def test_the_papers_presets_are_the_same_beside_the_sites(traded):
    alone = in_memory(traded[0], "control.presets=[physical, recommended]", out=traded[1])
    beside = in_memory(traded[0], out=traded[1])
    for table in ("control_steps", "control_summary", "control_sweep"):
        rows = alone.rows(table)
        pd.testing.assert_frame_equal(
            beside.rows(table)[: len(rows)], rows, check_dtype=False, rtol=1e-9, atol=1e-9
        )


def test_at_hourly_steps_without_ramps_and_start_ups_site_earns_what_the_backtest_does(traded):
    site, out = traded
    backtest = windh2.sql("FROM backtest_summary WHERE policy = 'best'", out=out).iloc[0]
    row = summary_of(site, SITE_ALONE, *IDEAL, out=out).loc["site"]
    assert row["profit"] == pytest.approx(backtest["profit"], rel=0.005)
    assert (row["policy"], row["electrolyser_mw"]) == ("best", 2.5)
    assert row["hours"] == pytest.approx(24 * backtest["days"])
    row = summary_of(site, SITE_ALONE, *EXACT, out=out).loc["site"]
    for name in PAIRED:
        assert row[name] == pytest.approx(row[f"backtest_{name}"], abs=1e-6), name


def test_site_runs_without_an_offtake_and_over_a_gap(tmp_path):
    wind = made_up_wind(14)
    wind.loc[11 * 24 + 5, "actual_mw"] = np.nan
    run = in_memory(write_site(tmp_path, wind, **SHORT), SITE_ALONE, *EXACT)
    (row,) = run.rows("control_summary").to_dict("records")
    assert row["profit"] == pytest.approx(row["backtest_profit"]) and np.isnan(row["methanol_availability"])
    assert (row["hours"], row["left_out_hours"]) == pytest.approx((4 * 24, 24))
    assert run.rows("control_sweep").empty


def test_finer_readings_drive_the_run_and_keep_each_hours_energy(tmp_path):
    wind = made_up_market(made_up_wind(12, step="15min"))
    wind.loc[::7, "actual_mw"] = -0.1
    site = write_market_site(tmp_path, wind, offtake={"use": "methanol"}, **SHORT)
    run = in_memory(site, SITE_ALONE, "control.step_s=300")
    fine_mw = run.rows("control_steps").set_index("start_utc")["wind_mw"]
    hourly_mw = run.rows("backtest_steps").query("policy == 'priced'")["wind_mw"]
    np.testing.assert_allclose(fine_mw.resample("h").mean(), hourly_mw)
    assert np.corrcoef(fine_mw[::3], wind.set_index("time")["actual_mw"][fine_mw.index[::3]])[0, 1] > 0.999
    (row,) = run.rows("control_summary").to_dict("records")
    fed_kg = 15 * row["hours"] - row["offtake_covered_kg"]
    assert row["reading_s"] == 900 and row["methanol_t"] == pytest.approx(fed_kg / 2.016 * 32.042 / 2000)
    assert summary_of(site, SITE_ALONE, "control.step_s=400").loc["site", "reading_s"] == 400


def test_a_history_too_short_for_a_backtest_runs_the_papers_presets_and_says_so(tmp_path, caplog):
    windh2.run(write_market_site(tmp_path, made_up_market(made_up_wind(5))), only="control")
    assert set(windh2.sql("FROM control_summary")["preset"]) == {"physical", "recommended"}
    assert "the site's own plant was not run" in caplog.text


@pytest.mark.parametrize("column", ["hydrogen_made_mol", "sold_hydrogen_mol", "bought_hydrogen_mol"])
def test_the_mass_balance_judges_the_site_presets_too(traded, column):
    steps = in_memory(traded[0], out=traded[1]).rows("control_steps").query("preset == 'site'")
    assert mass_balance.measure(steps).abs().max() < mass_balance.highest
    assert (
        mass_balance.measure(steps.assign(**{column: steps[column] + 1})).abs().max() > mass_balance.highest
    )


def test_the_findings_and_the_charts_keep_the_two_plants_apart(traded):
    store = Store(traded[1])
    version = Version(store, store.latest("farm"))
    told, profit = findings(version), version["control_summary"].set_index("preset").loc["site", "profit"]
    paper = told["Methanol plant"]
    assert "2.5 MW of electrolyser" in told["Plant"] and "stays supplied" in told["Control"]
    assert "hourly" in told["Fine steps"] and version.money(profit) in told["Fine steps"]
    assert "scaled to the farm" in paper and "9.91 MW" in paper and "site rule" not in paper
    captions = [render(chart, version, "svg").caption for chart in CHARTS if "paper's plant" in chart.title]
    assert len(captions) == 4 and not any("site rule" in caption for caption in captions)
