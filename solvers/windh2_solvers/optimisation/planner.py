"""The cache of a plant's linear programs, and the loading of a day's data into them."""

import numpy as np

from windh2_solvers.optimisation.day import Limits, Outlook
from windh2_solvers.optimisation.program import Constraints, Program
from windh2_solvers.optimisation.shape import ModelShape
from windh2_solvers.plant.devices import Plant

# HiGHS's tolerances are absolute, so every farm is solved as if it had this capacity.
_SOLVED_CAPACITY_MW = 100.0


class Planner:
    """The linear programs of one plant. Reuse it: each shape of day is built once, and then warm-started.

    Parameters
    ----------
    plant : Plant
        The farm and its devices.
    time_limit_s : float, default 120
        The time allowed for each solve. [s]
    widest : Limits, optional
        The union of the limits that any plan will hold. The programs then have rows for all of them, so
        policies that hold fewer share a program, and each starts from the last one's plan of the same day.
    """

    def __init__(self, plant: Plant, time_limit_s: float = 120.0, widest: Limits | None = None) -> None:
        self.plant, self.widest = plant, widest
        self._time_limit_s = time_limit_s
        self._programs: dict[ModelShape, Program] = {}

    def shape(self, outlook: Outlook, limits: Limits) -> ModelShape:
        """Return the shape of a day's program, without the rows that only the per-step commitment adds."""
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
        """Return the program of this shape, with the data and bounds that both commitment methods share."""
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
        for name, tank, start_mwh, is_balanced in (
            ("hydrogen", plant.hydrogen_tank, outlook.state.hydrogen_mwh, shape.hydrogen_balance),
            ("heat", plant.heat_tank, outlook.state.heat_mwh, shape.heat_balance),
        ):
            program.fix(f"{name}.start", start_mwh)
            program.bound(f"{name}.level", 0, tank.capacity_mwh)
            program.bound(f"{name}.bought", 0, np.inf)
            program.bound(f"{name}.released", 0, np.inf)
            if is_balanced:
                program.fix(f"{name}.target", tank.target_mwh)
                program.bound(f"{name}.purchase_allowance", 0, np.inf)
        return program


def _constraints(shape: ModelShape) -> Constraints:
    """Build a shape's matrix. Pyomo is imported late: that takes a second, and most policies solve no LP."""
    from windh2_solvers.optimisation.model import build
    from windh2_solvers.optimisation.standard_form import constraints_of

    return constraints_of(build(shape), shape.scenarios)
