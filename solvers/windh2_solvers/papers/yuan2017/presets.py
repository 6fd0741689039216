"""The control paper's plant (Yuan et al. 2017, Table 4), and three presets of values for it.

``paper`` is as printed: one stack, fed thousands of times what Faraday's law needs. ``physical`` runs as many
stacks as the feed needs. ``recommended`` also buys oxygen, lowers the set-point and steadies the rule.
"""

from dataclasses import dataclass

from windh2_solvers.constants import FARADAY_C_PER_MOL, HYDROGEN_MWH_PER_MOL, W_PER_MW
from windh2_solvers.plant.devices import (
    Electrolyser,
    FuelCell,
    HydrogenTank,
    MethanolPlant,
    OxygenTank,
    Plant,
)
from windh2_solvers.simulation.control import stack
from windh2_solvers.simulation.control.settings import HYDROGEN_J_PER_MOL, Controller, StackModel

PAPER_FARM_MW = 10.0
PAPER_METHANOL_MOL_PER_S = 207 * 0.2 * PAPER_FARM_MW / (3.6 * 22.4)
"""The feed of each gas: 207 m³/h for each MW of a fifth of the farm, at 22.4 litres a mol (Eq. 13)."""
_PAPER_TANK_M3 = 60.0
_PAPER_FUEL_CELL_MW = 0.2
_PAPER_FEED_MOL_PER_S = 27_140.0
_ELECTROLYSER_CELL_V = 2.0

_PAPER_STACK = StackModel(
    feed_mol_per_s=0.0,
    valve_mol_per_s_atm=1e5 * stack.VALVE_MOL_PER_S_ATM,
    oxygen_factor=100.0,
    start_hydrogen_atm=0.0,
    start_oxygen_atm=0.0,
    least_power_share=1 / 1000,
    # The paper prints a minimum feed that is a twentieth of what its minimum power would take.
    least_feed_share=1 / 20_000,
)


@dataclass(frozen=True, kw_only=True)
class ControlPreset:
    """A controller, with the changes that it makes to the paper's plant."""

    controller: Controller
    set_point_share: float = 1.0
    """The methanol set-point, as a share of the paper's."""
    buys_oxygen: bool = False


PRESETS = {
    "paper": ControlPreset(controller=Controller(stack=_PAPER_STACK)),
    "physical": ControlPreset(controller=Controller()),
    "recommended": ControlPreset(
        controller=Controller(hysteresis=0.05, schedule_first=True),
        set_point_share=0.4,
        buys_oxygen=True,
    ),
}


def electrolyser_efficiency(current_efficiency: float) -> float:
    """Return the electrolyser's efficiency on the higher heating value (HHV).

    By Faraday's law, with the Faraday constant F and a cell voltage V of 2 volts::

        efficiency = η × HHV per mol / (2 F V)

    Parameters
    ----------
    current_efficiency : float
        The Faraday efficiency η: the share of the current that produces gas.

    Returns
    -------
    float
        The energy of the hydrogen per unit of electricity.

    References
    ----------
    .. [1] T. Yuan et al., "Coordinated Control of a Wind-Methanol-Fuel Cell System with Hydrogen Storage",
       Energies 10(12), 2053, 2017, Eq. 10.
    """
    return current_efficiency * HYDROGEN_J_PER_MOL / (2 * _ELECTROLYSER_CELL_V * FARADAY_C_PER_MOL)


def _fuel_cell_efficiency(model: StackModel) -> float:
    """Return the power per unit of hydrogen fed. Recycled gas counts as fed, so the net figure is higher."""
    if model.feed_mol_per_s == 0:
        return W_PER_MW * _PAPER_FUEL_CELL_MW / (_PAPER_FEED_MOL_PER_S * HYDROGEN_J_PER_MOL)
    cell = stack.cell(stack.CURRENT_A, model.start_hydrogen_atm, model.start_oxygen_atm, model.oxygen_factor)
    stack_w = stack.EFFICIENCY * stack.CELLS * stack.CURRENT_A * stack.steady_voltage(cell)
    return stack_w / (model.feed_mol_per_s * HYDROGEN_J_PER_MOL)


def preset_plant(
    preset: str,
    farm_mw: float = PAPER_FARM_MW,
    *,
    controller: Controller | None = None,
    electrolyser_mw: float | None = None,
    current_efficiency: float = 0.8,
    fuel_cell_mw: float | None = None,
    methanol_mol_per_s: float | None = None,
    methanol_per_feed: float = 0.5,
    hydrogen_tank_m3: float | None = None,
    oxygen_tank_m3: float | None = None,
    buys_oxygen: bool | None = None,
) -> Plant:
    """Return the paper's plant, scaled to a farm. An argument that is None takes the preset's value.

    Parameters
    ----------
    preset : str
        A key of `PRESETS`.
    farm_mw : float, optional
        The farm's capacity.
    controller : Controller, optional
        Gives the stack model, and the pressure that decides how much gas a tank holds.
    electrolyser_mw, fuel_cell_mw : float, optional
        The rated powers.
    current_efficiency : float, default 0.8
        The electrolyser's Faraday efficiency.
    methanol_mol_per_s : float, optional
        The methanol plant's set-point: its feed of each gas.
    methanol_per_feed : float, default 0.5
        The mol of methanol per mol of hydrogen fed.
    hydrogen_tank_m3, oxygen_tank_m3 : float, optional
        The tanks' volumes.
    buys_oxygen : bool, optional
        Whether oxygen is bought when the tanks hold less of it than of hydrogen.

    Returns
    -------
    Plant
        The plant.

    References
    ----------
    .. [1] T. Yuan et al., "Coordinated Control of a Wind-Methanol-Fuel Cell System with Hydrogen Storage",
       Energies 10(12), 2053, 2017, Table 4.
    """
    values, scale = PRESETS[preset], farm_mw / PAPER_FARM_MW
    controller = controller or values.controller
    efficiency = electrolyser_efficiency(current_efficiency)
    paper_feed_mol_per_s = scale * PAPER_METHANOL_MOL_PER_S
    if electrolyser_mw is None:  # Half of its power makes the feed's oxygen, and twice its hydrogen.
        electrolyser_mw = 4 * paper_feed_mol_per_s * HYDROGEN_J_PER_MOL / efficiency / W_PER_MW
    if fuel_cell_mw is None:
        fuel_cell_mw = scale * _PAPER_FUEL_CELL_MW
    if methanol_mol_per_s is None:
        methanol_mol_per_s = values.set_point_share * paper_feed_mol_per_s
    if buys_oxygen is None:
        buys_oxygen = values.buys_oxygen
    hydrogen_mol = controller.tank_mol_per_m3 * (hydrogen_tank_m3 or scale * _PAPER_TANK_M3)
    oxygen_mol = controller.tank_mol_per_m3 * (oxygen_tank_m3 or scale * _PAPER_TANK_M3)
    return Plant(
        capacity_mw=farm_mw,
        export_limit_mw=farm_mw,
        electrolyser=Electrolyser(power_mw=electrolyser_mw, efficiency=efficiency),
        fuel_cell=FuelCell(power_mw=fuel_cell_mw, efficiency=_fuel_cell_efficiency(controller.stack)),
        hydrogen_tank=HydrogenTank(capacity_mwh=hydrogen_mol * HYDROGEN_MWH_PER_MOL),
        oxygen_tank=OxygenTank(capacity_mol=oxygen_mol, has_supply=buys_oxygen),
        methanol=MethanolPlant(feed_mol_per_s=methanol_mol_per_s, methanol_per_feed=methanol_per_feed),
    )
