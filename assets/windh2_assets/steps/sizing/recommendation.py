"""What to build, with its cash flows and all that says how far to trust it."""

from collections import defaultdict
from dataclasses import replace
from typing import Annotated

import numpy as np
import pandas as pd

from windh2_assets.decorators.check import check
from windh2_assets.decorators.inputs import Workers
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.sizing import quality_checks
from windh2_assets.steps.sizing.bounds import is_fixed, problem_of
from windh2_assets.steps.sizing.cases import site_assumptions
from windh2_assets.steps.sizing.designs import index_columns
from windh2_assets.steps.sizing.history import SizingInputs
from windh2_assets.steps.sizing.optima import base_of, found_of
from windh2_assets.steps.sizing.paper_method import distribution_columns
from windh2_assets.steps.sizing.rows import Appraisal
from windh2_data.settings.base import Setting
from windh2_solvers.sizing.recommendation import SearchResult
from windh2_solvers.sizing.uncertainty import Uncertainty

_SOBOL_SAMPLES = 2048


@check(lowest=-1e-9, highest=1e-9)
def discounts_to_npv(
    flows: pd.DataFrame,
    sizing_recommendation: pd.DataFrame,
    rate: Annotated[float, Setting("sizing.discount_rate")],
) -> pd.Series:
    """The cash flows discount to the NPV."""
    present = flows["amount"] / (1 + rate) ** flows["year"]
    npv = sizing_recommendation.set_index("technology")["npv"]
    return (present.groupby(flows["technology"]).sum() - npv) / (1 + present.abs().sum())


@check(lowest=-1e-9, highest=1e-9)
def adds_up_to_equity(years: pd.DataFrame) -> pd.Series:
    """The owners' cash is the project's and the loan, less the debt service, with the tax that it saves."""
    parts = (
        years["project_cash"] + years["loan"] - years["interest"] - years["repayment"] + years["tax_saved"]
    )
    return (parts - years["equity_cash"]) / (1 + years["project_cash"].abs().max())


@step(
    stage="sizing",
    makes=[
        "sizing_recommendation",
        "sizing_cash_flows",
        "sizing_financing",
        "sizing_hydrogen_cost",
        "sizing_grid",
        "sizing_spread",
        "sizing_years",
        "design_sensitivity",
    ],
    checks={"sizing_cash_flows": [discounts_to_npv], "sizing_financing": [adds_up_to_equity]},
    alongside=True,
    goes_with="sizing_optima",
)
def recommend_design(
    sizing_optima: pd.DataFrame,
    inputs: SizingInputs,
    wind_fit: pd.DataFrame,
    error_fit: pd.DataFrame,
    workers: Workers,
) -> Result:
    """Value each design that was found, and replay it further to see how far it can be trusted."""
    if sizing_optima.empty:
        return Result()
    valuation, assumed = replace(inputs.valuation(), base=base_of(sizing_optima)), inputs.assumed
    sizing, found = assumed.sizing, found_of(sizing_optima)
    best = sizing_optima["technology"][sizing_optima["recommended"].idxmax()]
    appraisal, tables = Appraisal.of(inputs, problem_of(sizing, valuation), valuation), defaultdict(list)
    for technology, own in _appraised(appraisal, found, workers).items():
        row = own["sizing_recommendation"].iloc[0].to_dict()
        unlike_future = quality_checks.of_the_history(
            valuation, found[technology].design, assumed.prices.settings.currency
        )
        row |= {
            "recommended": technology == best,
            "optimised": not is_fixed(sizing, technology),
            "history_note": "; ".join(unlike_future) or None,
        }
        row |= distribution_columns(
            technology,
            row["npv"],
            middles=assumed.middles | {"depth_of_discharge": assumed.depth_of_discharge},
            assumptions=site_assumptions(sizing, wind_fit),
            errors=error_fit.iloc[0],
            market=assumed.prices.market,
            has_offtake=valuation.history.settled.offtake is not None,
            capacity_mw=assumed.prices.farm.capacity_mw,
        )
        for name, rows in (own | {"sizing_recommendation": pd.DataFrame([row])}).items():
            tables[name].append(rows.assign(technology=technology))
    sensitivity = _sensitivity(Uncertainty(valuation, found[best].design, assumed.ranges), sizing.seed)
    return Result({name: pd.concat(rows) for name, rows in tables.items()} | sensitivity)


def _appraised(
    appraisal: Appraisal, found: dict[str, SearchResult], workers: Workers
) -> dict[str, dict[str, pd.DataFrame]]:
    """Each technology's tables. A combined plant that equals one of the other two shares its rows."""
    same = [own for own in ("hydrogen", "battery") if found[own].design == found["combined"].design]
    distinct = ["hydrogen", "battery"] if same else ["combined", "hydrogen", "battery"]
    tables = dict(zip(distinct, workers.map(appraisal.tables, [found[own] for own in distinct]), strict=True))
    return {technology: tables.get(technology) or tables[same[0]] for technology in found}


def _sensitivity(uncertainty: Uncertainty, seed: int) -> dict[str, pd.DataFrame]:
    indices = uncertainty.indices(_SOBOL_SAMPLES, seed)
    if indices is None:
        return {}
    rows = pd.DataFrame({"parameter": list(uncertainty.ranges)} | index_columns(indices))
    return {"design_sensitivity": rows[np.asarray(indices.total > 0)]}
