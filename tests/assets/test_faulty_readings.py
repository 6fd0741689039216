"""Codes, a logger's error text and another fleet's scale, in the farm's output and its forecast."""

import numpy as np
import pandas as pd
import pytest

from support import history_of, in_memory
from windh2_assets.engine.validation import run_checks
from windh2_assets.steps.forecast.planning_day import planned_day
from windh2_assets.steps.inputs.days import days_of
from windh2_data.config_inference.site_file import propose_site
from windh2_data.errors import InputError
from windh2_data.readers.missing_codes import coded_rows
from windh2_data.settings.loading import load_site

TIMES = pd.date_range("2024-05-01", periods=30 * 24, freq="h", tz="UTC")
OUTPUT_PU = np.round(0.47 + 0.45 * np.sin(np.arange(len(TIMES)) / 9), 4)
LAST_DAY = TIMES[-1].date()


def rows_of(scale):
    values = {"actual": scale * OUTPUT_PU, "forecast": 0.97 * scale * OUTPUT_PU}
    return pd.DataFrame(values, TIMES.rename("time")).round(3).astype(object)


def site_of(tmp_path, rows, unit="MW", capacity_mw=20, **wind):
    rows.to_csv(tmp_path / "farm.csv")
    series = {name: {"files": str(tmp_path / "farm.csv"), "column": name, "unit": unit} for name in rows}
    if "speed" in series:
        series["weather"] = {"speed": series.pop("speed") | {"unit": "m/s"}}
    return {"name": "a", "capacity_mw": capacity_mw, "defaults": 2025, "wind": series | wind}


def results(site):
    """The history, the details of its failed checks by name, and all its notes."""
    run = in_memory(site)
    history, step = run.rows("wind_history"), run.graph.makers["wind_history"]
    checks = run_checks(step, "wind_history", history, lambda inputs: run.arguments(inputs, {}))
    failed = {check.check_name: check.detail for check in checks if not check.passed}
    return history, failed, "\n".join(note.text for note in run.record(step).notes)


@pytest.mark.parametrize(
    ("column", "scale", "unit", "code"),
    [
        *(("forecast", 20, "MW", code) for code in (-9999, -999, -99.9, 9999, 999.9, 9.96921e36, -500)),
        *(("forecast", 20_000, "kW", code) for code in (-9999, -999, -99.9, 9999, 99999)),
        *(("speed", 20, "MW", code) for code in (-9999, -99.9, 99.9, 999)),
    ],
)
def test_tomorrow_is_not_planned_on_a_forecast_of_codes(tmp_path, column, scale, unit, code):
    rows = rows_of(scale)[-5 * 24 :].rename(columns={"forecast": column})
    rows.iloc[-24:, 0], rows.iloc[-12:-6, 1] = None, code
    site = load_site(site_of(tmp_path, rows, unit))
    history, notes = history_of(site)
    assert list(np.flatnonzero(history["forecast_mw"].isna())) == list(range(len(rows) - 12, len(rows) - 6))
    assert any(note.warning and "leaves 6" in note.text for note in notes)
    today = LAST_DAY - pd.Timedelta(days=1)
    day, notes = planned_day("a", days_of(history, site.farm, site.clock), None, today)
    assert day == today and "tomorrow cannot be planned" in notes[-1].text


def test_a_code_in_one_turbine_leaves_the_farm_missing(tmp_path):
    rows = rows_of(10_000).set_axis(["t1", "t2"], axis=1)
    rows.iloc[40, 1] = -999
    rows.to_csv(tmp_path / "farm.csv")
    actual = {"files": str(tmp_path / "farm.csv"), "column": ["t1", "t2"], "unit": "kW"}
    history, _ = history_of(load_site({"name": "a", "capacity_mw": 20, "wind": {"actual": actual}}))
    assert list(np.flatnonzero(history["flag"] == "missing")) == [40]


@pytest.mark.parametrize(
    ("values", "highest"),
    [
        ([0, -9.9, -0.99, 1500], 2000),
        ([-99.9, 0, 12_000], 20_000),
        ([-99.9, -99.9, -99.9, -85, 12_000], 20_000),
        ([-999, -640, 2e6], 2e6),
        ([300, 999, 999, 999, 999], 1000),
        ([99.9, 99.9, 99.9], 100),
        ([4000, 9999, 14_000], 20_000),
        ([9500, 9999], 1),
    ],
)
def test_a_true_reading_that_looks_like_a_code_is_kept(values, highest):
    assert not len(coded_rows(np.array(values, dtype=float), highest))


@pytest.mark.parametrize("cell", ["ERR", "Bad Input", -9999])
@pytest.mark.parametrize(("first", "day"), [(0, "2024-05-01"), (28 * 24, "2024-05-29")])
def test_an_unreadable_day_at_either_end_is_named_and_counted(tmp_path, first, day, cell):
    rows = rows_of(20)
    rows.iloc[-24:, 0], rows.iloc[first : first + 24, 0] = None, cell
    history, failed, said = results(site_of(tmp_path, rows))
    assert f"24 hours, on {day}:" in failed["readable"] and "696 hours, of which 24 missing" in said
    assert history["flag"][-24:].isna().all()
    assert "readable" not in results(site_of(tmp_path, rows, leave_out=[day, day]))[1]


def test_an_unreadable_daily_file_stops_no_run(tmp_path):
    rows = rows_of(20)[: 3 * 24].drop(columns="forecast")
    rows.iloc[-24:, 0] = "ERR"
    for day, of_day in rows.groupby(rows.index.day):
        of_day.to_csv(tmp_path / f"day-{day}.csv")
    site = site_of(tmp_path, rows, actual={"files": str(tmp_path / "day-*.csv"), "column": "actual"})
    assert "on 2024-05-03:" in results(site)[1]["readable"]


@pytest.mark.parametrize("blank", [None, "-", "n/e"])
def test_rows_that_wait_for_their_readings_are_no_fault(tmp_path, blank):
    rows = rows_of(20)
    rows.iloc[-36:, 0] = blank
    _, failed, said = results(site_of(tmp_path, rows))
    assert not failed and "684 hours, of which 0 missing" in said


@pytest.mark.parametrize("given", [{"2024-01-01": 62_000}, 62_000])
@pytest.mark.parametrize("forecast_mw", [62_000, 90])
def test_a_countrys_output_is_scaled_to_the_farm(tmp_path, given, forecast_mw):
    rows = rows_of(62_000).assign(forecast=rows_of(forecast_mw)["forecast"])
    settings = site_of(tmp_path, rows, capacity_mw=90)
    settings["wind"]["capacity_mw"] = given
    (history, failed, _), site = results(settings), load_site(settings)
    days = days_of(history, site.farm, site.clock)
    assert not failed
    for found_pu in (days.actual_pu, days.realised_pu, days.forecast_pu / 0.97):
        np.testing.assert_allclose(found_pu, OUTPUT_PU, atol=1e-4)


@pytest.mark.parametrize(("scale", "unit", "cause"), [(62e6, "MW", "kW may"), (62_000, "kW", "MW may")])
def test_a_wrong_unit_is_refused_against_the_capacity_of_the_history(tmp_path, scale, unit, cause):
    settings = site_of(tmp_path, rows_of(scale), unit, capacity_mw=90)
    settings["wind"]["capacity_mw"] = {"2024-01-01": 62_000}
    with pytest.raises(InputError, match=f"62000 MW; {cause}"):
        history_of(load_site(settings))


def test_init_guesses_the_unit_from_the_capacity_of_the_history_and_past_any_code(tmp_path):
    def proposed(rows, **given):
        rows[["actual"]].to_csv(tmp_path / "farm.csv")
        return propose_site([str(tmp_path / "farm.csv")], forecast=[], weather=[], prices=[], given=given)

    assert "unit: MW" in proposed(rows_of(62_000), capacity_mw=90, **{"wind.capacity_mw": 62_000})
    rows = rows_of(20)
    rows.iloc[100:130, 0] = 9999
    assert "unit: MW" in proposed(rows, capacity_mw=20)
