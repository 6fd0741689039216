"""How much methanol a site can make steadily, over set-points and tank sizes."""

from dataclasses import replace

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.papers.yuan2017.controller import methanol_w, simulate, step_bound_s
from windh2_solvers.papers.yuan2017.inputs import InputSeries
from windh2_solvers.papers.yuan2017.summary import totals
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.control.settings import Controller, hydrogen_tank_mol

AVAILABILITIES = (0.95, 0.99)
_BISECTIONS = 5
_INPUTS_PER_RECORD = 1000


def sweep_tank(
    tank_scale: float,
    *,
    plant: Plant,
    controller: Controller,
    series: InputSeries,
    step_s: float,
    set_points: Floats,
) -> list[dict[str, float]]:
    """Simulate a range of methanol set-points at one size of the tanks.

    More set-points are added by bisection, to find the highest that reaches each of `AVAILABILITIES`.

    Parameters
    ----------
    tank_scale : float
        The factor on both tanks' capacities.
    plant : Plant
        The plant before scaling.
    controller : Controller
        The rule's settings.
    series : InputSeries
        The wind, the load and the commitment.
    step_s : float
        The controller's time step. It is adjusted to divide the inputs' and to stay below `step_bound_s`.
    set_points : ndarray
        The methanol feeds to try, in mol/s and in rising order.

    Returns
    -------
    list[dict[str, float]]
        The `totals` of each set-point, with its ``tank_scale``.
    """
    hydrogen, oxygen = plant.hydrogen_tank, plant.oxygen_tank
    plant = replace(
        plant,
        hydrogen_tank=replace(hydrogen, capacity_mwh=tank_scale * hydrogen.capacity_mwh),
        oxygen_tank=replace(oxygen, capacity_mol=tank_scale * oxygen.capacity_mol),
    )
    results: dict[float, dict[str, float]] = {}

    def availability_at(set_point: float) -> float:
        if set_point not in results:
            design = replace(plant, methanol=replace(plant.methanol, feed_mol_per_s=set_point))
            results[set_point] = _run_design(design, controller, series, step_s)
        return results[set_point]["methanol_availability"]

    scanned = np.array([availability_at(float(set_point)) for set_point in set_points])
    for availability in AVAILABILITIES:
        held = np.flatnonzero(scanned >= availability)
        if len(held) and held[-1] + 1 < len(set_points):
            low, high = map(float, set_points[held[-1] : held[-1] + 2])
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                low, high = (middle, high) if availability_at(middle) >= availability else (low, middle)
    return [results[set_point] | {"tank_scale": tank_scale} for set_point in sorted(results)]


def _run_design(plant: Plant, controller: Controller, series: InputSeries, step_s: float) -> dict[str, float]:
    """Return the totals of a second pass, whose tanks start as the first pass left them.

    Large tanks would otherwise flatter a design with their initial fill.
    """
    per_input = max(round(series.input_s / step_s), int(series.input_s / step_bound_s(plant, controller)) + 1)
    step_s, start_pa = series.input_s / per_input, (0.0, 0.0)
    schedule_w = series.schedule_w(methanol_w(plant))
    for _ in range(2):
        records = simulate(
            plant,
            controller,
            wind_w=series.wind_w,
            load_w=series.load_w,
            schedule_w=schedule_w,
            start_pa=start_pa,
            step_s=step_s,
            steps_per_input=per_input,
            steps_per_record=_INPUTS_PER_RECORD * per_input,
        )
        start_pa = (
            controller.tank_rating_pa * records["hydrogen_mol"][-1] / hydrogen_tank_mol(plant),
            controller.tank_rating_pa * records["oxygen_mol"][-1] / plant.oxygen_tank.capacity_mol,
        )
    return totals(plant, records, step_s)
