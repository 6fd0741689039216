"""Every check, shown failing."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sites import made_up_market, made_up_wind
from support import in_memory
from windh2_assets.decorators.check import check
from windh2_assets.decorators.inputs import ArrayCache, Workers
from windh2_assets.decorators.step import step
from windh2_assets.engine.catalogue import declared_steps
from windh2_assets.engine.validation import run_checks
from windh2_data.schema import TABLES, Column, Table

CHECKS = {
    (table, declared.name): declared
    for maker in declared_steps()
    for table, checks in maker.checks.items()
    for declared in checks
}
SAMPLES = {
    "number": 1.0,
    "integer": 1,
    "text": "a",
    "switch": True,
    "time": pd.Timestamp("2023-01-01", tz="UTC"),
    "day": pd.Timestamp("2023-01-01"),
}


OF_THE_MARKET_SITE = (
    "price_history",
    "dispatch_bids",
    "dispatch_steps",
    "backtest_steps",
    "backtest_days",
    "control_steps",
    "issued_record",
)


def failed(table, frame, run=None):
    """The failed checks of a table: those of its step in this run, or with no run its columns' alone."""
    maker = run.graph.makers[table] if run else step(makes=[table])(lambda: None)
    results = run_checks(
        maker, table, frame, lambda inputs: run.arguments(inputs, {}, Workers(), ArrayCache())
    )
    return {result.check_name: result for result in results if not result.passed}


@pytest.mark.parametrize("name", [name for name in TABLES if name not in ("checks", "notes")])
def test_the_declared_checks_fail_on_every_table(name):
    columns = TABLES[name].columns
    row = pd.DataFrame(
        [{c.name: c.choices[0] if c.choices else c.highest or SAMPLES[c.kind] for c in columns}]
    )
    number = next((column.name for column in columns if column.kind == "number"), None)
    required = next(column.name for column in columns if not column.nullable and column.name != number)
    assert not failed(name, row)
    assert list(failed(name, row.assign(**{number or "day": "7"}))) == ["types"]
    damaged = pd.concat([row, row], ignore_index=True).assign(**{required: None})
    damaged = damaged.assign(**{number: np.inf}) if number else damaged
    assert set(failed(name, damaged)) == {"unique", "complete", *(["ranges"] if number else [])}


READINGS = Table(
    "readings",
    "A user's table.",
    ("start_utc",),
    (
        Column("start_utc", "When.", kind="time"),
        Column("share", "A fraction.", 0, 1),
        Column("power_mw", "Any number.", highest=math.inf, nullable=True),
        Column("state", "A choice.", kind="text", choices=("on", "off"), nullable=True),
    ),
)
ROWS = pd.DataFrame(
    {
        "start_utc": pd.date_range("2023-01-01", periods=3, freq="h", tz="UTC"),
        "share": [0.0, 0.5, 1.0],
        "power_mw": [-5.0, np.nan, 5.0],
        "state": ["on", None, "off"],
    }
)


def faults(table, frame, checks=()):
    """What is wrong with the rows of a user's table, by the check's name."""
    maker = step(makes=[table], checks={table.name: checks})(lambda: None)
    results = run_checks(maker, table.name, frame, lambda inputs: {})
    return {result.check_name: result.detail.split(" But ")[-1] for result in results if not result.passed}


@pytest.mark.parametrize("intermediate", [False, True])
@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, {}),
        ({"share": [-1e-12, 0.5, 1 + 1e-12], "power_mw": None, "state": None}, {}),
        ({"start_utc": ROWS["start_utc"].to_numpy()[::-1]}, {}),
        ({"share": [0, 1.5, -1]}, {"ranges": "share has 2 wrong, such as 1.5 in row 2"}),
        ({"share": pd.array([0, 1, 2], "Int64")}, {"ranges": "share has 1 wrong, such as 2 in row 3"}),
        ({"power_mw": [0, 0, np.inf]}, {"ranges": "power_mw has 1 wrong, such as inf in row 3"}),
        ({"state": ["on", None, "of"]}, {"ranges": "state has 1 wrong, such as of in row 3"}),
        ({"share": np.nan}, {"complete": "share has 3 wrong, such as nan in row 1"}),
        (
            {"start_utc": ROWS["start_utc"].array[[0, 1, 1]]},
            {"unique": "start_utc has 2 wrong, such as 2023-01-01 01:00:00+00:00 in row 2"},
        ),
        ({"share": "7"}, {"types": "share is text and not number, such as 7"}),
        (
            {"start_utc": ROWS["start_utc"].dt.tz_localize(None)},
            {"types": "start_utc is day and not time, such as 2023-01-01 00:00:00"},
        ),
    ],
)
def test_a_failure_names_the_column_the_count_and_an_example(changes, expected, intermediate):
    assert faults(replace(READINGS, intermediate=intermediate), ROWS.assign(**changes)) == expected


@pytest.mark.parametrize("intermediate", [False, True])
def test_a_table_with_no_key_has_one_row(intermediate):
    table = replace(READINGS, key=(), intermediate=intermediate)
    assert faults(table, ROWS[:1]) == {}
    assert faults(table, ROWS) == {"unique": "the table has 3 rows, and no key"}


def test_a_history_must_be_in_the_order_of_time():
    rows = ROWS[["start_utc"]].assign(kg_per_h=1.0)
    assert not failed("offtake_history", rows)
    assert "start_utc has 1 wrong" in failed("offtake_history", rows.iloc[[0, 2, 1]])["unique"].detail


def test_an_expectation_that_raises_fails_with_its_cause(monkeypatch):
    def broken(*arguments, **options):
        raise MemoryError("no room for the mask")

    monkeypatch.setattr(pd.DataFrame, "duplicated", broken)
    assert faults(READINGS, ROWS) == {"unique": "start_utc could not be validated: no room for the mask"}


def test_threads_each_get_the_result_of_their_rows():
    with ThreadPoolExecutor(4) as threads:
        results = threads.map(lambda share: faults(READINGS, ROWS.assign(share=share)), [0.5, 2.0] * 6)
    assert [list(result) for result in results] == [[], ["ranges"]] * 6


def test_a_check_passes_over_nan_and_counts_an_infinite_value():
    @check(highest=1)
    def small(rows):
        return [np.nan, -np.inf, 1, *(rows["share"] * 4), np.inf]

    assert faults(READINGS, ROWS, [small]) == {"small": "3 values are off, the worst at inf"}


def shifted(column, by, rows=slice(5, 5)):
    def spoil(frame):
        frame.loc[rows, column] += by
        return frame

    return spoil


PLANT_FAULTS = {
    "energy_balance": shifted("surplus_mw", 0.01),
    "meter_balance": shifted("export_mw", 0.01),
    "hydrogen_mass": shifted("hydrogen_kg", 1),
    "battery_balance": shifted("battery_charge_mw", 0.01),
    "hydrogen_balance": shifted("hydrogen_made_mw", 0.01),
    "heat_balance": shifted("heat_dumped_mw", 0.01),
    "tank_bounds": shifted("heat_mwh", 50, slice(None)),
    "ratings": shifted("electrolyser_mw", 50),
    "one_device": lambda frame: frame.assign(electrolyser_mw=0.1, fuel_cell_mw=0.1),
}
FAULTS = {
    ("wind_history", "coverage"): shifted("actual_mw", np.nan, slice(100, 150)),
    ("wind_history", "readable"): lambda frame: frame.assign(unreadable=frame.index < 24),
    ("wind_history", "stuck"): lambda frame: frame.assign(flag="stuck"),
    ("wind_history", "above_capacity"): lambda frame: frame.assign(flag="above_capacity"),
    ("wind_history", "unit"): lambda frame: frame.assign(actual_mw=frame["actual_mw"] / 6),
    ("wind_history", "forecast_scale"): lambda frame: frame.assign(forecast_mw=frame["forecast_mw"] / 4),
    ("wind_history", "time_shift"): lambda frame: frame.assign(forecast_mw=frame["forecast_mw"].shift(2)),
    ("wind_history", "outage"): lambda frame: frame.assign(flag="outage"),
    ("wind_history", "curtailment"): lambda frame: frame.assign(flag="curtailed"),
    ("wind_history", "capacity_step"): lambda frame: pd.concat(
        [
            frame.assign(
                start_utc=frame["start_utc"] - pd.Timedelta(days=42),
                actual_mw=frame["actual_mw"].clip(upper=3),
            ),
            frame,
        ],
        ignore_index=True,
    ),
    ("wind_history", "weather_is_forecast"): lambda frame: frame.assign(forecast_mw=frame["actual_mw"]),
    ("price_history", "covers_history"): shifted("spot", np.nan, slice(0, 300)),
    ("error_fit", "paper_range"): lambda frame: frame.assign(relative_sd=0.8),
    ("scenario_calibration", "calibrated"): lambda frame: frame.assign(observed=0.5),
    **{
        (table, name): spoil
        for table in ("dispatch_steps", "backtest_steps")
        for name, spoil in PLANT_FAULTS.items()
    },
    ("backtest_days", "profit_adds_up"): shifted("profit", 1),
    ("backtest_days", "profit_recomputed"): shifted("profit", 1),
    ("backtest_days", "matches_track_record"): shifted("profit", 1000, slice(None)),
    ("backtest_steps", "contract_kept"): shifted("offtake_covered_kg", 1),
    ("backtest_summary", "gain_adds_up"): shifted("gain_fees", 1, slice(1, 1)),
    ("dispatch_bids", "curves_rise"): lambda frame: pd.concat(
        [frame, frame[:1].assign(price_per_mwh=1e4, quantity_mw=-2.5)], ignore_index=True
    ),
    ("price_history", "price_unit"): lambda frame: frame.assign(spot=frame["spot"] / 1000),
    ("price_history", "same_unit"): lambda frame: frame.assign(up=frame["up"] * 7.46),
    ("price_history", "same_clock"): lambda frame: frame.assign(up=frame["up"].shift(2)),
    ("price_history", "dear_by_day"): lambda frame: frame.assign(spot=frame["spot"].shift(6)),
    ("price_history", "up_above_down"): lambda frame: frame.assign(up=frame["down"], down=frame["up"]),
    ("price_history", "not_in_future"): shifted("start_utc", pd.Timedelta(days=36500), slice(None)),
    ("price_outlook", "weights_add_up"): shifted("weight", -0.1, slice(0, 0)),
    ("price_outlook", "same_years"): lambda frame: frame.assign(case=["a", "a", "b"], weight=0.5),
    ("price_outlook", "near_history"): shifted("spot_mean_per_mwh", 400, slice(None)),
    ("price_outlook", "no_stray_year"): shifted("spot_mean_per_mwh", 600, slice(0, 0)),
    ("price_outlook", "usual_spread"): lambda frame: frame.assign(spot_spread_per_mwh=0.06),
    ("price_outlook", "usual_capture_rate"): lambda frame: frame.assign(wind_capture_rate=0.15),
    ("price_outlook", "usual_hydrogen_price"): lambda frame: frame.assign(hydrogen_per_kg=150.0),
    ("price_outlook", "usual_reserve_factor"): lambda frame: frame.assign(reserve_factor=80.0),
    ("outlook_duration_curves", "keeps_mean"): shifted("spot_per_mwh", 1),
    ("issued_record", "profit_drift"): lambda frame: frame.assign(profit=frame["profit"] / 2),
    ("issued_record", "shortfall_drift"): shifted("shortfall_mwh", 50, slice(None)),
    ("grid_check", "line_ratings"): shifted("max_loading", 1.02),
    ("grid_check", "voltage_limits"): shifted("voltage_excess_pu", 0.006),
    ("sizing_designs", "energy_balance"): shifted("discharge_mwh_per_mw", 500, slice(None)),
    ("sobol_indices", "converged"): shifted("total_high", 1),
    ("sizing_cash_flows", "discounts_to_npv"): shifted("amount", 100),
    ("sizing_case_cash_flows", "discounts_to_case_npv"): shifted("amount", 100),
    ("sizing_cases", "averages_to_npv"): shifted("npv", 100, slice(None)),
    ("sizing_financing", "adds_up_to_equity"): shifted("interest", 100),
    ("control_steps", "mass_balance"): shifted("bought_oxygen_mol", 1),
    ("control_steps", "power_balance"): shifted("standby_mw", 0.01, slice(None)),
    ("control_steps", "within_limits"): shifted("battery_mwh", 0.01, slice(None)),
}
SETTINGS = {
    "weather_is_forecast": [
        "wind.forecast=null",
        "wind.weather={files: wind.csv, speed: forecast_mw, unit: m/s}",
    ]
}
# The small made-up site rightly gets these warnings, or has too few days for them. That is first put right.
MENDED = {
    "issued_record": {
        "days": 7,
        "worst_backtest_shortfall_mwh": 30.0,
        # The one issued day starts with a fuller tank than the backtest has by then.
        "backtest_profit": lambda record: 0.98 * record["profit"],
    },
    "error_fit": {"relative_sd": 0.05},
    "scenario_calibration": {"observed": 0.9},
    "sobol_indices": {"total_low": 0.1, "total_high": 0.2},
}


@pytest.fixture(scope="module")
def hourly_outlook(tmp_path_factory):
    """The setting of an outlook that fills both of its tables."""
    path = tmp_path_factory.mktemp("outlook") / "outlook.csv"
    made_up_market(made_up_wind(3 * 365, "2029-01-01"))[["time", "spot"]].to_csv(path, index=False)
    return f"outlook={path}"


@pytest.mark.parametrize(("table", "name"), CHECKS)
def test_each_check_holds_for_a_real_result_and_fails_for_a_spoilt_one(request, table, name):
    site, out = request.getfixturevalue("traded" if table in OF_THE_MARKET_SITE else "published")
    outlook = [request.getfixturevalue("hourly_outlook")] if "outlook" in table else []
    run = in_memory(site, *SETTINGS.get(name, ()), *outlook, out=out)
    frame = run.rows(table).assign(**MENDED.get(table, {}))
    assert name not in failed(table, frame, run)
    failure = failed(table, FAULTS[table, name](frame), run)[name]
    assert (
        failure.blocking == CHECKS[table, name].blocking and failure.detail != CHECKS[table, name].description
    )
