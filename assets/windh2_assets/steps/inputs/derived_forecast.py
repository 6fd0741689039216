"""The power forecast that windh2 derives for a farm that has none."""

import datetime as dt

import numpy as np
import pandas as pd

from windh2_assets.steps.inputs.days import days_of
from windh2_data.errors import Note
from windh2_data.settings.farm import Farm, MarketClock
from windh2_solvers.cache import Cache
from windh2_solvers.forecast.from_weather import FEWEST_TRAINING_DAYS, Weather
from windh2_solvers.forecast.persistence import last_known_at_gates, persistence_forecast_pu

FROM_PERSISTENCE = "persistence and the climate"
WEATHER_NOTE = Note(
    "forecast_mw was learnt from wind.weather, each day from what its gate knew; until there are "
    f"{FEWEST_TRAINING_DAYS} days to learn from, it follows a generic power curve"
)
PERSISTENCE_NOTE = Note(
    f"there is no wind.forecast or wind.weather, so forecast_mw is from {FROM_PERSISTENCE}, which is poor",
    warning=True,
)


def from_weather_mw(history: pd.DataFrame, farm: Farm, clock: MarketClock, cache: Cache) -> pd.Series:
    """Return the power forecast that is learnt from the weather, for each row of the history."""
    days = days_of(history, farm, clock)
    on_days = history.set_index("start_utc").reindex(days.times)
    weather = Weather(
        calendar=days.calendar,
        speed_m_per_s=on_days["forecast_speed_m_per_s"].to_numpy(float),
        direction_deg=on_days["forecast_direction_deg"].to_numpy(float),
        actual_pu=days.actual_pu,
    )
    forecast_mw = pd.Series(days.capacity_mw * weather.forecast_pu(cache), days.times)
    return history["start_utc"].map(forecast_mw)


def until_day_after_next(history: pd.DataFrame, farm: Farm, clock: MarketClock) -> pd.DataFrame:
    """Extend the history to two days after its last reading, so that tomorrow can be planned."""
    last_read = history["start_utc"][history["actual_mw"].last_valid_index()].tz_convert(clock.zone).date()
    (start, last), step = history["start_utc"].iloc[[0, -1]], pd.Timedelta(seconds=farm.step_s)
    end = max(pd.Timestamp(clock.midnight_utc(last_read + dt.timedelta(days=3))), last + step)
    times = pd.date_range(start, end, freq=step, inclusive="left", unit="us")
    return history.set_index("start_utc").reindex(times.rename("start_utc")).reset_index()


def from_persistence(history: pd.DataFrame, farm: Farm, clock: MarketClock) -> tuple[pd.Series, pd.DataFrame]:
    """Return the persistence forecast in MW, and its `forecast_sources`, issued at each last reading."""
    days = days_of(history, farm, clock)
    forecast_pu = persistence_forecast_pu(days.calendar, days.actual_pu)
    made = np.flatnonzero(days.whole(np.isfinite(forecast_pu)))
    read_until = days.times[last_known_at_gates(days.calendar, days.actual_pu)[made] + 1]
    sources = {
        "day": pd.to_datetime([days.date(day) for day in made.tolist()]),
        "file": FROM_PERSISTENCE,
        "file_start_utc": days.times[0],
        "file_end_utc": read_until,
        "issued_utc": read_until,
    }
    forecast_mw = pd.Series(days.capacity_mw * forecast_pu, days.times)
    return history["start_utc"].map(forecast_mw), pd.DataFrame(sources)
