"""A run of the site's plant as a trace and as totals, in the units of the paper's presets."""

import math

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.constants import (
    HIGHER_HEATING_VALUE_MWH_PER_KG,
    HYDROGEN_MWH_PER_MOL,
    KG_PER_T,
    METHANOL_KG_PER_MOL,
    SECONDS_PER_HOUR,
)
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.control.dynamics import rated_stack_v
from windh2_solvers.simulation.control.records import COUNTS, MEAN_POWERS
from windh2_solvers.simulation.control.run import SiteRun
from windh2_solvers.simulation.control.settings import Controller

_MISSED_PU = 1e-6
_POWER_COLUMNS = (
    "wind_mw",
    "export_mw",
    "ppa_mw",
    "curtailed_mw",
    "electrolyser_mw",
    "standby_mw",
    "fuel_cell_mw",
    "battery_charge_mw",
    "battery_discharge_mw",
)
_GAS_COLUMNS = {
    "hydrogen_made_mol": "hydrogen_made_mw",
    "methanol_feed_mol": "offtake_delivered_mw",
    "fuel_cell_hydrogen_mol": "hydrogen_used_mw",
    "vented_hydrogen_mol": "hydrogen_vented_mw",
    "sold_hydrogen_mol": "hydrogen_sold_mw",
    "bought_hydrogen_mol": "hydrogen_bought_mw",
}


def site_trace(run: SiteRun, plant: Plant, controller: Controller) -> dict[str, Floats]:
    """Return a run's columns of ``control_steps``.

    Parameters
    ----------
    run : SiteRun
        The simulation.
    plant : Plant
        The plant that was simulated.
    controller : Controller
        Gives the pressure of a full tank. By the ideal gas law, pressure is proportional to content.

    Returns
    -------
    dict[str, ndarray]
        The mean powers, the amounts of gas, and the final levels of each stored interval.
    """
    trace, capacity_mwh = run.trace, plant.hydrogen_tank.capacity_mwh
    soc = trace["hydrogen_mwh"] / capacity_mwh if capacity_mwh > 0 else np.zeros(len(trace))
    return {
        **{name: trace[name] / trace["ticks"] for name in _POWER_COLUMNS},
        **{name: trace[flow] * (run.tick_h / HYDROGEN_MWH_PER_MOL) for name, flow in _GAS_COLUMNS.items()},
        **{name: trace[name] for name in ("priority", "flag1", "flag2", "battery_mwh")},
        "load_mw": np.zeros(len(trace)),
        "schedule_mw": trace["commitment_mw"] / trace["ticks"],
        "stack_v": rated_stack_v() * trace["stack_factor"] / trace["ticks"],
        "offtake_covered_kg": trace["offtake_covered_mw"] * (run.tick_h / HIGHER_HEATING_VALUE_MWH_PER_KG),
        "hydrogen_mol": trace["hydrogen_mwh"] / HYDROGEN_MWH_PER_MOL,
        "hydrogen_pa": controller.tank_rating_pa * soc,
        "hydrogen_soc_end": soc,
        "soc_end": soc,
    }


def site_totals(run: SiteRun, plant: Plant, methanol_per_feed: float) -> dict[str, float]:
    """Return a run's columns of ``control_summary``.

    Parameters
    ----------
    run : SiteRun
        The simulation.
    plant : Plant
        The plant that was simulated.
    methanol_per_feed : float
        The mol of methanol per mol of hydrogen delivered.

    Returns
    -------
    dict[str, float]
        The totals over all ticks. The methanol plant's availability and turn-down are NaN if no hydrogen is
        ever due.
    """
    count = {name: float(run.trace[name].sum()) for name in COUNTS}
    mwh = {name: run.tick_h * float(run.trace[name].sum()) for name in MEAN_POWERS}
    hours, made_mwh = count["ticks"] * run.tick_h, mwh["hydrogen_made_mw"]
    due_mol = (mwh["offtake_delivered_mw"] + mwh["offtake_covered_mw"]) / HYDROGEN_MWH_PER_MOL
    methanol_mol = methanol_per_feed * mwh["offtake_delivered_mw"] / HYDROGEN_MWH_PER_MOL
    availability = count["supplied_ticks"] / count["due_ticks"] if count["due_ticks"] else math.nan
    return {
        "hours": hours,
        "set_point_mol_per_s": due_mol / (hours * SECONDS_PER_HOUR),
        "methanol_availability": availability,
        "methanol_turn_down_share": 1 - availability,
        "methanol_t": methanol_mol * METHANOL_KG_PER_MOL / KG_PER_T,
        "methanol_stops": count["methanol_stops"],
        "offtake_covered_kg": mwh["offtake_covered_mw"] / HIGHER_HEATING_VALUE_MWH_PER_KG,
        "hydrogen_made_t": made_mwh / HIGHER_HEATING_VALUE_MWH_PER_KG / KG_PER_T,
        "hydrogen_vented_share": min(mwh["hydrogen_vented_mw"] / made_mwh, 1.0) if made_mwh else 0.0,
        "venting_share": count["venting_ticks"] / count["ticks"],
        "oxygen_bought_t": 0.0,
        "demand_met_share": float(np.mean(run.flows.shortfall_mw <= _MISSED_PU * plant.capacity_mw)),
        "asked_of_grid_mwh": hours * float(run.flows.shortfall_mw.mean()),
        "offered_to_grid_mwh": hours * float(run.flows.surplus_sold_mw.mean()),
        "standby_mwh": mwh["standby_mw"],
        "electrolyser_starts": count["electrolyser_starts"],
        "electrolyser_cold_starts": count["electrolyser_cold_starts"],
        "electrolyser_trip_share": count["tripped_ticks"] / count["ticks"],
        "fuel_cell_starts": count["fuel_cell_starts"],
    }
