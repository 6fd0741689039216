"""Holds a plant's compiled models, and loads a day into them."""

import numpy as np
from pyomo.common.gc_manager import PauseGC

from windh2_solvers.dispatch.day import Limits, Outlook
from windh2_solvers.dispatch.model import Shape, build
from windh2_solvers.dispatch.plant import Plant
from windh2_solvers.dispatch.program import Program

# HiGHS's tolerances are absolute, so every farm is solved as if it had this capacity.
_SOLVED_CAPACITY_MW = 100.0


class Planner:
    """Plans one plant's days. Reuse it: each shape of day is built once, and then starts warm."""

    def __init__(self, plant: Plant, time_limit_s: float = 120.0) -> None:
        self.plant = plant
        self._time_limit_s = time_limit_s
        self._programs: dict[Shape, Program] = {}

    def shape(self, outlook: Outlook, limits: Limits) -> Shape:
        scenarios, steps = outlook.scenarios_mw.shape
        return Shape(
            self.plant,
            scenarios,
            steps,
            outlook.step_h,
            limits.risk,
            limits.hydrogen_balance,
            limits.heat_balance,
        )

    def load(self, shape: Shape, outlook: Outlook, limits: Limits) -> Program:
        """The program of this shape, with the data and bounds that both ways to commit share."""
        plant = self.plant
        if shape not in self._programs:
            unit = plant.capacity_mw / _SOLVED_CAPACITY_MW
            with PauseGC():  # The collector would scan the growing model again and again.
                self._programs[shape] = Program(build(shape), self._time_limit_s, unit)
        program = self._programs[shape]
        program.fix("wind", outlook.scenarios_mw)
        program.fix("radius", limits.radius_mwh)
        program.fix("heat_demand", plant.heat_demand_mw)
        program.bound("electrolyser", 0, np.minimum(plant.electrolyser_mw, outlook.scenarios_mw))
        program.bound("fuel_cell", 0, plant.fuel_cell_mw)
        for tank, start_mwh, size_mwh, target_mwh, balanced in (
            (
                "hydrogen",
                outlook.tanks[0],
                plant.hydrogen_tank_mwh,
                plant.targets[0],
                limits.hydrogen_balance,
            ),
            ("heat", outlook.tanks[1], plant.heat_tank_mwh, plant.targets[1], limits.heat_balance),
        ):
            program.fix(f"{tank}.start", start_mwh)
            program.bound(f"{tank}.level", 0, size_mwh)
            program.bound(f"{tank}.bought", 0, np.inf)
            program.bound(f"{tank}.released", 0, np.inf)
            if balanced:
                program.fix(f"{tank}.target", target_mwh)
                program.bound(f"{tank}.purchase_allowance", 0, np.inf)
        return program
