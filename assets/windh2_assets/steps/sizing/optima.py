"""The searches for what to build, from a replay of the site's own past."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from windh2_assets.decorators.inputs import Workers
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.sizing import quality_checks
from windh2_assets.steps.sizing.bounds import problem_of
from windh2_assets.steps.sizing.history import SizingInputs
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
    """Search for the hydrogen plant, the battery, and the two together, with the best NPV on the history."""
    valuation, assumed = inputs.valuation(), inputs.assumed
    if len(valuation.history.days) < _FEWEST_DAYS:
        return Result(notes=[Note(_TOO_SHORT, warning=True)])
    problem = problem_of(assumed.sizing, valuation)
    valuation = problem.with_best_base(valuation)
    found = search_all(problem, valuation, workers.map)
    best = recommended(problem, {technology: valuation.npv(own.design) for technology, own in found.items()})
    key_figures = functools.cache(Appraisal.of(inputs, problem, valuation).key_figures)  # Most designs recur.
    rows = [
        design._asdict()
        | key_figures(design)
        | {
            "technology": technology,
            "outcome": outcome,
            "recommended": (technology, outcome) == (best, "best"),
        }
        for technology, own in found.items()
        for outcome, design in (("best", own.design), ("nearest", own.nearest))
    ]
    design, currency = found[best].design, assumed.prices.settings.currency
    notes = [
        Note(f"sizing: {doubt}", warning=True)
        for doubt in quality_checks.of_the_history(valuation, design, currency)
    ]
    for technology, own in found.items():
        if (bounds := bounds_reached(problem, valuation, own)) and (
            technology != "combined" or technology == best
        ):
            notes.append(Note(f"sizing: the {technology} optimum is at the bound of {bounds}", warning=True))
    optima = pd.DataFrame(rows).assign(base_reliability=valuation.base.reliability)
    return Result(
        {"sizing_optima": optima}, [*notes, *quality_checks.of_the_settings(assumed, valuation, design)]
    )


def found_of(optima: pd.DataFrame) -> dict[str, SearchResult]:
    """The searches' outcomes, as `search_all` gave them."""
    designs = {
        (row["technology"], row["outcome"]): Design(**{name: _value(row[name]) for name in Design._fields})
        for row in optima.to_dict("records")
    }
    return {
        own: SearchResult(technology=own, design=designs[own, "best"], nearest=designs[own, "nearest"])
        for own in optima["technology"].unique()
    }


def base_of(optima: pd.DataFrame) -> Design:
    return Design(reliability=_value(optima["base_reliability"].iloc[0]))


def _value(stored: float) -> Any:
    return None if np.isnan(stored) else float(stored)
