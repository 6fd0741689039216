"""What the controller asks of each device (Yuan et al. 2017, Eq. 1-11, 14-17 and 24-25)."""

from typing import NamedTuple

from windh2_solvers.compiled import inlined
from windh2_solvers.simulation.control import stack
from windh2_solvers.simulation.control.kernel_plant import KernelPlant


class Mode(NamedTuple):
    """What the rule makes of the tanks' levels."""

    priority: int
    fuel_cell_stopped: bool
    tanks_full: bool


class Orders(NamedTuple):
    """What is asked of the devices for as long as the mode and the inputs hold."""

    electrolyser_w: float
    balance_w: float
    """The wind less the electrolyser, the load and the schedule."""
    tripped: bool
    fuel_cell_w: float
    feed_mol_per_s: float
    relieves: bool
    """Whether the fuel cell burns off over-full tanks instead, at `relief_feed`."""


@inlined
def mode_at(plant: KernelPlant, hydrogen_mol: float, oxygen_mol: float, before: Mode) -> Mode:
    """Read the priority off the tanks' mean state of charge (Eq. 1-5).

    It is 1 above the upper threshold, 3 below the lower one, and 2 between them. The tanks count as full only
    when both are: tripping the electrolyser on one alone would deadlock the plant.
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
    """Give spare power to the electrolyser (Eq. 7-11), or ask the fuel cell for a deficit (Eq. 24-25).

        priority 1:  spare = wind - load - schedule,  taken up to what the methanol feed needs
        priority 2:  spare = wind - load,             taken up to half of the electrolyser's power
        priority 3:  spare = wind,                    taken up to all of its power

    Powers are in W. The fuel cell's feed, in mol/s, is in proportion to the power asked of it.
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


@inlined
def relief_feed(
    plant: KernelPlant, hydrogen_mol: float, oxygen_mol: float, made_mol: float, step_s: float
) -> float:
    """The fuel cell's feed, in mol/s, that brings an over-full tank back to the upper threshold.

    In one time step it burns the tank's excess, plus what is made, less what the methanol plant takes. It
    follows the hydrogen tank if its excess is at least 2.3 times the oxygen's, and else the oxygen tank
    (Eq. 14-17, Table 3).
    """
    hydrogen_excess = hydrogen_mol - plant.upper_soc * plant.hydrogen_tank_mol
    oxygen_excess = oxygen_mol - plant.upper_soc * plant.oxygen_tank_mol
    request_mol = 0.0
    if hydrogen_excess > 0 and hydrogen_excess >= 2.3 * oxygen_excess:
        request_mol = made_mol + hydrogen_excess - plant.methanol_mol_per_s * step_s
    elif oxygen_excess > 0:
        request_mol = stack.HYDROGEN_PER_OXYGEN * (
            made_mol / 2 + oxygen_excess - plant.methanol_mol_per_s * step_s
        )
    if request_mol <= 0:
        return 0.0
    return min(max(request_mol / step_s, plant.feed_min_mol_per_s), plant.feed_max_mol_per_s)
