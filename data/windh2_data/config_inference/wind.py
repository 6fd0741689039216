"""Propose the farm's output, and its forecast of power or of the weather."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from windh2_data.config_inference import vocabulary
from windh2_data.config_inference.behaviour import like_wind_power
from windh2_data.config_inference.choice import (
    Sample,
    Wanted,
    choose_column,
    choose_rows,
    choose_sheet,
    name_of,
)
from windh2_data.config_inference.draft import Draft, as_yaml, candidates, one_or_list
from windh2_data.config_inference.reading import read_settled, settle_power_unit
from windh2_data.config_inference.vocabulary import says, words
from windh2_data.errors import InputError
from windh2_data.readers.series import Readings
from windh2_data.settings.series import Series, SpeedSeries
from windh2_data.units import POWER_MW

_ACTUAL, _FORECAST, _WEATHER = "wind.actual", "wind.forecast", "wind.weather"
_USUAL_HUB_M = 100


def choose_power(draft: Draft, setting: str, files: Sequence[str]) -> Sample:
    """Choose the sheet, the rows and the column."""
    draft.put(f"{setting}.files", one_or_list(list(files)))
    clues = dict(vocabulary.ACTUAL if setting == _ACTUAL else vocabulary.DAY_AHEAD)
    if setting != _ACTUAL:  # A forecast's file often names the farm as that of the output does.
        of_actual = [draft.get(f"{_ACTUAL}.column"), *(draft.get(f"{_ACTUAL}.where") or {}).values()]
        clues |= {f"^{re.escape(words(name))}$": 2.5 for name in of_actual}
    told = draft.series(setting, Series)
    sample = Sample(told, setting, Wanted(clues, like_wind_power))
    choose_sheet(draft, setting, sample)
    ranked = sample.ranked(*choose_rows(draft, setting, sample, told))
    choose_column(draft, setting, sample, ranked)
    return sample


def is_of_a_grid(draft: Draft, sample: Sample) -> bool:
    """Whether the output is called just "wind", as a source among others, so that thousands are MW."""
    names = [draft.get(f"{_ACTUAL}.column"), *(draft.get(f"{_ACTUAL}.where") or {}).values()]
    beside_others = any(says(name, vocabulary.OF_A_GRID) for name in sample.table.names)
    is_source = any(says(name, vocabulary.WIND) and not says(name, r"power|turb|farm|park") for name in names)
    return beside_others or is_source


def propose_forecast(draft: Draft, files: Sequence[str], capacity_mw: float | None, of_a_grid: bool) -> float:
    """From files given as the forecast, which may turn out to be of the weather. Returns its peak in MW."""
    was_told = draft.get(f"{_FORECAST}.column") is not None
    sample = choose_power(draft, _FORECAST, files)
    column = draft.get(f"{_FORECAST}.column")
    is_named = says(column, f"{vocabulary.POWER}|{vocabulary.WIND}|{vocabulary.FORECAST}|[km]wh?\\b")
    if _weather_columns(sample) and not was_told and (says(column, vocabulary.NOT_POWER) or not is_named):
        draft.drop(_FORECAST)
        propose_weather(draft, files, "the forecast's file has no power, so that is learnt from the wind")
        return 0.0
    readings = read_settled(draft, _FORECAST)
    return settle_power_unit(draft, _FORECAST, readings, capacity_mw, of_a_grid)


def propose_forecast_beside(draft: Draft, files: Sequence[str], actual: Readings, sample: Sample) -> None:
    """A forecast in the output's own files must be named like one, and move with the output."""
    if _may_hold_forecast(sample):
        with suppress(InputError):
            choose_power(draft, _FORECAST, files)
            names = [draft.get(f"{_FORECAST}.column"), *(draft.get(f"{_FORECAST}.where") or {}).values()]
            is_named = any(says(name, vocabulary.FORECAST) for name in names)
            if is_named and not says(names[0], vocabulary.NOT_POWER):
                forecast = read_settled(draft, _FORECAST)
                unit = forecast.unit if forecast.unit_is_known else draft.get(f"{_ACTUAL}.unit")
                if _moves_with(actual, forecast, POWER_MW.get(unit, 1), draft.get(f"{_ACTUAL}.unit")):
                    draft.put(
                        f"{_FORECAST}.unit", unit, None if forecast.unit_is_known else "that of the output"
                    )
                    draft.doubt(f"{_FORECAST}.column", "the only forecast")
                    return
        draft.drop(_FORECAST)
    weather = _weather_columns(sample)
    if "u" in weather or any(says(name, vocabulary.WEATHER_MODEL) for name in weather.values()):
        reason = "it must be a forecast from before the gate; take it out if it was measured"
        with suppress(InputError):
            propose_weather(draft, files, reason)
            return
        draft.drop(_WEATHER)
    elif weather:
        example = as_yaml({"files": one_or_list(list(files))} | weather)
        draft.remark("wind", f"weather: {example}  # only if this is a forecast, and was not measured")
    draft.remark("wind", "forecast: {files: forecast.csv, column: Day-ahead}  # without one, plans are poor")


def _may_hold_forecast(sample: Sample) -> bool:
    labels = (label for index in sample.labels for label in set(sample.table.sample(index)))
    return any(says(name, vocabulary.FORECAST) for name in (*sample.table.names, *labels))


def _moves_with(actual: Readings, forecast: Readings, scale: float, actual_unit: str) -> bool:
    """A forecast of load in the same file does not."""
    scales = [
        1 if own.unit_is_known else size
        for own, size in ((actual, POWER_MW.get(actual_unit, 1)), (forecast, scale))
    ]
    both = pd.concat([actual.on_grid(3600), forecast.on_grid(3600)], axis=1).dropna() * scales
    if len(both) < 6 or not both.std().all():
        return True
    return bool(both.corr().iloc[0, 1] > 0.2 and 0.4 < both[1].mean() / both[0].mean() < 2.5)


def _weather_columns(sample: Sample) -> dict[str, Any]:
    """The columns of ``u`` and ``v``, or of ``speed`` and ``direction``, nearest to a hub's height."""
    table = sample.table

    def named(pattern: str) -> list[int | str]:
        def rank(index: int) -> tuple[bool, int]:
            heights = re.findall(r"\d+", table.names[index])
            off_m = abs(int(heights[-1][:9]) - _USUAL_HUB_M) if heights else _USUAL_HUB_M // 2
            return not says(table.names[index], vocabulary.WEATHER_MODEL), off_m

        numbers = (own for own, kind in enumerate(table.kinds) if kind == "number" and own not in sample.time)
        found = [own for own in numbers if says(table.names[own], pattern)]
        found = [own for own in found if not says(table.names[own], f"{vocabulary.NOT_THE_MEAN}|rotor|gener")]
        return [name_of(table, own) for own in sorted(found, key=rank)[:1]]

    if (u := named(vocabulary.EASTWARD)) and (v := named(vocabulary.NORTHWARD)):
        return {"u": u[0], "v": v[0]}
    if speed := named(vocabulary.SPEED):
        return dict(zip(("speed", "direction"), speed + named(vocabulary.DIRECTION), strict=False))
    return {}


def propose_weather(draft: Draft, files: Sequence[str], reason: str | None = None) -> None:
    """The parts share their files, so those are settled once, as the series of the first part."""
    parts = ("speed", "direction", "u", "v")
    told = {part: draft.get(f"{_WEATHER}.{part}") for part in parts if draft.get(f"{_WEATHER}.{part}")}
    for part in told:
        draft.drop(f"{_WEATHER}.{part}")
    draft.put(f"{_WEATHER}.files", one_or_list(list(files)))
    series = draft.series(_WEATHER, SpeedSeries)
    sample = Sample(series, _WEATHER, Wanted({vocabulary.SPEED: 3}, lambda *_: 0.0, "speed"))
    choose_sheet(draft, _WEATHER, sample)
    rows, used = choose_rows(draft, _WEATHER, sample, series)
    names = [name_of(sample.table, own) for own in sample.ranked(rows, used)]
    columns = told or _weather_columns(sample) or {"speed": names[0]}
    draft.put(f"{_WEATHER}.time", one_or_list([name_of(sample.table, own) for own in sample.time]))
    draft.put(f"{_WEATHER}.column", columns.get("speed") or columns.get("u"))
    read_settled(draft, _WEATHER, SpeedSeries)
    draft.drop(f"{_WEATHER}.column")
    for number, (part, column) in enumerate(columns.items()):
        doubts = [reason, candidates(names) if len(names) > len(columns) else None]
        draft.put(f"{_WEATHER}.{part}", column, None if told or number else "; ".join(filter(None, doubts)))
