"""A turbine that has rows, a column or a file, but never a reading."""

import numpy as np
import pandas as pd
import pytest
import yaml

from price_files import STAMPS, spot, write
from support import history_of
from windh2_data.config_inference.site_file import propose_site
from windh2_data.errors import InputError
from windh2_data.settings.loading import load_site

TURBINES = ["WTG1", "WTG2", "WTG3"]


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def farm_kw(*blank):
    table = pd.DataFrame({name: 10 * spot(48, seed) for seed, name in enumerate(TURBINES)}, STAMPS)
    return table.assign(**dict.fromkeys(blank, np.nan)).rename_axis("time")


def long(table, **options):
    rows = table.reset_index().melt("time", var_name="turbine", value_name="power_kw")
    write("scada.csv", rows, **options)


def wide(table, **options):
    write("scada.csv", table.add_suffix(" power (kW)").reset_index(), **options)


def file_each(table, **options):
    for name in table:
        write(f"scada_{name}.csv", table[name].rename("power_kw").reset_index(), **options)


def read(settings):
    history, notes = history_of(load_site(settings))
    return history["actual_mw"].dropna(), " ".join(note.text for note in notes if note.warning)


def through_init():
    text = propose_site(["scada*.csv"], forecast=[], weather=[], prices=[], given={"timezone": "UTC"})
    return read(yaml.safe_load(text))


@pytest.mark.parametrize("form", [long, wide, file_each])
@pytest.mark.parametrize("blank", ["WTG1", "WTG3"])
@pytest.mark.parametrize("cell", ["", "N/A"])
def test_the_other_turbines_are_summed_and_the_blank_one_is_named(form, blank, cell):
    form(farm_kw(blank), na_rep=cell)
    actual_mw, warnings = through_init()
    np.testing.assert_allclose(actual_mw, farm_kw(blank).sum(axis=1) / 1000)
    assert blank in warnings and "no reading at all" in warnings


def test_rows_that_name_no_turbine_are_summed_without_the_blank_one():
    write("scada.csv", {"time": STAMPS.repeat(3), "power_kw": farm_kw("WTG2").to_numpy().ravel()})
    actual = {"files": "scada.csv", "combine": "sum"}
    actual_mw, warnings = read({"name": "farm", "capacity_mw": 3, "wind": {"actual": actual}})
    np.testing.assert_allclose(actual_mw, farm_kw("WTG2").sum(axis=1) / 1000)
    assert "sums are of 2 parts" in warnings


def test_a_turbine_that_is_blank_in_one_file_only_leaves_that_file_missing():
    write("scada_1.csv", farm_kw()[:24].add_suffix(" (kW)").reset_index())
    write("scada_2.csv", farm_kw("WTG2")[24:].add_suffix(" (kW)").reset_index())
    actual_mw, warnings = through_init()
    np.testing.assert_allclose(actual_mw, farm_kw()[:24].sum(axis=1) / 1000)
    assert "scada_2.csv: 'WTG2 (kW)' has no reading" in warnings


@pytest.mark.parametrize("form", [long, wide, file_each])
def test_a_farm_that_is_blank_throughout_is_refused(form):
    form(farm_kw(*TURBINES))
    with pytest.raises(InputError):
        through_init()
