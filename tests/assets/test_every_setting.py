"""For every setting, a run after a change equals a run from nothing.

A step is given nothing but its parameters. So a reused result is right if the step would be given the same
settings and tables as before, and a new one can differ from a fresh run's only through the array cache.
"""

import shutil
import typing
from collections import Counter
from dataclasses import replace

import pandas as pd
import pytest
import yaml

import windh2
from sites import made_up_market, made_up_wind, write_market_site
from support import ROOT, in_memory
from windh2_assets.decorators.inputs import ArrayCache
from windh2_assets.engine.keys import settings_of
from windh2_assets.engine.runner import Runner
from windh2_data.errors import InputError
from windh2_data.settings.base import Section, nested_value
from windh2_data.settings.loading import load_site
from windh2_data.settings.problems import section_type
from windh2_data.settings.series import Series
from windh2_data.settings.site import Site

SERIES_OF_THE_SITE = ("wind.actual", "prices.spot")
POWER = {"files": "wind.csv", "column": "forecast_mw"}
# Settings for which `changes` finds no valid value by itself.
VALUES = {
    "timezone": "Europe/Lisbon",
    "market_timezone": "Europe/Berlin",
    "assumed": ["timezone"],
    "wind.actual.column": "forecast_mw",
    "wind.actual.unit": "MWh",
    "wind.forecast": POWER | {"column": "actual_mw"},
    "wind.available": {"files": "wind.csv", "column": "in_service_mw"},
    "wind.capacity_mw": 11,
    "wind.leave_out": [["2023-01-20", "2023-01-21"]],
    "prices.currency": "DKK",
    "prices.spot.column": "down",
    "prices.spot.unit": "cents_per_kwh",
    "prices.hydrogen_premium_per_kg": 1,
    "plant.electrolyser_part_load": {0.2: 1.05, 1: 1},
    "plant.export_limit_mw": 6,
    "project.start_year": 2030,
    "project.changes": {2030: {"prices.hydrogen_per_kg": 4}},
    "outlook": {"files": "outlook.csv"},
    "sizing.battery_all_in_per_kwh": 190,
    "grid.case": "case14",
    "scenarios.file": str(ROOT / "data/windh2_data/examples/paper-dispatch-day.csv"),
    "dispatch.day": "2023-02-08",
    "dispatch.gate": "06:00",
    "control.trace_s": 3600,
    "control.step_s": 1200,
    "meters.export": POWER,
    "alerts.webhook": "http://127.0.0.1/never-called",
} | {
    f"{series}.{option}": value
    for series in SERIES_OF_THE_SITE
    for option, value in {
        "files": "shorter.csv",
        "time": "time",
        "timezone": "Europe/Berlin",
        "resolution": "1h",
        "where": {"in_service_mw": "9"},
    }.items()
}
# Settings that cannot change alone.
WEATHER = {"wind.forecast": None, "wind.weather.speed": POWER}
TOGETHER = {
    "defaults": {"defaults": 2019, "plant.recommended": False},
    "step": {"step": "15min", "control.step_s": 900},
    "wind.weather.speed": WEATHER,
    "plant.hydrogen_tank_kg": {"plant.hydrogen_tank_mwh": None, "plant.hydrogen_tank_kg": 100},
    "wind.weather.direction": WEATHER | {"wind.weather.direction": POWER},
    "prices.balancing": {
        "prices.up": None,
        "prices.down": None,
        "prices.balancing": POWER | {"column": "up"},
    },
    "dispatch.commitment": {"dispatch.commitment": "factor", "offtake": None, "plant.import_limit_mw": 0},
}
TOGETHER |= {
    f"wind.weather.{name}": {"wind.forecast": None, "wind.weather.u": POWER, "wind.weather.v": POWER}
    for name in ("u", "v")
}
TOGETHER |= {
    f"meters.{name}": {"meters.export": POWER, f"meters.{name}": POWER}
    for name in ("electrolyser", "fuel_cell", "battery")
}
CFD = {"kind": "cfd", "price_per_mwh": 65}
TOGETHER |= {
    "power_contract.kind": {"power_contract": CFD | {"kind": "pay_as_produced"}},
    "power_contract.price_per_mwh": {"power_contract": CFD},
    "power_contract.share": {"power_contract": CFD | {"share": 0.5}},
    "power_contract.mw": {"power_contract": CFD | {"kind": "baseload", "mw": 2}},
    "offtake.matching_threshold_per_mwh": {
        "offtake.matching": "hourly",
        "offtake.matching_threshold_per_mwh": 45,
    },
}
SIZES = ("electrolyser_mw", "fuel_cell_mw", "battery_mw", "battery_mwh")
TOGETHER |= {f"plant.{name}": {"plant": dict.fromkeys(SIZES, 1) | {name: 2}} for name in SIZES}


def settings_in(section, prefix=""):
    """Each setting's dotted name and type. The options of a series are listed for two of the series."""
    for name, field in section.model_fields.items():
        inner = section_type(field.annotation)
        if inner is None or (issubclass(inner, Series) and prefix + name not in SERIES_OF_THE_SITE):
            yield prefix + name, field.annotation
        else:
            yield from settings_in(inner, f"{prefix}{name}.")


SETTINGS = dict(settings_in(Site))


def choices_in(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [choice for inner in typing.get_args(annotation) for choice in choices_in(inner)]


def changes(site_file, name):
    """Overrides that give the setting another valid value."""
    if name in VALUES or name in TOGETHER:
        return TOGETHER.get(name) or {name: VALUES[name]}
    value = nested_value(load_site(site_file).model_dump(mode="json"), name)
    match value:
        case bool():
            others = [not value]
        case int():
            others = [value + 1, 2 * value]
        case float() if value:
            others = [0.8 * value, 1.2 * value]
        case [float() as low, float() as high] if high:
            others = [[0.8 * low, 0.8 * high]]
        case _:
            others = [*choices_in(SETTINGS[name]), 0.5, 0.01, 2, True]
    for other in others:
        try:
            if other != value and load_site(site_file, {name: other}):
                return {name: other}
        except InputError:
            continue
    pytest.fail(f"add a change of {name} to VALUES")


@pytest.fixture(scope="module")
def sized(tmp_path_factory):
    """A site that holds its recommended design, run once: its site file and its results folder."""
    folder, rows = tmp_path_factory.mktemp("sized"), made_up_market(made_up_wind(31)).assign(in_service_mw=9)
    backtest = {"training_days": 26, "scenarios": 3, "policies": []}
    site = write_market_site(
        folder, rows, backtest=backtest, scenarios={"count": 3}, control={"presets": "site"}
    )
    plant = {"recommended": True, "import_limit_mw": 2, "heat_tank_mwh": 1, "hydrogen_tank_mwh": 1}
    settings = yaml.safe_load(site.read_text()) | {"plant": plant}
    site.write_text(yaml.safe_dump(settings))
    (folder / "outlook.csv").write_text("year,spot_mean_per_mwh\n2024,60\n")
    rows[24:].to_csv(folder / "shorter.csv", index=False)
    windh2.run(site, out=folder / "out")
    return site, folder / "out"


def whole_run(site_file, overrides, out):
    run = in_memory(site_file, overrides, out=out).run
    return Runner(replace(run, requested=run.graph.steps.values()), in_memory=True)


def given(value):
    """All that a step can see of a setting: a section also tells which of its settings were typed."""
    if isinstance(value, Section):
        return {name: (given(inner), name in value.model_fields_set) for name, inner in vars(value).items()}
    return value


def settings_given(run, steps):
    site = run.graph.site
    return [given(setting.value_in(site)) for step in steps for setting in settings_of(step, site)]


def test_a_step_keeps_its_key_and_a_design_is_held_only_if_given_the_same_settings(sized):
    site_file, out = sized
    before, kept = whole_run(site_file, {}, out).run, Counter()
    for name in SETTINGS:
        after = whole_run(site_file, changes(site_file, name), out).run
        for step in after.graph.steps.values():
            if after.keys.key(step, {}) == before.keys.key(step, {}):
                assert settings_given(after, [step]) == settings_given(before, [step]), (name, step.name)
                kept[step.name] += 1
        if after.held and not name.endswith(".files"):  # A design is held through new data.
            sizing = after.graph.with_needs(after.held)
            assert settings_given(after, sizing) == settings_given(before, sizing), name
            kept["held"] += 1
    assert 0 < kept["held"] < kept["read_wind"] < len(SETTINGS)


def tables_or_error(runner, tables):
    try:
        return {table: runner.rows(table) for table in tables}
    except InputError as error:
        return str(error)


@pytest.mark.slow
@pytest.mark.parametrize("name", SETTINGS)
def test_the_array_cache_changes_no_result_after_a_change_of_a_setting(sized, tmp_path, name):
    site_file, out = sized
    overrides = changes(site_file, name)
    incremental, fresh = (whole_run(site_file, overrides, folder) for folder in (out, tmp_path))
    if name.endswith(".files"):  # New data leave the design as it is, until sizing is run by itself.
        incremental = Runner(
            replace(incremental.run, requested=incremental.graph.of_stages(["sizing"])), in_memory=True
        )
    redone = incremental.out_of_date(incremental.graph.steps.values())
    # The slowest step is left out. It reads the cache only for the valuation that search_designs builds too.
    cached = [step for step in redone if step.takes(ArrayCache) and step.name != "recommend_design"]
    tables = [table for step in cached for table in step.makes]
    results, expected = tables_or_error(incremental, tables), tables_or_error(fresh, tables)
    if isinstance(expected, str):
        assert results == expected
    else:
        for table in tables:
            pd.testing.assert_frame_equal(results[table], expected[table], rtol=1e-6, atol=1e-6, obj=table)


@pytest.mark.parametrize(
    "overrides",
    [
        {"plant.heat_load_mw": 0.5},
        {"plant.hydrogen_supply": True},
        {"plant.heat_tank_mwh": 3},
        {"plant.exchanger_efficiency": 0.5},
        {"plant.heating_value": "lower"},
        {"project.grant_share": 0.2},
    ],
)
def test_a_whole_run_sizes_the_held_design_again_after_a_change_of_the_plant(sized, overrides):
    assert (
        whole_run(sized[0], {}, sized[1]).run.held and not whole_run(sized[0], overrides, sized[1]).run.held
    )


def test_a_whole_run_sizes_the_held_design_again_after_a_change_in_the_outlooks_file(sized, tmp_path):
    outlook, out = tmp_path / "outlook.csv", shutil.copytree(sized[1], tmp_path / "out")
    overrides = {"outlook.files": str(outlook)}
    outlook.write_text("year,spot_mean_per_mwh\n2024,60\n")
    windh2.run(sized[0], only="sizing", out=out, set=overrides)
    assert whole_run(sized[0], overrides, out).run.held
    outlook.write_text("year,spot_mean_per_mwh\n2024,65\n")
    assert not whole_run(sized[0], overrides, out).run.held


def test_a_heat_target_above_the_tank_of_a_recommended_plant_is_refused(sized):
    with pytest.raises(InputError, match="heat_target_mwh is more than the tank holds"):
        in_memory(sized[0], "plant.heat_target_mwh=2", out=sized[1]).rows("dispatch_plant")


def test_a_plan_keeps_the_design_after_such_a_change_and_warns(sized, caplog):
    for overrides, warnings in (([], 0), (["plant.heat_load_mw=0.5"], 1)):
        windh2.plan(sized[0], out=sized[1], set=overrides)
        assert caplog.text.count("plant_design is held as it was") == warnings
