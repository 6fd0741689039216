"""The step that recommends what to build, with the cash flows and the sensitivities of each design."""

from collections import defaultdict
from dataclasses import replace
from typing import Annotated

import pandas as pd

from windh2_assets.decorators.check import check
from windh2_assets.decorators.inputs import Workers
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.sizing import quality_checks
from windh2_assets.steps.sizing.bounds import is_fixed, problem_of
from windh2_assets.steps.sizing.history import SizingInputs
from windh2_assets.steps.sizing.optima import base_of, search_results_of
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
    return _npv_errors(flows, sizing_recommendation, rate, ["technology"])


@check(lowest=-1e-9, highest=1e-9)
def discounts_to_case_npv(
    flows: pd.DataFrame, sizing_cases: pd.DataFrame, rate: Annotated[float, Setting("sizing.discount_rate")]
) -> pd.Series:
    """Each case's cash flows discount to its NPV."""
    return _npv_errors(flows, sizing_cases, rate, ["technology", "case"])


@check(lowest=-1e-9, highest=1e-9)
def averages_to_npv(cases: pd.DataFrame, sizing_recommendation: pd.DataFrame) -> pd.Series:
    """The weighted mean of the cases' NPVs is the NPV."""
    mean = (cases["weight"] * cases["npv"]).groupby(cases["technology"]).sum()
    return (mean - sizing_recommendation.set_index("technology")["npv"]) / (1 + cases["npv"].abs().sum())


def _npv_errors(flows: pd.DataFrame, npvs: pd.DataFrame, rate: float, keys: list[str]) -> pd.Series:
    present = flows.assign(npv=flows["amount"] / (1 + rate) ** flows["year"])
    errors = present.groupby(keys)["npv"].sum() - npvs.set_index(keys)["npv"]
    return errors / (1 + present["npv"].abs().sum())


@check(lowest=-1e-9, highest=1e-9)
def adds_up_to_equity(years: pd.DataFrame) -> pd.Series:
    """The cash flow to equity is the project's, plus the loan and the tax shield, less the debt service."""
    expected = years.eval("project_cash + loan - interest - repayment + tax_saved")
    return (expected - years["equity_cash"]) / (1 + years["project_cash"].abs().max())


@step(
    stage="sizing",
    makes=[
        "sizing_recommendation",
        "sizing_cases",
        "sizing_projection",
        "sizing_cash_flows",
        "sizing_case_cash_flows",
        "sizing_financing",
        "sizing_hydrogen_cost",
        "sizing_grid",
        "sizing_spread",
        "sizing_years",
        "design_sensitivity",
    ],
    checks={
        "sizing_cases": [averages_to_npv],
        "sizing_cash_flows": [discounts_to_npv],
        "sizing_case_cash_flows": [discounts_to_case_npv],
        "sizing_financing": [adds_up_to_equity],
    },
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
    """Value the best design of each technology, and work out its sensitivities by further replays."""
    if sizing_optima.empty:
        return Result()
    valuation, assumptions = replace(inputs.valuation(), base=base_of(sizing_optima)), inputs.assumptions
    sizing, results = assumptions.sizing, search_results_of(sizing_optima)
    currency = assumptions.prices.settings.currency
    best = sizing_optima["technology"][sizing_optima["recommended"].idxmax()]
    appraisal, tables = Appraisal.of(inputs, problem_of(sizing, valuation), valuation), defaultdict(list)
    for technology, appraised in _appraised(appraisal, results, workers).items():
        row = appraised["sizing_recommendation"].iloc[0].to_dict()
        warnings = quality_checks.history_warnings(valuation, results[technology].design, currency)
        row |= {
            "recommended": technology == best,
            "optimised": not is_fixed(sizing, technology),
            "history_note": "; ".join(warnings) or None,
        }
        row |= distribution_columns(
            technology,
            row["npv"],
            assumptions,
            wind_fit=wind_fit,
            errors=error_fit.iloc[0],
            has_offtake=valuation.history.settled.offtake is not None,
        )
        for name, rows in (appraised | {"sizing_recommendation": pd.DataFrame([row])}).items():
            tables[name].append(rows.assign(technology=technology))
    uncertainty = Uncertainty(valuation, results[best].design, appraisal.ranges)
    if indices := uncertainty.sobol_indices(_SOBOL_SAMPLES, sizing.seed):
        sensitivity = pd.DataFrame(
            {"parameter": list(map(assumptions.setting_of, appraisal.ranges))} | indices
        )
        tables["design_sensitivity"].append(sensitivity[sensitivity["total"] > 0])
    return Result({name: pd.concat(rows) for name, rows in tables.items()})


def _appraised(
    appraisal: Appraisal, results: dict[str, SearchResult], workers: Workers
) -> dict[str, dict[str, pd.DataFrame]]:
    """Return each technology's tables. A combined plant that equals one of the other two shares its rows."""
    same = [name for name in ("hydrogen", "battery") if results[name].design == results["combined"].design]
    distinct = ["hydrogen", "battery"] if same else ["combined", "hydrogen", "battery"]
    appraised = workers.map(appraisal.tables, [results[name] for name in distinct])
    tables = dict(zip(distinct, appraised, strict=True))
    return {technology: tables.get(technology) or tables[same[0]] for technology in results}
