"""Score the issued plans: clear each day's curves at the real spot price, run the plant, and settle."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windh2_assets.decorators.inputs import Issued
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.forecast.market import Market
from windh2_assets.steps.forecast.past_scenarios import PastScenarios
from windh2_assets.steps.inputs.days import Days
from windh2_assets.steps.inputs.prices import on_steps
from windh2_assets.steps.plant.devices import UnsizedPlant, part_load_and_ageing_columns
from windh2_assets.steps.plant.model import plant_of
from windh2_assets.steps.trading.carried_levels import STORES, can_issue
from windh2_assets.steps.trading.issued_day import IssuedDay
from windh2_data.errors import Note, counted
from windh2_solvers.arrays import Floats
from windh2_solvers.cache import Cache, get_or_compute, key_of
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.market.flows import PlantState
from windh2_solvers.market.prices import Prices
from windh2_solvers.market.settlement import settle
from windh2_solvers.market.temporal_correlation import unmatched_shares
from windh2_solvers.optimisation.perfect_foresight import perfect
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.metered import Meters
from windh2_solvers.simulation.operator import PlantOperator
from windh2_solvers.simulation.replay import Replay, ReplayPeriod, ReplayResult

_DAYS_THAT_READINGS_MAY_TAKE = 3


@dataclass(frozen=True, kw_only=True)
class ScoreInputs:
    """The tables and settings with which issued plans are scored."""

    wind: PastScenarios
    market: Market
    plant: UnsizedPlant
    """Today's settings. They stand in for the part load and ageing that an older ledger does not record."""
    meter_history: pd.DataFrame | None


@step(stage="dispatch", makes=["issued_results"], when=can_issue)
def score_issued(issued: Issued, inputs: ScoreInputs) -> Result:
    """Score each issued day whose readings and prices are in, beside the forecast and foresight."""
    if issued.empty:
        return Result()
    days = inputs.wind.days_with_prices(inputs.market)
    days = replace(days, actual_pu=days.realised_pu)  # Hours that the models leave out are settled too.
    defaults = part_load_and_ageing_columns(inputs.plant)
    plants = {text: json.dumps(defaults | json.loads(text), sort_keys=True) for text in set(issued["plant"])}
    by_plant = issued.groupby(issued["plant"].map(plants), sort=False)
    scores = [rows for plant, points in by_plant for rows in _score_plant(plant, points, days, inputs)]
    results, notes = pd.concat(scores) if scores else pd.DataFrame(), []
    read_until = days.times[np.isfinite(days.actual_pu)].max().tz_localize(None)
    overdue = issued["day"][issued["day"] < read_until - pd.Timedelta(days=_DAYS_THAT_READINGS_MAY_TAKE)]
    if unscored := sorted(set(overdue) - set(results.get("day", ()))):
        text = (
            f"{counted(len(unscored), 'issued day')} cannot be scored, the last of them "
            f"{unscored[-1]:%Y-%m-%d}: a reading or a price is missing, or the market's clock has changed"
        )
        notes.append(Note(text, warning=True))
    return Result({"issued_results": results.sort_values("day")} if scores else {}, notes)


def _score_plant(
    plant_json: str, issued: pd.DataFrame, days: Days, inputs: ScoreInputs
) -> Iterator[pd.DataFrame]:
    """Yield the rows of `issued_results` for the days that were bid for one plant.

    Each run of consecutive days is one replay, which starts from the levels that its first plan assumed.
    """
    dispatch_plant = pd.DataFrame([json.loads(plant_json)])
    plant, market = plant_of(dispatch_plant), inputs.market.served_by(dispatch_plant)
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
    for day, plan in plans.items():  # The files may no longer hold that day's forecast.
        day_mw = quantiles_mw[:, calendar.steps(day)]
        day_mw[:] = np.where(np.isnan(day_mw), plan.forecast_mw(), day_mw)
    expectations = market.expectations(days, quantiles_mw)
    scored = np.array([day for day in plans if expectations.can_replay[day]])
    if not len(scored):
        return
    whole = ReplayPeriod(expectations=expectations, settled=settled, days=scored)
    operator = PlantOperator(plant, expectations, new_on_day=scored[0])
    ceilings, first_rows = _ceilings(plant, whole, inputs.wind.cache), issued.drop_duplicates("day")
    for run in np.split(scored, np.flatnonzero(np.diff(scored) > 1) + 1):
        period = replace(whole, days=run)
        rows = first_rows[first_rows["day"].isin([pd.Timestamp(days.date(day)) for day in run])]
        start = PlantState(*(rows[f"{store}_start_mwh"].iloc[0] for store in STORES))
        positions_mw = [
            plans[day].position_mw(settled.electricity_per_mwh[calendar.steps(day)]) for day in run
        ]
        meters = {
            day: readings
            for day in run
            if (readings := _meters(inputs, plant, days.times[calendar.steps(day)]))
        }
        result = Replay(operator, period, start, cleared_mw=positions_mw, meters=meters).settle()
        flows, step_h = result.flows, period.step_h
        yield rows[["day", "revision", "late", "expected_profit"]].assign(
            operation=["metered" if day in meters else "replayed" for day in run],
            commitment_mwh=step_h * period.by_day(flows.commitment_mw),
            shortfall_mwh=step_h * period.by_day(flows.shortfall_mw),
            offtake_covered_kg=step_h
            * period.by_day(flows.offtake_covered_mw)
            / HIGHER_HEATING_VALUE_MWH_PER_KG,
            profit=period.by_day(result.income.profit - _unearned_premium(result, period)),
            forecast_profit=period.by_day(_replay_forecast(operator, period, start, plans).income.profit),
            perfect_profit=[ceilings[day] for day in run],
        )


def _unearned_premium(result: ReplayResult, period: ReplayPeriod) -> Floats:
    """Return the premium on hydrogen that the meters show to have broken RFNBO temporal correlation."""
    month = period.expectations.clock.month[period.steps]
    shares = unmatched_shares(result.flows, period.wind_mw, period.prices, month, period.step_h)
    return shares * result.income.hydrogen_premium


def _replay_forecast(
    operator: PlantOperator, period: ReplayPeriod, start: PlantState, plans: dict[int, IssuedDay]
) -> ReplayResult:
    """Replay the baseline that commits the forecast of each issued plan."""
    replay, calendar = Replay(operator, period, start), period.expectations.calendar
    for day in period.days:
        forecast_mw, limit_mw = plans[day].forecast_mw(), operator.plant.export_limit_mw
        ppa_mw = period.settled.contract_terms.ppa_mw(forecast_mw, limit_mw)
        commitment_mw = np.minimum(forecast_mw, limit_mw) - ppa_mw
        replay.submit(BidCurves.fixed(commitment_mw, period.settled[calendar.steps(day)]))
    return replay.settle()


def _meters(inputs: ScoreInputs, plant: Plant, times: pd.DatetimeIndex) -> Meters | None:
    """Return the meter readings of these time steps, or None if the grid's or any device's has a gap."""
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


def _ceilings(plant: Plant, period: ReplayPeriod, cache: Cache) -> dict[int, float]:
    """Return each day's profit under foresight. Each month is one program, so past months stay cached."""
    profits: dict[int, float] = {}
    months = period.expectations.clock.month[period.expectations.calendar.starts[period.days]]
    for month in (replace(period, days=period.days[months == number]) for number in np.unique(months)):
        arguments = (plant, month.prices, month.wind_mw, month.step_h)
        step_profits = get_or_compute(cache, key_of("foresight", *arguments), _foresight_profits, *arguments)
        profits |= zip(month.days.tolist(), month.by_day(step_profits), strict=True)
    return profits


def _foresight_profits(plant: Plant, prices: Prices, wind_mw: Floats, step_h: float) -> Floats:
    """Return the profit of each time step of one month under perfect foresight, with new devices."""
    flows, start = perfect(
        plant, prices, wind_mw=wind_mw, step_h=step_h, month=np.zeros(len(wind_mw), dtype=int)
    )
    return settle(flows, prices, plant, start, step_h).profit
