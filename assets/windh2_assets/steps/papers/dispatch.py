"""The step that compares the study of Si et al. 2021 with the figures computed here."""

import functools
from collections.abc import Iterator
from dataclasses import replace

from windh2_assets.decorators.inputs import Workers
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.dispatch.planned_day import DayInputs, PlannedDay
from windh2_assets.steps.papers.figure import PaperFigure, comparison_of
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.optimisation.day import DayPlan, Limits, Outlook
from windh2_solvers.optimisation.planner import Planner
from windh2_solvers.papers.si2021.availability_factor import FactorTerms, plan_factor
from windh2_solvers.papers.si2021.cases import CASES, HEAT_LOSS_SWEEP, PaperCase
from windh2_solvers.plant.devices import Plant

_CONSISTENT = (
    "On a made-up day, with a radius picked to land near the paper: this shows consistency, and is no "
    "validation."
)
_COSTS = "Not reproduced: the paper prints neither its loads nor its units' costs, so PYPOWER's are used."
_HYDROGEN = "Not reproduced: the paper's tank of 49 kg cannot buffer its own errors, so a larger one is used."


@step(stage="dispatch", makes=["paper_comparison"], when=lambda site: site.paper == "dispatch")
def compare_dispatch_paper(inputs: DayInputs, workers: Workers) -> Result:
    """Plan the cases of Si et al. 2021, and set the published figures beside those computed here."""
    day = inputs.planned_day()
    if day is None:
        return Result()
    plant, both = day.plant, replace(inputs.limits, hydrogen_balance=True, heat_balance=True)
    tasks = [
        (plant, replace(both, hydrogen_balance=case.hydrogen_balance, heat_balance=case.heat_balance))
        for case in CASES
    ]
    tasks += [
        (replace(plant, heat_tank=replace(plant.heat_tank, loss_per_k=1 / inverse)), both)
        for inverse in HEAT_LOSS_SWEEP
    ]
    solve = functools.partial(_solve, day.outlook, inputs.factor_terms, inputs.dispatch.time_limit_s)
    plans = workers.map(solve, tasks)
    figures: list[PaperFigure] = []
    for case, plan in zip(CASES, plans, strict=False):
        figures += _case_figures(case, day, plan)
    for (inverse, factor), plan in zip(HEAT_LOSS_SWEEP.items(), plans[len(CASES) :], strict=True):
        quantity = f"heat loss 1/{inverse} per K: availability factor"
        figures.append(PaperFigure(quantity, factor, plan.availability_factor, _CONSISTENT))
    return Result({"paper_comparison": comparison_of("dispatch", figures)})


def _solve(outlook: Outlook, terms: FactorTerms, time_limit_s: float, task: tuple[Plant, Limits]) -> DayPlan:
    """Return the availability factor plan of one plant under its limits."""
    plant, limits = task
    return plan_factor(Planner(plant, time_limit_s), outlook, limits, terms)


def _case_figures(case: PaperCase, day: PlannedDay, plan: DayPlan) -> Iterator[PaperFigure]:
    """Yield a case's availability factor, hydrogen left and units' cost, published and computed."""
    yield PaperFigure(f"{case.name}: availability factor", case.factor, plan.availability_factor, _CONSISTENT)
    left_mwh = plan.flows.hydrogen_mwh[:, -1].mean() - day.outlook.state.hydrogen_mwh
    left_kg = left_mwh / HIGHER_HEATING_VALUE_MWH_PER_KG
    yield PaperFigure(f"{case.name}: hydrogen left, kg", case.hydrogen_left_kg, left_kg, _HYDROGEN)
    if day.grid:
        schedules = map(day.grid.scheduler.schedule, day.load_factors, plan.commitment_mw)
        cost = day.outlook.step_h * sum(schedule.unit_cost_per_h.sum() for schedule in schedules)
        yield PaperFigure(f"{case.name}: units' cost", case.units_cost, cost, _COSTS)
