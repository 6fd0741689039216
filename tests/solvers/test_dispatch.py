from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import REFERENCE, seeded
from windh2_solvers.dispatch.backtest import PastDay, Replay, replay_policy
from windh2_solvers.dispatch.day import Limits, Outlook
from windh2_solvers.dispatch.factor import FactorTerms, plan_factor
from windh2_solvers.dispatch.operation import hydrogen_storage, operate
from windh2_solvers.dispatch.outcome import describe, run_scenarios
from windh2_solvers.dispatch.per_step import commit_per_step
from windh2_solvers.dispatch.planner import Planner
from windh2_solvers.dispatch.plant import Plant, Tanks, Wear
from windh2_solvers.dispatch.policies import commit
from windh2_solvers.dispatch.prices import expected_tariff
from windh2_solvers.dispatch.robust import conditional_value_at_risk
from windh2_solvers.dispatch.settlement import Tariff, settle
from windh2_solvers.errors import SolveError
from windh2_solvers.wind.calendar import Calendar

PLANT = Plant(90, 90, 9, 9, 0.6, 0.6, 0.8, 60, 0.001, 0, 200, 100, 100, 10)
BARE = replace(PLANT, electrolyser_mw=0, fuel_cell_mw=0)
LIMITS = Limits(risk=0.05, tolerance_mwh=43.2)
NO_LIMIT = replace(LIMITS, shortfall_limit=False)
PRICES = {
    "energy": 70,
    "subsidy": 36.5,
    "imbalance": 247.5,
    "hydrogen": 101.5,
    "hydrogen_storage": 50.8,
    "heat": 100,
}


def outlook(seed=0, count=20, steps=24, plant=PLANT, **prices):
    random = np.random.default_rng(seed)
    wind_mw = np.clip(
        45 + 20 * random.standard_normal((count, 1)) + 6 * random.standard_normal((count, steps)), 0, 90
    )
    return Outlook(wind_mw.mean(axis=0), wind_mw, Tariff.flat(steps, **PRICES | prices), plant.targets, 1.0)


def planned(plant, day, limits):
    commitment_mw = commit_per_step(Planner(plant), day, limits)
    return describe(plant, day, limits, commitment_mw, run_scenarios(plant, day, commitment_mw))


@pytest.mark.parametrize(
    "case",
    list(pd.read_csv(REFERENCE / "dispatch" / "expected.csv").itertuples()),
    ids=lambda case: case.Index,
)
def test_factor_plans_match_the_reference(case):
    day, plant = (
        pd.read_csv(REFERENCE / "dispatch" / "day.csv"),
        replace(PLANT, heat_loss_per_k=case.heat_loss_per_k),
    )
    tariff = Tariff.flat(24, energy=50, imbalance=1950)
    given_day = Outlook(
        day["forecast_mw"].to_numpy(), day.filter(like="scenario").to_numpy().T, tariff, plant.targets, 1.0
    )
    limits = Limits(0.05, 0, case.radius_mwh, case.hydrogen_balance, case.heat_balance)
    plan = plan_factor(Planner(plant), given_day, limits, FactorTerms(lowest=0.8))
    assert plan.availability_factor == pytest.approx(case.availability_factor, abs=0.002)
    assert plan.deviation_share == pytest.approx(case.deviation_share, abs=0.002)
    assert plan.cost == pytest.approx(case.cost, rel=0.001)
    assert plan.flows.level_mwh[:, -1].mean() - 100 == pytest.approx(case.hydrogen_change_mwh, abs=2)
    assert plan.flows.heat_mwh[:, -1].mean() - 10 == pytest.approx(case.heat_change_mwh, abs=2)


def test_a_calm_day_buys_the_standing_heat_and_the_radiuss_margin():
    calm = replace(outlook(), forecast_mw=np.zeros(24), scenarios_mw=np.zeros((5, 24)))
    plan = plan_factor(Planner(PLANT), calm, Limits(0.05, 0, 0.2, True, True), FactorTerms())
    assert plan.make_up.heat_mwh == pytest.approx(
        24 * 0.8 * 60 * 0.001 * 18 + 0.2 * 0.8 * (1 / 0.6 - 1) / 0.05
    )
    assert plan.make_up.hydrogen_mwh == pytest.approx(0.2 / 0.6 / 0.05)
    assert plan.flows.heat_mwh.min() >= -1e-6


def test_conditional_value_at_risk_takes_part_of_a_scenario():
    assert conditional_value_at_risk(np.array([1.0, 10, 4, 2]), 0.375) == pytest.approx((10 + 0.5 * 4) / 1.5)


def test_with_no_devices_and_no_limit_the_plan_is_the_newsvendors_quantile():
    day = outlook(count=25)
    rank = int(25 * 106.5 / (106.5 + 247.5))
    np.testing.assert_allclose(
        commit_per_step(Planner(BARE), day, NO_LIMIT), np.sort(day.scenarios_mw, axis=0)[rank], atol=1e-6
    )


@pytest.mark.parametrize(
    "plant", [PLANT, BARE, replace(PLANT, fuel_cell_mw=0), replace(PLANT, electrolyser_mw=0)]
)
@pytest.mark.parametrize("radius_mwh", [0, 1.5])
def test_the_shortfall_limit_holds_and_binds(plant, radius_mwh):
    plan = planned(plant, outlook(), replace(LIMITS, radius_mwh=radius_mwh))
    worst_mwh = plan.flows.shortfall_mw.sum(axis=1).max()
    assert worst_mwh + radius_mwh / 0.05 == pytest.approx(43.2, abs=1e-3)
    assert "shortfall limit" in plan.binding


def test_a_limit_that_cannot_be_met_still_gives_a_plan():
    plan = planned(PLANT, outlook(), replace(LIMITS, radius_mwh=10))
    assert plan.flows.shortfall_mw.sum() == pytest.approx(0, abs=1e-4)
    assert plan.risk_shortfall_mwh > LIMITS.tolerance_mwh


def test_without_a_supply_the_plan_does_not_count_on_an_empty_tank():
    plant = replace(PLANT, hydrogen_supply=False, electrolyser_mw=0)
    plan = planned(plant, replace(outlook(), tanks=Tanks(0, 10)), LIMITS)
    assert plan.flows.discharge_mw.sum() == plan.flows.bought_mw.sum() == 0
    assert plan.risk_shortfall_mwh <= 43.2 + 1e-3


def test_the_export_limit_and_negative_prices_cap_the_commitment():
    day = outlook(market=True, energy=50, imbalance=80, surplus=30)
    for price in (day.tariff.energy, day.tariff.imbalance, day.tariff.surplus):
        price[:6] -= 200
    plan = planned(replace(PLANT, export_limit_mw=20), day, NO_LIMIT)
    assert plan.commitment_mw[:6] == pytest.approx(0) and plan.flows.surplus_sold_mw[:, :6].sum() == 0
    assert (plan.commitment_mw + plan.flows.surplus_sold_mw).max() == pytest.approx(20)


def test_under_market_the_limit_holds_although_the_fuel_cell_stays_off():
    plan = planned(PLANT, outlook(market=True, energy=50, imbalance=60, surplus=30), LIMITS)
    assert plan.flows.discharge_mw.sum() == 0
    assert plan.risk_shortfall_mwh == pytest.approx(43.2, abs=1e-3)


def test_a_plan_is_the_same_warm_or_cold_and_scales_with_the_farm():
    warm = Planner(PLANT)
    for seed in (1, 2, 0):
        commitment_mw = commit_per_step(warm, outlook(seed), LIMITS)
    np.testing.assert_allclose(commitment_mw, commit_per_step(Planner(PLANT), outlook(), LIMITS), atol=1e-4)
    scaled = Plant(
        *(value * (1e3 if name.endswith(("_mw", "_mwh")) else 1) for name, value in vars(PLANT).items())
    )
    day = replace(outlook(plant=scaled), scenarios_mw=1e3 * outlook().scenarios_mw)
    np.testing.assert_allclose(
        commit_per_step(Planner(scaled), day, Limits(0.05, 43.2e3)), 1e3 * commitment_mw, atol=0.1
    )


def test_a_solve_that_runs_out_of_time_gives_no_plan():
    with pytest.raises(SolveError, match="time limit"):
        commit_per_step(Planner(PLANT, time_limit_s=1e-6), outlook(), LIMITS)


def test_settlement_by_hand():
    wind_mw, commitment_mw = np.array([30.0, 5.0]), np.array([10.0, 20.0])
    firm = Tariff.flat(2, energy=50, subsidy=10, imbalance=200, hydrogen=100, hydrogen_storage=40)
    flows = operate(wind_mw, commitment_mw, firm, hydrogen_storage(PLANT), Tanks(198, 10), 1.0)
    income = settle(commitment_mw, flows, firm, 1.0, 198)
    assert income.profit == pytest.approx(60 * (30 - 6) - 200 * 6 + 60 * 3.4 + 60 * (185 - 198))
    market = Tariff.flat(
        2, True, energy=50, subsidy=10, imbalance=70, surplus=45, hydrogen=100, hydrogen_storage=40
    )
    flows = operate(wind_mw, commitment_mw, market, hydrogen_storage(PLANT), Tanks(198, 10), 1.0)
    assert settle(commitment_mw, flows, market, 1.0, 198).profit == pytest.approx(
        50 * 30 - 70 * 15 + 45 * 20 + 10 * 35
    )


@seeded
@given(st.integers(0, 10**6), st.booleans(), st.booleans(), st.sampled_from([0.25, 1.0]), st.floats(0, 50))
def test_the_rule_conserves_energy_and_keeps_the_tanks_in_bounds(seed, market, supply, step_h, tank_mwh):
    random = np.random.default_rng(seed)
    plant = replace(PLANT, hydrogen_supply=supply, hydrogen_tank_mwh=tank_mwh, heat_load_mw=random.random())
    wind_mw, commitment_mw = random.uniform(0, 40, (2, 60))
    tariff = replace(
        Tariff.flat(60, market, **PRICES),
        imbalance=random.uniform(-50, 400, 60),
        surplus=random.uniform(-90, 40, 60),
    )
    flows = operate(wind_mw, commitment_mw, tariff, hydrogen_storage(plant), Tanks(0, 0), step_h)
    np.testing.assert_allclose(
        wind_mw + flows.discharge_mw - flows.charge_mw + flows.shortfall_mw - flows.surplus_mw, commitment_mw
    )
    hydrogen_mw = 0.6 * flows.charge_mw - flows.discharge_mw / 0.6 + flows.bought_mw - flows.sold_mw
    np.testing.assert_allclose(step_h * np.cumsum(hydrogen_mw), flows.level_mwh, atol=1e-9)
    preheat = 0.6 / 282 * 0.018015 * 4.2 * 60
    waste_mw = 0.8 * (
        (0.4 - preheat) * flows.charge_mw + (1 / 0.6 - 1) * flows.discharge_mw - 60 * 0.001 * 18
    )
    heat_mw = waste_mw - plant.heat_load_mw + flows.heat_bought_mw - flows.heat_dumped_mw
    np.testing.assert_allclose(step_h * np.cumsum(heat_mw), flows.heat_mwh, atol=1e-9)
    assert (
        np.min(flows) >= 0
        and flows.level_mwh.max() <= tank_mwh
        and not (flows.charge_mw * flows.discharge_mw).any()
    )
    assert supply or not flows.bought_mw.any()


def test_a_real_electrolyser_has_a_minimum_load_a_curve_and_wear():
    wear = Wear(minimum_load=0.2, part_load_curve=((0.0, 1.2), (1.0, 1.0)), electrolyser_loss_per_year=0.1)
    storage = hydrogen_storage(PLANT).worn(wear, 2, 2)
    flows = operate(
        np.array([1.0, 4.5, 20]), np.zeros(3), Tariff.flat(3), storage, Tanks(0, 0), 1.0, wear.part_load_curve
    )
    np.testing.assert_allclose(flows.made_mw, 0.6 * 0.81 * np.array([0, 4.5 * 1.1, 9]))


def test_the_quantile_policy_bids_lower_as_it_grows_cautious():
    day = outlook(count=41)
    for caution in (0, 1):
        expected_mw = np.quantile(day.scenarios_mw, np.exp(-caution) * 106.5 / 354, axis=0)
        np.testing.assert_allclose(commit("quantile", Planner(PLANT), day, LIMITS, caution), expected_mw)


def test_caution_is_learnt_only_from_days_that_are_over_at_the_gate():
    day = outlook()
    days = [
        PastDay(
            n,
            12,
            day.forecast_mw,
            day.scenarios_mw,
            day.tariff,
            np.full(24, 0.0 if n == 0 else 90),
            day.tariff,
        )
        for n in range(4)
    ]
    replay = Replay(PLANT, Wear(), LIMITS, PLANT.targets, 1.0, 60, days)
    replayed = replay_policy(replay, "robust", {})
    assert [day.missed for day in replayed] == [True, False, False, False]
    assert [day.caution for day in replayed] == pytest.approx([0, 0, 0.48, 0.46])
    assert replayed[2].radius_mwh == pytest.approx(0.05 * 43.2 * (1 - np.exp(-0.48)))
    assert replayed[1].start == (replayed[0].flows.level_mwh[-1], replayed[0].flows.heat_mwh[-1])
    known = {day.plan_key: day.commitment_mw for day in replayed}
    again = replay_policy(replace(replay, time_limit_s=1e-9), "robust", known)
    assert [day.income for day in again] == [day.income for day in replayed]


def test_market_prices_after_the_gate_are_not_seen():
    calendar = Calendar(0, 24 * np.arange(4), 24 * np.arange(3) - 12, 1.0)
    tariff = Tariff.flat(72, True, energy=50, imbalance=65, surplus=45)
    for price in (tariff.energy, tariff.imbalance, tariff.surplus):
        price[36:] = 999
    expected = expected_tariff(tariff, np.full(72, np.nan), calendar, 2)
    np.testing.assert_allclose(
        [expected.energy, expected.imbalance, expected.surplus], np.outer([50, 65, 45], np.ones(24))
    )


def test_many_scenarios_started_from_a_sample_still_give_the_exact_optimum():
    day = outlook(count=201, steps=4)
    expected_mw = np.sort(day.scenarios_mw, axis=0)[int(201 * 106.5 / 354)]
    np.testing.assert_allclose(commit_per_step(Planner(BARE), day, NO_LIMIT), expected_mw, atol=1e-6)
