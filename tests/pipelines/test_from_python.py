"""Mappings, Series and DataFrames in place of files, charts as figures, and arguments of the wrong type."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from matplotlib.figure import Figure

import windh2
from sites import made_up_wind
from support import REFERENCE, ROOT, history_of
from windh2.frames import FrameFiles
from windh2_data.settings.loading import load_site

ZONE = "Europe/Copenhagen"
# It spans the night on which the clocks go back.
WIND = made_up_wind(days=4, start="2023-10-27").set_index("time")
OUTPUT = WIND["actual_mw"]
NAIVE = OUTPUT.tz_convert(ZONE).tz_localize(None)


def site_of(actual, **more):
    return {"name": "farm", "capacity_mw": np.int64(10), "timezone": ZONE, "wind": {"actual": actual}} | more


def read(actual):
    with FrameFiles() as frames:
        history, notes = history_of(load_site(frames.plain(site_of(actual))))
    return history.set_index("start_utc")["actual_mw"], [note.text for note in notes if note.warning]


SAME_OUTPUT = {
    "utc": OUTPUT,
    "another zone": OUTPUT.tz_convert("Asia/Tokyo"),
    "no names": OUTPUT.rename(None).rename_axis(None),
    "a number for a name": OUTPUT.rename(0),
    "shuffled": OUTPUT.sample(frac=1, random_state=1),
    "unit in the name": (1000 * OUTPUT).round().astype("Int64").rename("Power (kW)"),
    "objects": OUTPUT.astype(object),
    "unit beside it": {"files": OUTPUT.rename(None) / 10, "unit": "pu"},
    "naive with its zone": {"files": OUTPUT.tz_localize(None), "timezone": "UTC"},
    "periods": {"files": OUTPUT.tz_localize(None).to_period("h"), "timezone": "UTC"},
    "ends": {"files": OUTPUT.shift(freq="1h"), "stamp": "end"},
    "frame": {"files": WIND, "column": "actual_mw"},
    "time as a column": {"files": WIND.reset_index(), "column": "actual_mw"},
    "time as both": {"files": WIND.reset_index().set_index("time", drop=False), "column": "actual_mw"},
    "text": {"files": WIND.reset_index().astype(str), "column": "actual_mw"},
    "numbers for labels": {"files": WIND[["forecast_mw", "actual_mw"]].set_axis([1, 2], axis=1), "column": 2},
    "parts": [OUTPUT[:50], OUTPUT[50:].to_frame()],
    "categories": {
        "files": pd.concat([WIND.assign(unit="a"), (WIND / 2).assign(unit="b")]).astype({"unit": "category"}),
        "column": "actual_mw",
        "where": {"unit": "a"},
    },
}


@pytest.mark.parametrize("form", SAME_OUTPUT)
def test_every_form_of_a_series_reads_the_same(form):
    output, warnings = read(SAME_OUTPUT[form])
    assert list(output.index) == list(OUTPUT.index) and not warnings
    np.testing.assert_allclose(output, OUTPUT)


@pytest.mark.parametrize(
    "actual", [NAIVE, pd.Series(OUTPUT.to_numpy(), pd.Index([*NAIVE.index[:9], *OUTPUT.index[9:]]))]
)
def test_times_with_no_zone_are_read_in_the_sites_with_a_warning(actual):
    output, [warning] = read(actual)
    assert output.to_dict() == pytest.approx(OUTPUT.to_dict(), rel=1e-12)
    assert f"read in the site's, {ZONE}" in warning


def test_a_gap_stays_a_gap():
    holed = OUTPUT.copy()
    holed.iloc[[3, 4, 5]] = np.nan, -9999, np.inf
    output, _ = read({"files": holed.drop(holed.index[7]), "missing": -9999})
    assert list(np.flatnonzero(output.isna())) == [3, 4, 5, 7]


@pytest.mark.parametrize(
    ("site", "message"),
    [
        (site_of(OUTPUT.reset_index(drop=True)), r"wind.actual \(Series\): its index holds int64, not times"),
        (site_of(OUTPUT > 1), "holds bool, not numbers"),
        (site_of(OUTPUT[:0]), "it is empty"),
        (site_of(OUTPUT.to_numpy()), "an array has no times"),
        (site_of(list(OUTPUT)), "a list of numbers has no times"),
        (site_of(OUTPUT.to_dict()), "holds settings, not readings"),
        (site_of(OUTPUT.set_axis([OUTPUT.index.rename(None)] * 2)), "several levels of its index hold times"),
        (site_of([OUTPUT, 3]), "each of a list must be"),
        (site_of(WIND), "set wind.actual.column"),
        (site_of(WIND.set_axis(["a", "a"], axis=1)), "'a' names two"),
        (site_of(pd.concat({"a": WIND}, axis=1)), "several levels"),
        (
            site_of(pd.Series(1.0, pd.date_range("2023-03-26", periods=9, freq="h"))),
            "position 2: .* not exist",
        ),
        (site_of(OUTPUT, capacity_mw=OUTPUT), "capacity_mw cannot be a Series"),
        (site_of(OUTPUT, plants={}), "the site 'farm': plants is not a setting"),
    ],
)
def test_data_that_cannot_be_read_is_refused_with_its_setting(site, message):
    with pytest.raises(windh2.InputError, match=message), FrameFiles() as frames:
        history_of(load_site(frames.plain(site)))


def test_stored_results_follow_a_series_content_and_no_temporary_file_stays(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    output = OUTPUT.copy()
    site = site_of(output)
    assert set(windh2.run(site, only="wind")["version"]) == {1}
    assert set(windh2.run(site_of(OUTPUT.tz_convert(ZONE)), only="wind")["version"]) == {1}
    output.iloc[0] = 7.5
    assert set(windh2.run(site_of(OUTPUT), only="wind", set={"wind.actual": output})["version"]) == {2}
    assert windh2.sql("SELECT actual_mw FROM wind_history ORDER BY start_utc")["actual_mw"][0] == 7.5
    assert windh2.versions()["overrides"][1] == "wind.actual={files: wind.actual (Series)}"
    assert ["input", "wind.actual (Series)", "read", "read, changed"] in windh2.diff(1, 2).to_numpy().tolist()
    assert site["wind"]["actual"] is output and not list(tmp_path.glob("windh2-*"))


def test_a_mapping_with_series_has_the_figures_of_its_files(copied, monkeypatch):
    file, out = copied
    monkeypatch.chdir(file.parent)
    wind = pd.read_csv("wind.csv", index_col="time", parse_dates=True)
    site = yaml.safe_load(file.read_text()) | {"wind": {"actual": wind["actual_mw"]}}
    forecasts = [wind["forecast_mw"], {"files": Path("wind.csv"), "column": "forecast_mw"}]
    cases = windh2.what_if(site, {"wind.forecast": forecasts}, only="backtest", out=out)
    profit = windh2.sql("SELECT profit FROM backtest_summary WHERE policy = 'robust'", out=out).iloc[0, 0]
    assert list(cases["backtest_profit"]) == pytest.approx([profit, profit], rel=1e-9)
    assert cases["wind.forecast"][0] == "data 1"


@pytest.mark.parametrize(
    ("call", "file"),
    [
        (windh2.size, "sizing/cases.csv"),
        (windh2.simulate, "control/upper_input.csv"),
        (lambda day: windh2.plan("paper-dispatch", scenarios=day, set="grid=none"), "dispatch/day.csv"),
    ],
)
def test_a_dataframe_gives_what_its_file_gives(call, file):
    pd.testing.assert_frame_equal(call(pd.read_csv(REFERENCE / file)), call(REFERENCE / file))


def test_the_charts_are_those_of_the_report(published):
    site, out = published
    charts, report = windh2.charts(site, out=out), (out / "reports" / "farm.html").read_text(encoding="utf-8")
    assert len(charts) == report.count("data:image/svg+xml") > 10
    assert all(isinstance(chart, Figure) and chart.axes and chart.caption for chart in charts.values())
    assert next(iter(charts.values()))._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(windh2.InputError, match="no site 'north'; its sites are farm"):
        windh2.charts("north", out=out)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (windh2.run, {"site": 3}, "run: site must be a path or a mapping .*, not the int '3'"),
        (windh2.run, {"site": WIND}, "not a DataFrame"),
        (windh2.run, {"site": ["demo", None]}, "site must be"),
        (windh2.run, {"site": "demo", "only": 1}, "only must be text"),
        (windh2.run, {"site": "demo", "workers": "2"}, "workers must be an int"),
        (windh2.run, {"site": "demo", "set": [("step", "1h")]}, "set must be a mapping"),
        (windh2.run, {"site": "demo", "set": {1: 2}}, "'1' is not text"),
        (windh2.demo, {"out": 3}, "out must be a path"),
        (windh2.plan, {"site": ["demo"]}, "site must be"),
        (windh2.plan, {"site": "demo", "day": 20210101}, "day must be a date"),
        (windh2.plan, {"site": "demo", "summary": "no"}, "True or False"),
        (windh2.what_if, {"site": "demo", "vary": 3}, "vary must be"),
        (windh2.size, {"cases": OUTPUT}, "a path or a DataFrame, not a Series"),
        (windh2.simulate, {"trace": None}, "trace must be"),
        (windh2.init, {"files": WIND}, "files must be a path"),
        (windh2.sql, {"query": None}, "query must be text"),
        (windh2.diff, {"before": "first", "after": 2}, "a version's number"),
        (windh2.diff, {"before": 1.5, "after": 2}, "a version's number"),
        (windh2.charts, {"version": "1"}, "a whole number"),
        (windh2.prune, {"keep": True}, "a whole number"),
        (windh2.prune, {"keep": 1, "keep_versions": 2}, "a list of whole numbers"),
        (windh2.export, {"target": None}, "target must be a path"),
        (windh2.ui, {"sites": {"name": "farm"}}, "sites must be a path"),
        (windh2.build_definitions, {"sites": {"name": "farm"}}, "sites must be a path"),
    ],
)
def test_a_wrong_type_is_an_input_error(function, arguments, message):
    with pytest.raises(windh2.InputError, match=message):
        function(**arguments)


def test_the_notebook_runs_and_is_stored_without_outputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = json.loads((ROOT / "examples" / "exploring.ipynb").read_text(encoding="utf-8"))
    names = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            assert not cell["outputs"]
            exec("".join(cell["source"]), names)
    assert names["cases"]["npv"].diff()[1] > 0 and len(names["plan"]) == 24
    assert (tmp_path / "what-if.html").exists() and len(windh2.versions()) == 1


def test_a_plan_is_made_after_the_same_program_has_solved_with_highs_on_two_threads(published):
    program = f"""
import highspy, windh2
solver = highspy.Highs()
solver.setOptionValue("threads", 2)
solver.minimize(solver.addVariable(1, 2))
site, out = {list(map(str, published))!r}
assert len(windh2.plan(site, day="2023-02-17", out=out, set="grid=no")) == 24
"""
    subprocess.run([sys.executable, "-c", program], check=True)
