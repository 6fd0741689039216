import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import windh2
from support import REFERENCE, seeded
from windh2_data.settings.loading import EXAMPLES
from windh2_solvers.errors import ImpossibleError
from windh2_solvers.papers.yuan2017.controller import simulate, step_bound_s
from windh2_solvers.papers.yuan2017.inputs import bridge_gaps
from windh2_solvers.papers.yuan2017.presets import PRESETS, preset_plant
from windh2_solvers.papers.yuan2017.summary import totals
from windh2_solvers.simulation.control import stack

START_PA = (4.499e6, 4.499e6)


@pytest.fixture(scope="module")
def example_year():
    """Wind, load and schedule of a 10 MW farm, by the hour."""
    wind = pd.read_csv(EXAMPLES / "dtu-example-wind.csv.gz")
    actual_pu, forecast_pu = (
        wind[name].to_numpy().reshape(-1, 4).mean(axis=1) for name in ("actual_pu", "forecast_pu")
    )
    return 1e7 * actual_pu, np.full(8760, 1e6), np.maximum(4e6 * forecast_pu - 2e6, 0)


def records_of(preset, series_w, *, plant=None, start_pa=START_PA, **timing):
    wind_w, load_w, schedule_w = series_w
    return simulate(
        plant or preset_plant(preset),
        PRESETS[preset].controller,
        wind_w=wind_w,
        load_w=load_w,
        schedule_w=schedule_w,
        start_pa=start_pa,
        **timing,
    )


def run(preset, series, step_s, per_record=1):
    records = records_of(
        preset, series, step_s=step_s, steps_per_input=round(3600 / step_s), steps_per_record=per_record
    )
    return totals(preset_plant(preset), records, step_s)


@pytest.mark.parametrize(
    ("name", "start_pa"), [("upper", START_PA), ("lower", (1268049.26, 732049.26)), ("scarce", (4.4e6, 3e5))]
)
def test_the_paper_preset_matches_the_reference(name, start_pa):
    found = windh2.simulate(
        REFERENCE / "control" / f"{name}_input.csv", hydrogen_pa=start_pa[0], oxygen_pa=start_pa[1]
    )
    expected = pd.read_csv(REFERENCE / "control" / f"{name}_expected.csv")
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-6, atol=1e-6)


def test_the_polarisation_curve_matches_the_reference():
    for row in pd.read_csv(REFERENCE / "control" / "polarization.csv").to_numpy():
        cell = stack.cell(*row[:3], 1.0)
        np.testing.assert_allclose([*cell, stack.steady_voltage(cell)], row[3:], atol=1e-6)


@pytest.mark.parametrize(("preset", "bound_s"), [("paper", 3.122), ("physical", 5503)])
def test_a_step_at_the_bound_is_refused(preset, bound_s):
    found_s = step_bound_s(preset_plant(preset), PRESETS[preset].controller)
    assert found_s == pytest.approx(bound_s, rel=1e-4)
    with pytest.raises(ImpossibleError, match="bound"):
        records_of(preset, np.ones((3, 2)), step_s=found_s)


@seeded
@given(st.sampled_from(["paper", "physical", "recommended"]), st.integers(0, 10**6))
def test_gases_are_conserved_and_tanks_stay_in_bounds_for_random_plants(preset, seed):
    random = np.random.default_rng(seed)
    farm_mw = 10 ** random.uniform(0, 3)
    sizes = dict(
        zip(("hydrogen_tank_m3", "oxygen_tank_m3"), farm_mw * random.uniform(0.2, 8, 2), strict=True)
    )
    plant = preset_plant(
        preset,
        farm_mw,
        electrolyser_mw=farm_mw * random.random(),
        fuel_cell_mw=farm_mw * random.choice([0, 0.02, 0.2]),
        methanol_mol_per_s=farm_mw * random.uniform(0, 0.6),
        **sizes,
    )
    step_s = step_bound_s(plant, PRESETS[preset].controller) * random.uniform(0.01, 0.99)
    start_pa = random.uniform(0, 5e6, 2)
    series_w = 1e6 * farm_mw * random.random((3, 100)) ** 2 * [[1], [0.2], [0.3]]
    steps = records_of(
        preset, series_w, plant=plant, start_pa=tuple(start_pa), step_s=step_s, steps_per_input=5
    )
    made_mol = steps["electrolyser_w"] * step_s * 0.8 / (4 * 96485)
    for gas, inflow_mol, pressure_pa in (
        ("hydrogen", made_mol, start_pa[0]),
        ("oxygen", made_mol / 2 + steps["bought_oxygen_mol"], start_pa[1]),
    ):
        full_mol = 5e6 * sizes[f"{gas}_tank_m3"] / (8.3145 * 298)
        outflow_mol = steps["methanol_feed_mol"] + steps[f"fuel_cell_{gas}_mol"] + steps[f"vented_{gas}_mol"]
        levels_mol = full_mol * pressure_pa / 5e6 + np.cumsum(inflow_mol - outflow_mol)
        np.testing.assert_allclose(steps[f"{gas}_mol"], levels_mol, rtol=0, atol=1e-9 * full_mol)
        assert 0 <= steps[f"{gas}_mol"].min() <= steps[f"{gas}_mol"].max() <= full_mol * (1 + 1e-12)


@pytest.mark.parametrize("preset", ["physical", "recommended"])
def test_halving_the_step_changes_a_months_totals_by_under_one_percent(example_year, preset):
    month = [series[: 31 * 24] for series in example_year]
    coarse, fine = run(preset, month, 300), run(preset, month, 150)
    for name in (
        "methanol_t",
        "hydrogen_made_t",
        "oxygen_bought_t",
        "asked_of_grid_mwh",
        "offered_to_grid_mwh",
    ):
        assert fine[name] == pytest.approx(coarse[name], rel=0.01), name
    for name in ("methanol_availability", "demand_met_share", "hydrogen_vented_share"):
        assert fine[name] == pytest.approx(coarse[name], abs=0.01), name


def test_the_recommended_rule_keeps_the_plant_running_where_the_papers_does_not(example_year):
    physical, recommended = (run(preset, example_year, 300) for preset in ("physical", "recommended"))
    assert physical["methanol_availability"] < 0.1 and physical["hydrogen_vented_share"] > 0.45
    assert recommended["methanol_availability"] >= 0.65 and recommended["hydrogen_vented_share"] < 0.01
    assert recommended["demand_met_share"] >= physical["demand_met_share"]


def test_a_year_of_seconds_streams_and_totals_do_not_depend_on_the_trace(example_year):
    assert run("recommended", example_year, 300, 77) == pytest.approx(run("recommended", example_year, 300))
    tracemalloc.start()
    hours = run("recommended", example_year, 1, 3600)["hours"]
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert hours == pytest.approx(8760) and peak_bytes < 10e6


@pytest.mark.parametrize("preset", ["physical", "recommended"])
def test_holding_an_input_equals_repeating_it(example_year, preset):
    series = np.array(example_year)[:, :1000]
    held = records_of(preset, series, step_s=60, steps_per_input=60, steps_per_record=77)
    repeated = records_of(preset, series.repeat(60, axis=1), step_s=60, steps_per_record=77)
    assert len(set(held["priority"])) > 1
    for name, values in held.items():
        np.testing.assert_allclose(values, repeated[name], rtol=1e-12, err_msg=name)


def test_only_short_inner_gaps_are_bridged():
    nan = np.nan
    bridged = bridge_gaps(np.array([nan, 1, nan, nan, 4, nan, nan, nan, 8, nan]), 2)
    np.testing.assert_allclose(bridged, [nan, 1, 2, 3, 4, nan, nan, nan, 8, nan])
