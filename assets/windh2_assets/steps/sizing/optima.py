"""The step that searches for what to build, by replaying the site's history."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from windh2_assets.decorators.inputs import Workers
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.sizing import quality_checks
from windh2_assets.steps.sizing.bounds import problem_of
from windh2_assets.steps.sizing.history import SizingInputs
from windh2_assets.steps.sizing.project_checks import project_notes
from windh2_assets.steps.sizing.rows import Appraisal, bounds_reached
from windh2_data.errors import Note
from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.recommendation import SearchResult, recommended, search_all

_FEWEST_DAYS = 27
_TOO_SHORT = (
    "the history is too short for a sizing recommendation, which needs four weeks of whole days with wind, "
    "forecast and prices"
)


@step(stage="sizing", makes=["sizing_optima"])
def search_designs(inputs: SizingInputs, workers: Workers) -> Result:
    """Search for the hydrogen plant, the battery, and the two together, with the best NPV."""
    valuation, assumptions = inputs.valuation(), inputs.assumptions
    if len(valuation.history.days) < _FEWEST_DAYS:
        return Result(notes=[Note(_TOO_SHORT, warning=True)])
    problem = problem_of(assumptions.sizing, valuation)
    valuation = problem.with_best_base(valuation)
    results = search_all(problem, valuation, workers.map)
    best = recommended(problem, {name: valuation.npv(result.design) for name, result in results.items()})
    key_figures = functools.cache(Appraisal.of(inputs, problem, valuation).key_figures)  # Most designs recur.
    rows = [
        design._asdict()
        | key_figures(design)
        | {
            "technology": technology,
            "outcome": outcome,
            "recommended": (technology, outcome) == (best, "best"),
        }
        for technology, result in results.items()
        for outcome, design in (("best", result.design), ("nearest", result.nearest))
    ]
    design, currency = results[best].design, assumptions.prices.settings.currency
    notes = [
        Note(f"sizing: {warning}", warning=True)
        for warning in quality_checks.history_warnings(valuation, design, currency)
    ]
    for technology, result in results.items():
        bounds = bounds_reached(problem, valuation, result)
        if bounds and (technology != "combined" or technology == best):
            notes.append(Note(f"sizing: the {technology} optimum is at the bound of {bounds}", warning=True))
    optima = pd.DataFrame(rows).assign(base_reliability=valuation.base.reliability)
    notes += quality_checks.settings_notes(assumptions, valuation, design)
    notes += project_notes(inputs, valuation.projection)
    return Result({"sizing_optima": optima}, notes)


def search_results_of(optima: pd.DataFrame) -> dict[str, SearchResult]:
    """Return the results of `search_all` from the rows of `sizing_optima`."""
    rows = optima.set_index(["technology", "outcome"])[list(Design._fields)]
    designs = {key: Design(*map(_float_or_none, row)) for key, row in rows.iterrows()}
    return {
        name: SearchResult(technology=name, design=designs[name, "best"], nearest=designs[name, "nearest"])
        for name in optima["technology"].unique()
    }


def base_of(optima: pd.DataFrame) -> Design:
    """Return the design with nothing built against which `sizing_optima` was valued."""
    return Design(reliability=_float_or_none(optima["base_reliability"].iloc[0]))


def _float_or_none(stored: float) -> Any:
    return None if np.isnan(stored) else float(stored)
