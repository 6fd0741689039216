"""A known series, written in random combinations of forms, must come back equal."""

import zoneinfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import forms
from support import seeded
from windh2_data.readers.series import read_series
from windh2_data.settings.series import Series

CLOCK_CHANGES = [
    ("Europe/Berlin", "2023-10-28"),
    ("Europe/Berlin", "2023-03-25"),
    ("Europe/London", "2023-10-28"),
    ("America/New_York", "2021-03-13"),
    ("UTC", "2024-02-28"),
]
UNITS = {"W": 1e6, "kW": 1e3, "MW": 1, "kWh": 1e3}


def laid_out(header, rows, layout):
    """One file's rows, with the quirks that ``layout`` names."""
    rows = rows[::-1] if "newest first" in layout else list(rows)
    if "blank rows" in layout:
        rows.insert(5, [""] * len(header))
    if "total" in layout:
        rows.append(["Total", *[""] * (len(header) - 2), "123"])
    if "padded" in layout:
        header = [f" {name.upper()} " for name in header]
    titles = [["Färd wind park"], ["Exported", "2024-01-05 10:00"], []] if "titles" in layout else []
    return [*titles, header, *rows]


def round_trip(
    folder,
    stamp,
    clock,
    minutes,
    unit="kW",
    number="plain",
    save=forms.as_text,
    layout=(),
    missing="",
    files=1,
):
    zone, first_day = clock
    edges = pd.date_range(
        first_day, pd.Timestamp(first_day) + pd.Timedelta(days=3), freq=f"{minutes}min", tz=zone
    )
    values = np.random.default_rng(minutes).integers(1, 900_000, len(edges) - 1) / 100
    values[7] = np.nan
    columns = forms.STAMPS[stamp](edges[:-1], edges[1:])
    columns[f"Wind  power ({unit})" if "padded" in layout else f"Wind power ({unit})"] = [
        missing if np.isnan(value) else forms.NUMBERS[number](value) for value in values
    ]
    header, rows = list(columns), [list(row) for row in zip(*columns.values(), strict=True)]
    parts = [rows] if files == 1 else [rows[20:], rows[:20]]
    for number_of_file, part in enumerate(parts):
        (folder / f"{number_of_file}.dat").write_bytes(save(laid_out(header, part, layout)))

    series = Series(files=str(folder / "*.dat"), column=f"Wind power ({unit})")
    found = read_series(series, "wind.actual", zoneinfo.ZoneInfo(zone)).on_grid(3600)
    power_mw = pd.Series(
        values / UNITS[unit] * (60 / minutes if unit == "kWh" else 1), edges[:-1].tz_convert("UTC")
    )
    expected = power_mw.resample("1h").agg(lambda hour: hour.mean(skipna=False))
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("stamp", forms.STAMPS)
@pytest.mark.parametrize("clock", CLOCK_CHANGES[:2])
@pytest.mark.parametrize("minutes", [15, 60])
def test_each_form_of_stamp_through_both_clock_changes(tmp_path, stamp, clock, minutes):
    round_trip(tmp_path, stamp, clock, minutes)


text_files = st.builds(
    lambda **options: lambda rows: forms.as_text(rows, **options),
    delimiter=st.sampled_from(",;\t"),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    trailing=st.booleans(),
)


@settings(seeded, max_examples=250)
@given(
    stamp=st.sampled_from(list(forms.STAMPS)),
    clock=st.sampled_from(CLOCK_CHANGES),
    minutes=st.sampled_from([10, 15, 30, 60]),
    unit=st.sampled_from(list(UNITS)),
    number=st.sampled_from(list(forms.NUMBERS)),
    container=text_files | st.sampled_from([*forms.WORKBOOKS.values(), *forms.DOCUMENTS.values()]),
    packing=st.sampled_from(list(forms.PACKINGS)),
    layout=st.sets(st.sampled_from(["titles", "blank rows", "total", "padded", "newest first"])),
    missing=st.sampled_from(forms.MISSING),
    files=st.sampled_from([1, 2]),
)
def test_random_combinations(tmp_path_factory, container, packing, **form):
    if container in forms.DOCUMENTS.values():
        form["layout"] &= {"newest first"}
    if form["stamp"] == "periods":
        form["files"] = 1  # A period's length shows only in a whole day.
    round_trip(
        tmp_path_factory.mktemp("forms"), save=lambda rows: forms.PACKINGS[packing](container(rows)), **form
    )


def _stamped(times, stamp):
    return forms.STAMPS[stamp](times, times + pd.Timedelta("1h"))


def _table(columns):
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def hours_across(power, stamp, cell):
    days = power.groupby(power.index.strftime("%Y-%m-%d"))
    return [
        [["Date", *(f"H{hour}" for hour in range(1, 25))], *([day, *map(cell, hours)] for day, hours in days)]
    ], {"unit": "kW"}


def date_in_title(power, stamp, cell):
    return [
        [
            [f"Output on {day}"],
            ["Hour", "kW"],
            *([str(hour + 1), cell(value)] for hour, value in enumerate(hours)),
        ]
        for day, hours in power.groupby(power.index.strftime("%Y-%m-%d"))
    ], {}


def zone_in_title(power, stamp, cell):
    columns = _stamped(power.index.tz_convert("Asia/Tokyo"), stamp) | {"kW": map(cell, power)}
    return [[["Time zone: Asia/Tokyo"], *_table(columns)]], {}


def file_per_turbine(power, stamp, cell):
    parts = (power // 3, power - power // 3)
    return [_table(_stamped(power.index, stamp) | {"kW": map(cell, part)}) for part in parts], {
        "combine": "sum"
    }


def running_total(power, stamp, cell):
    meter = pd.Series([0, *power.cumsum()], pd.date_range(power.index[0], periods=len(power) + 1, freq="1h"))
    return [_table(_stamped(meter.index, "iso") | {"kWh": map(cell, meter + 50_000)})], {
        "running_total": True
    }


def lead_hours(power, stamp, cell):
    issued = (power.index.normalize() - pd.Timedelta("18h")).strftime("%Y-%m-%d %H:%M")
    leads = (power.index.hour + 18).astype(str)
    return [_table({"issued": issued, "lead_hours": leads, "kW": map(cell, power)})], {
        "time": ["issued", "lead_hours"]
    }


@settings(seeded, max_examples=150)
@given(
    shape=st.sampled_from(
        [hours_across, date_in_title, zone_in_title, file_per_turbine, running_total, lead_hours]
    ),
    stamp=st.sampled_from(["iso", "day first", "am and pm", "date and time", "parts", "end up to 24:00"]),
    number=st.sampled_from(list(forms.NUMBERS)),
    container=text_files | st.sampled_from([*forms.WORKBOOKS.values(), *forms.DOCUMENTS.values()]),
    packing=st.sampled_from(list(forms.PACKINGS)),
)
def test_random_shapes_of_table_in_random_forms(tmp_path_factory, shape, stamp, number, container, packing):
    assume(container not in forms.DOCUMENTS.values() or shape not in (date_in_title, zone_in_title))
    folder, times = (
        tmp_path_factory.mktemp("shapes"),
        pd.date_range("2023-05-20", periods=72, freq="1h", tz="UTC"),
    )
    power_kw = pd.Series(np.random.default_rng(0).integers(1, 900_000, len(times)) / 100, times)
    tables, given = shape(power_kw, stamp, forms.NUMBERS[number])
    for place, rows in enumerate(tables):
        (folder / f"{place}.dat").write_bytes(forms.PACKINGS[packing](container(rows)))
    found = read_series(
        Series(files=str(folder / "*.dat"), **given), "wind.actual", zoneinfo.ZoneInfo("UTC")
    ).on_grid(3600)
    found = found.dropna()
    assert list(found.index) == list(times)
    np.testing.assert_allclose(found, power_kw / 1000, atol=1e-5)
