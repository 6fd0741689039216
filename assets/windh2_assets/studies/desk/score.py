"""Each issued day, cleared at the real spot and run on the wind that came."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from windh2_assets.declare.inputs import Issued
from windh2_assets.declare.step import Result, step
from windh2_assets.studies.desk.carried import STORES, can_issue
from windh2_assets.studies.market.prices import on_steps
from windh2_assets.studies.market.terms import Market
from windh2_assets.studies.plant.model import RealDevices, plant_of
from windh2_assets.studies.scenarios.past import PastScenarios
from windh2_assets.studies.wind.days import Days
from windh2_data.errors import Note, counted
from windh2_solvers.arrays import Floats
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.market.clock import steps_of_days
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.settlement import settle
from windh2_solvers.operation.metered import Meters, metered_flows
from windh2_solvers.operation.operator import PlantOperator
from windh2_solvers.operation.perfect import perfect
from windh2_solvers.plant import Plant
from windh2_solvers.prices import Prices

RECENT = pd.Timedelta(weeks=4)
"""Of the scored days, those that the findings and the checks add up."""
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
        day: points
        for date, points in issued.groupby("day")
        if 0 <= (day := days.index(date.date())) < len(calendar)
        and is_in[day]
        and points["start_utc"].min() == days.times[calendar.starts[day]]
    }
    quantiles_mw = inputs.wind.quantiles_mw(days, plans)
    forecasts_mw = {day: _on_steps(points, "forecast_mw", days, day) for day, points in plans.items()}
    for day, forecast_mw in forecasts_mw.items():  # The files may no longer hold that day's forecast.
        own = quantiles_mw[:, calendar.steps(day)]
        own[:] = np.where(np.isnan(own), forecast_mw, own)
    expectations = market.expectations(days, quantiles_mw)
    if not (scored := [day for day in plans if expectations.can_replay[day]]):
        return
    operator = PlantOperator(plant, expectations, new_on_day=scored[0])
    ceilings = _with_foresight(operator, settled, scored)
    ends: dict[int, tuple[PlantState, PlantState]] = {}
    for day in scored:
        points, steps = plans[day], calendar.steps(day)
        first, prices = points.iloc[0], settled[steps]
        planned = PlantState(*(first[f"{store}_start_mwh"] for store in STORES))
        start, forecasts_start = ends.get(day - 1, (planned, planned))
        position_mw = _cleared(points, days, day, prices.electricity_per_mwh)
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
            dict(first[["day", "revision", "late", "expected_profit"]])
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


def _on_steps(points: pd.DataFrame, column: str, days: Days, day: int) -> Floats:
    """A value of each of the plan's time steps, on today's. The site's step may have changed since."""
    values, times = points.groupby("start_utc")[column].first(), days.times[days.calendar.steps(day)]
    means = values.groupby(times[times.searchsorted(values.index, "right") - 1]).mean()
    return np.array(means.reindex(times, method="ffill"), dtype=float)


def _cleared(points: pd.DataFrame, days: Days, day: int, spot_per_mwh: Floats) -> Floats:
    """The position in each time step. An hourly curve is cleared in each quarter-hour of a finer history."""
    times, curves = days.times[days.calendar.steps(day)], dict(list(points.groupby("start_utc")))
    moments, own_starts = times.union(pd.DatetimeIndex(curves)), pd.DatetimeIndex(curves)
    ordered = [curves[own] for own in own_starts[own_starts.searchsorted(moments, "right") - 1]]
    joined, steps = pd.concat(ordered), times.searchsorted(moments, "right") - 1
    position_mw = BidCurves(
        starts=np.cumsum([0, *map(len, ordered)]),
        price_per_mwh=joined["price_per_mwh"].to_numpy(copy=True),
        quantity_mw=joined["quantity_mw"].to_numpy(copy=True),
    ).clear(spot_per_mwh[steps])
    return np.asarray(np.bincount(steps, position_mw) / np.bincount(steps))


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


def _with_foresight(operator: PlantOperator, settled: Prices, scored: list[int]) -> dict[int, float]:
    """Each day's part of one program for each month, so that a new day leaves earlier months as they were."""
    profits: dict[int, float] = {}
    expectations = operator.expectations
    calendar, plant = expectations.calendar, operator.plant
    months = expectations.clock.month[calendar.starts[scored]]
    for days in (np.array(scored)[months == month] for month in np.unique(months)):
        steps, lengths = steps_of_days(calendar, days), np.diff(calendar.starts)[days]
        flows, start = perfect(
            plant,
            settled[steps],
            wind_mw=expectations.wind_mw[steps],
            step_h=calendar.step_h,
            month=expectations.clock.month[steps],
        )
        by_step = settle(flows, settled[steps], plant, start, calendar.step_h).profit
        profits |= dict(
            zip(days.tolist(), np.add.reduceat(by_step, np.cumsum(lengths) - lengths), strict=True)
        )
    return profits
