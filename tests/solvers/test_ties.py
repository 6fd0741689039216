"""Bids on prices with ties: no store's content is sold twice, and no room is bought twice."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from markets import calendar_and_clock
from random_trading import AUTUMN, SLACK, SPRING, trading_on
from support import seeded
from tied_markets import DAYS, KINDS, STEPPED, least_imbalance_mwh, tied_trading
from windh2_solvers.market.clock import day_of_step
from windh2_solvers.market.flows import PlantState
from windh2_solvers.market.prices import Offtake, Prices
from windh2_solvers.market.ties import tied_prices
from windh2_solvers.optimisation.day import DayAhead, Limits
from windh2_solvers.optimisation.planner import Planner
from windh2_solvers.optimisation.policies import CANDIDATES, bid
from windh2_solvers.plant.devices import Battery, Electrolyser, FuelCell, HydrogenTank, Plant

seeds = st.integers(0, 10**6)
FARM = Plant(capacity_mw=90, export_limit_mw=90)
BATTERY = replace(FARM, battery=Battery(power_mw=5, capacity_mwh=10, round_trip=0.81, wear_per_mwh=2))
TARIFF = np.repeat([30.0, 60, 120], 8)
DAILY_GAIN = 9 * (120 - 2) - 10 / 0.9 * 30


def on_hourly_prices(
    plant, spot, *, expected=None, step_h=1.0, first_day=SPRING, offtake_kg_per_h=0, **terms
):
    """A steady, known wind. Prices are by hour of the clock, for all days or in a row for each."""
    calendar, clock = calendar_and_clock(first_day, DAYS, step_h, "Europe/Berlin")

    def by_step(prices):
        return np.broadcast_to(prices, (DAYS, 24))[day_of_step(calendar), (clock.slot * step_h).astype(int)]

    spot = by_step(spot)
    wind_mw = np.full(len(spot), 40.0)
    contract = Offtake(kg_per_h=np.full(len(spot), offtake_kg_per_h), price_per_kg=9, cover_per_kg=14)
    prices = replace(
        Prices.flat(len(spot), market=True, **terms),
        electricity_per_mwh=spot,
        imbalance_per_mwh=spot + 10,
        surplus_per_mwh=spot - 10,
        offtake=contract if offtake_kg_per_h else None,
    )
    options = {} if expected is None else {"spot_forecast_per_mwh": by_step(expected)}
    return trading_on(
        plant, prices, wind_mw, wind_mw, step_h=step_h, error_mw=0, first_day=first_day, **options
    )


def assert_no_imbalance(flows):
    assert_allclose([flows.shortfall_mw, flows.surplus_sold_mw], 0, atol=SLACK)


def assert_deliverable(trading):
    """The plant may choose an imbalance where that pays, but it is never forced into one."""
    replay, start = trading.replay(priced=True), trading.start
    for index, day in enumerate(trading.days):
        flows = replay.flows(index, index + 1)
        if (flows.shortfall_mw + flows.surplus_sold_mw).max() > SLACK:
            assert least_imbalance_mwh(trading, day, start, flows.commitment_mw) < 1e-4
        start = flows.state_after(-1)


@seeded
@given(seeds, st.sampled_from(KINDS), st.sampled_from([0.0, 0.004, 0.5]))
def test_what_clears_can_be_delivered_when_spot_is_nearly_as_expected(seed, kind, error_per_mwh):
    assert_deliverable(tied_trading(seed, kind, error_per_mwh))


@seeded
@given(seeds, st.sampled_from(STEPPED), st.sampled_from([None, 60.0]))
def test_what_clears_on_stepped_prices_can_be_delivered_whatever_was_expected(seed, kind, error_per_mwh):
    trading = tied_trading(seed, kind, error_per_mwh)
    # Above 20 per MWh the rule of matching stops an electrolyser, whatever the fuel cell has sold.
    assume(trading.prices.matching == "none" or trading.plant.fuel_cell.power_mw == 0)
    assert_deliverable(replace(trading, days=np.array([5, 6, 7])))


@pytest.mark.parametrize("first_day", [SPRING, AUTUMN])
@pytest.mark.parametrize("step_h", [1.0, 0.25])
@pytest.mark.parametrize("error_per_mwh", [None, -3, 1e-9, 25])
def test_a_battery_earns_a_tariffs_spread_once_a_day(first_day, step_h, error_per_mwh):
    expected = None if error_per_mwh is None else TARIFF + error_per_mwh
    trading = on_hourly_prices(BATTERY, TARIFF, expected=expected, step_h=step_h, first_day=first_day)
    flows, farm = trading.priced(), trading.without_plant()
    assert_no_imbalance(flows)
    assert trading.profit(flows) - farm.profit(farm.priced()) == pytest.approx(7 * DAILY_GAIN)


def test_a_peak_that_runs_past_midnight_is_sold_to_once():
    flows = on_hourly_prices(BATTERY, np.roll(TARIFF, 4)).priced()
    assert_no_imbalance(flows)
    assert flows.battery_discharge_mw.sum() == pytest.approx(7 * 9)


def test_a_battery_rests_on_a_flat_price():
    flows = on_hourly_prices(replace(BATTERY, import_limit_mw=5), 50.0).priced()
    assert_allclose(flows.commitment_mw, 40)


@pytest.mark.parametrize(("sign", "hours"), [(1, slice(12, 24)), (-1, slice(0, 12))])
def test_a_cap_or_a_floor_that_was_not_expected_clears_the_schedule(sign, hours):
    usual = np.repeat([40.0, 100], 12) + np.arange(24) % 3
    spot = np.tile(usual, (DAYS, 1))
    spot[[0, 5], hours] = 300 if sign > 0 else 0
    trading = on_hourly_prices(BATTERY, spot, expected=usual)
    assert_no_imbalance(trading.priced())


def test_a_lone_spike_on_a_market_without_ties_still_starts_the_battery():
    usual = np.repeat([40.0, 100], 12) + np.arange(24) % 12
    curves = on_hourly_prices(BATTERY, usual, expected=usual).operator().bid(4, PlantState())
    assert curves.clear(usual)[15] == pytest.approx(40)
    assert curves.clear(usual + 500 * (np.arange(24) == 15))[15] == pytest.approx(45)


def test_a_fuel_cell_sells_its_tank_once():
    plant = replace(
        FARM, fuel_cell=FuelCell(power_mw=5, efficiency=0.5), hydrogen_tank=HydrogenTank(capacity_mwh=20)
    )
    operator = on_hourly_prices(plant, TARIFF, hydrogen_per_kg=3).operator()
    curves = operator.bid(4, PlantState(hydrogen_mwh=20))
    assert (curves.clear(np.full(24, 400.0)) - 40).sum() <= 10 + SLACK


def test_an_electrolyser_fills_its_tank_once_and_keeps_it_supplied():
    plant = replace(
        FARM,
        electrolyser=Electrolyser(power_mw=20, efficiency=0.7),
        hydrogen_tank=HydrogenTank(capacity_mwh=40),
    )
    for error_per_mwh in (-0.5, 0.5):
        flows = on_hourly_prices(
            plant, TARIFF, expected=TARIFF + error_per_mwh, offtake_kg_per_h=100
        ).priced()
        assert_no_imbalance(flows)
        assert_allclose([flows.hydrogen_sold_mw, flows.offtake_covered_mw], 0, atol=SLACK)


def test_an_electrolyser_with_an_ample_tank_still_follows_the_price():
    plant = replace(
        FARM,
        electrolyser=Electrolyser(power_mw=5, efficiency=0.7),
        hydrogen_tank=HydrogenTank(capacity_mwh=900),
    )
    curves = (
        on_hourly_prices(plant, TARIFF, offtake_kg_per_h=30).operator().bid(4, PlantState(hydrogen_mwh=450))
    )
    assert_allclose(curves.clear(np.full(24, 1.0))[:16], 35)
    assert_allclose(curves.clear(np.full(24, 900.0)), 40)


@pytest.mark.parametrize("policy", CANDIDATES)
def test_no_policy_buys_more_than_there_is_room_for_in_a_run_of_negative_prices(policy):
    trading = on_hourly_prices(replace(BATTERY, import_limit_mw=5), np.repeat([-80.0, 60], 12))
    operator, spot = trading.operator(), np.repeat([-80.0, 60], 12)
    ahead = DayAhead(day=4, forecast_mw=np.full(24, 40.0), scenarios_mw=np.full((2, 24), 40.0))
    curves = bid(
        policy,
        ahead.outlook(operator, trading.start),
        operator=operator,
        planner=Planner(trading.plant),
        limits=Limits(risk=0.5, tolerance_mwh=1, shortfall_limit=False),
        risk_margin=0,
    )
    assert -curves.clear(spot)[:12].sum() <= 10 / 0.9 + SLACK


def test_ties_are_expected_from_the_days_before_only():
    spot = np.random.default_rng(0).uniform(10, 90, (40, 24))
    spot[2, 5:8], spot[4, 17:20], spot[6] = 0, 180, np.nan
    lowest, highest = tied_prices(spot.ravel(), 24 * np.arange(41))
    assert_allclose(lowest[[2, 3, 5, 31, 33]], [np.inf, 0, 0, 180, np.inf])
    assert_allclose(highest[[2, 4, 5, 32, 33]], [-np.inf, 0, 180, 180, -np.inf])
    lowest, highest = tied_prices(spot.ravel().repeat(2), 48 * np.arange(41))
    assert np.isneginf(lowest[1:]).all() and np.isposinf(highest[1:]).all()


def test_a_battery_keeps_its_charge_for_a_night_that_has_turned_dear():
    spot = np.full((DAYS, 24), 50.0)
    spot[4, 18:], spot[5, :4] = 200, 200
    usual, turned = (
        on_hourly_prices(BATTERY, spot, expected=spot).operator().end_values(day) for day in (3, 4)
    )
    assert turned.battery.value_per_mwh[0] > 2 * usual.battery.value_per_mwh[0]
