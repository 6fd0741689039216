"""Infer the settings of the farm's production, and of its power or weather forecast."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from windh2_data.config_inference import vocabulary
from windh2_data.config_inference.behaviour import wind_power_score
from windh2_data.config_inference.choice import (
    Criteria,
    Sample,
    choose_column,
    choose_rows,
    choose_sheet,
    name_of,
)
from windh2_data.config_inference.draft import Draft, as_yaml, candidates, one_or_list
from windh2_data.config_inference.reading import infer_power_unit, read_and_pin
from windh2_data.config_inference.vocabulary import mentions, normalise
from windh2_data.errors import InputError
from windh2_data.readers.layout import names_a_coordinate
from windh2_data.readers.series import Readings
from windh2_data.settings.loading import validated
from windh2_data.settings.series import Series, SpeedSeries
from windh2_data.settings.wind import WindSettings
from windh2_data.units import POWER_MW

_ACTUAL, _FORECAST, _WEATHER = "wind.actual", "wind.forecast", "wind.weather"
_HUB_HEIGHT_M = 100
_NEAR_HUB_HEIGHT = r"(?<!\d)([89]|1[0-6])\d ?m\b"
_SPEED_KEYWORDS = {vocabulary.SPEED: 4, _NEAR_HUB_HEIGHT: 1, vocabulary.NOT_THE_MEAN: -2}


def _selected_names(draft: Draft, setting: str) -> list[Any]:
    """Return a series' column, followed by the labels that select its rows."""
    return [draft.get(f"{setting}.column"), *(draft.get(f"{setting}.where") or {}).values()]


def choose_power(draft: Draft, setting: str, files: Sequence[str]) -> Sample:
    """Choose the sheet, the rows and the column of a power series.

    Parameters
    ----------
    draft : Draft
        The site file, which is changed in place.
    setting : str
        ``wind.actual`` or ``wind.forecast``.
    files : Sequence[str]
        Paths or globs of the series.

    Returns
    -------
    Sample
        The table in which the series was found.
    """
    draft.put(f"{setting}.files", one_or_list(list(files)))
    keywords = dict(vocabulary.ACTUAL if setting == _ACTUAL else vocabulary.DAY_AHEAD)
    if setting != _ACTUAL:  # A forecast often names the farm as the production's file does.
        keywords |= {f"^{re.escape(normalise(name))}$": 2.5 for name in _selected_names(draft, _ACTUAL)}
    series = draft.series(setting, Series)
    sample = Sample(series, setting, Criteria(keywords, wind_power_score))
    choose_sheet(draft, setting, sample)
    choose_column(draft, setting, sample, sample.ranked(*choose_rows(draft, setting, sample, series)))
    return sample


def capacity_of_history_mw(draft: Draft) -> float | None:
    """Return the highest capacity that the user gave as ``wind.capacity_mw``, if any."""
    given = {"actual": draft.get(_ACTUAL), "capacity_mw": draft.get("wind.capacity_mw") or {}}
    return max(validated(WindSettings, given, "wind").capacity_mw.values(), default=None)


def looks_like_system_total(draft: Draft, sample: Sample) -> bool:
    """Return whether the series looks like a power system's wind total, whose thousands are MW."""
    names = _selected_names(draft, _ACTUAL)
    beside_others = any(mentions(name, vocabulary.SYSTEM_TOTALS) for name in sample.table.names)
    is_source = any(
        mentions(name, vocabulary.WIND) and not mentions(name, r"power|turb|farm|park") for name in names
    )
    return beside_others or is_source


def propose_forecast(
    draft: Draft, files: Sequence[str], capacity_mw: float | None, is_system_total: bool
) -> float:
    """Add a power forecast to a draft, or a weather forecast if that is what its files hold.

    Parameters
    ----------
    draft : Draft
        The site file, which is changed in place.
    files : Sequence[str]
        Paths or globs of the forecast.
    capacity_mw : float or None
        The farm's capacity, if it is known.
    of_a_grid : bool
        Whether the series is a whole power system's wind.

    Returns
    -------
    float
        The forecast's peak in MW. 0 for a weather forecast, or for shares of the capacity.
    """
    is_given = draft.get(f"{_FORECAST}.column") is not None
    sample = choose_power(draft, _FORECAST, files)
    column = draft.get(f"{_FORECAST}.column")
    is_named = mentions(column, f"{vocabulary.POWER}|{vocabulary.WIND}|{vocabulary.FORECAST}|[km]wh?\\b")
    if _weather_columns(sample) and not is_given and (mentions(column, vocabulary.NOT_POWER) or not is_named):
        draft.drop(_FORECAST)
        propose_weather(draft, files, "the forecast's file has no power, so that is learnt from the wind")
        return 0.0
    readings = read_and_pin(draft, _FORECAST)
    return infer_power_unit(draft, _FORECAST, readings, capacity_mw, is_system_total)


def propose_forecast_beside(draft: Draft, files: Sequence[str], actual: Readings, sample: Sample) -> None:
    """Look for a forecast in the production's files, and add it to the draft.

    A power forecast must be named like one, and be correlated with the production. Failing that, a weather
    forecast is taken. With neither, the draft gets a comment that shows how to add one.
    """
    if _may_hold_forecast(sample):
        with suppress(InputError):
            choose_power(draft, _FORECAST, files)
            names = _selected_names(draft, _FORECAST)
            is_named = any(mentions(name, vocabulary.FORECAST) for name in names)
            if is_named and not mentions(names[0], vocabulary.NOT_POWER):
                forecast = read_and_pin(draft, _FORECAST)
                unit = forecast.unit if forecast.unit_is_known else draft.get(f"{_ACTUAL}.unit")
                if _tracks_actual(actual, forecast, POWER_MW.get(unit, 1), draft.get(f"{_ACTUAL}.unit")):
                    reason = None if forecast.unit_is_known else "that of the output"
                    draft.put(f"{_FORECAST}.unit", unit, reason)
                    draft.mark_guess(f"{_FORECAST}.column", "the only forecast")
                    return
        draft.drop(_FORECAST)
    weather = _weather_columns(sample)
    if "u" in weather or any(mentions(name, vocabulary.WEATHER_MODEL) for name in weather.values()):
        reason = "it must be a forecast from before the gate; take it out if it was measured"
        with suppress(InputError):
            propose_weather(draft, files, reason)
            return
        draft.drop(_WEATHER)
    elif weather:
        example = as_yaml({"files": one_or_list(list(files))} | weather)
        draft.comment_on("wind", f"weather: {example}  # only if this is a forecast, and was not measured")
    example = "{files: forecast.csv, column: Day-ahead}"
    draft.comment_on("wind", f"forecast: {example}  # without one, plans are poor")


def _may_hold_forecast(sample: Sample) -> bool:
    labels = (label for index in sample.labels for label in set(sample.table.sample(index)))
    return any(mentions(name, vocabulary.FORECAST) for name in (*sample.table.names, *labels))


def _tracks_actual(actual: Readings, forecast: Readings, scale: float, actual_unit: str) -> bool:
    """Return whether a forecast matches the production in shape and scale, as one of load does not."""
    actual_scale = 1 if actual.unit_is_known else POWER_MW.get(actual_unit, 1)
    scales = [actual_scale, 1 if forecast.unit_is_known else scale]
    both = pd.concat([actual.on_grid(3600), forecast.on_grid(3600)], axis=1).dropna() * scales
    if len(both) < 6 or not both.std().all():
        return True
    return bool(both.corr().iloc[0, 1] > 0.2 and 0.4 < both[1].mean() / both[0].mean() < 2.5)


def _weather_columns(sample: Sample) -> dict[str, Any]:
    """Return the ``u`` and ``v`` columns, or ``speed`` and ``direction``, nearest to hub height."""
    table, other = sample.table, f"{vocabulary.NOT_THE_MEAN}|rotor|gener"

    def named(pattern: str) -> list[int | str]:
        def rank(index: int) -> tuple[bool, int]:
            heights = re.findall(r"\d+", table.names[index])
            off_m = abs(int(heights[-1][:9]) - _HUB_HEIGHT_M) if heights else _HUB_HEIGHT_M // 2
            return not mentions(table.names[index], vocabulary.WEATHER_MODEL), off_m

        indices = [
            index
            for index, (name, kind) in enumerate(zip(table.names, table.kinds, strict=True))
            if kind == "number"
            and index not in sample.time
            and mentions(name, pattern)
            and not mentions(name, other)
        ]
        return [name_of(table, index) for index in sorted(indices, key=rank)[:1]]

    if (u := named(vocabulary.EASTWARD)) and (v := named(vocabulary.NORTHWARD)):
        return {"u": u[0], "v": v[0]}
    if speed := named(vocabulary.SPEED):
        return dict(zip(("speed", "direction"), speed + named(vocabulary.DIRECTION), strict=False))
    return {}


def propose_weather(draft: Draft, files: Sequence[str], reason: str | None = None) -> None:
    """Add a weather forecast to a draft.

    Its parts share their files, so the files' layout is inferred once, from the first part.

    Parameters
    ----------
    draft : Draft
        The site file, which is changed in place.
    files : Sequence[str]
        Paths or globs of the forecast.
    reason : str, optional
        Why the choice of these files is a guess, if it is one.
    """
    parts = ("speed", "direction", "u", "v")
    given = {part: draft.get(f"{_WEATHER}.{part}") for part in parts if draft.get(f"{_WEATHER}.{part}")}
    for part in given:
        draft.drop(f"{_WEATHER}.{part}")
    draft.put(f"{_WEATHER}.files", one_or_list(list(files)))
    series = draft.series(_WEATHER, SpeedSeries)
    sample = Sample(series, _WEATHER, Criteria(_SPEED_KEYWORDS, lambda *_: 0.0, "speed"))
    choose_sheet(draft, _WEATHER, sample)
    rows, used = choose_rows(draft, _WEATHER, sample, series)
    table = sample.table
    ranked = [index for index in sample.ranked(rows, used) if not names_a_coordinate(table.names[index])]
    if not (names := [name_of(table, index) for index in ranked]):
        raise InputError(
            f"{table.place}: no column of wind speeds was found beside the stamps; check the file"
        )
    columns = given or _weather_columns(sample) or {"speed": names[0]}
    draft.put(f"{_WEATHER}.time", sample.time_names)
    draft.put(f"{_WEATHER}.column", columns.get("speed") or columns.get("u"))
    read_and_pin(draft, _WEATHER, SpeedSeries)
    draft.drop(f"{_WEATHER}.column")
    for number, (part, column) in enumerate(columns.items()):
        reasons = [reason, candidates(names) if len(names) > len(columns) else None]
        draft.put(f"{_WEATHER}.{part}", column, None if given or number else "; ".join(filter(None, reasons)))
