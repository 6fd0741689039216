"""The planned day's scenarios, drawn from the site's history."""

import datetime as dt
from typing import Annotated

import pandas as pd

from windh2_assets.decorators.inputs import Today
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.forecast.planning_day import forecast_notes, planned_day
from windh2_assets.steps.forecast.scenario_model import ModelChoice, by_scenario
from windh2_assets.steps.inputs.days import days_of
from windh2_data.errors import Note
from windh2_data.settings.base import Setting
from windh2_data.settings.farm import Farm, MarketClock
from windh2_solvers.forecast.analogues import FEWEST_TRAINING_DAYS


@step(stage="scenarios", makes=["wind_scenarios"], daily=True, when=lambda site: not site.scenarios.file)
def draw_scenarios(
    wind_history: pd.DataFrame,
    scenario_days: pd.DataFrame,
    forecast_sources: pd.DataFrame,
    today: Today,
    farm: Farm,
    clock: MarketClock,
    model: ModelChoice,
    count: Annotated[int, Setting("scenarios.count")],
    asked_day: Annotated[dt.date | None, Setting("dispatch.day")],
) -> Result:
    """Draw the planned day's wind scenarios from what was known at its gate closure."""
    days = days_of(wind_history, farm, clock)
    date, notes = planned_day(farm.name, days, asked_day, today)
    if date is None:
        return Result(notes=notes)
    day = days.index(date)
    notes += forecast_notes(forecast_sources, date, clock)
    wind_pu, source = model.on(days).draw(day, count, scenario_days["widening"].iloc[day])
    if source == "cautious":
        text = (
            f"the history before {date} is too short to train on (it needs {FEWEST_TRAINING_DAYS} days), so "
            "the scenarios are a cautious default with wide, lasting errors"
        )
        notes.append(Note(text, warning=True))
    steps = days.calendar.steps(day)
    scenarios = by_scenario(date, days.times[steps], count, wind_mw=days.capacity_mw[steps] * wind_pu)
    return Result({"wind_scenarios": scenarios}, notes)
