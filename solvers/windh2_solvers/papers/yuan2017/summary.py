"""The controller's records as a trace and as totals."""

from windh2_solvers.arrays import Floats
from windh2_solvers.constants import (
    HYDROGEN_KG_PER_MOL,
    J_PER_MWH,
    KG_PER_T,
    METHANOL_KG_PER_MOL,
    OXYGEN_KG_PER_MOL,
    SECONDS_PER_HOUR,
    W_PER_MW,
)
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.control.settings import hydrogen_mol_per_j, hydrogen_tank_mol

_TRACED_AS_RECORDED = (
    "priority",
    "flag1",
    "flag2",
    "methanol_feed_mol",
    "vented_hydrogen_mol",
    "vented_oxygen_mol",
    "bought_oxygen_mol",
    "fuel_cell_hydrogen_mol",
    "fuel_cell_oxygen_mol",
    "hydrogen_mol",
    "oxygen_mol",
)


def trace(plant: Plant, records: dict[str, Floats], step_s: float) -> dict[str, Floats]:
    """Return the mean powers, amounts of gas, and final flags and states of charge of each record.

    Parameters
    ----------
    plant : Plant
        The plant that was simulated.
    records : dict[str, ndarray]
        The result of `simulate`.
    step_s : float
        The controller's time step, in seconds.

    Returns
    -------
    dict[str, ndarray]
        A value for each record, by column name.
    """
    steps = records["steps"]
    hydrogen_soc = records["hydrogen_mol"] / hydrogen_tank_mol(plant)
    oxygen_soc = records["oxygen_mol"] / plant.oxygen_tank.capacity_mol
    return {
        **{name: records[name] for name in _TRACED_AS_RECORDED},
        "electrolyser_mw": records["electrolyser_w"] / steps / W_PER_MW,
        "fuel_cell_mw": records["fuel_cell_w"] / steps / W_PER_MW,
        "stack_v": records["stack_v"] / steps,
        "hydrogen_made_mol": records["electrolyser_w"] * step_s * hydrogen_mol_per_j(plant),
        "hydrogen_soc_end": hydrogen_soc,
        "oxygen_soc_end": oxygen_soc,
        "soc_end": (hydrogen_soc + oxygen_soc) / 2,
    }


def totals(plant: Plant, records: dict[str, Floats], step_s: float) -> dict[str, float]:
    """Return the totals of the records from `simulate`, as columns of ``control_summary``.

    Parameters
    ----------
    plant : Plant
        The plant that was simulated.
    records : dict[str, ndarray]
        The result of `simulate`.
    step_s : float
        The controller's time step, in seconds.

    Returns
    -------
    dict[str, float]
        The run's totals and shares, by column name.
    """
    total = {name: float(values.sum()) for name, values in records.items()}
    made_mol, mwh_per_w = total["electrolyser_w"] * step_s * hydrogen_mol_per_j(plant), step_s / J_PER_MWH
    methanol_mol = total["methanol_feed_mol"] * plant.methanol.methanol_per_feed
    return {
        "hours": total["steps"] * step_s / SECONDS_PER_HOUR,
        "set_point_mol_per_s": plant.methanol.feed_mol_per_s,
        "methanol_availability": 1 - total["methanol_turn_downs"] / total["steps"],
        "methanol_t": methanol_mol * METHANOL_KG_PER_MOL / KG_PER_T,
        "hydrogen_made_t": made_mol * HYDROGEN_KG_PER_MOL / KG_PER_T,
        "hydrogen_vented_share": min(total["vented_hydrogen_mol"] / made_mol, 1.0) if made_mol else 0.0,
        "oxygen_bought_t": total["bought_oxygen_mol"] * OXYGEN_KG_PER_MOL / KG_PER_T,
        "demand_met_share": 1 - total["demand_misses"] / total["steps"],
        "asked_of_grid_mwh": total["asked_w"] * mwh_per_w,
        "offered_to_grid_mwh": total["offered_w"] * mwh_per_w,
        "electrolyser_starts": total["electrolyser_starts"],
        "fuel_cell_starts": total["fuel_cell_starts"],
        "methanol_turn_down_share": total["methanol_turn_downs"] / total["steps"],
        "electrolyser_trip_share": total["electrolyser_trips"] / total["steps"],
        "fuel_cell_cut_share": total["fuel_cell_cuts"] / total["steps"],
        "venting_share": total["ventings"] / total["steps"],
    }
