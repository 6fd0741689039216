"""Schedule the grid's units against the farm's commitment, and check the schedule with an AC power flow.

The linear model has no losses. So its loss terms are filled from the AC power flow of its solution,
lines that the flow shows overloaded are tightened, and it is solved again until the two agree.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pypower import idx_brch, idx_bus, idx_gen

from windh2_solvers.arrays import Floats
from windh2_solvers.optimisation.day import GridOffer
from windh2_solvers.optimisation.grid.model import SEGMENT_WIDTHS_PU, SIDES, build
from windh2_solvers.optimisation.grid.network import (
    LOADING_TOLERANCE,
    VOLTAGE_TOLERANCE_PU,
    Network,
    PowerFlow,
)
from windh2_solvers.optimisation.program import Program, Solution
from windh2_solvers.optimisation.standard_form import constraints_of

_OFFER_SEGMENTS = 6
_MOST_ITERATIONS = 25
_CONVERGED_PU = 2e-4
# The reward and the penalty are multiples of the units' marginal cost. The penalty is the larger, so the
# farm is turned down before any limit is broken.
_FARM_REWARD = 20.0
_SLACK_PENALTY = 1000.0
_SLACKS = ("overload", "overvoltage", "undervoltage", "reactive_excess", "reactive_lack")
_ANGLE_TOLERANCE_DEG = 0.02
# A radian moves far more than a unit of power, so its slack must cost more.
_ANGLE_SLACKS = ("angle_excess", "angle_lack")
_OUTPUT_SLACKS = ("output_excess", "output_lack")
_TYPICAL_LOSS_SHARE = 0.015
_LOSSLESS_ITERATIONS = 3
_REACTIVE_PRICES = (0.0, 0.3, 3.0)


@dataclass(frozen=True)
class StepSchedule:
    """One time step's dispatch of the grid's units, with the results of its AC power flow.

    Attributes
    ----------
    farm_mw : float
        The farm's injection. [MW]
    unit_mw, unit_mvar : numpy.ndarray
        Each unit's active and reactive output. [MW, Mvar]
    unit_cost_per_h : numpy.ndarray
        Each unit's cost per hour.
    losses_mw : float
        The sum of the buses' active injections. [MW]
    loading : numpy.ndarray
        Each branch's apparent power, as a share of its rating.
    voltage_pu : numpy.ndarray
        Each bus's voltage magnitude. [p.u.]
    voltage_excess_pu : float
        The most that a voltage lies outside its limits. [p.u.]
    broken_limit : str or None
        The limit that could not be kept, in words.
    """

    farm_mw: float
    unit_mw: Floats
    unit_mvar: Floats
    unit_cost_per_h: Floats
    losses_mw: float
    loading: Floats
    voltage_pu: Floats
    voltage_excess_pu: float
    broken_limit: str | None


class _Start(NamedTuple):
    """The starting point of one time step's iterations."""

    reactive_price: float
    losses: Any
    tightening: Floats
    solution: Solution | None = None


class Scheduler:
    """The optimal power flow of one network. Time steps with the same load and injection are solved once.

    Parameters
    ----------
    network : Network
        The grid.
    time_limit_s : float, default 120
        The time allowed for each linear program. [s]
    """

    def __init__(self, network: Network, time_limit_s: float = 120.0) -> None:
        self.network = network
        self._program = program = Program(constraints_of(build(network)), time_limit_s)
        self._schedules: dict[tuple[float, float, bool], StepSchedule] = {}
        self._last: _Start | None = None
        self._lossless_costs: dict[tuple[float, float], float] = {}
        gen, base = network.gen, network.base_mva
        program.bound("unit_active", gen[:, idx_gen.PMIN] / base, gen[:, idx_gen.PMAX] / base)
        program.bound("unit_reactive", gen[:, idx_gen.QMIN] / base, gen[:, idx_gen.QMAX] / base)
        program.bound("allowed_voltage", network.bus[:, idx_bus.VMIN] ** 2, network.bus[:, idx_bus.VMAX] ** 2)
        program.bound("allowed_angle", network.lowest_angle, network.highest_angle)
        free = np.where(np.arange(len(network.bus)) == network.reference_bus, 0, np.inf)
        program.bound("angle", -free, free)
        self._typical_price = max(network.marginal_cost_per_mwh(), 1e-3)

    def offer(self, load_factors: Floats, most_mw: float) -> GridOffer:
        """Return the grid's hosting limit for the farm, and the generation cost that the farm's power saves.

        Parameters
        ----------
        load_factors : numpy.ndarray
            The factor on the case's load in each time step.
        most_mw : float
            The farm's export limit. [MW]

        Returns
        -------
        GridOffer
            Each time step's limit, and its saving in equal segments of falling value, without losses.
        """
        limits_mw, savings = [], []
        for factor in load_factors:
            hosted_mw = self.schedule(factor, most_mw, may_curtail=True).farm_mw
            # A margin, so that the schedule at the limit is not left to the last digit.
            limit_mw = most_mw if hosted_mw > most_mw * (1 - 1e-6) else 0.99 * hosted_mw
            outputs_mw = np.linspace(0, limit_mw, _OFFER_SEGMENTS + 1)
            costs = [self._lossless_cost(factor, output_mw) for output_mw in outputs_mw]
            slopes = -np.diff(costs) / max(outputs_mw[1], 1e-9)
            limits_mw.append(limit_mw)
            savings.append(np.sort(slopes)[::-1])
        return GridOffer(np.array(limits_mw), np.array(savings))

    def schedule(self, load_factor: float, farm_mw: float, may_curtail: bool = False) -> StepSchedule:
        """Return the cheapest dispatch of the units in one time step.

        Parameters
        ----------
        load_factor : float
            The factor on the case's load.
        farm_mw : float
            The farm's injection. [MW]
        may_curtail : bool, default False
            Whether ``farm_mw`` is only an upper limit, so that the farm gives what the grid can take.

        Returns
        -------
        StepSchedule
            The dispatch. If no start keeps every limit, it is that of the first, with the limit named.
        """
        key = (float(load_factor), float(farm_mw), may_curtail)
        if key not in self._schedules:
            for start in self._starts(may_curtail):
                schedule, end = self._converge(*key, start)
                if key not in self._schedules or schedule.broken_limit is None:
                    self._schedules[key] = schedule
                if schedule.broken_limit is None:
                    if not may_curtail:
                        self._last = end
                    break
        return self._schedules[key]

    def _starts(self, may_curtail: bool) -> list[_Start]:
        """Return the starting points of a time step's iterations, in the order to try.

        The last time step is usually much like this one. Failing that, start from no losses. On a stressed
        grid reactive losses feed on themselves, so each further start makes the flows pay more for them.
        """
        lines = len(self.network.branch)
        no_losses = np.zeros((2, lines), dtype=complex)
        cold = [_Start(price, no_losses, np.ones(lines)) for price in _REACTIVE_PRICES]
        return cold if self._last is None or may_curtail else [self._last, *cold]

    def _load(self, load_factor: float, farm_mw: float, may_curtail: bool) -> None:
        """Load a time step into the program, with full ratings and no losses."""
        network, program = self.network, self._program
        program.fix("active_load", load_factor * network.load.real)
        program.fix("reactive_load", load_factor * network.load.imag)
        program.bound("farm", 0 if may_curtail else farm_mw / network.base_mva, farm_mw / network.base_mva)
        program.fix("rating", np.nan_to_num(network.rating, posinf=0))
        program.fix("active_loss", 0)
        program.fix("reactive_loss", 0)

    def _lossless_cost(self, load_factor: float, farm_mw: float) -> float:
        """Return the units' cost per hour in the linear model without losses."""
        key = float(load_factor), float(farm_mw)
        if key not in self._lossless_costs:
            self._load(load_factor, farm_mw, may_curtail=False)
            solution = None
            for _ in range(_LOSSLESS_ITERATIONS):
                solution = self._solve(solution)
                unit_mw = solution["unit_active"] * self.network.base_mva
            self._lossless_costs[key] = float(self.network.cost_per_h(unit_mw).sum())
        return self._lossless_costs[key]

    def _solve(self, previous: Solution | None, reactive_price: float = 0.0) -> Solution:
        """Solve one LP, with the quadratic costs linearised piecewise around the previous solution."""
        network = self.network
        quadratic, linear, _ = network.unit_costs.T / self._typical_price
        costs: dict[str, ArrayLike] = {"unit_active": linear, "farm": -_FARM_REWARD}
        costs |= dict.fromkeys(_SLACKS, _SLACK_PENALTY) | dict.fromkeys(_OUTPUT_SLACKS, 10 * _SLACK_PENALTY)
        costs |= dict.fromkeys(_ANGLE_SLACKS, 5 * _SLACK_PENALTY)
        # Fixed loss terms hide that flows cause losses, r (P² + Q²) / V², so that is priced here.
        loss_price = np.maximum(network.branch[:, idx_brch.BR_R], 1e-4)
        loss_price += reactive_price * np.abs(network.branch[:, idx_brch.BR_X])
        costs["squared_voltage"] = -_TYPICAL_LOSS_SHARE * abs(network.load.real.mean())
        middles = np.cumsum(SEGMENT_WIDTHS_PU) - SEGMENT_WIDTHS_PU / 2
        unit_square = quadratic * network.base_mva
        squares = {"unit_active": unit_square, "active_flow": loss_price, "reactive_flow": loss_price}
        for variable, square in squares.items():
            centre = np.zeros(len(square)) if previous is None else previous[variable]
            self._program.fix(f"{variable}_cost.centre", centre)
            for side, sign in ((f"{variable}_cost.rise", 1), (f"{variable}_cost.fall", -1)):
                self._program.bound(side, 0, np.append(SEGMENT_WIDTHS_PU[:-1], np.inf))
                costs[side] = 2 * square[:, None] * (middles + sign * centre[:, None])
        return self._program.minimise(costs)

    def _converge(
        self, load_factor: float, farm_mw: float, may_curtail: bool, start: _Start
    ) -> tuple[StepSchedule, _Start]:
        """Solve the LP and its AC power flow in turn, until their losses agree and no line is overloaded."""
        network, program = self.network, self._program
        self._load(load_factor, farm_mw, may_curtail)
        reactive_price, losses, tightening, previous = start
        solution, first_losses = previous or self._solve(None, reactive_price), 0.0
        for _ in range(_MOST_ITERATIONS):
            program.fix("rating", np.nan_to_num(network.rating, posinf=0) * tightening)
            program.fix("active_loss", losses.real)
            program.fix("reactive_loss", losses.imag)
            solution = self._solve(solution, reactive_price)
            voltage = np.sqrt(np.maximum(solution["squared_voltage"], 0.01)) * np.exp(1j * solution["angle"])
            solved = network.power_flow(self._injection(solution, load_factor), voltage)
            flow = solved or network.flows_at(voltage)
            ends = np.array([flow.from_flow, flow.to_flow])
            overloaded = (np.abs(ends) / network.rating).max(axis=0) > 1 + LOADING_TOLERANCE / 5
            previous_losses, losses = losses, ends - self._lossless_flows(flow.voltage)
            change = np.abs(losses - previous_losses).sum()
            first_losses = first_losses or np.abs(losses).sum()
            converged = change < _CONVERGED_PU * len(network.branch) ** 0.5
            finished = converged and not (overloaded & (solution["overload"] < 1e-6)).any()
            if finished or change > 1.5 * first_losses:
                break
            # The octagon lies outside the rating's circle: shrink it until they meet in the flow's direction.
            along_sides = np.abs((ends[..., None] * SIDES.conj()).real)
            reach = along_sides.max(axis=2) / np.maximum(np.abs(ends), 1e-12)
            tightening = np.where(overloaded | (tightening < 1), reach.min(axis=0), 1)
        schedule = self._step_schedule(solution, flow, load_factor)
        confirmed = solved is not None and change <= 100 * _CONVERGED_PU * len(network.branch) ** 0.5
        if not (confirmed or schedule.broken_limit):
            schedule = replace(schedule, broken_limit="no schedule was found that an AC power flow confirms")
        return schedule, _Start(reactive_price, losses, tightening, solution)

    def _injection(self, solution: Solution, load_factor: float) -> Any:
        """Return the net complex power that a solution injects at each bus, per unit."""
        network = self.network
        injection = -load_factor * network.load
        np.add.at(injection, network.unit_bus, solution["unit_active"] + 1j * solution["unit_reactive"])
        injection[network.farm_bus] += solution["farm"]
        return injection

    def _lossless_flows(self, voltage: Any) -> Any:
        """Return the model's lossless complex flows into both ends of each branch at these voltages."""
        network = self.network
        start, end = voltage[network.from_bus] / network.tap, voltage[network.to_bus]
        squared = np.abs([start, end]) ** 2
        start_squared, end_squared = squared
        angle = np.angle(start * end.conj()) - network.shift
        through = network.series_admittance.conj() * ((start_squared - end_squared) / 2 - 1j * angle)
        return np.array([through, -through]) - 0.5j * network.branch[:, idx_brch.BR_B] * squared

    def _step_schedule(self, solution: Solution, flow: PowerFlow, load_factor: float) -> StepSchedule:
        """Return a solution's schedule, corrected by its AC power flow."""
        network, base = self.network, self.network.base_mva
        # The reference unit takes up the last of the losses, and each bus's units its reactive power.
        mismatch = flow.injection - self._injection(solution, load_factor)
        unit_mw = base * solution["unit_active"]
        unit_mw[network.reference_unit] += base * mismatch[network.reference_bus].real
        units_at_bus = np.bincount(network.unit_bus)[network.unit_bus]
        unit_mvar = base * (solution["unit_reactive"] + mismatch[network.unit_bus].imag / units_at_bus)
        loading = np.maximum(np.abs(flow.from_flow), np.abs(flow.to_flow)) / network.rating
        voltage_pu = np.abs(flow.voltage)
        excess_pu = np.maximum(
            voltage_pu - network.bus[:, idx_bus.VMAX], network.bus[:, idx_bus.VMIN] - voltage_pu
        )
        return StepSchedule(
            farm_mw=float(base * solution["farm"]),
            unit_mw=unit_mw,
            unit_mvar=unit_mvar,
            unit_cost_per_h=network.cost_per_h(unit_mw),
            losses_mw=float(base * flow.injection.real.sum()),
            loading=loading,
            voltage_pu=voltage_pu,
            voltage_excess_pu=max(float(excess_pu.max()), 0.0),
            broken_limit=self._broken_limit(solution, loading, voltage_pu, excess_pu),
        )

    def _broken_limit(
        self, solution: Solution, loading: Floats, voltage_pu: Floats, excess_pu: Floats
    ) -> str | None:
        """Return the first limit that a schedule breaks, in words, or None."""
        network, base = self.network, self.network.base_mva
        reactive_pu = solution["reactive_lack"] + solution["reactive_excess"]
        if solution["output_lack"] > 1e-3:
            return f"the units' maximum output is {base * solution['output_lack']:.1f} MW short of the load"
        if solution["output_excess"] > 1e-3:
            return (
                f"the units' minimum output is {base * solution['output_excess']:.1f} MW more than the load"
            )
        if loading.max() > 1 + LOADING_TOLERANCE:
            return f"{network.branch_name(int(loading.argmax()))} is at {loading.max():.0%} of its rating"
        if excess_pu.max() > VOLTAGE_TOLERANCE_PU:
            bus = excess_pu.argmax()
            number = network.bus_numbers[bus]
            return f"the voltage at bus {number} is {voltage_pu[bus]:.3f} p.u., outside its limits"
        beyond_deg = np.degrees(solution["angle_excess"] + solution["angle_lack"])
        if beyond_deg.max() > _ANGLE_TOLERANCE_DEG:
            line = network.branch_name(int(beyond_deg.argmax()))
            return f"the angle across {line} is {beyond_deg.max():.2f}° beyond its limit"
        if reactive_pu.max() > 0.01:
            bus = network.bus_numbers[network.unit_bus[reactive_pu.argmax()]]
            return f"the unit at bus {bus} is {base * reactive_pu.max():.1f} Mvar beyond its reactive limit"
        return None
