"""The dynamic limits of the devices, which a replay in the market's time steps cannot show."""

import math
from dataclasses import dataclass

import numpy as np

from windh2_solvers.simulation.control import stack
from windh2_solvers.simulation.control.settings import PHYSICAL_STACK
from windh2_solvers.simulation.records import BAND, RecordArray, records


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """Ramp rates, start-up, standby and turn-down. The defaults are the backtest's ideal devices.

    Attributes
    ----------
    electrolyser_ramp_per_min, fuel_cell_ramp_per_min : float
        The share of its rated power by which a device can ramp up in a minute. It can ramp down at once.
    electrolyser_start_s : float
        The length of a cold start, which draws the minimum load and produces no hydrogen.
    electrolyser_standby_h : float
        How long the electrolyser stays in hot standby after it stops.
    electrolyser_standby_share : float
        Its load in standby, as a share of its rated power.
    fuel_cell_polarisation : bool
        Whether the fuel cell's efficiency follows its polarisation curve. Otherwise it is constant.
    avoids_venting : bool
        Whether the merit order prices vented hydrogen as high as missing hydrogen.
    methanol_minimum_load : float
        The share of the hydrogen due below which the methanol plant stops, and takes nothing.
    methanol_restart_h : float
        The methanol plant's minimum downtime.
    """

    electrolyser_ramp_per_min: float = math.inf
    electrolyser_start_s: float = 0.0
    electrolyser_standby_h: float = 0.0
    electrolyser_standby_share: float = 0.0
    fuel_cell_ramp_per_min: float = math.inf
    fuel_cell_polarisation: bool = False
    avoids_venting: bool = False
    methanol_minimum_load: float = 0.0
    methanol_restart_h: float = 0.0


def _cell_v(current_a: float) -> float:
    model = PHYSICAL_STACK
    cell = stack.cell(current_a, model.start_hydrogen_atm, model.start_oxygen_atm, model.oxygen_factor)
    return stack.steady_voltage(cell)


def rated_stack_v() -> float:
    """Return a stack's steady-state voltage at its rated current."""
    return stack.CELLS * _cell_v(stack.CURRENT_A)


def polarisation_points(fuel_cell_mw: float) -> RecordArray:
    """Return the fuel cell's part-load efficiency curve, from its polarisation curve V(I).

    By Faraday's law the hydrogen consumed is proportional to the current I, so::

        efficiency factor = V(I) / V(I_rated)
        power             = rated power × efficiency factor × I / I_rated

    Parameters
    ----------
    fuel_cell_mw : float
        The rated power.

    Returns
    -------
    structured ndarray
        `BAND` records of the power and the factor, at 13 currents from 1 A to the rated one.

    References
    ----------
    .. [1] T. Yuan et al., "Coordinated Control of a Wind-Methanol-Fuel Cell System with Hydrogen Storage",
       Energies 10(12), 2053, 2017, Eq. 21-23.
    """
    current_a = np.linspace(1, stack.CURRENT_A, 13)
    factor = np.array([_cell_v(current) for current in current_a]) / _cell_v(stack.CURRENT_A)
    power_mw = fuel_cell_mw * factor * current_a / stack.CURRENT_A
    return records(BAND, len(factor), upper_mw=power_mw, factor=factor)
