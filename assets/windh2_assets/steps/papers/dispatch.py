"""The dispatch paper's four cases and its sweep of the heat loss (Si et al. 2021, Tables 2 and 3)."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from windh2_assets.decorators.inputs import Workers
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.dispatch.planned_day import DayInputs, PlannedDay
from windh2_assets.steps.papers.figure import PaperFigure, comparison_of
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.optimisation.day import DayPlan, Limits, Outlook
from windh2_solvers.optimisation.planner import Planner
from windh2_solvers.papers.si2021.availability_factor import FactorTerms, plan_factor
from windh2_solvers.plant.devices import Plant


class _PaperCase(NamedTuple):
    name: str
    hydrogen_balance: bool
    heat_balance: bool
    factor: float
    units_cost: float
    hydrogen_left_kg: float


_CASES = (
    _PaperCase("case 1, no balance", False, False, factor=1.0, units_cost=142_230, hydrogen_left_kg=-25.04),
    _PaperCase(
        "case 2, heat balance", False, True, factor=0.9552, units_cost=146_450, hydrogen_left_kg=-19.86
    ),
    _PaperCase(
        "case 3, hydrogen balance", True, False, factor=0.9381, units_cost=145_640, hydrogen_left_kg=22.58
    ),
    _PaperCase(
        "case 4, both balances", True, True, factor=0.9364, units_cost=146_960, hydrogen_left_kg=22.50
    ),
)
_FACTOR_BY_INVERSE_HEAT_LOSS = {
    900: 0.9241,
    1000: 0.9346,
    1100: 0.9379,
    1200: 0.9431,
    1300: 0.9446,
    1400: 0.9446,
}
_CONSISTENT = (
    "On a made-up day, with a radius picked to land near the paper: this shows consistency, and is no "
    "validation."
)
_COSTS = "Not reproduced: the paper prints neither its loads nor its units' costs, so PYPOWER's are used."
_HYDROGEN = "Not reproduced: the paper's tank of 49 kg cannot buffer its own errors, so a larger one is used."


@step(stage="dispatch", makes=["paper_comparison"], when=lambda site: site.paper == "dispatch")
def compare_dispatch_paper(inputs: DayInputs, workers: Workers) -> Result:
    """Plan the dispatch paper's cases, and set its numbers beside those computed here."""
    day = inputs.planned_day()
    if day is None:
        return Result()
    plant, both = day.plant, replace(inputs.limits, hydrogen_balance=True, heat_balance=True)
    tasks = [
        (plant, replace(both, hydrogen_balance=case.hydrogen_balance, heat_balance=case.heat_balance))
        for case in _CASES
    ]
    tasks += [
        (replace(plant, heat_tank=replace(plant.heat_tank, loss_per_k=1 / inverse)), both)
        for inverse in _FACTOR_BY_INVERSE_HEAT_LOSS
    ]
    plans = workers.map(
        functools.partial(_solve, day.outlook, inputs.factor_terms, inputs.dispatch.time_limit_s), tasks
    )
    figures = [
        own for case, plan in zip(_CASES, plans, strict=False) for own in _case_figures(case, day, plan)
    ]
    for (inverse, factor), plan in zip(
        _FACTOR_BY_INVERSE_HEAT_LOSS.items(), plans[len(_CASES) :], strict=True
    ):
        quantity = f"heat loss 1/{inverse} per K: availability factor"
        figures.append(PaperFigure(quantity, factor, plan.availability_factor, _CONSISTENT))
    return Result({"paper_comparison": comparison_of("dispatch", figures)})


def _solve(outlook: Outlook, terms: FactorTerms, time_limit_s: float, task: tuple[Plant, Limits]) -> DayPlan:
    plant, limits = task
    return plan_factor(Planner(plant, time_limit_s), outlook, limits, terms)


def _case_figures(case: _PaperCase, day: PlannedDay, plan: DayPlan) -> Iterator[PaperFigure]:
    yield PaperFigure(f"{case.name}: availability factor", case.factor, plan.availability_factor, _CONSISTENT)
    left_mwh = plan.flows.hydrogen_mwh[:, -1].mean() - day.outlook.state.hydrogen_mwh
    left_kg = left_mwh / HIGHER_HEATING_VALUE_MWH_PER_KG
    yield PaperFigure(f"{case.name}: hydrogen left, kg", case.hydrogen_left_kg, left_kg, _HYDROGEN)
    if day.grid:
        schedules = map(day.grid.scheduler.schedule, day.load_factors, plan.commitment_mw)
        cost = day.outlook.step_h * sum(schedule.unit_cost_per_h.sum() for schedule in schedules)
        yield PaperFigure(f"{case.name}: units' cost", case.units_cost, cost, _COSTS)
