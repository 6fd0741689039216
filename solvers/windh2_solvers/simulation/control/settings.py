"""The controller's settings, and what follows from them and a `Plant` in the units of gas flows.

Equation numbers are those of Yuan et al. 2017.
"""

from dataclasses import dataclass

from windh2_solvers.constants import GAS_CONSTANT_J_PER_MOL_K, HYDROGEN_MWH_PER_MOL, J_PER_MWH, W_PER_MW
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.control import stack

HYDROGEN_J_PER_MOL = HYDROGEN_MWH_PER_MOL * J_PER_MWH
_TANK_K = 298.0


@dataclass(frozen=True, kw_only=True)
class StackModel:
    """How the fuel cell's stacks take their gas."""

    feed_mol_per_s: float
    """What one stack takes, so that a larger feed runs more stacks. 0 sends all of it through one stack."""
    valve_mol_per_s_atm: float
    """The unburnt gas that leaves a manifold, per atm in it."""
    oxygen_factor: float
    """Multiplies the oxygen that is dissolved at the cathode."""
    start_hydrogen_atm: float
    start_oxygen_atm: float
    least_power_share: float
    """The lowest power, as a share of the rated power."""
    least_feed_share: float
    """The lowest feed, as a share of the feed at rated power."""


@dataclass(frozen=True, kw_only=True)
class Controller:
    """How a `Plant` is run. A state of charge (soc) is the mean of the shares of the two tanks in use."""

    stack: StackModel
    tank_rating_pa: float = 5e6
    """The pressure of a full tank."""
    upper_soc: float = 0.9
    """Above it, priority is 1: the grid comes first."""
    lower_soc: float = 0.2
    """Below it, priority is 3: the electrolyser comes first."""
    fuel_cell_soc: float = 0.31
    """Below it, the fuel cell stays off."""
    trip_soc: float = 0.98
    """The electrolyser trips when both tanks are this full."""
    hysteresis: float = 0.0
    """How far the state of charge must come back past one of the first three thresholds to undo it."""
    schedule_first: bool = False
    """Whether priority 2 serves the schedule before the electrolyser."""

    @property
    def tank_mol_per_m3(self) -> float:
        """What a m³ of full tank holds, by the ideal gas law: n / V = p / (R T), at 298 K."""
        return self.tank_rating_pa / (GAS_CONSTANT_J_PER_MOL_K * _TANK_K)


def hydrogen_mol_per_j(plant: Plant) -> float:
    """The hydrogen that the electrolyser makes from one joule."""
    return plant.electrolyser.efficiency / HYDROGEN_J_PER_MOL


def hydrogen_tank_mol(plant: Plant) -> float:
    return plant.hydrogen_tank.capacity_mwh / HYDROGEN_MWH_PER_MOL


def methanol_w(plant: Plant) -> float:
    """The power that makes the methanol plant's hydrogen."""
    return plant.methanol.feed_mol_per_s / hydrogen_mol_per_j(plant)


def rated_feed_mol_per_s(plant: Plant) -> float:
    """The hydrogen fed to the fuel cell at its rated power, before any is recycled."""
    return W_PER_MW * plant.fuel_cell.power_mw / (plant.fuel_cell.efficiency * HYDROGEN_J_PER_MOL)


def step_bound_s(plant: Plant, controller: Controller) -> float:
    """The time in which a tank can pass from one threshold to the other. A time step must be shorter.

    For each tank it is (upper - lower threshold) × capacity in mol / its fastest net flow in mol/s, whether
    in or out. The bound is the lesser of the two (Eq. 29-31).
    """
    made = W_PER_MW * plant.electrolyser.power_mw * hydrogen_mol_per_j(plant)
    methanol, feed = plant.methanol.feed_mol_per_s, rated_feed_mol_per_s(plant)
    hydrogen_flow = max(made - methanol, methanol + feed)
    oxygen_flow = max(made / 2 - methanol, methanol + feed / stack.HYDROGEN_PER_OXYGEN)
    fastest_s = min(hydrogen_tank_mol(plant) / hydrogen_flow, plant.oxygen_tank.capacity_mol / oxygen_flow)
    return (controller.upper_soc - controller.lower_soc) * fastest_s
