"""The exported suites, in a Great Expectations that knows nothing of windh2."""

import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import windh2
from sites import write_site
from support import ROOT, printed_table, windh2_command
from windh2_data.schema import TABLES

USERS_PROGRAM = """
import json, sys
import great_expectations as gx, pandas as pd

source = gx.get_context(mode="ephemeral").data_sources.add_pandas("mine")
batches = source.add_dataframe_asset("rows").add_batch_definition_whole_dataframe("all")
unmet = {}
for label, (path, rows) in pd.read_pickle(sys.argv[1]).items():
    with open(path) as file:
        content = json.load(file)
    suite = gx.ExpectationSuite(**content)
    assert suite.name == path.stem and len(suite.expectations) == len(content["expectations"])
    results = batches.get_batch({"dataframe": rows}).validate(suite).results
    unmet[label] = sorted(result.expectation_config.type for result in results if not result.success)
assert not any(name.startswith("windh2") for name in sys.modules)
print(json.dumps(unmet))
"""
EXTENSION = """
import pandas as pd

import windh2

PEAK = windh2.Table("peak", "The highest output.", (), [windh2.Column("peak_mw", "Its power.", 0, 10)])


@windh2.step(makes=[PEAK], stage="wind")
def find_peak(wind_history: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"peak_mw": [wind_history["actual_mw"].max()]})
"""


def unmet_expectations(cases, folder):
    """The types of the failed expectations of each case, which is a suite's file and some rows."""
    pd.to_pickle(cases, folder / "cases.pickle")
    done = subprocess.run(
        [sys.executable, "-E", "-c", USERS_PROGRAM, folder / "cases.pickle"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-3000:]
    return json.loads(done.stdout)


def test_every_suite_passes_on_its_table_from_sql_parquet_and_csv(traded, tmp_path):
    out = traded[1]
    suites = windh2.export(tmp_path, format="expectations", out=out)["table_name"]
    cases = {name: (tmp_path / f"{name}.json", windh2.sql(f"FROM {name}", out=out)) for name in suites}
    for file_format, read in (("parquet", pd.read_parquet), ("csv", pd.read_csv)):
        for name, _, file in windh2.export(tmp_path, format=file_format, out=out).itertuples(index=False):
            if name in set(suites):
                cases[f"{name}.{file_format}"] = (tmp_path / f"{name}.json", read(file))
    assert {"issued_plans.csv", "issued_bids.parquet", "sizing_recommendation.csv"} <= cases.keys()
    assert {label: unmet for label, unmet in unmet_expectations(cases, tmp_path).items() if unmet} == {}


def test_damaged_rows_fail_among_several_sites_and_in_a_users_table(tmp_path):
    (tmp_path / "peaks.py").write_text(EXTENSION)
    sites = [
        write_site(tmp_path / folder, name=name) for folder, name in (("a", "north"), ("b", 'St "O\'Neil"'))
    ]
    windh2.run(sites, only="wind", extend=tmp_path / "peaks.py")
    windh2_command("export", tmp_path, "--format", "expectations")  # Without the extension's code.
    windh2.export(tmp_path / "north", format="expectations", site="north")
    wind, peak = windh2.sql("FROM wind_history"), windh2.sql("FROM peak")
    north, of_wind, of_peak = (
        wind[wind["site"] == "north"],
        tmp_path / "wind_history.json",
        tmp_path / "peak.json",
    )
    assert wind["site"].nunique() == len(peak) == 2
    cases = {
        "real": (of_wind, wind),
        "real peak": (of_peak, peak),
        "one site": (tmp_path / "north" / "wind_history.json", north),
        "one site reversed": (tmp_path / "north" / "wind_history.json", north[::-1]),
        "reversed": (of_wind, wind[::-1]),
        "repeated": (of_wind, pd.concat([north, north[-1:]], ignore_index=True)),
        "infinite": (of_wind, wind.assign(actual_mw=np.inf)),
        "unknown flag": (of_wind, wind.assign(flag="fine")),
        "no flags": (of_wind, wind.drop(columns="flag")),
        "high peak": (of_peak, peak.assign(peak_mw=11.0)),
        "null peak": (of_peak, peak.assign(peak_mw=np.nan)),
        "two peaks": (of_peak, peak.assign(site="north")),
    }
    assert unmet_expectations(cases, tmp_path) == {
        "real": [],
        "real peak": [],
        "one site": [],
        "one site reversed": ["expect_column_values_to_be_increasing"],
        "reversed": ["expect_column_values_to_be_increasing"] * 2,
        "repeated": ["expect_column_values_to_be_increasing", "expect_compound_columns_to_be_unique"],
        "infinite": ["expect_column_values_to_be_between"],
        "unknown flag": ["expect_column_values_to_be_in_set"],
        "no flags": ["expect_column_values_to_be_in_set", "expect_table_columns_to_match_set"],
        "high peak": ["expect_column_values_to_be_between"],
        "null peak": ["expect_column_values_to_not_be_null"],
        "two peaks": ["expect_column_values_to_be_unique"],
    }


def test_the_suites_need_no_results_and_are_the_same_with_them(published, tmp_path):
    written = printed_table(windh2_command("export", tmp_path / "before", "--format", "expectations"))
    windh2.export(tmp_path / "after", format="expectations", out=published[1])
    before, after = (
        {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()} for name in ("before", "after")
    )
    assert before == after and set(before) == set(written["table_name"] + ".json")
    assert {name for name in TABLES if f"{name}.json" not in before} == {
        name for name, table in TABLES.items() if table.intermediate
    }
    assert not (tmp_path / "out").exists()


def test_an_intermediate_table_has_its_suite_written_if_it_is_named(tmp_path):
    windh2.export(tmp_path / "suites", format="expectations", tables="backtest_steps")
    assert [path.name for path in (tmp_path / "suites").iterdir()] == ["backtest_steps.json"]


def test_a_wrong_table_site_version_or_folder_is_refused(published, tmp_path):
    for options, message in (
        ({"tables": "wind"}, "no table 'wind'"),
        ({"site": "north", "out": published[1]}, "no site 'north'"),
        ({"version": 9, "out": published[1]}, "no version 9"),
        ({"site": "farm"}, "no results yet"),
    ):
        with pytest.raises(windh2.InputError, match=message):
            windh2.export(tmp_path / "suites", format="expectations", **options)
    assert not (tmp_path / "suites").exists()
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(windh2.StoreError, match="cannot be written"):
        windh2.export(tmp_path / "taken", format="expectations")
    assert (tmp_path / "taken").read_text() == "mine"


def test_the_manuals_example_runs(published, tmp_path, monkeypatch):
    monkeypatch.setenv("WINDH2_OUT", str(published[1]))
    windh2.export(tmp_path / "suites", format="expectations")
    manual = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    done = subprocess.run([sys.executable, "-c", example], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
