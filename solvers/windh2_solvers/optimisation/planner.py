"""Holds a plant's compiled models, and loads a day into them."""

import numpy as np

from windh2_solvers.optimisation.day import Limits, Outlook
from windh2_solvers.optimisation.program import Constraints, Program
from windh2_solvers.optimisation.shape import ModelShape
from windh2_solvers.plant.devices import Plant

# HiGHS's tolerances are absolute, so every farm is solved as if it had this capacity.
_SOLVED_CAPACITY_MW = 100.0


class Planner:
    """Plans one plant's days. Reuse it: each shape of day is built once, and then starts warm.

    Given the ``widest`` limits that any plan will hold, its programs have rows for all of those. Policies
    that hold fewer then share them, and each starts from the last one's plan of the same day.
    """

    def __init__(self, plant: Plant, time_limit_s: float = 120.0, widest: Limits | None = None) -> None:
        self.plant, self.widest = plant, widest
        self._time_limit_s = time_limit_s
        self._programs: dict[ModelShape, Program] = {}

    def shape(self, outlook: Outlook, limits: Limits) -> ModelShape:
        scenarios, steps = outlook.scenarios_mw.shape
        return ModelShape(
            plant=self.plant,
            scenarios=scenarios,
            steps=steps,
            step_h=outlook.step_h,
            risk=limits.risk,
            hydrogen_balance=limits.hydrogen_balance,
            heat_balance=limits.heat_balance,
        )

    def load(self, shape: ModelShape, outlook: Outlook, limits: Limits) -> Program:
        """The program of this shape, with the data and bounds that both ways to commit share."""
        plant = self.plant
        if shape not in self._programs:
            unit = plant.capacity_mw / _SOLVED_CAPACITY_MW
            self._programs[shape] = Program(_constraints(shape), self._time_limit_s, unit)
        program = self._programs[shape]
        program.fix("wind", outlook.scenarios_mw)
        program.fix("radius", limits.radius_mwh)
        program.fix("offtake", 0)
        program.fix("heat_demand", plant.heat_demand_mw)
        program.bound("electrolyser", 0, np.minimum(plant.electrolyser.power_mw, outlook.scenarios_mw))
        program.bound("fuel_cell", 0, plant.fuel_cell.power_mw)
        program.fix("hydrogen.start", outlook.state.hydrogen_mwh)
        program.fix("heat.start", outlook.state.heat_mwh)
        program.bound("hydrogen.level", 0, plant.hydrogen_tank.capacity_mwh)
        program.bound("heat.level", 0, plant.heat_tank.capacity_mwh)
        for flow in ("hydrogen.bought", "hydrogen.released", "heat.bought", "heat.released"):
            program.bound(flow, 0, np.inf)
        if shape.hydrogen_balance:
            program.fix("hydrogen.target", plant.hydrogen_tank.target_mwh)
            program.bound("hydrogen.purchase_allowance", 0, np.inf)
        if shape.heat_balance:
            program.fix("heat.target", plant.heat_tank.target_mwh)
            program.bound("heat.purchase_allowance", 0, np.inf)
        return program


def _constraints(shape: ModelShape) -> Constraints:
    """Pyomo is imported here, since that takes a second and most policies solve nothing."""
    from windh2_solvers.optimisation.model import build
    from windh2_solvers.optimisation.standard_form import constraints_of

    return constraints_of(build(shape), shape.scenarios)
