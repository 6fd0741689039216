"""Which day is planned, and how fresh its forecast is."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import pandas as pd

from windh2_assets.steps.inputs.days import Days
from windh2_data.errors import InputError, Note, counted
from windh2_data.settings.farm import MarketClock

_DAY, _HOUR = dt.timedelta(days=1), dt.timedelta(hours=1)
_LONGEST_DAILY_FILE = dt.timedelta(days=17)


def planned_day(
    site: str, days: Days, asked: dt.date | None, today: dt.date
) -> tuple[dt.date | None, list[Note]]:
    """Choose the day to plan.

    Unless a day is asked for, it is the first of these that has a full forecast: tomorrow, the day after the
    last reading, and the last day with a full forecast.

    Parameters
    ----------
    site : str
        The site's name, for the error message.
    days : Days
        The history.
    asked : datetime.date or None
        The setting ``dispatch.day``.
    today : datetime.date
        The current date.

    Returns
    -------
    date : datetime.date or None
        None if no day has a full forecast.
    notes : list of Note
        Why the day is not tomorrow, or that the forecast is stale.

    Raises
    ------
    InputError
        If the day that is asked for has no full forecast.
    """
    full = [days.date(int(day)) for day in np.flatnonzero(days.whole(np.isfinite(days.forecast_pu)))]
    if asked is not None and asked not in full:
        raise InputError(f"{site}: {lacks_forecast(asked, full)}")
    if not full:
        text = "no day has a full forecast, so there is no day plan; check wind.forecast"
        return None, [Note(text, warning=True)]
    read = np.flatnonzero(~days.whole(np.isnan(days.realised_pu)))
    last_read = days.date(read[-1]) if len(read) else full[-1]
    date = asked or next((day for day in (today + _DAY, last_read + _DAY) if day in full), full[-1])
    notes = []
    if date <= today:
        text = f"plan for {date}: this day is past, or has begun, so the plan is not for tomorrow"
        notes.append(Note(text))
    if asked is None and date != today + _DAY and abs(last_read - today) <= _DAY:
        notes.append(Note(f"tomorrow cannot be planned: {lacks_forecast(today + _DAY, full)}", warning=True))
    elif asked is None and last_read > date + _DAY:
        text = f"the forecast is stale: its last full day is {date}, and the actuals run on past it"
        notes.append(Note(text, warning=True))
    return date, notes


def lacks_forecast(date: dt.date, full: list[dt.date]) -> str:
    """Return the message for a day that is not among the days with a `full` forecast."""
    known = f"full days run from {full[0]} to {full[-1]}" if full else "no day is full"
    return (
        f"the forecast for {date} is missing, incomplete or stale ({known}); add it to the files of "
        "wind.forecast or wind.weather, or plan another day"
    )


def forecast_notes(forecast_sources: pd.DataFrame, date: dt.date, clock: MarketClock) -> Iterator[Note]:
    """Yield a note on which forecast a day's plan uses, which is a warning if that forecast is old."""
    sources = forecast_sources.set_index(forecast_sources["day"].dt.date)
    source, gate = sources.loc[date], clock.gate_utc(date)
    subject = f"plan for {date}: the forecast is from {source['file']}"
    if pd.notna(source["issued_utc"]):
        age = gate - source["issued_utc"]
        text = f"{subject}, issued {source['issued_utc']:%Y-%m-%d %H:%M} UTC, {_hours(age)} before the gate"
        before = sources[sources.index < date].tail(14).dropna(subset="issued_utc")
        ages = [clock.gate_utc(day) - issued for day, issued in before["issued_utc"].items()]
        is_old = age >= (pd.Series(ages).median() + _DAY / 2 if ages else _DAY)
    elif (
        source["file_end_utc"] - source["file_start_utc"] <= _LONGEST_DAILY_FILE
        and sources["file"].nunique() > 1
    ):
        age = gate - source["file_start_utc"]
        text = (
            f"{subject}, which gives no time of issue, and begins {_hours(abs(age))} "
            f"{'before' if age >= dt.timedelta() else 'after'} the gate"
        )
        is_old = source["file_start_utc"] < clock.midnight_utc(date - _DAY) - 3 * _HOUR
    else:
        end, is_old = source["file_end_utc"], False
        text = f"{subject}, which gives no time of issue, and ends {end:%Y-%m-%d %H:%M} UTC"
    yield Note(f"{text}; the morning's forecast has not come" if is_old else text, warning=bool(is_old))


def _hours(span: dt.timedelta) -> str:
    return counted(round(span / _HOUR), "hour")
