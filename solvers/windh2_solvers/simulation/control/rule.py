"""The priority rule of Yuan et al. 2017, which runs the paper's plant and the preset ``site_priority``."""

from typing import NamedTuple

from windh2_solvers.compiled import inlined
from windh2_solvers.simulation.control.kernel_plant import KernelPlant


class Mode(NamedTuple):
    """The rule's discrete state, which follows from the tanks' levels."""

    priority: int
    fuel_cell_stopped: bool
    tanks_full: bool


class Orders(NamedTuple):
    """The devices' set-points, which hold for as long as the mode and the inputs do."""

    electrolyser_w: float
    balance_w: float
    """The wind less the electrolyser, the load and the schedule."""
    tripped: bool
    fuel_cell_w: float
    feed_mol_per_s: float
    relieves: bool
    """Whether the fuel cell burns off over-full tanks instead, at a feed that their excess sets."""


@inlined
def mode_at(plant: KernelPlant, hydrogen_mol: float, oxygen_mol: float, before: Mode) -> Mode:
    """Return the rule's mode from the tanks' mean state of charge.

    The priority is 1 above the upper threshold, 3 below the lower one, and 2 between them. The tanks count as
    full only when both are, since tripping the electrolyser on one alone would deadlock the plant.

    Parameters
    ----------
    plant : KernelPlant
        The tanks' capacities and the thresholds.
    hydrogen_mol, oxygen_mol : float
        The tanks' contents.
    before : Mode
        The previous mode, for the hysteresis.

    Returns
    -------
    Mode
        The new mode.

    References
    ----------
    .. [1] T. Yuan et al., "Coordinated Control of a Wind-Methanol-Fuel Cell System with Hydrogen Storage",
       Energies 10(12), 2053, 2017, Eq. 1-5.
    """
    hydrogen_soc = hydrogen_mol * (1 / plant.hydrogen_tank_mol)
    oxygen_soc = oxygen_mol * (1 / plant.oxygen_tank_mol)
    soc, priority = (hydrogen_soc + oxygen_soc) / 2, 2
    if soc > plant.upper_soc - (plant.hysteresis if before.priority == 1 else 0.0):
        priority = 1
    elif soc < plant.lower_soc + (plant.hysteresis if before.priority == 3 else 0.0):
        priority = 3
    stopped = soc < plant.fuel_cell_soc + (plant.hysteresis if before.fuel_cell_stopped else 0.0)
    return Mode(priority, stopped, min(hydrogen_soc, oxygen_soc) >= plant.trip_soc)


@inlined
def orders_for(plant: KernelPlant, mode: Mode, wind_w: float, load_w: float, schedule_w: float) -> Orders:
    """Give spare power to the electrolyser, or ask the fuel cell to cover a deficit.

    The spare power depends on the priority::

        1:  spare = wind - load - schedule,  taken up to what the methanol feed needs
        2:  spare = wind - load,             taken up to half of the electrolyser's power
        3:  spare = wind,                    taken up to all of its power

    With `schedule_first`, priority 2 subtracts the schedule too. The fuel cell's feed is proportional to the
    power asked of it.

    Parameters
    ----------
    plant : KernelPlant
        The devices' ratings.
    mode : Mode
        The rule's mode.
    wind_w, load_w, schedule_w : float
        The wind power, the local load, and the power due to the grid.

    Returns
    -------
    Orders
        The set-points.

    References
    ----------
    .. [1] T. Yuan et al., "Coordinated Control of a Wind-Methanol-Fuel Cell System with Hydrogen Storage",
       Energies 10(12), 2053, 2017, Eq. 7-11 and 24-25.
    """
    if mode.priority == 1:
        spare_w = wind_w - (load_w + schedule_w)
        most_w = min(plant.methanol_mol_per_s / plant.hydrogen_mol_per_j, plant.electrolyser_w)
    elif mode.priority == 2:
        spare_w = wind_w - (load_w + (schedule_w if plant.schedule_first else 0.0))
        most_w = plant.electrolyser_w / 2
    else:
        spare_w, most_w = wind_w, plant.electrolyser_w
    if spare_w >= 0:
        tripped = min(spare_w, most_w) > 0 and mode.tanks_full
        electrolyser_w = 0.0 if tripped else min(spare_w, most_w)
        balance_w = wind_w - electrolyser_w - load_w - schedule_w
        return Orders(
            electrolyser_w=electrolyser_w,
            balance_w=balance_w,
            tripped=tripped,
            fuel_cell_w=0.0,
            feed_mol_per_s=0.0,
            relieves=mode.priority == 1,
        )
    fuel_cell_w, feed = 0.0, 0.0
    if plant.fuel_cell_max_w > 0 and (mode.priority == 1 or not mode.fuel_cell_stopped):
        fuel_cell_w = min(max(-spare_w, plant.fuel_cell_min_w), plant.fuel_cell_max_w)
        feed = fuel_cell_w * (plant.feed_max_mol_per_s / plant.fuel_cell_max_w)
        if -spare_w < plant.fuel_cell_min_w:
            feed = plant.feed_min_mol_per_s
    return Orders(
        electrolyser_w=0.0,
        balance_w=wind_w - load_w - schedule_w,
        tripped=False,
        fuel_cell_w=fuel_cell_w,
        feed_mol_per_s=feed,
        relieves=False,
    )
