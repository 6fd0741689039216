"""Random plants on random markets, and the laws that all their flows must obey."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from markets import Trading, calendar_and_clock
from windh2_solvers.forecast.expectations import QUANTILE_LEVELS, expect
from windh2_solvers.market.power_contract import PowerContract
from windh2_solvers.market.prices import Offtake, Prices
from windh2_solvers.market.temporal_correlation import correlated_shares
from windh2_solvers.plant.devices import Battery, Electrolyser, FuelCell, HeatTank, HydrogenTank, Plant

SLACK = 1e-6
SPRING, AUTUMN = "2024-03-25", "2024-10-21"
"""First days from which the seventh has 23 hours, and 25."""


def trading_on(
    plant, prices, wind_mw, forecast_mw, *, step_h=1.0, error_mw=10.0, days=None, first_day=SPRING, **options
):
    """Days in Berlin, of which `days` are those to replay."""
    count = round(len(wind_mw) * step_h / 24)
    calendar, clock = calendar_and_clock(first_day, count, step_h, "Europe/Berlin")
    quantiles_mw = forecast_mw + error_mw * (2 * QUANTILE_LEVELS[:, None] - 1)
    expectations = expect(
        cache={},
        calendar=calendar,
        clock=clock,
        prices=prices,
        wind_mw=wind_mw,
        wind_forecast_pu=forecast_mw / plant.capacity_mw,
        wind_quantiles_mw=np.clip(quantiles_mw, 0, plant.capacity_mw),
        **options,
    )
    return Trading(plant, prices, expectations, forecast_mw, np.arange(2, count) if days is None else days)


def steps_in(days, step_h=1.0, first_day=SPRING):
    return int(calendar_and_clock(first_day, days, step_h, "Europe/Berlin")[0].starts[-1])


def random_trading(seed):
    random = np.random.default_rng(seed)

    def maybe(most, chance=0.7):
        return random.uniform(0, most) if random.random() < chance else 0.0

    def either():
        return bool(random.random() < 0.5)

    tank_mwh, heat_mwh, step_h = maybe(300), maybe(30), 0.25 if random.random() < 0.2 else 1.0
    plant = Plant(
        capacity_mw=90,
        export_limit_mw=random.uniform(30, 100),
        import_limit_mw=maybe(30),
        electrolyser=Electrolyser(
            power_mw=maybe(40),
            efficiency=random.uniform(0.5, 0.8),
            minimum_load=maybe(0.4),
            part_load_curve=((0.1, 0.8), (0.3, 1.1), (1.0, 1.0)) if either() else (),
            degradation_per_year=maybe(0.3),
            degradation_per_1000_h=maybe(0.3),
            stack_life_h=random.uniform(20, 300),
        ),
        fuel_cell=FuelCell(
            power_mw=maybe(20), efficiency=random.uniform(0.4, 0.6), degradation_per_year=maybe(0.3)
        ),
        hydrogen_tank=HydrogenTank(capacity_mwh=tank_mwh, target_mwh=maybe(tank_mwh), has_supply=either()),
        heat_tank=HeatTank(
            capacity_mwh=heat_mwh,
            target_mwh=maybe(heat_mwh),
            exchanger_efficiency=maybe(0.9),
            temperature_rise_k=60,
            loss_per_k=maybe(1e-3),
            load_mw=maybe(3, 0.3),
        ),
        battery=Battery(
            power_mw=maybe(30, 0.85),
            capacity_mwh=maybe(100, 0.85),
            round_trip=random.uniform(0.7, 1),
            wear_per_mwh=maybe(10),
            degradation_per_year=maybe(0.3),
        ),
    )
    steps, market = steps_in(9, step_h), random.random() < 0.7
    wave = np.sin(np.arange(steps) * step_h / random.uniform(2, 12))
    forecast_mw = np.clip(35 + 55 * np.roll(wave, random.integers(50)), 0, 90)
    spot = random.uniform(0, 120) + 60 * wave + random.normal(0, 30, steps)
    contract = Offtake(
        kg_per_h=np.full(steps, maybe(300, 0.9)) * random.integers(0, 3, steps),
        price_per_kg=9,
        cover_per_kg=random.uniform(3, 15),
        surplus_per_kg=maybe(3, 0.5),
    )
    matching = str(random.choice(["none", "monthly", "hourly"]))
    prices = Prices.flat(
        steps,
        market=market,
        subsidy_per_mwh=maybe(60, 0.5),
        hydrogen_per_kg=maybe(6, 0.9),
        hydrogen_storage_per_kg=maybe(1),
        hydrogen_incentive_per_mwh=maybe(20, 0.3),
        heat_per_mwh=maybe(80),
        heat_sale_per_mwh=maybe(20, 0.3),
        import_fee_per_mwh=maybe(20),
    )
    prices = replace(
        prices,
        electricity_per_mwh=spot,
        imbalance_per_mwh=(spot if market else 0) + random.exponential(20, steps),
        surplus_per_mwh=spot - random.exponential(20, steps),
        firm_buys_surplus=either(),
        subsidy_at_negative_spot=either(),
        offtake=contract if either() else None,
        matching=matching,
    )
    wind_mw = np.clip(forecast_mw + random.normal(0, 12, steps), 0, 90)
    power_contract = PowerContract(
        kind=str(random.choice(["cfd", "cfd", "pay_as_produced", "baseload"])),
        price_per_mwh=random.uniform(20, 120),
        share=min(random.uniform(0, 1.5), 1.0),
        mw=random.uniform(0, 40),
    )
    prices = replace(
        prices,
        power_contract=power_contract if random.random() < 0.6 else None,
        hydrogen_premium_per_kg=maybe(3, 0.3),
        matching_threshold_per_mwh=20 + maybe(40, 0.3),
    )
    days = np.array([2, 3, 4, 6, 7, 8])
    return trading_on(plant, prices, wind_mw, forecast_mw, step_h=step_h, days=days)


def assert_lawful(trading, flows, start):
    """Energy, hydrogen and heat are conserved, no limit is passed, and no opposed devices run at once."""
    plant, prices, expectations = trading.plant, trading.prices[trading.steps], trading.expectations
    wind_mw, step_h = expectations.wind_mw[trading.steps], expectations.calendar.step_h

    def equal(left, right):
        assert_allclose(left, right, atol=SLACK, rtol=0)

    def rise_mw(level):
        return np.diff(getattr(flows, level), prepend=getattr(start, level)) / step_h

    equal(flows.ppa_mw, prices.contract_terms.ppa_share * np.minimum(wind_mw, plant.export_limit_mw))
    free_mw = wind_mw - flows.ppa_mw
    devices_mw = (
        flows.fuel_cell_mw - flows.electrolyser_mw + flows.battery_discharge_mw - flows.battery_charge_mw
    )
    equal(free_mw - flows.curtailed_mw + devices_mw, flows.export_mw)
    equal(free_mw + devices_mw + flows.shortfall_mw - flows.surplus_mw, flows.commitment_mw)
    equal(flows.surplus_sold_mw + flows.curtailed_mw, flows.surplus_mw)
    gained_mw = flows.hydrogen_made_mw + flows.hydrogen_bought_mw
    spent_mw = flows.hydrogen_used_mw + flows.hydrogen_sold_mw + flows.offtake_delivered_mw
    equal(gained_mw - spent_mw, rise_mw("hydrogen_mwh"))
    equal(flows.offtake_delivered_mw + flows.offtake_covered_mw, prices.offtake_mw)
    spent_mw = flows.heat_sold_mw + flows.heat_dumped_mw + plant.heat_demand_mw
    equal(flows.heat_made_mw + flows.heat_bought_mw - spent_mw, rise_mw("heat_mwh"))
    waste_mw = flows.electrolyser_mw - flows.hydrogen_made_mw * (1 + plant.preheat_share)
    waste_mw += flows.hydrogen_used_mw - flows.fuel_cell_mw
    equal(plant.heat_tank.exchanger_efficiency * waste_mw, flows.heat_made_mw)
    efficiency = plant.battery.one_way_efficiency
    equal(
        flows.battery_charge_mw * efficiency - flows.battery_discharge_mw / efficiency, rise_mw("battery_mwh")
    )

    for name, values in flows._asdict().items():
        lowest = -plant.import_limit_mw if name in ("commitment_mw", "export_mw") else 0
        assert values.min() >= lowest - SLACK, name
    limits = {
        "export_mw": plant.export_limit_mw - flows.ppa_mw,
        "commitment_mw": plant.export_limit_mw,
        "own_export_mw": np.maximum(flows.export_mw, 0),
        "curtailed_mw": free_mw,
        "electrolyser_mw": plant.electrolyser.power_mw,
        "fuel_cell_mw": plant.fuel_cell.power_mw,
        "battery_charge_mw": plant.battery.power_mw,
        "battery_discharge_mw": plant.battery.power_mw,
        "battery_mwh": plant.battery.capacity_mwh,
        "hydrogen_mwh": plant.hydrogen_tank.capacity_mwh,
        "heat_mwh": plant.heat_tank.capacity_mwh,
        "hydrogen_bought_mw": np.inf if plant.hydrogen_tank.has_supply else 0,
        "battery_from_grid_mwh": flows.battery_mwh,
        "hydrogen_from_grid_mwh": flows.hydrogen_mwh,
    }
    for name, limit in limits.items():
        assert (getattr(flows, name) <= limit + SLACK).all(), name
    equal(np.minimum(flows.electrolyser_mw, flows.fuel_cell_mw), 0)
    equal(np.minimum(flows.battery_charge_mw, flows.battery_discharge_mw), 0)
    stored_mwh = start.battery_mwh + start.hydrogen_mwh
    assert step_h * (flows.own_export_mw - free_mw + flows.curtailed_mw).sum() <= stored_mwh + SLACK

    if prices.matching != "none":
        month = expectations.clock.month[trading.steps]
        shares = correlated_shares(flows, wind_mw, prices, month, step_h)
        assert not getattr(shares, prices.matching) < 1 - SLACK
