"""How much methanol the site can make steadily, over set-points and tank sizes."""

import functools

import numpy as np
import pandas as pd

from windh2_assets.decorators.inputs import Workers
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.papers.control_inputs import PaperPlantInputs
from windh2_assets.steps.papers.control_trace import ControlledPlant
from windh2_solvers.constants import W_PER_MW
from windh2_solvers.papers.yuan2017.sweep import AVAILABILITIES, sweep_tank
from windh2_solvers.simulation.control.settings import hydrogen_mol_per_j, hydrogen_tank_mol

_STEP_S = 300.0
_SET_POINT_SHARES = np.geomspace(0.005, 1, 19)
_BEST_COLUMNS = dict(zip(("best_at_95", "best_at_99"), AVAILABILITIES, strict=True))


@step(stage="control", makes=["control_sweep"], alongside=True)
def sweep_designs(inputs: PaperPlantInputs, workers: Workers) -> Result:
    """Run the paper's plant over a range of methanol set-points, with each multiple of the tanks."""
    settings = inputs.control
    if not settings.paper_presets:
        return Result()
    series, last = inputs.history().series, settings.paper_presets[-1]
    # The paper's stack needs time steps of seconds.
    preset = "physical" if last == "paper" else last
    controlled = ControlledPlant.of(settings, preset, inputs.farm.capacity_mw)
    plant, controller = controlled.plant, controlled.controller
    # No set-point above the mean of what the wind could make can be held.
    mean_w = np.minimum(series.wind_w, W_PER_MW * plant.electrolyser.power_mw).mean()
    if mean_w == 0 or not settings.sweep_tank_scales:
        return Result()
    set_points = mean_w * hydrogen_mol_per_j(plant) * _SET_POINT_SHARES
    task = functools.partial(
        sweep_tank, plant=plant, controller=controller, series=series, step_s=_STEP_S, set_points=set_points
    )
    sweep = pd.DataFrame(
        [row for rows in workers.map(task, sorted(set(settings.sweep_tank_scales))) for row in rows]
    )
    for gas, tank_mol in (("hydrogen", hydrogen_tank_mol(plant)), ("oxygen", plant.oxygen_tank.capacity_mol)):
        sweep[f"{gas}_tank_m3"] = sweep["tank_scale"] * tank_mol / controller.tank_mol_per_m3
    for column, availability in _BEST_COLUMNS.items():
        steady = sweep[sweep["methanol_availability"] >= availability]
        sweep[column] = sweep.index.isin(steady.nlargest(1, "set_point_mol_per_s").index)
    return Result({"control_sweep": sweep})
