"""The day plans in Pyomo, and the policies that the backtest replays."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from markets import operator_of_a_day
from random_trading import assert_lawful, random_trading, steps_in, trading_on
from support import REFERENCE, seeded
from windh2_solvers.backtest.days import Backtest
from windh2_solvers.backtest.policies import replay_policies
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.errors import SolveError
from windh2_solvers.market.flows import PlantState
from windh2_solvers.market.prices import PRICE_FIELDS, Offtake, Prices
from windh2_solvers.optimisation.day import DayAhead, Limits
from windh2_solvers.optimisation.outcome import describe, run_scenarios
from windh2_solvers.optimisation.planner import Planner
from windh2_solvers.optimisation.policies import (
    CANDIDATES,
    LP_POLICIES,
    TrackRecord,
    best_policy,
    policy_limits,
    quantile_commitment,
)
from windh2_solvers.optimisation.program import Program
from windh2_solvers.optimisation.robust import conditional_value_at_risk
from windh2_solvers.optimisation.stochastic_commitment import commit_per_step
from windh2_solvers.papers.si2021.availability_factor import FactorTerms, plan_factor
from windh2_solvers.plant.devices import Battery, Electrolyser, FuelCell, HeatTank, HydrogenTank, Plant

PLANT = Plant(
    capacity_mw=90,
    export_limit_mw=90,
    electrolyser=Electrolyser(power_mw=9, efficiency=0.6),
    fuel_cell=FuelCell(power_mw=9, efficiency=0.6),
    hydrogen_tank=HydrogenTank(capacity_mwh=200, target_mwh=100, has_supply=True),
    heat_tank=HeatTank(
        capacity_mwh=100, target_mwh=10, exchanger_efficiency=0.8, temperature_rise_k=60, loss_per_k=0.001
    ),
)
NO_ELECTROLYSER = replace(PLANT, electrolyser=replace(PLANT.electrolyser, power_mw=0))
NO_FUEL_CELL = replace(PLANT, fuel_cell=replace(PLANT.fuel_cell, power_mw=0))
BARE = replace(NO_ELECTROLYSER, fuel_cell=NO_FUEL_CELL.fuel_cell)
LIMITS = Limits(risk=0.05, tolerance_mwh=43.2)
NO_LIMIT = replace(LIMITS, shortfall_limit=False)
PRICES = {
    "electricity_per_mwh": 70,
    "subsidy_per_mwh": 36.5,
    "imbalance_per_mwh": 247.5,
    "hydrogen_per_kg": 101.5 * HIGHER_HEATING_VALUE_MWH_PER_KG,
    "hydrogen_storage_per_kg": 50.8 * HIGHER_HEATING_VALUE_MWH_PER_KG,
    "heat_per_mwh": 100,
}


def outlook_on(plant, scenarios_mw, prices, forecast_mw=None, state=None):
    forecast_mw = scenarios_mw.mean(axis=0) if forecast_mw is None else forecast_mw
    ahead = DayAhead(day=0, forecast_mw=forecast_mw, scenarios_mw=scenarios_mw)
    return ahead.outlook(
        operator_of_a_day(plant, prices, scenarios_mw), state or PlantState.at_targets(plant)
    )


def scenarios(seed=0, count=20, steps=24):
    random = np.random.default_rng(seed)
    return np.clip(
        45 + 20 * random.standard_normal((count, 1)) + 6 * random.standard_normal((count, steps)), 0, 90
    )


def outlook(seed=0, count=20, steps=24, plant=PLANT, **prices):
    return outlook_on(plant, scenarios(seed, count, steps), Prices.flat(steps, **PRICES | prices))


def on_a_market(spot, **others):
    prices = Prices.flat(len(spot), market=True, **PRICES | others)
    return replace(prices, electricity_per_mwh=spot, imbalance_per_mwh=spot + 30, surplus_per_mwh=spot - 20)


def planned(plant, day, limits):
    commitment_mw = commit_per_step(Planner(plant), day, limits)
    flows = run_scenarios(operator_of_a_day(plant, day.prices, day.scenarios_mw), day, commitment_mw)
    return describe(plant, day, limits, commitment_mw=commitment_mw, flows=flows)


@pytest.mark.parametrize(
    "case",
    list(pd.read_csv(REFERENCE / "dispatch" / "expected.csv").itertuples()),
    ids=lambda case: case.Index,
)
def test_factor_plans_match_the_reference(case):
    day = pd.read_csv(REFERENCE / "dispatch" / "day.csv")
    plant = replace(PLANT, heat_tank=replace(PLANT.heat_tank, loss_per_k=case.heat_loss_per_k))
    given_day = outlook_on(
        plant,
        day.filter(like="scenario").to_numpy().T,
        Prices.flat(24, electricity_per_mwh=50, imbalance_per_mwh=1950),
        forecast_mw=day["forecast_mw"].to_numpy(),
    )
    limits = Limits(
        risk=0.05,
        tolerance_mwh=0,
        radius_mwh=case.radius_mwh,
        hydrogen_balance=case.hydrogen_balance,
        heat_balance=case.heat_balance,
    )
    plan = plan_factor(Planner(plant), given_day, limits, FactorTerms(lowest=0.8))
    assert plan.availability_factor == pytest.approx(case.availability_factor, abs=0.002)
    assert plan.deviation_share == pytest.approx(case.deviation_share, abs=0.002)
    assert plan.cost == pytest.approx(case.cost, rel=0.001)
    assert plan.flows.hydrogen_mwh[:, -1].mean() - 100 == pytest.approx(case.hydrogen_change_mwh, abs=2)
    assert plan.flows.heat_mwh[:, -1].mean() - 10 == pytest.approx(case.heat_change_mwh, abs=2)


def test_a_calm_day_buys_the_standing_heat_and_the_radiuss_margin():
    calm = replace(outlook(), forecast_mw=np.zeros(24), scenarios_mw=np.zeros((5, 24)))
    limits = Limits(risk=0.05, tolerance_mwh=0, radius_mwh=0.2, hydrogen_balance=True, heat_balance=True)
    plan = plan_factor(Planner(PLANT), calm, limits, FactorTerms())
    assert plan.make_up.heat_mwh == pytest.approx(
        24 * 0.8 * 60 * 0.001 * 18 + 0.2 * 0.8 * (1 / 0.6 - 1) / 0.05
    )
    assert plan.make_up.hydrogen_mwh == pytest.approx(0.2 / 0.6 / 0.05)
    assert plan.flows.heat_mwh.min() >= -1e-6


def test_conditional_value_at_risk_takes_part_of_a_scenario():
    assert conditional_value_at_risk(np.array([1.0, 10, 4, 2]), 0.375) == pytest.approx((10 + 0.5 * 4) / 1.5)


def test_with_no_devices_and_no_limit_the_plan_is_the_newsvendors_quantile():
    day = outlook(count=25, plant=BARE)
    rank = int(25 * 106.5 / (106.5 + 247.5))
    np.testing.assert_allclose(
        commit_per_step(Planner(BARE), day, NO_LIMIT), np.sort(day.scenarios_mw, axis=0)[rank], atol=1e-6
    )


@pytest.mark.parametrize("plant", [PLANT, BARE, NO_FUEL_CELL, NO_ELECTROLYSER])
@pytest.mark.parametrize("radius_mwh", [0, 1.5])
def test_the_shortfall_limit_holds_and_binds(plant, radius_mwh):
    plan = planned(plant, outlook(plant=plant), replace(LIMITS, radius_mwh=radius_mwh))
    worst_mwh = plan.flows.shortfall_mw.sum(axis=1).max()
    assert worst_mwh + radius_mwh / 0.05 == pytest.approx(43.2, abs=1e-3)
    assert "shortfall limit" in plan.binding


def test_a_limit_that_cannot_be_met_still_gives_a_plan():
    plan = planned(PLANT, outlook(), replace(LIMITS, radius_mwh=10))
    assert plan.flows.shortfall_mw.sum() == pytest.approx(0, abs=1e-4)
    assert plan.risk_shortfall_mwh > LIMITS.tolerance_mwh


def test_without_a_supply_the_plan_does_not_count_on_an_empty_tank():
    plant = replace(NO_ELECTROLYSER, hydrogen_tank=replace(PLANT.hydrogen_tank, has_supply=False))
    plan = planned(plant, replace(outlook(plant=plant), state=PlantState(heat_mwh=10)), LIMITS)
    assert plan.flows.fuel_cell_mw.sum() == pytest.approx(0, abs=1e-9)
    assert plan.flows.hydrogen_bought_mw.sum() == pytest.approx(0, abs=1e-9)
    assert plan.risk_shortfall_mwh <= 43.2 + 1e-3


def test_the_export_limit_and_negative_prices_cap_the_commitment():
    plant = replace(PLANT, export_limit_mw=20)
    prices = on_a_market(np.repeat([-150.0, 50], [6, 18]))
    plan = planned(plant, outlook_on(plant, scenarios(), prices), NO_LIMIT)
    assert plan.commitment_mw[:6] == pytest.approx(0, abs=1e-9)
    assert plan.flows.surplus_sold_mw[:, :6].sum() == pytest.approx(0, abs=1e-9)
    assert (plan.commitment_mw + plan.flows.surplus_sold_mw).max() == pytest.approx(20)


def test_under_market_the_limit_holds_although_the_fuel_cell_stays_off():
    prices = {"electricity_per_mwh": 50, "imbalance_per_mwh": 60, "surplus_per_mwh": 30}
    plan = planned(PLANT, outlook(market=True, hydrogen_storage_per_kg=0, **prices), LIMITS)
    assert plan.flows.fuel_cell_mw.sum() == pytest.approx(0, abs=1e-9)
    assert plan.risk_shortfall_mwh == pytest.approx(43.2, abs=1e-3)


def days_with_ties(random, plant, has_offtake=False):
    """Three days of flat or stepped tariffs and wind, in a currency of any size, hourly or quarter-hourly."""
    steps, money, market = random.choice([24, 96]), random.choice([0.01, 1, 150]), random.random() < 0.5
    others = {"subsidy_per_mwh": 30, "import_fee_per_mwh": 10, "hydrogen_per_kg": 4, "heat_per_mwh": 50}
    others = {name: money * random.choice([0, price]) for name, price in others.items()}
    offtake = Offtake(kg_per_h=np.full(steps, 100.0), price_per_kg=6 * money, cover_per_kg=8 * money)
    for _ in range(3):
        blocks = random.choice([1, 2, 4])
        spot = np.repeat(random.choice([0.0, 40, 80], blocks), steps // blocks)
        prices = replace(
            Prices.flat(steps, market=market, **others),
            electricity_per_mwh=money * spot,
            imbalance_per_mwh=money * (spot * market + random.choice([0, 40])),
            surplus_per_mwh=money * (spot - random.choice([0, 20])),
            offtake=offtake if has_offtake else None,
        )
        wind_mw = np.repeat(random.integers(0, 10, (4, 4)) * 29 / 3, steps // 4, axis=1)
        yield replace(outlook_on(plant, wind_mw, prices), step_h=24 / steps)


def with_rounding_error(random, day):
    def perturbed(values):
        return values * (1 + np.finfo(float).eps * random.integers(-4, 5, values.shape))

    prices = replace(day.prices, **{name: perturbed(getattr(day.prices, name)) for name in PRICE_FIELDS})
    return replace(day, scenarios_mw=perturbed(day.scenarios_mw), prices=prices)


@pytest.mark.parametrize("seed", range(12))
def test_a_commitment_is_the_same_cold_warm_and_under_rounding_error(seed):
    random, policy = np.random.default_rng(seed), LP_POLICIES[seed % 3]
    battery = Battery(power_mw=random.choice([0, 10]), capacity_mwh=20, round_trip=random.choice([0.81, 1]))
    plant = replace(PLANT, import_limit_mw=random.choice([0, 10]), battery=battery)
    day, *other_days = days_with_ties(random, plant, has_offtake=seed % 2 == 1)
    limits = replace(LIMITS, shortfall_limit=not day.prices.market, supply_tolerance_share=0.02)
    limits, planner = policy_limits(policy, limits, 0.5), Planner(plant)
    cold_mw, *_, warm_mw = (commit_per_step(planner, each, limits) for each in (day, *other_days, day))
    # To the last bit, since the simulation that runs a commitment has thresholds.
    np.testing.assert_allclose(warm_mw, cold_mw, rtol=0, atol=1e-8)
    perturbed_mw = commit_per_step(planner, with_rounding_error(random, day), limits)
    np.testing.assert_allclose(perturbed_mw, cold_mw, rtol=0, atol=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_a_factor_plan_is_the_same_cold_warm_and_under_rounding_error(seed):
    random, planner, terms = np.random.default_rng(seed), Planner(PLANT), FactorTerms(lowest=0.8)
    day, other_day, _ = days_with_ties(random, PLANT)
    limits = replace(LIMITS, risk=0.5, hydrogen_balance=True, heat_balance=seed % 2 == 1)
    cold, _, *again = (
        plan_factor(planner, each, limits, terms)
        for each in (day, other_day, day, with_rounding_error(random, day))
    )
    for plan in again:
        assert plan.availability_factor == pytest.approx(cold.availability_factor, abs=1e-9)
        np.testing.assert_allclose(plan.flows, cold.flows, rtol=0, atol=1e-6)


def test_a_plan_scales_with_the_farm():
    commitment_mw = commit_per_step(Planner(PLANT), outlook(), LIMITS)
    scaled = Plant(
        capacity_mw=90e3,
        export_limit_mw=90e3,
        electrolyser=replace(PLANT.electrolyser, power_mw=9e3),
        fuel_cell=replace(PLANT.fuel_cell, power_mw=9e3),
        hydrogen_tank=replace(PLANT.hydrogen_tank, capacity_mwh=200e3, target_mwh=100e3),
        heat_tank=replace(PLANT.heat_tank, capacity_mwh=100e3, target_mwh=10e3),
    )
    day = replace(outlook(plant=scaled), scenarios_mw=1e3 * outlook().scenarios_mw)
    np.testing.assert_allclose(
        commit_per_step(Planner(scaled), day, replace(LIMITS, tolerance_mwh=43.2e3)),
        1e3 * commitment_mw,
        atol=0.1,
    )


def test_a_solve_that_runs_out_of_time_gives_no_plan():
    with pytest.raises(SolveError, match="time limit"):
        commit_per_step(Planner(PLANT, time_limit_s=1e-6), outlook(), LIMITS)


def test_make_up_that_only_the_worst_scenarios_need_is_not_charged_as_certain():
    plant = replace(PLANT, heat_tank=replace(PLANT.heat_tank, loss_per_k=0))
    wind_mw = np.vstack([np.zeros(24), np.full((19, 24), 30.0)])
    day, loose = outlook_on(plant, wind_mw, Prices.flat(24, **PRICES)), NO_LIMIT
    balanced = commit_per_step(Planner(plant), day, replace(loose, hydrogen_balance=True))
    assert balanced.sum() == pytest.approx(commit_per_step(Planner(plant), day, loose).sum(), rel=0.02)


def test_a_plan_buys_cheap_power_for_the_battery_and_sells_it_dear():
    battery = Battery(power_mw=5, capacity_mwh=4, round_trip=0.64)
    plant = Plant(capacity_mw=90, export_limit_mw=90, import_limit_mw=5, battery=battery)
    spot = np.array([10.0, 300, 10, 10])
    day = outlook_on(plant, np.zeros((3, 4)), on_a_market(spot, subsidy_per_mwh=0))
    np.testing.assert_allclose(commit_per_step(Planner(plant), day, NO_LIMIT)[:2], [-5, 3.2], atol=1e-6)


def test_the_robust_limit_protects_the_offtake_even_where_replacement_hydrogen_is_cheaper():
    plant = Plant(
        capacity_mw=90,
        export_limit_mw=90,
        import_limit_mw=10,
        electrolyser=Electrolyser(power_mw=10, efficiency=0.6),
    )
    due = Offtake(kg_per_h=np.full(24, 3 / HIGHER_HEATING_VALUE_MWH_PER_KG), price_per_kg=5, cover_per_kg=5)
    day = outlook_on(plant, np.zeros((3, 24)), replace(on_a_market(np.full(24, 90.0)), offtake=due))
    assert commit_per_step(Planner(plant), day, NO_LIMIT).sum() == pytest.approx(0, abs=1e-6)
    protected = replace(NO_LIMIT, supply_tolerance_share=0.1)
    assert commit_per_step(Planner(plant), day, protected).sum() == pytest.approx(-0.9 * 24 * 5)


def test_the_quantile_policy_bids_lower_as_its_risk_margin_grows():
    day = outlook(count=41)
    for risk_margin in (0, 1):
        expected_mw = np.quantile(day.scenarios_mw, np.exp(-risk_margin) * 106.5 / 354, axis=0)
        np.testing.assert_allclose(quantile_commitment(day, risk_margin), expected_mw)


def replay_of(trading, limits):
    calendar, quantiles_mw = trading.expectations.calendar, trading.expectations.wind_quantiles_mw
    days = [
        DayAhead(
            day=day,
            forecast_mw=trading.forecast_mw[calendar.steps(day)],
            scenarios_mw=quantiles_mw[2::5, calendar.steps(day)],
        )
        for day in trading.days
    ]
    return Backtest(
        plant=trading.plant,
        expectations=trading.expectations,
        settled=trading.prices,
        days=days,
        limits=limits,
        time_limit_s=60,
    )


def test_the_risk_margin_is_learnt_only_from_days_that_are_over_at_the_gate():
    steps = steps_in(6)
    wind_mw = np.where(np.arange(steps) // 24 == 2, 0.0, 90)
    replay = replay_of(trading_on(PLANT, Prices.flat(steps, **PRICES), wind_mw, np.full(steps, 45.0)), LIMITS)
    replayed = replay_policies(["robust"], replay, {})["robust"]
    assert list(replayed.missed) == [True, False, False, False]
    assert [bid.risk_margin for bid in replayed.bids] == pytest.approx([0, 0, 0.48, 0.46])
    assert replayed.bids[2].radius_mwh == pytest.approx(0.05 * 43.2 * (1 - np.exp(-0.48)))


def any_replay(seed):
    trading = random_trading(seed)
    limits = replace(LIMITS, shortfall_limit=not trading.prices.market, supply_tolerance_share=0.02)
    return trading, replay_of(trading, limits)


@settings(seeded, max_examples=4)
@given(st.integers(0, 10**6))
def test_days_that_the_cache_has_are_not_solved_again_and_give_the_same_backtest(seed):
    (_, replay), cache, policies = any_replay(seed), {}, [*CANDIDATES, "best", "no_plant"]
    whole = replay_policies(policies, replay, {})
    replay_policies(policies, replace(replay, days=replay.days[:-2]), cache)
    with mock.patch.object(Program, "minimise", autospec=True, side_effect=Program.minimise) as solves:
        resumed = replay_policies(policies, replay, cache)
    assert solves.call_count == 2 * len(LP_POLICIES)
    for policy in policies:
        np.testing.assert_allclose(resumed[policy].income, whole[policy].income, atol=1e-3)
        margins = [[bid.risk_margin for bid in replays[policy].bids] for replays in (resumed, whole)]
        np.testing.assert_allclose(*margins, rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", ["wind", "imbalance price", "scenarios", "plant"])
def test_a_change_on_one_day_invalidates_the_cache_from_that_day_on(name):
    steps, changed = steps_in(6), np.arange(steps_in(6)) == 24 * 4 + 7

    def keys(change):
        prices = Prices.flat(steps, **PRICES)
        prices.imbalance_per_mwh[changed] += change == "imbalance price"
        plant = replace(PLANT, export_limit_mw=80) if change == "plant" else PLANT
        wind_mw = np.full(steps, 50.0) + changed * (change == "wind")
        replay = replay_of(trading_on(plant, prices, wind_mw, np.full(steps, 45.0)), LIMITS)
        days = [
            replace(day, scenarios_mw=day.scenarios_mw + (day.day == 4 and change == "scenarios"))
            for day in replay.days
        ]
        return np.array(replace(replay, days=days).day_keys)

    assert list(keys(name) == keys(None)) == [name != "plant"] * 2 + [False] * 2


@settings(seeded, max_examples=6)
@given(st.integers(0, 10**6))
def test_policies_that_share_a_program_bid_as_each_does_alone(seed):
    _, replay = any_replay(seed)
    for policy, together in replay_policies(LP_POLICIES, replay, {}).items():
        alone = replay_policies([policy], replay, {})[policy]
        np.testing.assert_allclose(together.flows.commitment_mw, alone.flows.commitment_mw, atol=1e-4)


@settings(seeded, max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(CANDIDATES))
def test_every_policy_is_lawful_on_any_plant_and_best_bids_its_leaders_curves(seed, policy):
    trading, replay = any_replay(seed)
    replays = replay_policies(["priced", "robust", policy, "best"], replay, {})
    for replayed in replays.values():
        assert_lawful(trading, replayed.flows, replayed.start)
    for day, bid in enumerate(replays["best"].bids):
        assert bid is replays[bid.made_by].bids[day]


def test_best_is_the_highest_earner_of_those_that_kept_to_the_limit():
    def record(profit, misses):
        return TrackRecord(np.full(20, profit), np.arange(20) < misses)

    records = {"priced": record(9, 5), "robust": record(7, 1), "quantile": record(6, 0)}
    assert best_policy(records, NO_LIMIT) == "priced"
    assert best_policy(records, LIMITS) == "robust"
    assert best_policy({"priced": record(9, 5), "robust": record(7, 3)}, LIMITS) == "robust"


def test_best_leaves_priced_for_a_steady_lead_and_not_for_one_lucky_day():
    never = np.zeros(20, dtype=bool)
    priced = {"priced": TrackRecord(np.full(20, 100.0), never)}
    lucky, steady = np.array([900.0] + [99] * 19), 101 + np.arange(20.0) % 2
    assert best_policy(priced | {"forecast": TrackRecord(lucky, never)}, NO_LIMIT) == "priced"
    assert best_policy(priced | {"forecast": TrackRecord(steady, never)}, NO_LIMIT) == "forecast"


def test_many_scenarios_started_from_a_sample_still_give_the_exact_optimum():
    day = outlook(count=201, steps=4, plant=BARE)
    expected_mw = np.sort(day.scenarios_mw, axis=0)[int(201 * 106.5 / 354)]
    np.testing.assert_allclose(commit_per_step(Planner(BARE), day, NO_LIMIT), expected_mw, atol=1e-6)
