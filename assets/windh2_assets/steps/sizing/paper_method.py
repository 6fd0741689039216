"""The answer of the sizing paper's method, to stand beside a recommendation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from windh2_assets.steps.sizing.cases import optimise
from windh2_data.settings.sizing import PAPER_RANGES
from windh2_solvers.constants import KW_PER_MW
from windh2_solvers.papers.zhang2019.distribution import Assumptions


def distribution_columns(
    technology: str,
    npv: float,
    *,
    middles: Mapping[str, float],
    assumptions: Assumptions | None,
    errors: pd.Series,
    market: bool,
    has_offtake: bool,
    capacity_mw: float,
) -> dict[str, Any]:
    """The paper's method at the same prices, with the errors nearest to the site's that its ranges allow."""
    if technology == "combined":
        return {"distribution_note": "it does not combine hydrogen with a battery"}
    if assumptions is None or np.isnan(errors["relative_sd"]):
        return {"distribution_note": "the history is too poor for the distribution method's fits"}
    error_sd = np.clip(errors["relative_sd"], *PAPER_RANGES["error_sd"])
    error_mean = np.clip(errors["relative_mean"], *PAPER_RANGES["error_mean"])
    case = {**middles, "error_mean": error_mean, "error_sd": error_sd, "technology": technology}
    optimum = optimise(pd.DataFrame([case]), assumptions).iloc[0].fillna(0)
    reasons = []
    if errors["relative_sd"] > error_sd:
        reasons.append(
            f"it takes the relative error's spread to be {error_sd:.2g} at most, where this site's is "
            f"{errors['relative_sd']:.2g}"
        )
    if technology == "battery":
        reasons.append(
            "it has no state of charge, where this site's errors last (lag-1 correlation "
            f"{errors['lag1_correlation']:.2f}) and empty or fill a battery"
        )
    if has_offtake:
        reasons.append("it sells hydrogen without limit, and knows no contract")
    if market:
        reasons.append("it knows only firm settlement at mean prices")
    why_apart = (
        "; ".join(reasons) or "it replaces the history by fitted distributions, and has no export limit"
    )
    agree = abs(optimum["npv_per_mw"] - npv / capacity_mw) <= 0.1 * max(
        optimum["npv_per_mw"], abs(npv / capacity_mw)
    )
    return {
        "distribution_npv": capacity_mw * optimum["npv_per_mw"],
        "distribution_electrolyser_mw": capacity_mw * optimum["electrolyser_kw_per_mw"] / KW_PER_MW,
        "distribution_fuel_cell_mw": capacity_mw * optimum["fuel_cell_kw_per_mw"] / KW_PER_MW,
        "distribution_battery_mwh": capacity_mw * optimum["battery_kwh_per_mw"] / KW_PER_MW,
        "distribution_note": None if agree else why_apart,
    }
