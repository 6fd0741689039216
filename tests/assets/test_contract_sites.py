"""Sites with a power contract, a hydrogen premium or matching alone, from the site file to the tables."""

import numpy as np
import pandas as pd
import pytest

import windh2
from sites import made_up_market, made_up_wind, write_market_site, write_site
from support import in_memory
from windh2_assets.report.notes import settings_warnings, site_notes
from windh2_data.settings.loading import load_site

pytestmark = pytest.mark.usefixtures("few_charts")
STAGES = ["dispatch", "backtest", "control"]
PPA = {"kind": "pay_as_produced", "price_per_mwh": 60, "share": 0.4}
SHORT = {"training_days": 10, "scenarios": 3}


def short_site(folder, **settings):
    return write_market_site(folder, made_up_market(made_up_wind(14)), backtest=SHORT, **settings)


@pytest.mark.parametrize(
    ("contract", "paid"),
    [
        (
            {"kind": "cfd", "price_per_mwh": 60, "share": 0.8},
            "0.8 * (60 - spot) * own_export_mw * (spot >= 0)",
        ),
        (PPA, "60 * 0.4 * capped_mw"),
        ({"kind": "baseload", "price_per_mwh": 60, "mw": 2}, "2 * (60 - spot)"),
    ],
)
def test_a_plan_a_backtest_and_the_controller_pass_their_checks_under_each_contract(tmp_path, contract, paid):
    site = short_site(
        tmp_path,
        power_contract=contract,
        prices={"subsidy_per_mwh": 3, "hydrogen_premium_per_kg": 1},
        plant={"export_limit_mw": 7},
        offtake={"matching": "hourly"},
        control={"presets": "site"},
    )
    out = tmp_path / "out"
    findings = windh2.run(site, out=out, only=STAGES).set_index("topic")["finding"]
    assert windh2.sql("FROM checks WHERE NOT passed AND table_name NOT LIKE '%history'", out=out).empty
    assert ("The PPA takes 40%" in findings["Commitment"]) == (contract is PPA)

    steps = windh2.sql(
        "SELECT *, least(wind_mw, 7) AS capped_mw FROM backtest_steps JOIN price_history USING (start_utc)",
        out=out,
    )
    summary = windh2.sql("FROM backtest_summary ORDER BY policy", out=out).set_index("policy")
    by_hand = steps.eval(paid).groupby(steps["policy"]).sum()
    np.testing.assert_allclose(summary["power_contract"], by_hand, rtol=1e-9)
    np.testing.assert_allclose(summary["gain_power_contract"], by_hand - by_hand["no_plant"], atol=1e-6)
    assert summary["hydrogen_premium"]["priced"] > 0 and summary["hydrogen_premium"]["no_plant"] == 0
    assert summary["profit"].idxmax() == "perfect"
    control = windh2.sql("FROM control_summary", out=out).iloc[0]
    assert control["profit"] == pytest.approx(control["backtest_profit"], rel=0.1)


@pytest.mark.parametrize("commitment", ["factor", "per_step"])
def test_a_plan_on_a_grid_leaves_room_for_the_ppa(tmp_path, commitment):
    dispatch = {"commitment": commitment, "policy": "forecast"}
    run = in_memory(
        write_site(tmp_path, power_contract=PPA, dispatch=dispatch, grid={"case": "case14", "bus": 9})
    )
    plan, steps, grid = (run.rows(table) for table in ("dispatch_plan", "dispatch_steps", "grid_check"))
    np.testing.assert_allclose(steps["ppa_mw"], 0.4 * steps["wind_mw"])
    assert (plan["commitment_mw"] <= 0.6 * plan["forecast_mw"] + 1e-9).all()
    units_mw = run.rows("dispatch_units").groupby("start_utc")["output_mw"].sum().to_numpy()
    farm_mw = plan["commitment_mw"] + 0.4 * plan["forecast_mw"]
    np.testing.assert_allclose(units_mw + farm_mw, grid["load_mw"] + grid["losses_mw"], atol=0.01)


def test_matching_alone_is_no_offtake_contract(tmp_path):
    site, out = short_site(tmp_path), tmp_path / "out"
    overrides = {"offtake": {"matching": "hourly"}, "prices.hydrogen_per_kg": 9}
    findings = windh2.run(site, out=out, only=STAGES, set=overrides).set_index("topic")["finding"]
    assert findings["Customer"].startswith("Of the electrolyser's power, 100% was matched within the hour")
    assert not windh2.sql("FROM dispatch_plant", out=out)["supplies_offtake"].any()
    priced = windh2.sql("FROM backtest_summary WHERE policy = 'priced'", out=out).iloc[0]
    assert priced["hydrogen_sales"] > 0 and priced["offtake_sales"] == 0


def test_metered_hydrogen_that_is_not_matched_earns_no_premium(tmp_path):
    rows = made_up_market(made_up_wind(14)).assign(spot=50, up=60, down=40, electrolyser_mw=2.5)
    rows = rows.assign(export_mw=rows["actual_mw"] - 2.5)
    site = write_market_site(tmp_path, rows, backtest=SHORT, dispatch={"policy": "priced"})
    overrides = {
        "plant": {"electrolyser_mw": 2.5, "import_limit_mw": 2.5},
        "offtake": {"matching": "hourly"},
        "power_contract": PPA,
        "meters": {
            name: {"files": "wind.csv", "column": f"{name}_mw"} for name in ("export", "electrolyser")
        },
    }
    windh2.issue(site, day="2023-01-22", out=tmp_path / "out", set=overrides)

    def profit(matching, premium):
        changes = {"offtake.matching": matching, "prices.hydrogen_premium_per_kg": premium}
        return in_memory(site, overrides | changes, out=tmp_path / "out").rows("issued_results")["profit"][0]

    day = rows[rows["time"].dt.strftime("%F") == "2023-01-22"]
    matched_share = (0.6 * day["actual_mw"]).clip(upper=2.5).mean() / 2.5
    assert 0.1 < matched_share < 0.9
    unpaid = profit("none", 0)
    assert profit("hourly", 1) - unpaid == pytest.approx(matched_share * (profit("none", 1) - unpaid))


HOURLY_FROM_2030 = {2030: {"offtake.matching": "hourly"}}


@pytest.mark.parametrize(
    ("settings", "warns"),
    [
        ({"offtake.matching": "hourly"}, True),
        ({"project.changes": HOURLY_FROM_2030}, True),
        ({"project.changes": HOURLY_FROM_2030 | {2029: {"prices.heat_per_mwh": 5}}}, True),
        ({"project.changes": HOURLY_FROM_2030, "offtake.matching_threshold_per_mwh": 20}, False),
        ({"offtake.matching": "hourly", "prices.currency": "eur"}, False),
        ({}, False),
    ],
)
def test_the_threshold_of_20_euros_gets_a_warning_in_another_currency(tmp_path, settings, warns):
    site = load_site(short_site(tmp_path, prices={"currency": "DKK"}), settings)
    assert any("EU's 20 euros" in note.text for note in settings_warnings(site)) == warns


@pytest.mark.parametrize(
    ("settings", "year"),
    [
        ({}, 2030),
        ({"project.start_year": 2033}, 2033),
        ({"project.changes": {2032: {"offtake.matching": "hourly"}}}, 2030),
        ({"project.changes": HOURLY_FROM_2030}, None),
        ({"project.changes": {2029: {"offtake": "none"}}}, None),
        ({"sizing.horizon_years": 7}, 2030),
        ({"sizing.horizon_years": 6}, None),
    ],
)
def test_monthly_matching_from_2030_on_gets_a_warning(tmp_path, settings, year):
    site = load_site(short_site(tmp_path, offtake={"matching": "monthly"}), settings)
    history = pd.DataFrame({"start_utc": pd.to_datetime(["2023-12-31 23:00Z"])})
    notes = site_notes(site, [], ["wind_history", "sizing_recommendation"], lambda _: history)
    said = [note.text.split(",")[0] for note in notes if "2023/1184" in note.text]
    assert said == ([f"offtake.matching is monthly in the project's year {year}"] if year else [])
