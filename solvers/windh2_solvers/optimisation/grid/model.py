"""One time step of the linearised AC optimal power flow as Pyomo constraints, per unit."""

import numpy as np
import pyomo.environ as pyo
from pypower import idx_brch, idx_bus

from windh2_solvers.optimisation.grid.network import Network

# The octagon of Eq. 18: each side and its opposite limit the flow along one direction in the P-Q plane.
SIDES = np.exp(1j * np.pi * np.arange(4) / 4)
# The segments that trace a quadratic cost on each side of a centre.
SEGMENT_WIDTHS_PU = 1e-3 * 4.0 ** np.arange(8)


def build(network: Network) -> pyo.ConcreteModel:
    """Build the grid's constraints. Every limit has a slack, so an infeasible grid shows where it fails.

    Parameters
    ----------
    network : Network
        The buses, branches and units in service.

    Returns
    -------
    pyomo.environ.ConcreteModel
        The constraints. Loads, losses, ratings and limits are variables that each solve fixes or bounds.

    References
    ----------
    Y. Si et al., "Modeling the Heat-Hydrogen Balance Characteristic of Hydrogen Energy Storage and
    Cooperative Dispatch of Wind-Hydrogen Hybrid System", Front. Energy Res. 9:791829, 2021,
    Eq. 16-19. Equation numbers in this module are the paper's.
    """
    m = pyo.ConcreteModel()
    m.buses = pyo.RangeSet(0, len(network.bus) - 1)
    m.branches = pyo.RangeSet(0, len(network.branch) - 1)
    m.units = pyo.RangeSet(0, len(network.gen) - 1)
    m.ends = pyo.RangeSet(0, 1)
    m.squared_voltage, m.angle = pyo.Var(m.buses), pyo.Var(m.buses)
    m.active_flow, m.reactive_flow = pyo.Var(m.branches), pyo.Var(m.branches)
    m.active_loss, m.reactive_loss = pyo.Var(m.ends, m.branches), pyo.Var(m.ends, m.branches)
    m.segments = pyo.RangeSet(0, len(SEGMENT_WIDTHS_PU) - 1)
    _add_flows(m, network)
    _add_bus_balances(m, network)
    _add_line_limits(m, network)
    _add_voltage_limits(m)
    _add_angle_limits(m, network)
    for variable in (m.unit_active, m.active_flow, m.reactive_flow):
        _add_segments(m, variable)
    return m


def _add_flows(m: pyo.ConcreteModel, network: Network) -> None:
    """Add the lossless flow along each line, linear in the squared voltages and the angles (Eq. 16).

        P = g (V₁² - V₂²) / 2 - b (θ₁ - θ₂)
        Q = -b (V₁² - V₂²) / 2 - g (θ₁ - θ₂)

    The line's series admittance is g + jb, and angles are in radians. A transformer's tap divides V₁, and its
    shift is taken off θ₁. The equation's loss terms are added at each end, by `_end_flow`.
    """
    m.flows = pyo.ConstraintList()
    for line, admittance in enumerate(network.series_admittance):
        start, end = int(network.from_bus[line]), int(network.to_bus[line])
        drop = (m.squared_voltage[start] / network.tap[line] ** 2 - m.squared_voltage[end]) / 2
        angle = m.angle[start] - m.angle[end] - network.shift[line]
        m.flows.add(m.active_flow[line] == admittance.real * drop - admittance.imag * angle)
        m.flows.add(m.reactive_flow[line] == -admittance.imag * drop - admittance.real * angle)


def _end_flow(
    m: pyo.ConcreteModel, network: Network, end: int, line: int
) -> tuple[pyo.Expression, pyo.Expression]:
    """Return the active and reactive power into one end of a branch, with its charging and loss terms."""
    bus, sign, tap = (network.to_bus, -1, 1.0) if end else (network.from_bus, 1, network.tap[line])
    charging = network.branch[line, idx_brch.BR_B] / 2 / tap**2 * m.squared_voltage[int(bus[line])]
    return (
        sign * m.active_flow[line] + m.active_loss[end, line],
        sign * m.reactive_flow[line] + m.reactive_loss[end, line] - charging,
    )


def _add_bus_balances(m: pyo.ConcreteModel, network: Network) -> None:
    """Add each bus's balance: the units and the farm supply the load, the shunt and the outflows (Eq. 19).

    That holds for active and for reactive power. A shunt's power is in proportion to the squared voltage.
    """
    m.farm = pyo.Var()
    m.unit_active, m.unit_reactive = pyo.Var(m.units), pyo.Var(m.units)
    m.active_load, m.reactive_load = pyo.Var(m.buses), pyo.Var(m.buses)
    m.output_excess, m.output_lack = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    conductance = network.bus[:, idx_bus.GS] / network.base_mva
    susceptance = network.bus[:, idx_bus.BS] / network.base_mva
    active = [-m.active_load[bus] - conductance[bus] * m.squared_voltage[bus] for bus in m.buses]
    reactive = [-m.reactive_load[bus] + susceptance[bus] * m.squared_voltage[bus] for bus in m.buses]
    active[network.farm_bus] += m.farm
    active[network.reference_bus] += m.output_lack - m.output_excess
    m.reactive_excess, m.reactive_lack = (pyo.Var(m.units, bounds=(0, None)) for _ in range(2))
    for unit, bus in enumerate(network.unit_bus):
        active[bus] += m.unit_active[unit]
        reactive[bus] += m.unit_reactive[unit] + m.reactive_lack[unit] - m.reactive_excess[unit]
    for end, buses in enumerate((network.from_bus, network.to_bus)):
        for line, bus in enumerate(buses):
            active_flow, reactive_flow = _end_flow(m, network, end, line)
            active[bus] -= active_flow
            reactive[bus] -= reactive_flow
    m.active_balance = pyo.Constraint(m.buses, rule=lambda _, bus: active[bus] == 0)
    m.reactive_balance = pyo.Constraint(m.buses, rule=lambda _, bus: reactive[bus] == 0)


def _add_line_limits(m: pyo.ConcreteModel, network: Network) -> None:
    """Keep the apparent power at both ends of each rated line within its rating.

    The circle P² + Q² ≤ rating² (Eq. 17) is not linear, so the octagon around it stands in (Eq. 18):
    P cos φ + Q sin φ ≤ rating, for φ at every 45°.
    """
    m.rating = pyo.Var(m.branches)
    m.overload = pyo.Var(m.branches, bounds=(0, None))
    m.octagon = pyo.ConstraintList()
    for line in map(int, np.flatnonzero(np.isfinite(network.rating))):
        for end in m.ends:
            active, reactive = _end_flow(m, network, end, line)
            for side in np.concatenate([SIDES, -SIDES]).round(12):
                m.octagon.add(side.real * active + side.imag * reactive <= m.rating[line] + m.overload[line])


def _add_voltage_limits(m: pyo.ConcreteModel) -> None:
    """Keep each bus's squared voltage within its limits, but for a slack on either side."""
    m.allowed_voltage = pyo.Var(m.buses)
    m.overvoltage, m.undervoltage = (pyo.Var(m.buses, bounds=(0, None)) for _ in range(2))
    m.voltage_limits = pyo.ConstraintList()
    for bus in m.buses:
        slack = m.overvoltage[bus] - m.undervoltage[bus]
        m.voltage_limits.add(m.squared_voltage[bus] == m.allowed_voltage[bus] + slack)


def _add_angle_limits(m: pyo.ConcreteModel, network: Network) -> None:
    """Keep the angle across each line within its limits, if it has any, but for a slack on either side."""
    m.allowed_angle = pyo.Var(m.branches)
    m.angle_excess, m.angle_lack = (pyo.Var(m.branches, bounds=(0, None)) for _ in range(2))
    m.angle_limits = pyo.ConstraintList()
    for line in map(int, np.flatnonzero(network.has_angle_limit)):
        across = m.angle[int(network.from_bus[line])] - m.angle[int(network.to_bus[line])]
        m.angle_limits.add(across == m.allowed_angle[line] + m.angle_excess[line] - m.angle_lack[line])


def _add_segments(m: pyo.ConcreteModel, variable: pyo.Var) -> None:
    """Write a variable as a centre plus segments, so that an LP can follow its quadratic cost.

    They form the block named after the variable, with the suffix ``_cost``.
    The segments are finest at the centre, so re-centring on each answer closes in on the quadratic's optimum.
    HiGHS's quadratic solver ends in a solve error on most of the IEEE cases.
    """
    index = variable.index_set()
    m.add_component(f"{variable.name}_cost", block := pyo.Block())
    block.centre = pyo.Var(index)
    block.rise, block.fall = pyo.Var(index, m.segments), pyo.Var(index, m.segments)
    block.split = pyo.Constraint(
        index,
        rule=lambda b, i: (
            variable[i] == b.centre[i] + pyo.quicksum(b.rise[i, s] - b.fall[i, s] for s in m.segments)
        ),
    )
