"""Each issued day, cleared at the real spot and run on the wind that came."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from windh2_assets.decorators.inputs import Issued
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.forecast.market import Market
from windh2_assets.steps.forecast.past_scenarios import PastScenarios
from windh2_assets.steps.inputs.days import Days
from windh2_assets.steps.inputs.prices import on_steps
from windh2_assets.steps.plant.model import RealDevices, plant_of
from windh2_assets.steps.trading.carried_levels import STORES, can_issue
from windh2_assets.steps.trading.issued_day import IssuedDay
from windh2_data.errors import Note, counted
from windh2_solvers.arrays import Floats
from windh2_solvers.cache import Cache, get_or_compute, key_of
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.market.clock import steps_of_days
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.prices import Prices
from windh2_solvers.market.settlement import settle
from windh2_solvers.optimisation.perfect_foresight import perfect
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.metered import Meters, metered_flows
from windh2_solvers.simulation.operator import PlantOperator

_DAYS_THAT_READINGS_MAY_TAKE = 3


@dataclass(frozen=True, kw_only=True)
class ScoreInputs:
    wind: PastScenarios
    market: Market
    devices: RealDevices
    meter_history: pd.DataFrame | None


@step(stage="dispatch", makes=["issued_results"], when=can_issue)
def score_issued(issued: Issued, inputs: ScoreInputs) -> Result:
    """Score each issued day whose readings and prices are in, beside the forecast and foresight."""
    if issued.empty:
        return Result()
    days = inputs.wind.days_since(inputs.market.first_day(inputs.wind.days.date(0)))
    days = replace(days, actual_pu=days.real_pu)  # A day's money is real, whatever the models leave out.
    rows = [row for _, own in issued.groupby("plant", sort=False) for row in _of_one_plant(own, days, inputs)]
    results, notes = pd.DataFrame(rows), []
    read_until = days.times[np.isfinite(days.actual_pu)].max().tz_localize(None)
    overdue = issued["day"][issued["day"] < read_until - pd.Timedelta(days=_DAYS_THAT_READINGS_MAY_TAKE)]
    if unscored := sorted(set(overdue) - set(results.get("day", ()))):
        text = (
            f"{counted(len(unscored), 'issued day')} cannot be scored, the last of them "
            f"{unscored[-1]:%Y-%m-%d}: a reading or a price is missing, or the market's clock has changed"
        )
        notes.append(Note(text, warning=True))
    return Result({"issued_results": results.sort_values("day")} if rows else {}, notes)


def _of_one_plant(issued: pd.DataFrame, days: Days, inputs: ScoreInputs) -> Iterator[dict[str, Any]]:
    """A day is scored with the plant that it was bid for. Its stores go on from a scored day before it."""
    described = pd.read_json(
        io.StringIO(issued["plant"].iloc[0]), lines=True, dtype=False, precise_float=True
    )
    plant, market = inputs.devices.fitted_to(plant_of(described)), inputs.market.served_by(described)
    settled, calendar = market.settled(days.times), days.calendar
    is_in = days.whole(settled.known & np.isfinite(days.actual_pu))
    plans = {
        day: plan
        for date, points in issued.groupby("day")
        if 0 <= (day := days.index(date.date())) < len(calendar)
        and is_in[day]
        and (plan := IssuedDay(points, days.times[calendar.steps(day)])).begins_with_the_day
    }
    quantiles_mw = inputs.wind.quantiles_mw(days, plans)
    forecasts_mw = {day: plan.forecast_mw() for day, plan in plans.items()}
    for day, forecast_mw in forecasts_mw.items():  # The files may no longer hold that day's forecast.
        own = quantiles_mw[:, calendar.steps(day)]
        own[:] = np.where(np.isnan(own), forecast_mw, own)
    expectations = market.expectations(days, quantiles_mw)
    if not (scored := [day for day in plans if expectations.can_replay[day]]):
        return
    operator = PlantOperator(plant, expectations, new_on_day=scored[0])
    ceilings = _with_foresight(operator, settled, scored, inputs.wind.cache)
    firsts = {row["day"]: row for row in issued.drop_duplicates("day").to_dict("records")}
    ends: dict[int, tuple[PlantState, PlantState]] = {}
    for day in scored:
        steps = calendar.steps(day)
        first, prices = firsts[pd.Timestamp(days.date(day))], settled[steps]
        planned = PlantState(*(first[f"{store}_start_mwh"] for store in STORES))
        start, forecasts_start = ends.get(day - 1, (planned, planned))
        position_mw = plans[day].position_mw(prices.electricity_per_mwh)
        meters = _meters(inputs, plant, days.times[steps])
        if meters is None:
            flows = operator.run(day, start, position_mw)
        else:
            flows = metered_flows(
                plant,
                prices,
                start,
                meters,
                position_mw=position_mw,
                wind_mw=expectations.wind_mw[steps],
                step_h=calendar.step_h,
            )
        forecast = BidCurves.fixed(np.minimum(forecasts_mw[day], plant.export_limit_mw), prices)
        forecasts_flows = operator.run(day, forecasts_start, forecast.clear(prices.electricity_per_mwh))
        ends[day] = flows.state_after(-1), forecasts_flows.state_after(-1)
        yield (
            {name: first[name] for name in ("day", "revision", "late", "expected_profit")}
            | _energies(flows, calendar.step_h)
            | {
                "operation": "replayed" if meters is None else "metered",
                "profit": settle(flows, prices, plant, start, calendar.step_h).profit.sum(),
                "forecast_profit": settle(
                    forecasts_flows, prices, plant, forecasts_start, calendar.step_h
                ).profit.sum(),
                "perfect_profit": ceilings[day],
            }
        )


def _energies(flows: Flows, step_h: float) -> dict[str, float]:
    return {
        "commitment_mwh": step_h * flows.commitment_mw.sum(),
        "shortfall_mwh": step_h * flows.shortfall_mw.sum(),
        "offtake_covered_kg": step_h * flows.offtake_covered_mw.sum() / HIGHER_HEATING_VALUE_MWH_PER_KG,
    }


def _meters(inputs: ScoreInputs, plant: Plant, times: pd.DatetimeIndex) -> Meters | None:
    """None unless the grid's meter, and that of each device, has every one of these time steps."""
    if inputs.meter_history is None:
        return None
    ratings_mw = (
        plant.capacity_mw,
        plant.electrolyser.power_mw,
        plant.fuel_cell.power_mw,
        plant.battery.power_mw,
    )
    readings = [
        on_steps(inputs.meter_history, column, times, inputs.market.farm)
        if rated_mw
        else np.zeros(len(times))
        for column, rated_mw in zip(Meters._fields, ratings_mw, strict=True)
    ]
    return Meters(*readings) if np.isfinite(readings).all() else None


def _with_foresight(
    operator: PlantOperator, settled: Prices, scored: list[int], cache: Cache
) -> dict[int, float]:
    """Each day's part of one program for each month, so that a new day leaves earlier months as they were."""
    profits: dict[int, float] = {}
    expectations = operator.expectations
    calendar, plant = expectations.calendar, operator.plant
    months = expectations.clock.month[calendar.starts[scored]]
    for days in (np.array(scored)[months == month] for month in np.unique(months)):
        steps, lengths = steps_of_days(calendar, days), np.diff(calendar.starts)[days]
        prices, wind_mw = settled[steps], expectations.wind_mw[steps]
        key = key_of("foresight", plant, calendar.step_h, prices.constants, *prices.series, wind_mw)
        by_step = get_or_compute(cache, key, _month_with_foresight, plant, prices, wind_mw, calendar.step_h)
        profits |= zip(days.tolist(), np.add.reduceat(by_step, np.cumsum(lengths) - lengths), strict=True)
    return profits


def _month_with_foresight(plant: Plant, prices: Prices, wind_mw: Floats, step_h: float) -> Floats:
    flows, start = perfect(
        plant, prices, wind_mw=wind_mw, step_h=step_h, month=np.zeros(len(wind_mw), dtype=int)
    )
    return settle(flows, prices, plant, start, step_h).profit
