import datetime as dt
import gzip
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import forms
from support import history_of, reader_of, seeded
from windh2_data import limits
from windh2_data.errors import InputError
from windh2_data.history import price_history
from windh2_data.readers.resolution import step_means
from windh2_data.settings.loading import load_site, validated
from windh2_data.settings.site import Site

NAN = np.nan


@pytest.fixture
def read(tmp_path):
    """Reads one file, or several by name, and leaves all that was said in ``read.said``."""

    def read(content, site=None, **series):
        files = content if isinstance(content, dict) else {"a.csv": content}
        for name, data in files.items():
            (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        settings = {"name": "a", "capacity_mw": 10, "wind": {"actual": {"files": "*", **series}}}
        settings |= site or {}
        history, notes = history_of(validated(Site, settings, "site", tmp_path))
        read.said = "\n".join(note.text for note in notes)
        return history

    return read


def hourly(*values, header="time,MW", day="2023-05-20", delimiter=","):
    return f"{header}\n" + "".join(
        f"{day} {hour:02}:00{delimiter}{value}\n" for hour, value in enumerate(values)
    )


def check(history, values, first="2023-05-20 00:00"):
    assert history["start_utc"].iloc[0] == pd.Timestamp(first, tz="UTC")
    np.testing.assert_allclose(history["actual_mw"], values)


NATIVE = [["time", "MW"], [dt.datetime(2023, 5, 20, 0), 1.234], [dt.datetime(2023, 5, 20, 1), 2]]
SAME = {
    "full-width digits": (hourly("１．２３４", "２", day="２０２３－０５－２０"), {}),  # noqa: RUF001
    "no header": ("2023-05-20 00:00,9,1.234\n2023-05-20 01:00,9,2\n", {"column": 3}),
    "no header, two time columns": ("20.05.2023;00:00;1,2340\n20.05.2023;01:00;2\n", {}),
    "units row": ("time,power\n-,kW\n2023-05-20 00:00,1234\n2023-05-20 01:00,2000\n", {"column": "power"}),
    "declared separator": ("sep=;\ntime;GW\n2023-05-20 00:00;0,001234\n2023-05-20 01:00;0,002\n", {}),
    "per unit": (hourly(0.1234, 0.2, header="time,p"), {"unit": "pu"}),
    "units in cells": (hourly("1234 kW", "2000 kW", header="time,p"), {}),
    "summed columns": (hourly("1,234", "2,0", header="time,a [MW],b [kW]"), {"column": ["a", "b"]}),
    "hours from 1": ("Date,Hour,MW\n2023-05-20,1,1.234\n2023-05-20,2,2\n", {}),
    "a date beside 00 - 01": (";Hours;MW\n20-05-2023;00\xa0-\xa001;1,2340\n20-05-2023;01\xa0-\xa002;2\n", {}),
    "year, month, day, period": ("Year,Month,Day,Period,A\n2023,5,20,1,1.234\n2023,5,20,2,2\n", {}),
    "start and end columns": (
        "a,b,MW\n2023-05-20 00:00,2023-05-20 01:00,1.234\n2023-05-20 01:00,2023-05-20 02:00,2\n",
        {"time": ["a", "b"]},
    ),
    "end stamps": ("time,MW\n2023-05-20 01:00,1.234\n2023-05-20 02:00,2\n", {"stamp": "end"}),
    "fixed offset": ("time,MW\n2023-05-20 01:00,1.234\n2023-05-20 02:00,2\n", {"timezone": "+01:00"}),
    "negative offset": ("time,MW\n2023-05-19 19:00-05:00,1.234\n2023-05-19 20:00-05:00,2\n", {}),
    "zone in the header": ("Time (CET/CEST),MW\n2023-05-20 02:00,1.234\n2023-05-20 03:00,2\n", {}),
    "foreign months": ("Zeit;MW\n20. Mai 2023 00:00;1,2340\n20. Mai 2023 01:00;2\n", {}),
    "a late logger": ("time,MW\n2023-05-20 00:00:03,1.234\n2023-05-20 00:59:58,2\n", {}),
    "a plain repeat": (hourly(1.234, 2) + "2023-05-20 01:00,2\n", {}),
    "a repeated header": (hourly(1.234) + "time,MW\n2023-05-20 01:00,2\n", {}),
    "native xlsx": (forms.as_xlsx(NATIVE), {}),
    "native xls": (forms.as_xls(NATIVE), {}),
    "chosen sheet": (forms.as_xlsx([NATIVE[0], [NATIVE[1][0], 7]], NATIVE), {"sheet": "Sheet2"}),
    "a cover sheet": (forms.as_xlsx([["About"], ["Turbines", 4]], NATIVE), {}),
    "parquet": (
        pd.DataFrame(NATIVE[1:], columns=NATIVE[0])
        .set_index("time")
        .tz_localize("UTC")
        .tz_convert("Asia/Tokyo")
        .to_parquet(),
        {},
    ),
    "a cyrillic code page": (
        hourly("7,1.234", "7,2", header="время,щит,мощность").encode("cp1251"),
        {"column": "Мощность"},
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_forms_that_hold_the_same_two_hours(read, form):
    content, series = SAME[form]
    check(read(content, **series), [1.234, 2])


REFUSED = {
    "day or month first": (hourly(1, 2, day="03/04/2023"), {}, "ambiguous.*date_order"),
    "no such day": (hourly(1, 2) + "2023-02-30 00:00,1\n", {}, "line 4.*not a date"),
    "no such time": (hourly(1, 2) + "2023-05-20 02:61,1\n", {}, "line 4.*not a time"),
    "thousands or decimals": (
        hourly("987", "1.234", header="time;kW", delimiter=";"),
        {},
        "line 3.*ambiguous.*decimal",
    ),
    "an unquoted decimal comma": (hourly(1, "2,5", 3), {}, "line 3: 3 cells"),
    "an unclosed quote": (hourly(1, '"2', 3, 4), {}, "quote"),
    "the wrong column": (hourly("on", "off"), {"column": "MW"}, "'on' in 'MW' is not a number"),
    "an unknown column": (hourly(1, header="time,Power"), {"column": "Powr"}, "did you mean 'Power'"),
    "several columns": (hourly("1,2", header="time,a,b"), {}, "set wind.actual.column.*'a', 'b'"),
    "parts": (
        hourly("A,1", "A,1", header="time,unit,MW") + hourly("B,2", "B,3", header=""),
        {},
        "'unit' tells them apart",
    ),
    "a where that keeps nothing": (
        hourly("A,1", header="time,unit,MW"),
        {"where": {"unit": "C"}},
        "has the values 'A'",
    ),
    "sheets that differ": (
        forms.as_xlsx([NATIVE[0], [NATIVE[1][0], 7]], NATIVE),
        {},
        "choose one with wind.actual.sheet",
    ),
    "kW as MW": (hourly(4000, 9000), {}, "kW may have been read as MW"),
    "MW as kW": (hourly(4, 9), {"unit": "kW"}, "MW may have been read as kW"),
    "no usable data": (hourly("-", "n/e"), {}, "no usable data"),
    "a mistyped year": (hourly(*[1] * 20) + "2123-05-20 21:00,1\n", {}, "line 22.*100 years"),
    "a nearly right year": (hourly(*[1] * 20) + "2032-05-20 21:00,1\n", {}, "line 22.*9 years"),
    "an hour that does not exist": (
        hourly(1, 2, 3, day="2023-03-26"),
        {"timezone": "Europe/Berlin"},
        "line 4.*does not exist",
    ),
    "an empty file": ("", {}, "no rows"),
    "binary": (bytes(range(256)) * 9, {}, "not a table"),
    "a cut gzip": (gzip.compress(hourly(1, 2).encode())[:-9], {}, "cannot be unpacked"),
    "a cut workbook": (forms.as_xls(NATIVE)[:600], {}, "cannot be read"),
    "a cut parquet": (b"PAR1 and no more", {}, "cannot be read"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_faults_are_refused_with_their_cause(read, fault):
    content, series, cause = REFUSED[fault]
    with pytest.raises(InputError, match=cause):
        read(content, **series)


def test_settings_resolve_what_is_ambiguous(read):
    check(read(hourly(1, 2, day="03/04/2023"), date_order="mdy"), [1, 2], "2023-03-04")
    check(read(hourly("987", "1.234", header="time;kW", delimiter=";"), decimal=","), [0.987, 1.234])
    check(read(hourly(1, -9999, "off", 2), missing=[-9999, "off"]), [1, NAN, NAN, 2])


def test_the_date_order_is_settled_over_all_files(read):
    assert len(read({"a": hourly(1, 2, day="12/05/2023"), "b": hourly(1, 2, day="13/05/2023")})) == 26


def test_odd_text_and_skipped_rows_are_reported(read):
    history = read("Farm A\n" + hourly(1, "broken", *[2] * 10) + "\nTotal,21\n")
    check(history, [1, NAN, *[2] * 10])
    for said in ("line 4: 'broken'", "1 row above the header", "1 blank row", "1 row of totals", "1 missing"):
        assert said in read.said


def test_a_step_needs_all_its_readings_while_the_resolution_changes(read):
    times = [
        *pd.date_range("2023-05-20", periods=3, freq="1h"),
        *pd.date_range("2023-05-20 03:00", periods=16, freq="15min"),
    ]
    rows = [f"{time},{number}" for number, time in enumerate(times) if number != 9]
    check(read("\n".join(["time,MW", *rows]), {"capacity_mw": 20}), [0, 1, 2, 4.5, NAN, 12.5, 16.5])
    assert "1h and 15min" in read.said


@seeded
@given(st.integers(0, 10**6), st.sampled_from([[5], [40], [1, 7, 15, 50]]))
def test_step_means_agree_with_a_count_of_every_second(seed, lengths_s):
    random = np.random.default_rng(seed)
    durations_s, values = random.choice(lengths_s, 40), random.random(40)
    starts_s = np.cumsum(durations_s + random.choice([0] * 9 + [20], 40)) - durations_s
    seconds = np.full(math.ceil((starts_s[-1] + durations_s[-1]) / 15) * 15, NAN)
    for start_s, duration_s, value in zip(starts_s, durations_s, values, strict=True):
        seconds[start_s : start_s + duration_s] = value
    expected = seconds.reshape(-1, 15).mean(axis=1)[starts_s[0] // 15 :]
    np.testing.assert_allclose(step_means(starts_s, durations_s, values, 15), expected)


@pytest.mark.parametrize("last_rows", ["", "\n\n", "Total,1\n", "2023-05-21 00:00,n/a\n", ",\n"])
def test_a_plain_file_reads_the_same_whatever_follows_its_rows(read, last_rows):
    values = [1.5, "", *[2.25] * 22]
    history = read(hourly(*values) + last_rows)
    check(history[:24], [1.5, NAN, *values[2:]])
    assert history["actual_mw"][24:].isna().all()


def test_a_decimal_comma_in_another_column_makes_a_point_thousands(read):
    check(read(hourly('1.234,"7,5"', '987,"6,5"', header="time,kW,speed"), column="kW"), [1.234, 0.987])


def test_a_coarser_series_is_held_and_ten_minutes_are_weighted(read):
    check(read(hourly(1, 2), {"step": "15min"}), [1] * 4 + [2] * 4)
    check(
        read("time,MW\n2023-05-20 00:00,3\n2023-05-20 00:10,6\n2023-05-20 00:20,9\n", {"step": "15min"}),
        [4, 8],
    )


def test_the_autumn_hour_interleaved_or_given_once(read):
    stamps = ["01:30", "02:00", "02:00", "02:30", "02:30", "03:00"]
    text = "time,MW\n" + "".join(
        f"2023-10-29 {stamp},{value}\n" for stamp, value in zip(stamps, [1, 2, 6, 4, 8, 1], strict=True)
    )
    check(read(text, timezone="Europe/Berlin"), [NAN, 3, 7, NAN], "2023-10-28 23:00")
    check(
        read(hourly(1, 2, 3, 4, 5, day="2023-10-29"), timezone="Europe/Berlin"),
        [1, 2, 3, NAN, 4, 5],
        "2023-10-28 22:00",
    )


def test_the_spring_hour_may_be_there_and_empty(read):
    check(
        read(hourly(1, 2, "", 4, day="2023-03-26"), timezone="Europe/Berlin"), [1, 2, 4], "2023-03-25 23:00"
    )


def test_the_later_file_wins_and_the_changes_are_counted(read):
    check(read({"v10": hourly(1, 5, "-"), "v2": hourly(1, 2, 3, 4)}), [1, 5, 3, 4])
    assert "changed 1 value" in read.said


def test_a_lone_conflict_within_a_file_is_missing_and_reported(read):
    check(read(hourly(*range(1, 9)) + "2023-05-20 01:00,7\n"), [1, NAN, 3, 4, 5, 6, 7, 8])
    assert "line 10" in read.said and "line 3" in read.said


def test_parts_are_chosen_or_summed_and_a_sum_needs_them_all(read):
    text = hourly("A,1", "A,2", "A,3", header="time,unit,MW") + hourly("B,4", "B,-", header="")
    check(read(text, where={"unit": "a"}), [1, 2, 3])
    check(read(text, combine="sum"), [5, NAN, NAN])


def test_one_file_per_turbine_is_summed(read):
    check(read({"t1": hourly(1, 2), "t2": hourly(3, 4)}, combine="sum"), [4, 6])


def test_the_last_forecast_issued_before_the_gate_counts(read):
    issues = {"2023-05-18 09:00": 1, "2023-05-19 09:00": 2, "2023-05-19 15:00": 3}
    rows = [f"{issued},2023-05-20 0{hour}:00,{value}" for issued, value in issues.items() for hour in (0, 1)]
    rows += ["2023-05-10 09:00,2023-05-20 02:00,4", "2023-05-19 15:00,2023-05-20 03:00,4"]
    wind = {"actual": {"files": "a"}, "forecast": {"files": "f"}}
    history = read({"a": hourly(1, 1), "f": "\n".join(["issued,time,MW", *rows])}, {"wind": wind})
    np.testing.assert_allclose(history["forecast_mw"], [2, 2, NAN, NAN], rtol=1e-12)


def test_flags_leave_the_readings_in_place(read):
    values = [*[0] * 7, *[10] * 7, *[4] * 6, -0.01, 11, "", 1]
    history = read(hourly(*values))
    assert list(history["flag"].fillna("")) == [
        *[""] * 14,
        *["stuck"] * 6,
        "negative",
        "above_capacity",
        "missing",
        "",
    ]
    assert list(history["actual_mw"][20:22]) == pytest.approx([-0.01, 11], rel=1e-12)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("EUR/MWh", ["€ 1.234,50", "€ -5,00"]),
        ("ct/kWh", ["123,45", "−0,5"]),
        ("$ per kWh", ["$1.2345", "($0.005)"]),
        ("Price", ["1 234.5 EUR", "5-"]),
    ],
)
def test_prices_in_their_units_and_currencies(tmp_path, header, cells):
    (tmp_path / "p").write_text(hourly(*cells, header=f"time;{header}", delimiter=";"), encoding="utf-8")
    settings = {
        "name": "a",
        "capacity_mw": 1,
        "paper": "sizing",
        "prices": {"electricity_per_mwh": {"files": "p"}},
    }
    site = validated(Site, settings, "site", tmp_path)
    prices, _ = price_history(reader_of(site), site.prices)
    assert list(prices["electricity_per_mwh"]) == pytest.approx([1234.5, -5])


@pytest.mark.parametrize("packing", forms.PACKINGS)
def test_a_file_past_the_size_limit_is_refused_stored_or_unpacked(read, monkeypatch, packing):
    monkeypatch.setattr(limits, "FILE_BYTES", 5000)
    with pytest.raises(InputError, match="limit"):
        read(forms.PACKINGS[packing](hourly(1, 2).encode() + b"\n" * 6000))


def test_too_many_rows_or_cells_are_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 5)
    with pytest.raises(InputError, match="limit of 5 cells"):
        read(forms.as_xlsx(NATIVE))
    monkeypatch.setattr(limits, "ROWS", 5)
    with pytest.raises(InputError, match="limit of 5 rows"):
        read(hourly(*[1] * 9))


@pytest.mark.parametrize("name", ["H{}".format, lambda hour: f"{hour - 1:02}:00"])
@pytest.mark.parametrize("order", [lambda hour: -hour, str])
def test_hours_across_the_columns_may_stand_in_any_order(read, name, order):
    hours = sorted(range(1, 25), key=order)
    rows = [
        ["Date", *map(name, hours)],
        *([f"2023-05-2{day}", *(str(day + hour / 10) for hour in hours)] for day in (0, 1)),
    ]
    check(read(forms.as_text(rows)), [day + hour / 10 for day in (0, 1) for hour in range(1, 25)])


@pytest.mark.parametrize(
    "alerts",
    [
        "alerts: {webhook: htps://host/s3cret}",
        "alerts: https://host/s3cret",
        "alerts: {webhook: [https://host/s3cret]}",
        "alerts: {webhook: 'https://host/s3cret}",
        "alerts:\n  webhook: @https://host/s3cret",
        "alerts: {command: [[post, s3cret]]}",
    ],
)
def test_a_fault_in_the_alerts_is_reported_without_their_secret(tmp_path, alerts):
    (tmp_path / "site.yaml").write_text(f"name: a\ncapacity_mw: 1\nwind: {{actual: a.csv}}\n{alerts}\n")
    with pytest.raises(InputError, match=r"alerts|line") as raised:
        load_site(tmp_path / "site.yaml")
    assert "s3cret" not in str(raised.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("name: a\ncapacity_mw:\xa01\nwind: b", "non-breaking"), ("name:\ncapacity_mw: 1", "name has no value")],
)
def test_a_site_file_that_looks_right_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "site.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        load_site(tmp_path / "site.yaml")


def test_a_name_that_the_locale_cannot_write_is_refused(monkeypatch):
    monkeypatch.setattr("os.fsencode", lambda name: name.encode("ascii"))
    with pytest.raises(InputError, match="PYTHONUTF8=1"):
        load_site({"name": "Tromsø", "capacity_mw": 1, "paper": "sizing"})
