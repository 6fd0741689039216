"""The forecasts that windh2 makes: from the weather, and from persistence."""

import numpy as np
import pandas as pd
import pytest

import windh2
from real_sets import FOLDER
from sites import CAPACITY_MW, QUICK, made_up_wind, write_site
from support import history_of
from windh2_data.settings.loading import load_site

WEATHER = {"speed": {"speed": "speed"}, "components": {"u": "u", "v": "v"}, "persistence": None}
pytestmark = pytest.mark.usefixtures("few_charts")


def with_weather(wind):
    speed = 3 + 9 * np.sqrt(wind["forecast_mw"] / CAPACITY_MW)
    return wind.assign(speed=speed, u=0.6 * speed, v=-0.8 * speed)


def site_of(folder, rows, kind):
    wind = {"actual": {"files": "wind.csv", "column": "actual_mw"}}
    if WEATHER[kind]:
        wind["weather"] = {"files": "wind.csv", **WEATHER[kind]}
    path = write_site(folder, rows, forecast=False, defaults=2025)
    return path, {"wind": wind}


def forecast_mw(folder, rows, kind):
    history, _ = history_of(load_site(*site_of(folder, rows, kind)))
    return history.set_index("start_utc")["forecast_mw"]


@pytest.mark.parametrize("kind", WEATHER)
def test_a_days_forecast_is_the_same_whatever_happens_after_its_gate(tmp_path, kind):
    rows = with_weather(made_up_wind(30))
    honest = forecast_mw(tmp_path, rows, kind)
    for day in pd.date_range("2023-01-19", "2023-01-25", tz="UTC"):
        other, end = rows.copy(), day + pd.Timedelta("23h")
        other.loc[rows["time"] >= day - pd.Timedelta("12h"), "actual_mw"] = 9.5
        other.loc[rows["time"] > end, ["speed", "u", "v"]] = 1.0
        changed = forecast_mw(tmp_path, other, kind)
        pd.testing.assert_series_equal(changed[:end], honest[:end])
        assert honest[day:end].notna().all() and not np.allclose(changed, honest, equal_nan=True)


def test_the_learnt_forecast_is_nearly_as_good_as_the_one_that_the_weather_was_made_from(tmp_path):
    rows = with_weather(made_up_wind(90))
    late = rows.set_index("time")["2023-02-20":]

    def error(mw):
        return np.sqrt(((mw - late["actual_mw"]) ** 2).mean())

    assert error(forecast_mw(tmp_path, rows, "speed")) < 1.1 * error(late["forecast_mw"])
    assert error(forecast_mw(tmp_path, rows, "persistence")) < 1.1 * late["actual_mw"].std()


def test_what_was_kept_from_an_earlier_run_changes_no_value(tmp_path):
    for days, out in ((25, "daily"), (26, "daily"), (26, "fresh")):
        site, wind = site_of(tmp_path, with_weather(made_up_wind(days)), "speed")
        windh2.run(site, only="wind", set=wind, out=tmp_path / out)
    assert list((tmp_path / "daily").rglob("*.kept"))
    daily, fresh = (windh2.sql("FROM wind_history", out=tmp_path / out) for out in ("daily", "fresh"))
    pd.testing.assert_frame_equal(daily, fresh)


def findings_from_init(folder, pattern):
    (folder / "site.yaml").write_text(windh2.init(FOLDER / pattern), encoding="utf-8")
    findings = dict(windh2.run(folder / "site.yaml", set=QUICK)[["topic", "finding"]].to_numpy())
    for table in ("sizing_recommendation", "dispatch_plan", "control_summary"):
        assert len(windh2.sql(f"FROM {table}")), table
    return findings


def test_a_farm_with_only_a_weather_forecast_gets_all_three_answers(tmp_path, real_files):
    assert "learnt from the weather" in findings_from_init(tmp_path, "gefcom-2014/*.csv")["Forecast"]


def test_the_forecast_from_gefcoms_weather_is_as_good_as_boosted_trees(tmp_path, real_files):
    (tmp_path / "site.yaml").write_text(windh2.init(FOLDER / "gefcom-2014/*.csv"), encoding="utf-8")
    late = history_of(load_site(tmp_path / "site.yaml"))[0][90 * 24 :]
    assert np.sqrt(((late["forecast_mw"] - late["actual_mw"]) ** 2).mean()) / late["actual_mw"].max() <= 0.168


def test_a_farm_with_no_forecast_gets_all_three_answers_and_is_told_what_one_is_worth(tmp_path, real_files):
    told = findings_from_init(tmp_path, "turkey-t1/T1.csv")["Forecast"]
    assert "poor" in told and "perfect" in told
