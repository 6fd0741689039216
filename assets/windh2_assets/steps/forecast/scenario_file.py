"""The planned day's scenarios, from a file of the user's."""

import datetime as dt
from typing import Annotated

import pandas as pd

from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.forecast.scenario_model import by_scenario
from windh2_data.readers.records import read_scenarios
from windh2_data.settings.base import Setting
from windh2_data.settings.dispatch import ScenarioSettings
from windh2_data.settings.farm import MarketClock
from windh2_solvers.forecast.scenarios import paper_scenarios, random_source

# A scenario file has hours and no date. Unless dispatch.day says otherwise, it is put on this day.
_UNDATED_DAY = dt.date(2021, 1, 1)


@step(stage="scenarios", makes=["wind_scenarios"], daily=True, when=lambda site: site.scenarios.file)
def read_scenario_file(
    scenarios: ScenarioSettings,
    capacity_mw: float,
    clock: MarketClock,
    asked_day: Annotated[dt.date | None, Setting("dispatch.day")],
) -> Result:
    """Read a day's scenarios, or draw them around the file's forecast if a count or a seed is set."""
    assert scenarios.file
    given, date = read_scenarios(scenarios.file, capacity_mw), asked_day or _UNDATED_DAY
    wind_mw = given.scenarios_mw
    if {"count", "seed"} & scenarios.model_fields_set:
        random = random_source(scenarios.seed, date.toordinal())
        wind_mw = paper_scenarios(given.forecast_mw, scenarios.count, random, scenarios.error_bound)
    length = pd.Timedelta(hours=given.step_h)
    times = pd.date_range(clock.midnight_utc(date), periods=len(given.forecast_mw), freq=length, unit="us")
    return Result({"wind_scenarios": by_scenario(date, times, len(wind_mw), wind_mw=wind_mw)})
