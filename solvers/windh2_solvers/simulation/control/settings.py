"""The controller's settings, and a plant's ratings in the units of gas flows."""

from dataclasses import dataclass

from windh2_solvers.constants import GAS_CONSTANT_J_PER_MOL_K, HYDROGEN_MWH_PER_MOL, J_PER_MWH, W_PER_MW
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.control import stack

HYDROGEN_J_PER_MOL = HYDROGEN_MWH_PER_MOL * J_PER_MWH
_TANK_K = 298.0


@dataclass(frozen=True, kw_only=True)
class StackModel:
    """How the fuel cell's stacks are fed with gas.

    Attributes
    ----------
    feed_mol_per_s : float
        The hydrogen feed of one stack, so that a larger feed runs more stacks. At 0, one stack takes all of
        it.
    valve_mol_per_s_atm : float
        The flow of unburnt gas out of a manifold, per atm in it.
    oxygen_factor : float
        A factor on the concentration of dissolved oxygen at the cathode.
    start_hydrogen_atm, start_oxygen_atm : float
        The manifolds' initial pressures.
    least_power_share : float
        The minimum power, as a share of the rated power.
    least_feed_share : float
        The minimum feed, as a share of the feed at rated power.
    """

    feed_mol_per_s: float
    valve_mol_per_s_atm: float
    oxygen_factor: float
    start_hydrogen_atm: float
    start_oxygen_atm: float
    least_power_share: float
    least_feed_share: float


_STEADY_FEED_MOL_PER_S = stack.BURN_MOL_PER_S + stack.VALVE_MOL_PER_S_ATM  # Holds the anode at 1 atm.
_UNBURNT_OXYGEN_MOL_PER_S = _STEADY_FEED_MOL_PER_S / stack.HYDROGEN_PER_OXYGEN - stack.BURN_MOL_PER_S / 2
PHYSICAL_STACK = StackModel(
    feed_mol_per_s=_STEADY_FEED_MOL_PER_S,
    valve_mol_per_s_atm=stack.VALVE_MOL_PER_S_ATM,
    oxygen_factor=1.0,
    start_hydrogen_atm=1.0,
    start_oxygen_atm=_UNBURNT_OXYGEN_MOL_PER_S / stack.VALVE_MOL_PER_S_ATM,
    least_power_share=1 / 1000,
    least_feed_share=1 / 1000,
)


@dataclass(frozen=True, kw_only=True)
class Controller:
    """The settings of the priority rule of Yuan et al. 2017.

    The state of charge (SOC) is the mean of the hydrogen tank's and the oxygen tank's fill levels.

    Attributes
    ----------
    stack : StackModel
        How the fuel cell is fed.
    tank_rating_pa : float
        The pressure of a full tank.
    upper_soc : float
        The SOC above which the priority is 1, and the grid is served first.
    lower_soc : float
        The SOC below which the priority is 3, and the electrolyser is served first.
    fuel_cell_soc : float
        The SOC below which the fuel cell stays off.
    trip_soc : float
        The fill level of both tanks at which the electrolyser trips.
    hysteresis : float
        How far the SOC must return past one of the first three thresholds to undo its effect.
    schedule_first : bool
        Whether priority 2 serves the schedule before the electrolyser.
    """

    stack: StackModel = PHYSICAL_STACK
    tank_rating_pa: float = 5e6
    upper_soc: float = 0.9
    lower_soc: float = 0.2
    fuel_cell_soc: float = 0.31
    trip_soc: float = 0.98
    hysteresis: float = 0.0
    schedule_first: bool = False

    @property
    def tank_mol_per_m3(self) -> float:
        """The gas in a m³ of full tank, by the ideal gas law: n / V = p / (R T), at 298 K."""
        return self.tank_rating_pa / (GAS_CONSTANT_J_PER_MOL_K * _TANK_K)


def hydrogen_mol_per_j(plant: Plant) -> float:
    """Return the hydrogen that the electrolyser produces from one joule."""
    return plant.electrolyser.efficiency / HYDROGEN_J_PER_MOL


def hydrogen_tank_mol(plant: Plant) -> float:
    """Return the capacity of the hydrogen tank."""
    return plant.hydrogen_tank.capacity_mwh / HYDROGEN_MWH_PER_MOL


def rated_feed_mol_per_s(plant: Plant) -> float:
    """Return the fuel cell's hydrogen feed at its rated power, before any is recycled."""
    return W_PER_MW * plant.fuel_cell.power_mw / (plant.fuel_cell.efficiency * HYDROGEN_J_PER_MOL)
