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
    """The day asked for, or tomorrow, or the day after the last reading, or the last with a full forecast."""
    full = [days.date(int(day)) for day in np.flatnonzero(days.whole(np.isfinite(days.forecast_pu)))]
    if asked is not None and asked not in full:
        raise InputError(f"{site}: {lacks_forecast(asked, full)}")
    if not full:
        return None, [
            Note("no day has a full forecast, so there is no day plan; check wind.forecast", warning=True)
        ]
    read = np.flatnonzero(~days.whole(np.isnan(days.real_pu)))
    last_read = days.date(read[-1]) if len(read) else full[-1]
    date = asked or next((own for own in (today + _DAY, last_read + _DAY) if own in full), full[-1])
    notes = []
    if date <= today:
        notes.append(
            Note(f"plan for {date}: this day is past, or has begun, so the plan is not for tomorrow")
        )
    if asked is None and date != today + _DAY and abs(last_read - today) <= _DAY:
        notes.append(Note(f"tomorrow cannot be planned: {lacks_forecast(today + _DAY, full)}", warning=True))
    elif asked is None and last_read > date + _DAY:
        text = f"the forecast is stale: its last full day is {date}, and the actuals run on past it"
        notes.append(Note(text, warning=True))
    return date, notes


def lacks_forecast(date: dt.date, full: list[dt.date]) -> str:
    known = f"full days run from {full[0]} to {full[-1]}" if full else "no day is full"
    return (
        f"the forecast for {date} is missing, incomplete or stale ({known}); add it to the files of "
        "wind.forecast or wind.weather, or plan another day"
    )


def forecast_notes(forecast_sources: pd.DataFrame, date: dt.date, clock: MarketClock) -> Iterator[Note]:
    """Which forecast a day's plan uses and how old it is, as far as the files' contents tell."""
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
        text, is_old = (
            f"{subject}, which gives no time of issue, and ends {source['file_end_utc']:%Y-%m-%d %H:%M} UTC",
            False,
        )
    yield Note(f"{text}; the morning's forecast has not come" if is_old else text, warning=bool(is_old))


def _hours(span: dt.timedelta) -> str:
    return counted(round(span / _HOUR), "hour")
