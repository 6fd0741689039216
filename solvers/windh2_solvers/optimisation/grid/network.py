"""A MATPOWER case, reduced to what is in service, and its AC power flow."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pypower import idx_brch, idx_bus, idx_cost, idx_gen
from pypower.makeYbus import makeYbus
from pypower.newtonpf import newtonpf
from pypower.ppoption import ppoption
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from windh2_solvers.arrays import Booleans, Floats, Integers
from windh2_solvers.errors import ImpossibleError

LOADING_TOLERANCE = 0.01
VOLTAGE_TOLERANCE_PU = 0.005
_BRANCH_ENDS = [idx_brch.F_BUS, idx_brch.T_BUS]


@dataclass(frozen=True)
class PowerFlow:
    """An AC power flow, per unit. Flows are complex powers into each branch at its two ends."""

    voltage: Any
    injection: Any
    from_flow: Any
    to_flow: Any


class Network:
    """The part of a MATPOWER case that is in service and connected to the farm.

    Buses are renumbered from 0. ``bus_numbers`` and ``unit_numbers`` keep the case's numbers.

    Parameters
    ----------
    case : mapping
        The case's ``baseMVA``, ``bus``, ``gen``, ``branch`` and ``gencost``.
    farm_bus : int
        The case's number of the bus that the farm feeds.

    Raises
    ------
    ImpossibleError
        If the case is inconsistent, strands a load, or has a cost that is not a convex quadratic.
    """

    def __init__(self, case: Mapping[str, Any], farm_bus: int) -> None:
        bus, gen, branch, cost = (
            np.array(case[name], dtype=float) for name in ("bus", "gen", "branch", "gencost")
        )
        used_buses = np.concatenate([gen[:, idx_gen.GEN_BUS], branch[:, _BRANCH_ENDS].ravel()])
        unknown = np.setdiff1d(used_buses, bus[:, idx_bus.BUS_I])
        if len(unknown):
            raise ImpossibleError(
                f"a unit or branch of the case is at bus {unknown[0]:g}, which it does not list"
            )
        bus = bus[bus[:, idx_bus.BUS_TYPE] != idx_bus.NONE]
        has_both_ends = np.isin(branch[:, _BRANCH_ENDS], bus[:, idx_bus.BUS_I]).all(axis=1)
        branch = branch[(branch[:, idx_brch.BR_STATUS] > 0) & has_both_ends]
        bus = _connected_buses(bus, branch, farm_bus)
        branch = branch[np.isin(branch[:, idx_brch.F_BUS], bus[:, idx_bus.BUS_I])]
        running = (gen[:, idx_gen.GEN_STATUS] > 0) & np.isin(gen[:, idx_gen.GEN_BUS], bus[:, idx_bus.BUS_I])
        if not running.any():
            raise ImpossibleError(f"no unit in service is connected to bus {farm_bus}")
        if (branch[:, [idx_brch.BR_R, idx_brch.BR_X]] == 0).all(axis=1).any():
            raise ImpossibleError("a branch of the case has neither resistance nor reactance")

        self.base_mva = float(case["baseMVA"])
        self.bus_numbers = bus[:, idx_bus.BUS_I].astype(int)
        self.unit_numbers = np.flatnonzero(running) + 1
        self.unit_costs = _polynomial_costs(cost[: len(gen)][running], gen[running])
        self.bus, self.gen, self.branch = bus, gen[running], branch
        self.farm_bus = int(_positions(self.bus_numbers, np.array([farm_bus]))[0])
        self.unit_bus = _positions(self.bus_numbers, self.gen[:, idx_gen.GEN_BUS])
        self.from_bus = _positions(self.bus_numbers, branch[:, idx_brch.F_BUS])
        self.to_bus = _positions(self.bus_numbers, branch[:, idx_brch.T_BUS])
        bus[:, idx_bus.BUS_I] = np.arange(len(bus))
        branch[:, idx_brch.F_BUS], branch[:, idx_brch.T_BUS] = self.from_bus, self.to_bus

        is_reference = bus[self.unit_bus, idx_bus.BUS_TYPE] == idx_bus.REF
        self.reference_unit = int(
            np.argmax(is_reference if is_reference.any() else self.gen[:, idx_gen.PMAX])
        )
        self.reference_bus = int(self.unit_bus[self.reference_unit])
        self.load = (bus[:, idx_bus.PD] + 1j * bus[:, idx_bus.QD]) / self.base_mva
        rating_mva = branch[:, idx_brch.RATE_A]
        self.rating = np.where(rating_mva > 0, rating_mva / self.base_mva, np.inf)
        self.series_admittance = 1 / (branch[:, idx_brch.BR_R] + 1j * branch[:, idx_brch.BR_X])
        self.tap = np.where(branch[:, idx_brch.TAP] == 0, 1.0, branch[:, idx_brch.TAP])
        self.shift = np.radians(branch[:, idx_brch.SHIFT])
        self.lowest_angle, self.highest_angle = _angle_limits(branch)
        self._admittance, self._from_admittance, self._to_admittance = makeYbus(self.base_mva, bus, branch)

    @property
    def has_angle_limit(self) -> Booleans:
        return np.asarray(np.isfinite(self.lowest_angle) | np.isfinite(self.highest_angle))

    def branch_name(self, branch: int) -> str:
        return f"line {self.bus_numbers[self.from_bus[branch]]}-{self.bus_numbers[self.to_bus[branch]]}"

    def cost_per_h(self, unit_mw: Floats) -> Floats:
        """Return each unit's cost per hour, a P² + b P + c at an output of P MW (Si et al. 2021, Eq. 12)."""
        quadratic, linear, constant = self.unit_costs.T
        return np.asarray((quadratic * unit_mw + linear) * unit_mw + constant)

    def marginal_cost_per_mwh(self) -> float:
        """Return the system's marginal cost at the case's load, with no line or voltage limit."""
        quadratic, linear, _ = self.unit_costs.T
        lowest_mw, highest_mw = self.gen[:, idx_gen.PMIN], self.gen[:, idx_gen.PMAX]
        prices = np.unique(linear + 2 * quadratic * np.linspace(lowest_mw, highest_mw, 11))
        offered_mw = (prices[:, None] + 1e-9 - linear) / np.maximum(2 * quadratic, 1e-15)
        supply_mw = np.clip(offered_mw, lowest_mw, highest_mw).sum(axis=1)
        return float(np.interp(self.base_mva * self.load.real.sum(), supply_mw, prices))

    def flows_at(self, voltage: Any) -> PowerFlow:
        """Return the complex powers at these complex bus voltages: S = V × conj(I), where I = Y V."""
        return PowerFlow(
            voltage=voltage,
            injection=voltage * np.conj(self._admittance @ voltage),
            from_flow=voltage[self.from_bus] * np.conj(self._from_admittance @ voltage),
            to_flow=voltage[self.to_bus] * np.conj(self._to_admittance @ voltage),
        )

    def power_flow(self, injection: Any, voltage: Any) -> PowerFlow | None:
        """Solve the AC power flow by Newton's method.

        Parameters
        ----------
        injection : numpy.ndarray
            The net complex power into each bus. [p.u.]
        voltage : numpy.ndarray
            The complex voltages to start from. Buses with a unit keep their magnitude. [p.u.]

        Returns
        -------
        PowerFlow or None
            The solution, or None if it diverges.
        """
        regulated = np.setdiff1d(self.unit_bus, [self.reference_bus])
        loads = np.setdiff1d(np.arange(len(self.bus)), self.unit_bus)
        options = ppoption(VERBOSE=0, PF_MAX_IT=20)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Divergence is reported by the flag.
            solved, converged, _ = newtonpf(
                Ybus=self._admittance,
                Sbus=injection,
                V0=voltage.copy(),
                ref=[self.reference_bus],
                pv=regulated,
                pq=loads,
                ppopt=options,
            )
        return self.flows_at(solved) if converged else None


def _angle_limits(branch: Floats) -> tuple[Floats, Floats]:
    """Return each branch's angle limits in radians. As in MATPOWER, ±360° or two zeros mean no limit."""
    given = branch.shape[1] > idx_brch.ANGMAX
    lowest, highest = branch[:, [idx_brch.ANGMIN, idx_brch.ANGMAX]].T if given else np.zeros((2, len(branch)))
    is_set = (lowest != 0) | (highest != 0)
    return (
        np.where(is_set & (lowest > -360), np.radians(lowest), -np.inf),
        np.where(is_set & (highest < 360), np.radians(highest), np.inf),
    )


def _positions(bus_numbers: Integers, wanted: Floats) -> Integers:
    """Return the index of each wanted bus number."""
    position = {number: index for index, number in enumerate(bus_numbers)}
    return np.array([position[int(number)] for number in wanted], dtype=int)


def _connected_buses(bus: Floats, branch: Floats, farm_bus: int) -> Floats:
    """Return the buses that lines join to the farm's. Any others must have no load."""
    numbers = bus[:, idx_bus.BUS_I].astype(int)
    if len(set(numbers)) < len(numbers):
        raise ImpossibleError("the case lists a bus number twice")
    if farm_bus not in numbers:
        raise ImpossibleError(f"the case has no bus {farm_bus} in service; set grid.bus to one that is")
    ends = _positions(numbers, branch[:, idx_brch.F_BUS]), _positions(numbers, branch[:, idx_brch.T_BUS])
    _, islands = connected_components(
        coo_array((np.ones(len(branch)), ends), shape=(len(bus), len(bus))), directed=False
    )
    connected = islands == islands[numbers == farm_bus]
    stranded = numbers[~connected & (bus[:, idx_bus.PD] != 0)]
    if len(stranded):
        raise ImpossibleError(
            f"bus {stranded[0]} has load, but no line in service joins it to bus {farm_bus}"
        )
    return np.asarray(bus[connected])


def _polynomial_costs(cost: Floats, gen: Floats) -> Floats:
    """Return each unit's quadratic, linear and constant cost, fitted if the case's is piecewise linear."""
    terms = np.zeros((len(gen), 3))
    for unit, row in enumerate(cost):
        count, values = int(row[idx_cost.NCOST]), row[idx_cost.COST :]
        if row[idx_cost.MODEL] == idx_cost.PW_LINEAR:
            output_mw, cost_per_h = values[: 2 * count].reshape(-1, 2).T
            curved = count > 2 and np.polyfit(output_mw, cost_per_h, 2)[0] > 0
            coefficients = np.polyfit(output_mw, cost_per_h, 2 if curved else 1)
        else:
            coefficients = np.trim_zeros(values[:count], "f")
        if len(coefficients) > 3 or (len(coefficients) == 3 and coefficients[0] < 0):
            bus = gen[unit, idx_gen.GEN_BUS]
            raise ImpossibleError(f"the cost of the unit at bus {bus:g} is not a convex quadratic")
        terms[unit, 3 - len(coefficients) :] = coefficients
    return terms
