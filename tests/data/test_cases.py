"""Small files in the forms that operators publish, each with the values that it must give."""

import shlex

import numpy as np
import pandas as pd
import pytest
import yaml
from typer.testing import CliRunner

import windh2
from support import CASES, history_of
from windh2.cli import app
from windh2_data.settings.loading import load_site

FILES = CASES / "files"


def with_file(name):
    return sorted(
        path.parent.name for path in FILES.glob(f"*/{name}") if (path.parent / "expected.csv").exists()
    )


def assert_expected(site_file, case):
    history, _ = history_of(load_site(site_file))
    expected = pd.read_csv(FILES / case / "expected.csv", index_col=0, parse_dates=True)
    history = history.set_index("start_utc")
    for name, values in expected.items():
        found = history[name].dropna()
        assert list(found.index) == list(values.dropna().index), name
        np.testing.assert_allclose(found, values.dropna(), rtol=0, atol=0.001)


def proposed(case, folder, monkeypatch):
    """The site file that the case's command writes, in a copy of its folder."""
    for path in (FILES / case).iterdir():
        (folder / path.name).write_bytes(path.read_bytes())
    monkeypatch.chdir(folder)
    done = CliRunner().invoke(app, shlex.split((folder / "init.txt").read_text())[1:], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    (folder / "proposed.yaml").write_text(done.stdout, encoding="utf-8")
    return folder / "proposed.yaml"


def warnings_of(case):
    history, notes = history_of(load_site(FILES / case / "site.yaml"))
    return history, " ".join(note.text for note in notes if note.warning)


@pytest.mark.parametrize("case", with_file("site.yaml"))
def test_a_site_file_gives_the_expected_values(case):
    assert_expected(FILES / case / "site.yaml", case)


@pytest.mark.parametrize("case", with_file("init.txt"))
def test_init_proposes_a_site_file_that_gives_the_expected_values(case, tmp_path, monkeypatch):
    assert_expected(proposed(case, tmp_path, monkeypatch), case)


def test_a_header_may_hold_a_quoted_line_break(tmp_path, monkeypatch):
    history, _ = history_of(load_site(proposed("header-line-break", tmp_path, monkeypatch)))
    power_kw = pd.read_csv(FILES / "header-line-break" / "wind.csv")["Power\n(kW)"]
    np.testing.assert_allclose(history["actual_mw"].dropna(), power_kw / 1000)


def test_wind_speed_is_proposed_as_weather_and_never_as_a_forecast_of_power(tmp_path, monkeypatch):
    wind = yaml.safe_load(proposed("init-speed-as-forecast", tmp_path, monkeypatch).read_text())["wind"]
    assert "forecast" not in wind and wind["weather"]["files"] == "nwp.csv"


def test_a_day_with_only_a_header_is_a_gap_with_a_warning():
    history, warned = warnings_of("one-empty-day")
    assert history["actual_mw"].count() == 48 and (history["flag"] == "missing").sum() == 24
    assert "wind.actual: scada/2026-03-02.csv" in warned


def test_a_file_that_is_still_being_written_is_warned_of_and_its_cut_value_left_out():
    history, warned = warnings_of("cut-off")
    assert "scada/2026-03-03.csv" in warned
    assert history["actual_mw"].dropna().iloc[-1] == pytest.approx(94.2, rel=1e-12)


def test_a_per_cent_sign_in_a_file_of_cases_means_hundredths():
    path = FILES / "percent-in-cases" / "cases.csv"
    as_fractions = pd.read_csv(path).assign(error_mean=[0.002, 0.002, 0.17], electrolyser_efficiency=0.68)
    pd.testing.assert_frame_equal(windh2.size(path), windh2.size(as_fractions))
