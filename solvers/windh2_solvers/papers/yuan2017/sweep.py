"""How much methanol a site can make steadily, over set-points and tank sizes."""

from dataclasses import dataclass, replace

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.papers.yuan2017.controller import simulate
from windh2_solvers.papers.yuan2017.summary import totals
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.control.settings import Controller, hydrogen_tank_mol, methanol_w, step_bound_s

AVAILABILITIES = (0.95, 0.99)
_BISECTIONS = 5
_INPUTS_PER_RECORD = 1000


@dataclass(frozen=True)
class Drive:
    """The series that drive a plant, each value held for ``input_s``."""

    wind_w: Floats
    load_w: Floats
    promised_w: Floats
    input_s: float
    promised_includes_own_needs: bool
    """Whether the load and the methanol set-point are still to be taken off the promise."""

    def schedule_w(self, set_point_w: float) -> Floats:
        """What the grid is owed, where the methanol set-point takes this power."""
        own_w = self.load_w + set_point_w if self.promised_includes_own_needs else 0.0
        return np.maximum(self.promised_w - own_w, 0)


def sweep_tank(
    tank_scale: float,
    *,
    plant: Plant,
    controller: Controller,
    drive: Drive,
    step_s: float,
    set_points: Floats,
) -> list[dict[str, float]]:
    """The totals of each set-point, in mol/s, with both tanks scaled.

    More set-points are added by bisection, to close in on the highest that holds each of `AVAILABILITIES`.
    """
    plant = replace(
        plant,
        hydrogen_tank=replace(
            plant.hydrogen_tank, capacity_mwh=tank_scale * plant.hydrogen_tank.capacity_mwh
        ),
        oxygen_tank=replace(plant.oxygen_tank, capacity_mol=tank_scale * plant.oxygen_tank.capacity_mol),
    )
    results: dict[float, dict[str, float]] = {}

    def availability_at(set_point: float) -> float:
        if set_point not in results:
            design = replace(plant, methanol=replace(plant.methanol, feed_mol_per_s=set_point))
            results[set_point] = _run_design(design, controller, drive, step_s)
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


def _run_design(plant: Plant, controller: Controller, drive: Drive, step_s: float) -> dict[str, float]:
    """The totals of a second pass, whose tanks start as the first left them.

    Large tanks would otherwise flatter a design with their first fill.
    """
    per_input = max(round(drive.input_s / step_s), int(drive.input_s / step_bound_s(plant, controller)) + 1)
    step_s, start_pa = drive.input_s / per_input, (0.0, 0.0)
    schedule_w = drive.schedule_w(methanol_w(plant))
    for _ in range(2):
        records = simulate(
            plant,
            controller,
            wind_w=drive.wind_w,
            load_w=drive.load_w,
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
