import importlib

import numpy as np
import pytest
from pypower.api import ppoption, runopf, runpf

from windh2_solvers.errors import ImpossibleError
from windh2_solvers.optimisation.grid.network import Network
from windh2_solvers.optimisation.grid.schedule import Scheduler

QUIET = ppoption(VERBOSE=0, OUT_ALL=0)


def case_of(name, load_factor=1.0, farm_bus=None, farm_mw=0.0):
    case = getattr(importlib.import_module(f"pypower.{name}"), name)()
    case["bus"], case["gen"] = case["bus"].astype(float), case["gen"].astype(float)
    case["bus"][:, 2:4] *= load_factor
    case["bus"][case["bus"][:, 0] == farm_bus, 2] -= farm_mw
    return case


@pytest.mark.parametrize(
    ("name", "load_factor", "farm_mw"),
    [
        ("case30", 1, 0),
        ("case30", 1, 85),
        ("case30", 0.65, 60),
        ("case14", 1, 30),
        ("case57", 1, 30),
        ("case118", 1, 30),
    ],
)
def test_the_schedule_agrees_with_pypowers_ac_optimal_power_flow(name, load_factor, farm_mw):
    step = Scheduler(Network(case_of(name), 12)).schedule(load_factor, farm_mw)
    optimum = runopf(case_of(name, load_factor, 12, farm_mw), QUIET)
    assert step.broken_limit is None and step.loading.max() <= 1.01 and step.voltage_excess_pu <= 0.005
    assert step.unit_cost_per_h.sum() == pytest.approx(optimum["f"], rel=0.01)


def test_an_independent_power_flow_confirms_a_case_with_every_oddity():
    case = case_of("case30")
    case["branch"][10, 8:10] = 0.97, 2.0  # A transformer that also shifts the phase.
    case["branch"][2, 10] = case["gen"][4, 7] = 0
    case["branch"][[9, 39], 5] = 0
    case["bus"][6, 4] = 1.5
    for name, columns in (("bus", 1), ("gen", 1), ("branch", 2)):
        case[name][:, :columns] = 1000 - 7 * case[name][:, :columns]
    network = Network(case, 1000 - 7 * 12)
    step = Scheduler(network).schedule(1, 40)
    assert step.broken_limit is None and list(network.unit_numbers) == [1, 2, 3, 4, 6]

    case["bus"][11, 2] -= 40
    case["gen"][network.unit_numbers - 1, 1] = step.unit_mw
    case["gen"][network.unit_numbers - 1, 5] = step.voltage_pu[network.unit_bus]
    flow, converged = runpf(case, QUIET)
    assert converged
    np.testing.assert_allclose(flow["bus"][:, 7], step.voltage_pu, atol=1e-6)
    np.testing.assert_allclose(flow["gen"][network.unit_numbers - 1, 1], step.unit_mw, atol=1e-4)


def test_the_offer_stops_at_what_the_grid_can_take_and_its_value_falls():
    scheduler = Scheduler(Network(case_of("case30"), 12))
    offer = scheduler.offer(np.array([1.0]), 500)
    assert 90 < offer.limit_mw[0] < 120 and (np.diff(offer.saving_per_mwh) <= 0).all()
    assert scheduler.schedule(1.0, offer.limit_mw[0]).broken_limit is None
    assert "line" in scheduler.schedule(1.0, 1.3 * offer.limit_mw[0]).broken_limit


@pytest.mark.parametrize(("load_factor", "limit"), [(1.25, "line 6-8"), (3, "maximum output")])
def test_a_load_that_cannot_be_served_names_the_limit(load_factor, limit):
    assert limit in Scheduler(Network(case_of("case30"), 12)).schedule(load_factor, 0).broken_limit


def test_a_missing_bus_and_a_stranded_load_are_named():
    with pytest.raises(ImpossibleError, match="no bus 99"):
        Network(case_of("case30"), 99)
    case = case_of("case30")
    case["branch"][case["branch"][:, 1] == 26, 10] = 0
    with pytest.raises(ImpossibleError, match="bus 26 has load"):
        Network(case, 12)


def test_a_step_that_starts_from_the_last_one_ends_where_a_fresh_one_does():
    warm = Scheduler(Network(case_of("case30"), 12))
    for load_factor, farm_mw in ((1, 85), (0.6, 5), (1, 0), (0.9, 70)):
        fresh = Scheduler(Network(case_of("case30"), 12)).schedule(load_factor, farm_mw)
        step = warm.schedule(load_factor, farm_mw)
        assert step.broken_limit is None
        assert step.unit_cost_per_h.sum() == pytest.approx(fresh.unit_cost_per_h.sum(), rel=1e-3)


def test_angle_limits_that_bind_give_the_cost_that_pglib_publishes():
    """PGLib's case5_pjm__sad: the PJM 5-bus system of Li and Bo (2010), with small angle differences."""
    loads = [(2, 0, 0), (1, 300, 98.61), (2, 300, 98.61), (3, 400, 131.47), (2, 0, 0)]
    units = [(1, 40, 30, 14), (1, 170, 127.5, 15), (3, 520, 390, 30), (4, 200, 150, 40), (5, 600, 450, 10)]
    lines = [
        (1, 2, 0.0281, 0.00712, 400),
        (1, 4, 0.0304, 0.00658, 426),
        (1, 5, 0.0064, 0.03126, 426),
        (2, 3, 0.0108, 0.01852, 426),
        (3, 4, 0.0297, 0.00674, 426),
        (4, 5, 0.0297, 0.00674, 240),
    ]

    def cost(angle):
        case = {
            "bus": [[n + 1, *load, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9] for n, load in enumerate(loads)],
            "gen": [[bus, p / 2, 0, q, -q, 1, 100, 1, p, 0] for bus, p, q, _ in units],
            "gencost": [[2, 0, 0, 3, 0, price, 0] for *_, price in units],
            "branch": [[i, j, x / 10, x, b, mw, mw, mw, 0, 0, 1, -angle, angle] for i, j, x, b, mw in lines],
        }
        case = {name: np.array(rows, float) for name, rows in case.items()} | {"baseMVA": 100.0}
        step = Scheduler(Network(case, 2)).schedule(1, 0)
        assert step.broken_limit is None
        return step.unit_cost_per_h.sum()

    assert cost(1.330599) == pytest.approx(26_109, rel=0.005)
    assert cost(30) == pytest.approx(17_552, rel=0.01)
