"""How slowly the devices respond, which a replay in the market's time steps cannot show."""

import math
from dataclasses import dataclass

import numpy as np

from windh2_solvers.simulation.control import stack
from windh2_solvers.simulation.control.presets import PRESETS
from windh2_solvers.simulation.records import BAND, RecordArray, records


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """The defaults are ideal devices, as the backtest has them. Shares are of a device's rated power."""

    electrolyser_ramp_per_min: float = math.inf
    """The share by which its power can rise in a minute. It can fall at once."""
    electrolyser_start_s: float = 0.0
    """How long a start from cold draws the minimum load, and makes no hydrogen."""
    electrolyser_standby_h: float = 0.0
    """How long it is kept warm after it stops."""
    electrolyser_standby_share: float = 0.0
    """What it draws meanwhile."""
    fuel_cell_ramp_per_min: float = math.inf
    fuel_cell_polarisation: bool = False
    """Whether its efficiency follows the stack's voltage. Otherwise it is the rated one at every load."""
    avoids_venting: bool = False
    """Whether the merit order counts a kg that a full tank would vent as dear as one that is missing."""
    methanol_minimum_load: float = 0.0
    """The share of what is due below which the customer stops, and takes nothing."""
    methanol_restart_h: float = 0.0
    """How long it then stays stopped, at least."""


def _cell_v(current_a: float) -> float:
    model = PRESETS["physical"].controller.stack
    cell = stack.cell(current_a, model.start_hydrogen_atm, model.start_oxygen_atm, model.oxygen_factor)
    return stack.steady_voltage(cell)


def rated_stack_v() -> float:
    """A stack's steady voltage at its rated current."""
    return stack.CELLS * _cell_v(stack.CURRENT_A)


def polarisation_points(fuel_cell_mw: float) -> RecordArray:
    """The fuel cell's power at each current I, and its voltage V there as a factor on the rated one.

        power = rated power × I V(I) / (I_rated V(I_rated)),  with V from Yuan et al. 2017, Eq. 21-23

    By Faraday's law the hydrogen burnt follows I alone, so the factor is also that on the efficiency.
    """
    current_a = np.linspace(1, stack.CURRENT_A, 13)
    factor = np.array([_cell_v(own) for own in current_a]) / _cell_v(stack.CURRENT_A)
    power_mw = fuel_cell_mw * factor * current_a / stack.CURRENT_A
    return records(BAND, len(factor), upper_mw=power_mw, factor=factor)
