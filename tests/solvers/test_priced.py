"""The real-time rule and the priced policy."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from markets import CEILINGS, farm_on, reference_plant
from random_trading import SLACK, assert_lawful, random_trading, steps_in, trading_on
from support import seeded
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.prices import Prices
from windh2_solvers.plant.devices import Battery, Electrolyser, FuelCell, HydrogenTank, Plant
from windh2_solvers.simulation.metered import Meters
from windh2_solvers.simulation.records import CURVE, ORDER, records
from windh2_solvers.simulation.storage_values import insert, step_back

seeds = st.integers(0, 10**6)
FARM = Plant(capacity_mw=90, export_limit_mw=90)
STEPS = steps_in(9)
WIND_MW = np.full(STEPS, 50.0)
HYDROGEN_PLANT = replace(
    FARM,
    electrolyser=Electrolyser(power_mw=20, efficiency=0.7),
    fuel_cell=FuelCell(power_mw=10, efficiency=0.5),
    hydrogen_tank=HydrogenTank(capacity_mwh=20, has_supply=True),
)


def market(spot=50.0, **prices):
    spread = {"imbalance_per_mwh": spot + 10, "surplus_per_mwh": spot - 10}
    return Prices.flat(STEPS, market=True, electricity_per_mwh=spot, **(spread | prices))


def firm(**prices):
    return Prices.flat(STEPS, electricity_per_mwh=200, imbalance_per_mwh=100, **prices)


def rewritten(trading, wind_mw=None, **prices):
    """The same history with other series."""
    return trading_on(
        trading.plant,
        replace(trading.prices, **prices),
        trading.expectations.wind_mw if wind_mw is None else wind_mw,
        trading.forecast_mw,
        step_h=trading.expectations.calendar.step_h,
        days=trading.days,
    )


def assert_close(one, other):
    assert_allclose(one, other, rtol=1e-9, atol=1e-9)


def assert_same_curves(one, other):
    assert_array_equal(one.starts, other.starts)
    assert_close(one[1:], other[1:])


def day_by_day(trading, days):
    """The flows and the curves of a replay to which the bids of `priced` are submitted from Python."""
    operator, replay, bids = trading.operator(), replace(trading, days=days).replay(), []
    for day in days:
        bids.append(operator.bid(day, replay.expected_state))
        replay.submit(bids[-1])
    return replay.settle().flows, bids


@seeded
@given(seeds)
def test_priced_is_lawful_and_its_curves_rise(seed):
    trading = random_trading(seed)
    plant, (flows, bids) = trading.plant, day_by_day(trading, trading.days)
    assert_lawful(trading, flows, trading.start)
    running_mw = flows.electrolyser_mw[flows.electrolyser_mw > 0]
    assert (running_mw >= plant.electrolyser.minimum_load * plant.electrolyser.power_mw - SLACK).all()
    for curves in bids:
        same_step = np.diff(curves.step) == 0
        assert (np.diff(curves.starts) > 0).all()
        assert (np.diff(curves.price_per_mwh)[same_step] > 0).all()
        assert (np.diff(curves.quantity_mw)[same_step] >= 0).all()
        assert -plant.import_limit_mw <= curves.quantity_mw.min()
        assert curves.quantity_mw.max() <= plant.export_limit_mw


@seeded
@given(seeds)
def test_any_position_is_run_lawfully(seed):
    trading, random = random_trading(seed), np.random.default_rng(seed)
    plant, operator, state, days = trading.plant, trading.operator(), trading.start, []
    for day in trading.days:
        steps = np.diff(trading.expectations.calendar.starts)[day]
        days.append(
            operator.run(day, state, random.uniform(-plant.import_limit_mw, plant.export_limit_mw, steps))
        )
        state = days[-1].state_after(-1)
    assert_lawful(trading, Flows.joined(days), trading.start)


@seeded
@given(seeds)
def test_compiled_submitted_and_cleared_bids_give_the_flows_of_running_each_day_by_itself(seed):
    trading = random_trading(seed)
    calendar, operator, state = trading.expectations.calendar, trading.operator(), trading.start
    (submitted, bids), days = day_by_day(trading, trading.days), []
    for day, curves in zip(trading.days, bids, strict=True):
        position_mw = curves.clear(trading.prices.electricity_per_mwh[calendar.steps(day)])
        days.append(operator.run(day, state, position_mw))
        state = days[-1].state_after(-1)
    positions_mw = [flows.commitment_mw for flows in days]
    cleared = trading.replay(cleared_mw=positions_mw).settle().flows
    resumed = trading.replay(cleared_mw=positions_mw[:2], priced=True).settle().flows
    for flows in (trading.priced(), submitted, cleared, resumed):
        assert_close(flows, Flows.joined(days))


def test_a_bid_starts_from_the_state_at_gate_closure_run_on_to_midnight_on_the_expected_wind():
    trading = trading_on(HYDROGEN_PLANT, firm(hydrogen_per_kg=4), WIND_MW + 0.5, WIND_MW, error_mw=0)
    replay = trading.replay(cleared_mw=[np.full(24, 50.0)])
    assert replay.days_done == 1
    assert replay.expected_state.hydrogen_mwh == pytest.approx(12 * 0.5 * 0.7)
    assert replay.flows(0, 1).hydrogen_mwh[-1] == pytest.approx(24 * 0.5 * 0.7)


def test_a_replay_refuses_a_bid_of_another_length_and_is_not_settled_before_its_end():
    replay = trading_on(FARM, market(), WIND_MW, WIND_MW).replay()
    with pytest.raises(ValueError, match="3 curves cannot clear at 24 prices"):
        replay.submit(BidCurves.fixed(np.zeros(3), market()[:3]))
    with pytest.raises(ValueError, match="day 2 still awaits its bid"):
        replay.settle()


@seeded
@given(seeds)
def test_meters_that_read_a_simulation_of_ideal_devices_give_its_stores_and_deviations(seed):
    trading = random_trading(seed)
    electrolyser, fuel_cell = trading.plant.electrolyser, trading.plant.fuel_cell
    plant = replace(
        trading.plant,
        electrolyser=Electrolyser(power_mw=electrolyser.power_mw, efficiency=electrolyser.efficiency),
        fuel_cell=replace(fuel_cell, degradation_per_year=0.0),
    )
    trading = replace(trading, plant=plant)
    simulation = trading.replay(priced=True)
    days = [simulation.flows(index, index + 1) for index in range(len(trading.days))]
    meters = {
        day: Meters(
            flows.export_mw + flows.ppa_mw,
            flows.electrolyser_mw,
            flows.fuel_cell_mw,
            flows.battery_discharge_mw - flows.battery_charge_mw,
        )
        for day, flows in zip(trading.days, days, strict=True)
    }
    metered = trading.replay(cleared_mw=[flows.commitment_mw for flows in days], meters=meters).settle()
    simulated = simulation.settle()
    for name in ("hydrogen_mwh", "heat_mwh", "battery_mwh", "shortfall_mw", "offtake_covered_mw"):
        assert_close(getattr(metered.flows, name), getattr(simulated.flows, name))
    # Meters cannot tell how much of a store's output earns the subsidy or a CfD.
    incomes = (metered.income, simulated.income)
    assert_allclose(
        *(income.profit - income.subsidy - income.power_contract for income in incomes), atol=SLACK
    )


@seeded
@given(seeds, st.sampled_from([3, 4, 6, 7]))
def test_what_a_gate_does_not_know_leaves_its_bid_alone(seed, day):
    trading, random = random_trading(seed), np.random.default_rng(seed)
    calendar, prices = trading.expectations.calendar, trading.prices

    def changed(series, first_step, spread):
        return np.concatenate([series[:first_step], random.uniform(0, spread, len(series) - first_step)])

    secret_from = calendar.starts[day - 1] if prices.market else calendar.starts[day + 1]
    other = rewritten(
        trading,
        wind_mw=changed(trading.expectations.wind_mw, calendar.gates[day], 90),
        electricity_per_mwh=changed(prices.electricity_per_mwh, max(secret_from, calendar.starts[day]), 500),
        imbalance_per_mwh=changed(prices.imbalance_per_mwh, secret_from, 900),
        surplus_per_mwh=-changed(-prices.surplus_per_mwh, secret_from, 900),
    )
    days = trading.days[trading.days <= day]
    assert_same_curves(*(day_by_day(history, days)[1][-1] for history in (trading, other)))
    for one, another in zip(
        trading.operator().end_values(day), other.operator().end_values(day), strict=True
    ):
        assert_close(one, another)


@seeded
@given(seeds)
def test_a_days_imbalance_prices_leave_its_operation_alone(seed):
    trading = random_trading(seed)
    trading = rewritten(trading, market=True)
    last_day = np.arange(len(trading.forecast_mw)) >= trading.expectations.calendar.starts[-2]
    other = rewritten(
        trading,
        imbalance_per_mwh=np.where(last_day, 5000, trading.prices.imbalance_per_mwh),
        surplus_per_mwh=np.where(last_day, -5000, trading.prices.surplus_per_mwh),
    )
    assert_close(trading.priced(), other.priced())


@seeded
@given(seeds)
def test_end_values_fall_and_span_each_store(seed):
    trading = random_trading(seed)
    plant, values = trading.plant, trading.operator().end_values(2)
    for curve, store in zip(values, (plant.hydrogen_tank, plant.battery, plant.heat_tank), strict=True):
        assert curve.width_mwh.sum() == pytest.approx(store.capacity_mwh)
        assert (np.diff(curve.value_per_mwh) <= SLACK).all()


def test_tomorrow_is_bid_and_planned_before_its_wind_and_prices_exist():
    trading = rewritten(random_trading(1), market=True)
    tomorrow = np.arange(len(trading.forecast_mw)) >= trading.expectations.calendar.starts[8]
    blank = {
        name: np.where(tomorrow, np.nan, getattr(trading.prices, name))
        for name in ("electricity_per_mwh", "imbalance_per_mwh", "surplus_per_mwh")
    }
    today = rewritten(trading, wind_mw=np.where(tomorrow, np.nan, trading.expectations.wind_mw), **blank)
    curves = today.operator().bid(8, trading.start)
    assert_same_curves(curves, trading.operator().bid(8, trading.start))
    plan = 8, trading.start, curves.clear(today.expectations.at_gate.electricity_per_mwh[tomorrow])
    scenario_mw = trading.forecast_mw[tomorrow]
    assert_close(*(history.operator().run(*plan, scenario_mw, at_gate=True) for history in (today, trading)))
    with pytest.raises(ValueError, match="day 8 cannot be replayed"):
        today.priced()
    with pytest.raises(ValueError, match="needs a finite power for each"):
        trading.operator().run(8, trading.start, np.zeros(3))


def test_equal_prices_commit_the_expected_wind():
    trading = trading_on(FARM, market(imbalance_per_mwh=50, surplus_per_mwh=50), WIND_MW, WIND_MW)
    assert_allclose(trading.priced().commitment_mw, 50)


def test_the_farm_curtails_at_a_negative_spot_unless_the_subsidy_pays():
    subsidised = market(-20, subsidy_per_mwh=60)
    assert_close(trading_on(FARM, subsidised, WIND_MW, WIND_MW).priced().export_mw, 50)
    suspended = replace(subsidised, subsidy_at_negative_spot=False)
    flows = trading_on(FARM, suspended, WIND_MW, WIND_MW).priced()
    assert_close([flows.export_mw, flows.commitment_mw], 0)


def test_the_farm_curtails_its_surplus_once_a_run_of_extreme_prices_has_shown():
    prices = replace(market(), surplus_per_mwh=np.where(np.arange(STEPS) >= 7 * 24 - 1, -500.0, 40.0))
    operator = trading_on(FARM, prices, WIND_MW, WIND_MW).operator()
    first, second = (operator.run(day, PlantState(), np.full(24, 30.0)) for day in (7, 8))
    assert_allclose(first.surplus_sold_mw, 20)
    assert_allclose(second.curtailed_mw, 20)


def test_under_firm_settlement_a_surplus_makes_hydrogen_and_a_deficit_burns_it():
    operator = trading_on(HYDROGEN_PLANT, firm(hydrogen_per_kg=4), WIND_MW, WIND_MW).operator()
    flows = operator.run(2, PlantState(), np.repeat([20.0, 65.0], 12))
    assert_allclose(flows.electrolyser_mw, np.repeat([20, 0], 12))
    assert_allclose(flows.curtailed_mw, np.repeat([10, 0], 12))
    assert_allclose(flows.fuel_cell_mw, np.repeat([0, 10], 12))
    assert_allclose(flows.shortfall_mw, np.repeat([0, 5], 12))
    assert flows.hydrogen_sold_mw.sum() == pytest.approx(12 * 14 - 20)
    assert flows.hydrogen_bought_mw.sum() == pytest.approx(12 * 20 - 20)
    assert_allclose(flows.own_export_mw[12:], [60] + [50] * 11)  # Bought hydrogen earns no subsidy.


def test_no_device_runs_at_a_loss():
    prices = firm(hydrogen_per_kg=20, hydrogen_storage_per_kg=21)
    flows = (
        trading_on(HYDROGEN_PLANT, prices, WIND_MW, WIND_MW)
        .operator()
        .run(2, PlantState(), np.repeat([20.0, 65.0], 12))
    )
    assert_close([flows.electrolyser_mw, flows.fuel_cell_mw], 0)


def test_reliability_and_offset_shape_a_firm_bid():
    trading = trading_on(HYDROGEN_PLANT, firm(hydrogen_per_kg=4), WIND_MW, WIND_MW)
    assert_allclose(trading.priced(reliability=0.9, offset_share=0.5).commitment_mw, 50 - 8 + 5)


def test_a_stack_wears_by_running_and_is_renewed():
    electrolyser = Electrolyser(power_mw=10, efficiency=0.7, degradation_per_1000_h=0.1, stack_life_h=100)
    trading = trading_on(
        replace(FARM, electrolyser=electrolyser), market(hydrogen_per_kg=9), WIND_MW, WIND_MW
    )
    made_mw = trading.priced().hydrogen_made_mw
    assert_allclose(made_mw, 7 * 0.9 ** (np.arange(len(made_mw)) % 100 / 1000))


def test_a_battery_trades_bought_power_without_subsidy():
    plant = replace(FARM, import_limit_mw=10, battery=Battery(power_mw=10, capacity_mwh=20, round_trip=0.81))
    spot = np.where(np.arange(STEPS) % 24 < 12, 10.0, 200.0)
    prices = replace(
        market(subsidy_per_mwh=30),
        electricity_per_mwh=spot,
        imbalance_per_mwh=spot + 10,
        surplus_per_mwh=spot - 10,
    )
    trading = trading_on(plant, prices, 0 * WIND_MW, 0 * WIND_MW, error_mw=0, spot_forecast_per_mwh=spot)
    flows = trading.priced()
    assert flows.battery_discharge_mw.sum() == pytest.approx(7 * 18)
    assert_allclose(trading.income(flows).subsidy, 0, atol=SLACK)


LEAST_GAIN_SHARES = {
    "dtu": {"battery": 0.79, "merchant": 1.06, "contract": 0.92, "island": 0.88, "all": 0.89},
    "dk2": {"battery": 0.90, "merchant": 1.02, "contract": 0.95, "island": 0.91, "all": 0.94},
}


@pytest.mark.parametrize("name", LEAST_GAIN_SHARES)
def test_priced_earns_most_of_what_foresight_would(real_files, name):
    farm, ceilings = farm_on(name), CEILINGS[f"ceiling_{name}"]
    floor = farm.profit(farm.priced())
    assert floor >= 0.999 * farm.profit(farm.committing_the_forecast())
    for case, least in LEAST_GAIN_SHARES[name].items():
        trading = reference_plant(name, case)
        profit = trading.profit(trading.priced())
        assert (profit - floor) / (ceilings[case] - ceilings["none"]) >= least, case
        assert profit >= trading.profit(trading.committing_the_forecast()), case


@pytest.mark.parametrize("error_mwh", [-4e-16, 0, 9e-16])
def test_a_rounding_error_in_the_level_does_not_change_a_storage_value(error_mwh):
    (after, before), (moves,) = records(CURVE, 2), records(ORDER, 1)
    after["segments"], after["upper_mwh"][:2], after["per_mwh"][:2] = 2, (3.99, 4 + error_mwh), (90, 70)
    insert(moves, 10, 0.005, 0)
    step_back(after, moves, 0.0, 4.0, before)
    assert_allclose(before["per_mwh"][: before["segments"]], [90, 70])
