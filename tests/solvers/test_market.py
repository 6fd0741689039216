"""Bid curves, expectations, cache keys, RFNBO temporal correlation and the settlement."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from markets import calendar_and_clock
from random_trading import random_trading, steps_in, trading_on
from support import seeded
from windh2_solvers.cache import field_keys_by_day, key_of
from windh2_solvers.forecast.spot import forecast_spot
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.prices import Offtake, Prices
from windh2_solvers.market.settlement import by_source, settle
from windh2_solvers.market.temporal_correlation import correlated_shares
from windh2_solvers.plant.devices import Battery, Plant

FARM = Plant(capacity_mw=90, export_limit_mw=90)
STEPS = steps_in(20)
MARKET = Prices.flat(STEPS, market=True, electricity_per_mwh=50, imbalance_per_mwh=70, surplus_per_mwh=48)


def flows_with(**values):
    steps = np.size(next(iter(values.values())))
    return Flows.zeros(steps)._replace(
        **{name: np.array(value, float, ndmin=1) for name, value in values.items()}
    )


def expected(prices, **options):
    return trading_on(FARM, prices, np.full(STEPS, 40.0), np.full(STEPS, 40.0), **options).expectations


def test_a_curve_clears_at_its_last_point_under_spot():
    curves = BidCurves(
        starts=np.array([0, 3]),
        price_per_mwh=np.array([-500.0, 10, 60]),
        quantity_mw=np.array([-5.0, 20, 30]),
    )
    assert [curves.clear(np.array([spot]))[0] for spot in (-900.0, 9.0, 10.0, 99.0)] == [-5, -5, 20, 30]


def test_a_fixed_commitment_is_withdrawn_where_delivery_loses_money():
    prices, spot = Prices.flat(3, market=True, subsidy_per_mwh=30), np.array([-31.0, -29, 1])
    assert_array_equal(BidCurves.fixed(np.full(3, 7.0), prices).clear(spot), [0, 7, 7])
    suspended = replace(prices, subsidy_at_negative_spot=False)
    assert_array_equal(BidCurves.fixed(np.full(3, 7.0), suspended).clear(spot), [0, 0, 7])


@pytest.mark.parametrize(
    ("rules", "sales"),
    [({"market": True}, [500, 500 + 60]), ({}, [400, 500]), ({"firm_buys_surplus": True}, [400, 500 + 60])],
)
def test_a_shortfall_and_a_surplus_are_settled(rules, sales):
    prices = replace(
        Prices.flat(2, electricity_per_mwh=50, imbalance_per_mwh=70, surplus_per_mwh=20), **rules
    )
    flows = flows_with(commitment_mw=[10, 10], shortfall_mw=[2, 0], surplus_sold_mw=[0, 3])
    income = settle(flows, prices, FARM, PlantState(), 1.0)
    assert_allclose(income.energy_sales, sales)
    assert_allclose(income.imbalance, [-140, 0])


def test_a_contract_fees_heat_and_wear_are_settled():
    contract = Offtake(kg_per_h=np.array([100.0]), price_per_kg=9, cover_per_kg=14, surplus_per_kg=1)
    prices = replace(Prices.flat(1, import_fee_per_mwh=10, heat_sale_per_mwh=4), offtake=contract)
    flows = flows_with(
        export_mw=-8, offtake_covered_mw=0.394, hydrogen_sold_mw=0.788, heat_sold_mw=3, battery_discharge_mw=2
    )
    income = settle(flows, prices, replace(FARM, battery=Battery(wear_per_mwh=3)), PlantState(), 0.25)
    assert {name: 4 * part[0] for name, part in income._asdict().items() if part[0]} == pytest.approx(
        {
            "offtake_sales": 900,
            "offtake_cover": -140,
            "hydrogen_sales": 20,
            "heat_sales": 12,
            "import_fees": -80,
            "battery_wear": -6,
        }
    )


@seeded
@given(st.integers(0, 10**6))
def test_the_sources_add_up_to_the_profit(seed):
    trading = random_trading(seed)
    flows = trading.priced()
    income = trading.income(flows)
    sources = by_source(income, flows, trading.prices[trading.steps], trading.expectations.calendar.step_h)
    assert_allclose(np.sum(sources, axis=0), income.profit, atol=1e-6)


@pytest.mark.parametrize("step_h", [1.0, 0.25])
@pytest.mark.parametrize("first_day", ["2024-03-20", "2024-10-16"])
def test_the_evening_peak_stays_at_six_across_a_clock_change(first_day, step_h):
    calendar, clock = calendar_and_clock(first_day, 20, step_h, "Europe/Berlin")
    spot = np.where(clock.slot * step_h // 1 == 18, 200.0, 50.0)
    forecast = forecast_spot(spot, np.full(len(spot), 0.4), calendar, clock, {})
    assert np.isnan(forecast[calendar.steps(0)]).all()
    assert_allclose(forecast[calendar.starts[1] :], spot[calendar.starts[1] :], atol=1)


def test_spreads_are_learnt_and_are_at_least_five():
    at_gate = expected(MARKET).at_gate[-24:]
    assert_allclose([at_gate.imbalance_per_mwh, at_gate.surplus_per_mwh], [[70] * 24, [45] * 24])


def test_one_spike_hardly_moves_what_is_expected():
    spike = 15_000.0 * (np.arange(STEPS) == STEPS - 60)
    at_gate = expected(replace(MARKET, imbalance_per_mwh=70 + spike)).at_gate[-24:]
    assert_allclose(at_gate.imbalance_per_mwh, 70)
    at_gate = expected(replace(MARKET, electricity_per_mwh=50 + spike)).at_gate[-48:]
    assert at_gate.electricity_per_mwh.max() < 100


def test_gaps_are_bridged_and_the_users_forecast_comes_first():
    gaps = np.where((np.arange(STEPS) % 7 == 0) | (np.arange(STEPS) // 72 == 3), np.nan, 0)
    prices = replace(MARKET, electricity_per_mwh=50 + gaps, hydrogen_per_kg=4 + gaps)
    expectations = expected(prices, spot_forecast_per_mwh=61 + np.roll(gaps, 1))
    assert expectations.can_bid[1:].all()
    assert_allclose(expectations.at_gate.hydrogen_per_kg[24:], 4)
    assert_allclose(
        expectations.at_gate.electricity_per_mwh[24:], np.where(np.isnan(np.roll(gaps, 1)), 50, 61)[24:]
    )


def test_constant_prices_are_known_from_the_first_day():
    names = "electricity_per_mwh", "imbalance_per_mwh", "surplus_per_mwh"
    at_gate = expected(MARKET, known_ahead=names).at_gate
    assert_allclose([getattr(at_gate, name)[0] for name in names], [50, 70, 45])
    assert expected(replace(MARKET, market=False)).can_bid.all()


def test_matching_shares():
    flows, wind_mw = flows_with(electrolyser_mw=[10, 10, 10, 10]), np.array([14.0, 0, 0, 5])
    prices = replace(Prices.flat(4), electricity_per_mwh=np.array([50.0, 50, 20, 50]))
    shares = correlated_shares(flows, wind_mw, prices, np.array([1, 1, 1, 2]), 1.0)
    assert shares == pytest.approx((25 / 40, 29 / 40))


@dataclass(frozen=True)
class InputsOfDays:
    by_step: np.ndarray
    by_day: np.ndarray
    starts: np.ndarray
    nested: dict


def test_a_days_key_covers_every_field_up_to_that_day_and_nothing_later():
    def keys(days=4, changed=None, limits_mw=(1.0, 2.0)):
        steps, starts = 24 * days, 24 * np.arange(days + 1)
        prices = replace(MARKET[:steps], heat_per_mwh=1.0 * (np.arange(steps) == 50) * (changed == "price"))
        inputs = InputsOfDays(
            by_step=np.ones((2, 1)) * (np.arange(steps) == 50) * (changed == "by_step"),
            by_day=(np.arange(days) == 2) * (changed == "by_day"),
            starts=starts,
            nested={"prices": prices, "limits_mw": np.array(limits_mw)},
        )
        return np.array(field_keys_by_day(inputs, starts))

    assert list(keys(days=5)[:4]) == list(keys())
    for changed in ("by_step", "by_day", "price"):
        assert list(keys(changed=changed) == keys()) == [True, True, False, False]
    assert (keys(limits_mw=(1.0, 3.0)) != keys()).all()


def test_a_key_sees_the_middle_of_a_long_array_in_a_dataclass():
    prices = Prices.flat(2000)
    changed = replace(prices, heat_per_mwh=1.0 * (np.arange(2000) == 1000))
    assert key_of(changed) != key_of(prices) == key_of(Prices.flat(2000))
