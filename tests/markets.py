"""Two real markets and the six reference plants, as the solvers take them. Benchmarks use them too."""

import functools
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from real_sets import FOLDER
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.forecast.calibration import calibrate
from windh2_solvers.forecast.expectations import QUANTILE_LEVELS, Expectations, expect, quantiles_of
from windh2_solvers.forecast.scenarios import ScenarioModel
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.market.calendar import Calendar
from windh2_solvers.market.clock import WallClock
from windh2_solvers.market.flows import PlantState
from windh2_solvers.market.prices import Offtake, Prices
from windh2_solvers.market.settlement import settle
from windh2_solvers.optimisation.perfect_foresight import perfect
from windh2_solvers.plant.devices import Battery, Electrolyser, HydrogenTank, Plant
from windh2_solvers.simulation.operator import PlantOperator
from windh2_solvers.simulation.replay import Replay, ReplayPeriod

CEILINGS = pd.read_csv(Path(__file__).parent / "reference" / "plant" / "ceilings.csv", index_col="case")
CAPACITY_MW = 90.0
TRAINING_DAYS = 90


def calendar_and_clock(first_day, days, step_h=1.0, zone="UTC"):
    """Whole days on a market's clock, each with its gate at noon of the day before."""
    step = pd.Timedelta(hours=step_h)
    dates = pd.date_range(first_day, periods=days + 1)
    midnights, gates = dates.tz_localize(zone), (dates[:-1] - pd.Timedelta(hours=12)).tz_localize(zone)
    times = pd.date_range(midnights[0], midnights[-1], freq=step, inclusive="left")
    starts, over = (np.array((moments - times[0]) // step) for moments in (midnights, gates))
    clock = WallClock(
        slot=np.array((60 * times.hour + times.minute) // round(60 * step_h), dtype=int),
        weekday=np.array(times.day_of_week, dtype=int),
        month=np.array(times.month, dtype=int),
    )
    return Calendar(dates[0].toordinal(), starts, over, step_h), clock


def operator_of_a_day(plant, prices, scenarios_mw):
    """The operator of day 0 of a history that has no other, and expects exactly these hourly prices."""
    steps = scenarios_mw.shape[1]
    zeros = np.zeros(steps, dtype=int)
    expectations = Expectations(
        calendar=Calendar(0, np.array([0, steps]), np.array([-12]), 1.0),
        clock=WallClock(slot=np.arange(steps), weekday=zeros, month=zeros),
        at_gate=prices,
        on_the_day=prices,
        wind_forecast_pu=scenarios_mw.mean(axis=0) / plant.capacity_mw,
        wind_quantiles_mw=quantiles_of(scenarios_mw),
        wind_mw=np.full(steps, np.nan),
    )
    return PlantOperator(plant, expectations)


@dataclass(frozen=True)
class Trading:
    """A plant on a history, with the days to replay."""

    plant: Plant
    prices: Prices
    expectations: Expectations
    forecast_mw: np.ndarray
    days: np.ndarray

    @functools.cached_property
    def period(self):
        return ReplayPeriod(expectations=self.expectations, settled=self.prices, days=self.days)

    @property
    def steps(self):
        return self.period.steps

    @property
    def start(self):
        return PlantState.at_targets(self.plant)

    def with_offtake(self, offtake):
        return self.with_terms(offtake=offtake)

    def with_terms(self, **terms):
        at_gate, on_the_day, prices = (
            replace(prices, **terms)
            for prices in (self.expectations.at_gate, self.expectations.on_the_day, self.prices)
        )
        expectations = replace(self.expectations, at_gate=at_gate, on_the_day=on_the_day)
        return replace(self, prices=prices, expectations=expectations)

    def without_plant(self):
        return replace(self.with_offtake(None), plant=self.plant.without_devices())

    def operator(self, **options):
        return PlantOperator(self.plant, self.expectations, new_on_day=self.days[0], **options)

    def replay(self, **sources):
        return Replay(self.operator(), self.period, self.start, **sources)

    def priced(self, **options):
        return Replay(self.operator(**options), self.period, self.start, priced=True).flows(0, len(self.days))

    def committing_the_forecast(self):
        replay = self.replay()
        for day in self.days:
            steps = self.expectations.calendar.steps(day)
            commitment_mw = np.minimum(self.forecast_mw[steps], self.plant.export_limit_mw)
            replay.submit(BidCurves.fixed(commitment_mw, self.expectations.at_gate[steps]))
        return replay.settle().flows

    def perfect(self):
        return perfect(
            self.plant,
            self.period.prices,
            wind_mw=self.period.wind_mw,
            step_h=self.period.step_h,
            month=self.expectations.clock.month[self.steps],
            age_days=self.period.age_days,
        )

    def income(self, flows, start=None):
        step_h = self.expectations.calendar.step_h
        return settle(flows, self.prices[self.steps], self.plant, start or self.start, step_h)

    def profit(self, flows, start=None):
        return self.income(flows, start).profit.sum()


def _read(market):
    if market == "dk2":
        table = pd.read_csv(FOLDER / "dk2-2024" / "hourly.csv")
        return "2023-10-03", table.assign(
            spot=table.spot_per_mwh, up=table.imbalance_per_mwh, down=table.imbalance_per_mwh
        )
    wind = pd.read_csv(FOLDER / "hydesign-dk-2021" / "expected_hourly.csv")
    table = pd.read_csv(FOLDER / "hydesign-dk-2021" / "Market2021.csv", index_col=False, usecols=range(7))
    table = table.rename(columns={"SM_cleared": "spot", "BM_Up_cleared": "up", "BM_Down_cleared": "down"})
    return "2021-01-01", table.assign(actual_pu=wind.actual_mw / 100, forecast_pu=wind.forecast_mw / 100)


@functools.cache
def farm_on(market):
    """The 90 MW farm with nothing built, on `dtu` (DTU's example year) or `dk2`."""
    first_day, table = _read(market)
    calendar, clock = calendar_and_clock(first_day, len(table) // 24)
    actual_pu, forecast_pu = (
        np.clip(table[name].to_numpy(float), 0, 1) for name in ("actual_pu", "forecast_pu")
    )
    model = ScenarioModel(calendar, actual_pu, forecast_pu, seed=0)
    quantiles_pu = np.full((len(QUANTILE_LEVELS), len(model.forecast_pu)), np.nan)
    for day, widening in enumerate(calibrate(model, len(calendar), {}).widening):
        steps = calendar.steps(day)
        if np.isfinite(model.forecast_pu[steps]).all():
            quantiles_pu[:, steps] = quantiles_of(model.draw(day, 100, widening)[0])
    prices = replace(
        Prices.flat(len(table), market=True, hydrogen_per_kg=5, import_fee_per_mwh=10),
        electricity_per_mwh=np.array(table["spot"], dtype=float),
        imbalance_per_mwh=np.array(table["up"], dtype=float),
        surplus_per_mwh=np.array(table["down"], dtype=float),
    )
    expectations = expect(
        cache={},
        calendar=calendar,
        clock=clock,
        prices=prices,
        wind_mw=CAPACITY_MW * actual_pu,
        wind_forecast_pu=forecast_pu,
        wind_quantiles_mw=CAPACITY_MW * quantiles_pu,
    )
    return Trading(
        plant=Plant(capacity_mw=CAPACITY_MW, export_limit_mw=CAPACITY_MW),
        prices=prices,
        expectations=expectations,
        forecast_mw=CAPACITY_MW * forecast_pu,
        days=np.arange(TRAINING_DAYS, len(calendar)),
    )


def reference_plant(market, case):
    """A row of the reference ceilings. Its stores start empty."""
    farm, row = farm_on(market), CEILINGS.loc[case]
    plant = replace(
        farm.plant,
        import_limit_mw=row["plant.import_limit_mw"],
        electrolyser=Electrolyser(
            power_mw=row["plant.electrolyser_mw"], efficiency=HIGHER_HEATING_VALUE_MWH_PER_KG / 0.055
        ),
        hydrogen_tank=HydrogenTank(
            capacity_mwh=row["plant.hydrogen_tank_kg"] * HIGHER_HEATING_VALUE_MWH_PER_KG
        ),
        battery=Battery(
            power_mw=row["plant.battery_mw"],
            capacity_mwh=row["plant.battery_mwh"],
            round_trip=0.88,
            wear_per_mwh=10,
        ),
    )
    offtake = Offtake(
        kg_per_h=np.full(len(farm.forecast_mw), row["offtake.kg_per_h"]),
        price_per_kg=row["offtake.price_per_kg"],
        cover_per_kg=row["offtake.cover_per_kg"],
    )
    return replace(farm, plant=plant).with_offtake(offtake if row["offtake.kg_per_h"] > 0 else None)
