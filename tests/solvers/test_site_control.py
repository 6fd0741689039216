"""The controller of a site's own plant, on random plants and on small cases worked by hand."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from random_trading import random_trading, steps_in, trading_on
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG, HYDROGEN_MWH_PER_MOL
from windh2_solvers.market.flows import PlantState
from windh2_solvers.market.prices import Offtake, Prices
from windh2_solvers.market.temporal_correlation import exempt_steps
from windh2_solvers.papers.yuan2017.presets import PRESETS
from windh2_solvers.plant.devices import Electrolyser, FuelCell, HydrogenTank, Plant
from windh2_solvers.simulation.control.dynamics import Dynamics
from windh2_solvers.simulation.control.records import MEAN_POWERS
from windh2_solvers.simulation.control.run import SimulationInputs, run_site
from windh2_solvers.simulation.control.summary import site_totals, site_trace

CONTROLLER = PRESETS["physical"].controller
SLACK = 1e-6
REAL = Dynamics(
    electrolyser_ramp_per_min=0.02,
    electrolyser_start_s=1200,
    electrolyser_standby_h=2,
    electrolyser_standby_share=0.02,
    fuel_cell_ramp_per_min=0.03,
    fuel_cell_polarisation=True,
    avoids_venting=True,
    methanol_minimum_load=0.3,
    methanol_restart_h=1,
)


def run(trading, wind_mw, position_mw, dynamics, start=None, **options):
    course = SimulationInputs(
        days=trading.days, position_mw=position_mw, wind_mw=wind_mw, start=start or trading.start
    )
    return run_site(trading.operator(), course, dynamics=dynamics, controller=CONTROLLER, **options)


def gusty_mw(trading, seed, readings=3):
    mean_mw = trading.expectations.wind_mw[trading.steps].repeat(readings)
    return np.clip(mean_mw + np.random.default_rng(seed).normal(0, 10, len(mean_mw)), 0, 90)


@pytest.mark.parametrize("seed", range(25))
def test_with_ideal_devices_and_a_tick_a_step_the_flows_are_the_backtests(seed):
    trading = random_trading(seed)
    replayed = trading.priced()
    flows = run(
        trading, trading.expectations.wind_mw[trading.steps], replayed.commitment_mw, Dynamics()
    ).flows
    for name, values in flows._asdict().items():
        assert_allclose(values, getattr(replayed, name), atol=SLACK, err_msg=name)


@pytest.mark.parametrize("by_priority", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_hydrogen_and_power_are_conserved_and_no_limit_is_passed_in_any_tick(seed, by_priority):
    trading = random_trading(seed)
    plant, start, prices = trading.plant, trading.start, trading.prices[trading.steps]
    position_mw = trading.priced().commitment_mw
    done = run(
        trading, gusty_mw(trading, seed), position_mw, REAL, by_priority=by_priority, ticks_per_step=12
    )
    tick, tick_h, due_mw = done.trace.view(np.recarray), done.tick_h, prices.offtake_mw.repeat(12)

    def equal(left, right):
        assert_allclose(left, right, atol=SLACK, rtol=0)

    gained_mw = tick.hydrogen_made_mw + tick.hydrogen_bought_mw
    spent_mw = tick.hydrogen_used_mw + tick.hydrogen_sold_mw + tick.hydrogen_vented_mw
    equal(
        tick_h * (gained_mw - spent_mw - tick.offtake_delivered_mw),
        np.diff(tick.hydrogen_mwh, prepend=start.hydrogen_mwh),
    )
    equal(tick.offtake_delivered_mw + tick.offtake_covered_mw, due_mw)
    given_mw = tick.wind_mw - tick.ppa_mw - tick.curtailed_mw + tick.fuel_cell_mw + tick.battery_discharge_mw
    equal(given_mw - tick.electrolyser_mw - tick.standby_mw - tick.battery_charge_mw, tick.export_mw)
    one_way = plant.battery.one_way_efficiency
    equal(
        tick_h * (one_way * tick.battery_charge_mw - tick.battery_discharge_mw / one_way),
        np.diff(tick.battery_mwh, prepend=0),
    )

    least_mw = plant.electrolyser.minimum_load * plant.electrolyser.power_mw
    ramped_mw = np.append(0, tick.electrolyser_mw[:-1]) + 0.02 * 60 * tick_h * plant.electrolyser.power_mw
    limits = {
        "export": (tick.export_mw + tick.ppa_mw, plant.export_limit_mw),
        "import": (-tick.export_mw, plant.import_limit_mw),
        "curtailed": (tick.curtailed_mw + tick.ppa_mw, tick.wind_mw),
        "electrolyser": (tick.electrolyser_mw + tick.standby_mw, plant.electrolyser.power_mw),
        "its ramp": (tick.electrolyser_mw, np.maximum(ramped_mw, least_mw)),
        "its minimum load": (least_mw * (tick.electrolyser_mw > SLACK), tick.electrolyser_mw),
        "fuel cell": (tick.fuel_cell_mw, np.minimum(plant.fuel_cell.power_mw, tick.hydrogen_used_mw)),
        "the fuel cell's ramp": (np.diff(tick.fuel_cell_mw), 0.03 * 60 * tick_h * plant.fuel_cell.power_mw),
        "both at once": (np.minimum(tick.electrolyser_mw, tick.fuel_cell_mw), 0),
        "battery power": (tick.battery_charge_mw + tick.battery_discharge_mw, plant.battery.power_mw),
        "battery": (tick.battery_mwh, plant.battery.capacity_mwh),
        "tank": (tick.hydrogen_mwh, plant.hydrogen_tank.capacity_mwh),
        "turn-down": (0.3 * due_mw * (tick.offtake_delivered_mw > SLACK), tick.offtake_delivered_mw),
    }
    if prices.matching == "hourly":
        exempt = exempt_steps(prices, trading.period.step_h).repeat(12)
        limits["matching"] = (
            tick.electrolyser_mw,
            np.where(exempt, np.inf, tick.wind_mw - tick.ppa_mw - tick.curtailed_mw),
        )
    if not prices.sells_surplus:
        limits["unpaid surplus"] = (done.flows.export_mw, np.maximum(position_mw, 0))
    for name, (values, limit) in limits.items():
        assert (values <= limit + SLACK).all(), name
    for name in {*MEAN_POWERS, "hydrogen_mwh", "battery_mwh"} - {"export_mw", "commitment_mw"}:
        assert tick[name].min() >= -SLACK, name


@pytest.mark.parametrize("seed", range(5))
def test_no_tick_depends_on_later_wind_or_on_the_days_imbalance_prices(seed):
    trading = random_trading(seed)
    wind_mw, position_mw = gusty_mw(trading, seed), trading.priced().commitment_mw
    known = len(wind_mw) - 20
    first = run(trading, wind_mw, position_mw, REAL, ticks_per_step=6).trace

    prices, expectations = trading.prices, trading.expectations
    last_day = np.arange(len(expectations.wind_mw)) >= expectations.calendar.starts[-2]
    if prices.market:  # Under firm settlement they are a contract's, and known ahead.
        prices = replace(prices, imbalance_per_mwh=prices.imbalance_per_mwh + 500 * last_day)
    other = trading_on(
        trading.plant,
        prices,
        np.where(last_day, 0, expectations.wind_mw),
        trading.forecast_mw,
        step_h=expectations.calendar.step_h,
        days=trading.days,
    )
    second = run(other, np.append(wind_mw[:known], 90 - wind_mw[known:]), position_mw, REAL, ticks_per_step=6)
    same = np.isclose(first.tolist(), second.trace.tolist(), rtol=1e-9, atol=1e-9).all(axis=1)
    assert same[: 2 * known].all() and not same[2 * known]


DUE_MW = 4.0
"""Of hydrogen, which takes 8 MW of power."""


def one_day(*, tank_mwh=0.0, spot=50.0, import_limit_mw=0.0, fuel_cell_mw=0.0, due_mw=DUE_MW):
    plant = Plant(
        capacity_mw=20,
        export_limit_mw=20,
        import_limit_mw=import_limit_mw,
        electrolyser=Electrolyser(power_mw=10, efficiency=0.5, minimum_load=0.1),
        fuel_cell=FuelCell(power_mw=fuel_cell_mw, efficiency=0.5),
        hydrogen_tank=HydrogenTank(capacity_mwh=tank_mwh),
    )
    steps = steps_in(3)
    contract = Offtake(
        kg_per_h=np.full(steps, due_mw / HIGHER_HEATING_VALUE_MWH_PER_KG), price_per_kg=9, cover_per_kg=20
    )
    prices = Prices.flat(
        steps, market=True, electricity_per_mwh=spot, imbalance_per_mwh=spot + 10, surplus_per_mwh=spot - 10
    )
    wind_mw = np.full(steps, 10.0)
    known_ahead = ("electricity_per_mwh", "imbalance_per_mwh", "surplus_per_mwh")
    return trading_on(plant, replace(prices, offtake=contract), wind_mw, wind_mw, known_ahead=known_ahead)


def by_minute(trading, wind_mw, dynamics, position_mw=0.0, **options):
    """The trace and the totals of a day whose wind and position are given by the hour."""
    hourly = [np.broadcast_to(values, 24).astype(float) for values in (wind_mw, position_mw)]
    done = run(trading, *hourly, dynamics, ticks_per_step=60, **options)
    return site_trace(done, trading.plant, CONTROLLER), site_totals(done, trading.plant, 0.5)


@pytest.mark.parametrize(("standby_h", "cold_starts", "minutes_lost"), [(1, 1, 20), (4, 0, 0)])
def test_an_electrolyser_that_has_gone_cold_must_start_again(standby_h, cold_starts, minutes_lost):
    wind_mw = np.repeat([10, 0.5, 10], [6, 3, 15])  # The lull is below its minimum load, and above standby.
    dynamics = Dynamics(
        electrolyser_start_s=1200, electrolyser_standby_h=standby_h, electrolyser_standby_share=0.02
    )
    _, totals = by_minute(one_day(), wind_mw, dynamics)
    assert (totals["electrolyser_starts"], totals["electrolyser_cold_starts"]) == (2, cold_starts)
    assert totals["methanol_availability"] == pytest.approx(1 - (180 + minutes_lost) / 1440)
    assert totals["standby_mwh"] == pytest.approx(0.2 * min(standby_h, 3) + 1.0 * minutes_lost / 60)


def test_an_electrolyser_with_no_power_for_standby_goes_cold():
    dynamics = Dynamics(electrolyser_start_s=600, electrolyser_standby_h=9, electrolyser_standby_share=0.02)
    _, totals = by_minute(one_day(), np.repeat([10, 0, 10], [6, 1, 17]), dynamics)
    assert totals["electrolyser_cold_starts"] == 1


def test_the_electrolyser_rises_at_its_ramp_and_falls_at_once():
    trace, _ = by_minute(one_day(), np.repeat([10, 2], 12), Dynamics(electrolyser_ramp_per_min=0.2))
    assert_allclose(trace["electrolyser_mw"][:5], [2, 4, 6, 8, 8])
    assert_allclose(trace["electrolyser_mw"][719:721], [8, 2])


def test_methanol_turns_down_then_stops_and_waits_and_only_the_set_point_counts_as_available():
    wind_mw = np.repeat([10, 4, 2, 10], [6, 6, 1, 11])  # Enough for all, for 50%, for 25%, and for all.
    trace, totals = by_minute(one_day(), wind_mw, Dynamics(methanol_minimum_load=0.3, methanol_restart_h=3))
    fed = trace["methanol_feed_mol"] / trace["methanol_feed_mol"][0]
    assert_allclose(fed, np.repeat([1, 0.5, 0, 1], [360, 360, 180, 540]), atol=SLACK)
    assert (totals["methanol_stops"], totals["methanol_availability"]) == pytest.approx((1, 15 / 24))
    assert totals["offtake_covered_kg"] == pytest.approx(6 * DUE_MW / HIGHER_HEATING_VALUE_MWH_PER_KG)


@pytest.mark.parametrize(("avoids_venting", "vented_share"), [(False, 0.2), (True, 0)])
def test_a_full_tank_is_at_its_rating_and_vents_only_if_that_is_allowed(avoids_venting, vented_share):
    trace, totals = by_minute(
        one_day(tank_mwh=10, spot=-50, import_limit_mw=10),
        0,
        Dynamics(avoids_venting=avoids_venting),
        position_mw=-10,
        start=PlantState(hydrogen_mwh=10),
    )
    assert_allclose(trace["hydrogen_pa"], CONTROLLER.tank_rating_pa)
    assert totals["hydrogen_vented_share"] == pytest.approx(vented_share, abs=SLACK)


def test_the_fuel_cell_has_its_rated_efficiency_at_full_load_and_more_at_part_load():
    trading = one_day(tank_mwh=10_000, fuel_cell_mw=4, due_mw=0)
    position_mw, start = np.repeat([4, 1], 12), PlantState(hydrogen_mwh=10_000)
    trace, _ = by_minute(
        trading, 0, Dynamics(fuel_cell_polarisation=True), position_mw, start=start, by_priority=True
    )
    full, part = (
        trace["fuel_cell_mw"][[0, -1]]
        / 60
        / (HYDROGEN_MWH_PER_MOL * trace["fuel_cell_hydrogen_mol"][[0, -1]])
    )
    assert full == pytest.approx(0.5) and 0.55 < part < 0.65
    assert trace["stack_v"][-1] / trace["stack_v"][0] == pytest.approx(part / full)


def test_a_lull_and_a_gust_within_one_time_step_cancel_at_the_meter():
    trading = one_day(due_mw=0)
    wind_mw, position_mw = np.tile([4.0, 16.0], 24), np.full(24, 10.0)
    flows = run(trading, wind_mw, position_mw, Dynamics(), ticks_per_step=4).flows
    assert trading.profit(flows) == pytest.approx(24 * 10 * 50)


@pytest.mark.parametrize(("soc", "priority", "electrolyser_mw"), [(0.1, 3, 10), (0.5, 2, 5), (0.95, 1, 3)])
def test_the_priority_rule_follows_the_tank_as_in_the_paper(soc, priority, electrolyser_mw):
    start = PlantState(hydrogen_mwh=1000 * soc)
    trace, _ = by_minute(one_day(tank_mwh=1000), 12, Dynamics(), position_mw=9, start=start, by_priority=True)
    assert (trace["priority"][0], trace["electrolyser_mw"][0]) == (priority, pytest.approx(electrolyser_mw))


def test_the_totals_do_not_depend_on_the_trace_and_memory_not_on_the_ticks():
    trading = random_trading(3)
    wind_mw, position_mw = gusty_mw(trading, 3), trading.priced().commitment_mw

    def measured(**timing):
        tracemalloc.start()
        done = run(trading, wind_mw, position_mw, REAL, **timing)
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return site_totals(done, trading.plant, 0.5), peak_bytes

    fine, _ = measured(ticks_per_step=6)
    coarse, few_ticks_bytes = measured(ticks_per_step=6, ticks_per_record=7)
    assert coarse == pytest.approx(fine, nan_ok=True)
    assert measured(ticks_per_step=3600, ticks_per_record=4200)[1] < 1.2 * few_ticks_bytes


def test_readings_that_do_not_fit_the_ticks_are_refused():
    with pytest.raises(ValueError, match="whole ticks"):
        run(one_day(), np.ones(24 * 4), np.ones(24), REAL, ticks_per_step=6)
    with pytest.raises(ValueError, match="must be known"):
        run(one_day(), np.full(24, np.nan), np.ones(24), REAL)
