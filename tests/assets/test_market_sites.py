"""A site on a market, from its file to its findings."""

import numpy as np
import pandas as pd
import pytest

import windh2
from sites import made_up_market, made_up_wind, write_market_site, write_site
from support import in_memory, printed_table, windh2_command
from windh2_assets.steps.backtest.checks import matches_track_record
from windh2_data.settings.defaults import default_set
from windh2_data.settings.loading import load_site

FEW_POLICIES = "backtest.policies=[]"


def test_the_gain_is_over_no_plant_and_perfect_is_the_ceiling(traded):
    summary = windh2.sql("FROM backtest_summary", out=traded[1]).set_index("policy")
    assert {"forecast", "robust", "priced", "best", "no_plant", "perfect"} <= set(summary.index)
    np.testing.assert_allclose(summary["gain"], summary["profit"] - summary["profit"]["no_plant"])
    assert summary["profit"].idxmax() == "perfect" and 0.5 < summary["gain_share"]["priced"] < 1.2
    worst = windh2.sql("SELECT policy, min(profit) AS profit FROM backtest_days GROUP BY 1", out=traded[1])
    np.testing.assert_allclose(summary["worst_days_profit"][worst["policy"]], worst["profit"], rtol=1e-12)
    idle = windh2.sql("FROM backtest_steps WHERE policy = 'no_plant'", out=traded[1])
    assert not idle[["electrolyser_mw", "battery_mwh", "offtake_covered_kg"]].any(axis=None)


def test_the_backtest_matches_the_track_record_unless_a_day_differs_or_is_missing(traded):
    days, record = (windh2.sql(f"FROM {table}", out=traded[1]) for table in ("backtest_days", "track_record"))
    check = matches_track_record
    assert check.measure(days, record).max() < 1e-9
    for spoilt in (days.assign(profit=1.01 * days["profit"]), days[days["day"] > days["day"].min()]):
        assert check.measure(spoilt, record).max() > check.highest


def test_the_offtake_follows_its_file(traded):
    due = windh2.sql(
        "SELECT offtake_delivered_kg + offtake_covered_kg AS met_kg, kg_per_h FROM backtest_steps "
        "JOIN offtake_history USING (start_utc) WHERE policy = 'priced'",
        out=traded[1],
    )
    assert set(due["kg_per_h"]) == {10, 15, 20}
    np.testing.assert_allclose(due["met_kg"], due["kg_per_h"])


def test_a_plans_commitment_is_its_curve_at_the_expected_spot(traded):
    options = ["--set", "dispatch.policy=priced", "--out", traded[1]]
    bids = printed_table(windh2_command("plan", traded[0], "--bids", "--csv", *options))
    plan = windh2.plan(traded[0], set=["dispatch.policy=priced"], out=traded[1])
    assert len(bids) > 2 * len(plan) and bids["quantity_mw"].between(-2, 10).all()
    for (_, curve), step in zip(bids.groupby("start_utc"), plan.itertuples(), strict=True):
        taken = curve[curve["price_per_mwh"] <= step.expected_price_per_mwh]
        assert step.commitment_mw == pytest.approx(taken["quantity_mw"].max(), abs=1e-4)


def test_the_findings_compare_the_plans_policy_with_forecast_and_no_plant(traded):
    findings = windh2.run(traded[0], out=traded[1]).set_index("topic")["finding"]
    for said in ("policy best", "Committing the forecast", "no plant", "EUR"):
        assert said in findings["Track record"]
    assert "robust" in findings["Guarantee"] and "matched within the hour" in findings["Customer"]


@pytest.mark.parametrize(("step", "steps_per_h"), [("1h", 1), ("15min", 4)])
def test_a_long_day_is_replayed_whole_on_the_markets_clock(tmp_path, step, steps_per_h):
    wind = made_up_market(made_up_wind(9, "2023-10-22", step))
    site = write_market_site(
        tmp_path,
        wind,
        step=step,
        timezone="Europe/Lisbon",
        market_timezone="CET",
        backtest={"training_days": 5, "scenarios": 3},
        offtake={"matching": "hourly"},
    )
    run = in_memory(site, FEW_POLICIES)
    days = run.rows("backtest_steps").query("policy == 'priced'").groupby("day")["start_utc"]
    assert days.size()["2023-10-29"] == 25 * steps_per_h
    assert days.min()["2023-10-29"] == pd.Timestamp("2023-10-28 22:00Z")
    np.testing.assert_allclose(run.rows("backtest_summary")["hourly_matching_share"].dropna(), 1)


@pytest.mark.parametrize(
    ("settings", "gate"),
    [
        ({"timezone": "Europe/Lisbon"}, "11:00"),
        ({"timezone": "Europe/Lisbon", "market_timezone": "CET"}, "10:00"),
        ({"timezone": "Europe/Helsinki", "dispatch": {"gate": "08:00Z"}}, "08:00"),
    ],
)
def test_the_gate_is_on_the_markets_clock_or_at_a_given_offset(tmp_path, settings, gate):
    clock = load_site(write_site(tmp_path, **settings)).clock
    assert clock.gate_utc(pd.Timestamp("2023-07-02").date()) == pd.Timestamp(f"2023-07-01 {gate}Z")


def test_one_imbalance_price_two_equal_ones_and_a_spread_settle_alike(tmp_path):
    wind = made_up_market(made_up_wind(12)).assign(
        high=lambda frame: frame["spot"] + 7, low=lambda frame: frame["spot"] - 7
    )

    def profit(**prices):
        columns = {
            name: {"files": "wind.csv", "column": column} for name, column in prices.items() if column != 7
        }
        site = write_site(
            tmp_path,
            wind,
            prices={"settlement": "market"} | prices | columns,
            backtest={"training_days": 10, "scenarios": 3},
        )
        return list(in_memory(site, FEW_POLICIES).rows("backtest_summary")["profit"])

    assert profit(spot="spot", balancing="up") == pytest.approx(profit(spot="spot", up="up", down="up"))
    assert profit(spot="spot", spread_per_mwh=7) == pytest.approx(profit(spot="spot", up="high", down="low"))


@pytest.mark.parametrize("policy", ["robust", "adaptive", "quantile", "priced"])
def test_with_no_cost_of_imbalance_the_expected_wind_is_committed(tmp_path, policy):
    spot = {"files": "wind.csv", "column": "spot"}
    prices = {"settlement": "market", "spot": spot, "up": spot, "down": spot}
    wind = made_up_market(made_up_wind()).assign(spot=lambda frame: frame["spot"] + 60)
    wind.loc[len(wind) - 24 :, "forecast_mw"] = 5.0
    plan = windh2.plan(write_site(tmp_path, wind, prices=prices), set={"dispatch.policy": policy})
    assert plan["commitment_mw"].sum() == pytest.approx(plan["forecast_mw"].sum(), rel=0.25)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"plant": {"electrolyser_kwh_per_kg": 30}}, "131% efficient"),
        ({"plant": {"electrolyser_efficiency": 0.85, "electrolyser_part_load": {0.2: 1.25, 1: 1}}}, "106%"),
        ({"plant": {"electrolyser_efficiency": 0.7, "electrolyser_kwh_per_kg": 55}}, "but not both"),
        ({"plant": {"battery_mwh": 0}}, "both battery_mw and battery_mwh"),
        ({"plant": {"battery_round_trip": 1.1}}, "battery_round_trip"),
        ({"offtake": {"surplus_per_kg": 20}}, "pay never to deliver"),
        ({"prices": {"balancing": 50}}, "balancing, or up and down"),
        ({"dispatch": {"commitment": "factor"}}, "factor"),
        ({"defaults": 2030}, "defaults"),
    ],
)
def test_an_impossible_plant_or_market_is_refused(tmp_path, settings, message):
    with pytest.raises(windh2.InputError, match=message):
        windh2.plan(write_market_site(tmp_path, **settings))


def test_every_default_of_2025_is_a_valid_setting_with_a_source(tmp_path):
    for default in default_set(2025):
        assert default.source
        value = list(default.value) if isinstance(default.value, tuple) else default.value
        typed = load_site(
            write_site(tmp_path, prices={"spot": 50, "balancing": 50}), {default.setting: value}
        )
        section, name = default.setting.split(".")
        assert getattr(getattr(typed, section), name) == default.value


def test_a_site_file_without_defaults_keeps_the_released_values_and_is_told_once(published, tmp_path):
    released, today = load_site(write_site(tmp_path)), load_site(write_site(tmp_path, defaults=2025))
    assert (released.prices.subsidy_per_mwh, released.dispatch.policy) == (36.5, "robust")
    assert (today.prices.subsidy_per_mwh, today.dispatch.policy) == (0, "best")
    notes = windh2.sql("FROM notes WHERE text LIKE '%defaults: 2025%'", out=published[1])
    assert len(notes) == 1


def test_the_bid_file_sells_the_battery_once_on_a_tariff(tmp_path, set_clock):
    wind = made_up_wind(days=20).assign(actual_mw=5.0, forecast_mw=5.0)
    tariff = np.repeat([30.0, 60, 120], 8)
    site = write_site(
        tmp_path,
        wind.assign(spot=tariff[wind["time"].dt.hour]),
        defaults=2025,
        prices={"spot": {"files": "wind.csv", "column": "spot"}},
        plant={"battery_mw": 1, "battery_mwh": 2, "battery_round_trip": 0.81},
        backtest={"training_days": 17, "policies": []},
        dispatch={"policy": "priced"},
        issue={"tick_per_mwh": 1},
    )
    set_clock("2023-01-28T09:00Z")
    windh2.issue(site, day="2023-01-29", out=tmp_path / "out")
    bids = pd.read_csv(tmp_path / "out" / "plans" / "farm" / "2023-01-29-bids.csv")
    for surprise_per_mwh in (-1, 0, 1, 200):
        cleared = bids[bids["price_per_mwh"] <= tariff[bids["period"] - 1] + surprise_per_mwh]
        battery_mw = cleared.groupby("period")["quantity_mw"].last() - 5
        assert battery_mw.clip(lower=0).sum() == pytest.approx(2 * 0.9, abs=0.05)
        assert battery_mw.clip(upper=0).sum() == pytest.approx(-2 / 0.9, abs=0.05)
