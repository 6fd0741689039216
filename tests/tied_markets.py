"""Random plants on markets whose prices have many ties, with a wind that comes as forecast."""

from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from markets import calendar_and_clock
from random_trading import AUTUMN, SPRING, random_trading, trading_on
from windh2_solvers.market.clock import day_of_step

DAYS = 9
STEPPED = ("flat", "two levels", "steps", "nearly equal", "quarter hours")
KINDS = (*STEPPED, "capped", "zeros", "negative")


def hourly_prices(kind, random):
    """A row of 24 prices for each day. Their level changes daily, and a run may go on past midnight."""
    hours = np.arange(24 * DAYS)
    wave = 60 + 70 * np.sin(2 * np.pi * hours / 24) + random.normal(0, 10, len(hours))
    lengths = random.integers(2, 9, len(hours))
    steps = np.repeat(random.choice([-20.0, 0, 20, 55, 90, 400], len(hours)), lengths)[: len(hours)]
    prices = {
        "flat": np.repeat(random.choice([0.0, 50, 50, 120], DAYS), 24),
        "two levels": np.where(hours % 24 < 12, 20, 90) * np.repeat(random.uniform(0.5, 2, DAYS), 24),
        "steps": steps,
        "nearly equal": steps + random.uniform(-0.1, 0.1, len(hours)),
        "quarter hours": wave,
        "capped": np.minimum(wave, 90),
        "zeros": np.maximum(wave - 40, 0),
        "negative": np.maximum(wave - 60, -30),
    }
    return np.roll(prices[kind], random.integers(24)).reshape(DAYS, 24)


def tied_trading(seed, kind, spot_error_per_mwh):
    """The plant and terms of `random_trading` on such a market. With no error, spot's forecast is learnt."""
    random, untied = np.random.default_rng(seed), random_trading(seed)
    step_h, first_day = 0.25 if kind == "quarter hours" else 1.0, random.choice([SPRING, AUTUMN])
    calendar, clock = calendar_and_clock(str(first_day), DAYS, step_h, "Europe/Berlin")
    day, hour = day_of_step(calendar), (clock.slot * step_h).astype(int)
    spot = hourly_prices(kind, random)[day, hour]
    terms = untied.prices[np.zeros(len(spot), dtype=int)]
    spread = random.uniform(5, 30)
    prices = replace(
        terms,
        market=True,
        electricity_per_mwh=spot,
        imbalance_per_mwh=spot + spread,
        surplus_per_mwh=spot - spread,
    )
    expected = None
    if spot_error_per_mwh is not None:
        expected = spot + spot_error_per_mwh * random.choice([-1, 1, random.uniform(-1, 1)], DAYS)[day]
    wind_mw = np.clip(random.uniform(-20, 70, DAYS)[day] + random.normal(0, 10, (DAYS, 24))[day, hour], 0, 90)
    return trading_on(
        untied.plant,
        prices,
        wind_mw,
        wind_mw,
        step_h=step_h,
        error_mw=0,
        first_day=str(first_day),
        spot_forecast_per_mwh=expected,
    )


def least_imbalance_mwh(trading, day, start, position_mw):
    """The least imbalance with which the devices could run a position, by a mixed-integer program.

    The electrolyser is given its best efficiency. Hydrogen may be vented, and the customer's may be replaced.
    """
    plant, calendar = trading.plant, trading.expectations.calendar
    battery, electrolyser, fuel_cell, tank = (
        plant.battery,
        plant.electrolyser,
        plant.fuel_cell,
        plant.hydrogen_tank,
    )
    wind_mw, offtake_mw = (
        series[calendar.steps(day)] for series in (trading.expectations.wind_mw, trading.prices.offtake_mw)
    )
    wind_mw = wind_mw - trading.prices.contract_terms.ppa_mw(wind_mw, plant.export_limit_mw)
    steps, one_way = len(wind_mw), battery.one_way_efficiency
    most = {
        "wind": wind_mw,
        "charge": battery.power_mw,
        "discharge": battery.power_mw,
        "electrolyser": electrolyser.power_mw,
        "fuel_cell": fuel_cell.power_mw,
        "vented": np.inf,
        "bought": np.inf if tank.has_supply and trading.prices.offtake is None else offtake_mw,
        "short": np.inf,
        "long": np.inf,
        "charges": 1,
    }
    each, so_far = np.eye(steps), calendar.step_h * np.tri(steps)

    def between(low, high, matrix, **factors):
        return LinearConstraint(np.hstack([factors.get(name, 0) * matrix for name in most]), low, high)

    def by_step(values):
        return np.concatenate([np.broadcast_to(values.get(name, 0), steps) for name in most])

    made = electrolyser.efficiency * max([factor for _, factor in electrolyser.part_load_curve], default=1)
    left_mwh = start.hydrogen_mwh - so_far @ offtake_mw
    power = {
        "wind": 1,
        "charge": -1,
        "discharge": 1,
        "electrolyser": -1,
        "fuel_cell": 1,
        "short": 1,
        "long": -1,
    }
    hydrogen = {"electrolyser": made, "fuel_cell": -1 / fuel_cell.efficiency, "vented": -1, "bought": 1}
    room_mwh = battery.capacity_mwh - start.battery_mwh
    constraints = [
        between(position_mw, position_mw, each, **power),
        between(-start.battery_mwh, room_mwh, so_far, charge=one_way, discharge=-1 / one_way),
        between(-left_mwh, tank.capacity_mwh - left_mwh, so_far, **hydrogen),
        between(-np.inf, 0, each, charge=1, charges=-battery.power_mw),
        between(-np.inf, battery.power_mw, each, discharge=1, charges=battery.power_mw),
    ]
    costs = calendar.step_h * by_step({"short": 1, "long": 1})
    return milp(
        costs, constraints=constraints, bounds=Bounds(0, by_step(most)), integrality=by_step({"charges": 1})
    ).fun
