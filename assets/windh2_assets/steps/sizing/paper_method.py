"""The sizing paper's method applied to a site, for comparison with the site's recommendation."""

from typing import Any

import numpy as np
import pandas as pd

from windh2_assets.steps.sizing.assumptions import SizingAssumptions
from windh2_data.settings.sizing import PAPER_RANGES, SizingSettings
from windh2_solvers.constants import KW_PER_MW
from windh2_solvers.papers.zhang2019.cash_flows import Finance
from windh2_solvers.papers.zhang2019.distribution import Assumptions, optimise_cases
from windh2_solvers.papers.zhang2019.parameters import PARAMETERS

_LOWEST_SHAPE, _HIGHEST_SHAPE = 0.2, 20.0


def assumptions_of(sizing: SizingSettings, wind_fit: pd.DataFrame | None = None) -> Assumptions:
    """Return the fixed assumptions of the paper's method.

    Parameters
    ----------
    sizing : SizingSettings
        The settings.
    wind_fit : DataFrame, optional
        The table of that name.

    Returns
    -------
    Assumptions
        Its Weibull distribution is that of the settings if they give one, then the site's fit, then the
        paper's.
    """
    paper = Assumptions()
    shape, scale, zero_share = paper.weibull_shape, paper.weibull_scale, 0.0
    if wind_fit is not None:
        fit = wind_fit.iloc[0]
        shape = float(np.clip(fit["shape"], _LOWEST_SHAPE, _HIGHEST_SHAPE))
        scale, zero_share = float(fit["scale"]), float(fit["zero_share"])
    return Assumptions(
        weibull_shape=sizing.weibull_shape or shape,
        weibull_scale=sizing.weibull_scale or scale,
        zero_share=0.0 if sizing.weibull_shape else zero_share,
        reliability_range=sizing.reliability,
        fuel_cell_limit_pu=sizing.largest_fuel_cell_pu,
        battery_efficiency=sizing.battery_efficiency,
        finance=Finance(
            horizon_years=sizing.horizon_years,
            discount_rate=sizing.discount_rate,
            hydrogen_opex_share=sizing.hydrogen_upkeep,
            battery_opex_share=sizing.battery_upkeep,
        ),
    )


def site_assumptions(sizing: SizingSettings, wind_fit: pd.DataFrame | None) -> Assumptions | None:
    """Return `assumptions_of` the site, or None if its history is too poor for a Weibull fit."""
    assumptions = assumptions_of(sizing, wind_fit)
    return assumptions if np.isfinite(assumptions.weibull_shape + assumptions.weibull_scale) else None


def optimise(cases: pd.DataFrame, assumptions: Assumptions) -> pd.DataFrame:
    """Return the optimal design of each case by the paper's method.

    Parameters
    ----------
    cases : DataFrame
        One row per case, with ``technology`` and that technology's `PARAMETERS`.
    assumptions : Assumptions
        What is the same in all cases.

    Returns
    -------
    DataFrame
        The columns of `optimise_cases`, with the index of `cases`.
    """
    optima = []
    for technology, rows in cases.groupby("technology"):
        parameters = rows[list(PARAMETERS[technology])].to_numpy()
        optima.append(pd.DataFrame(optimise_cases(technology, parameters, assumptions), rows.index))
    return pd.concat(optima).loc[cases.index]


def distribution_columns(
    technology: str,
    npv: float,
    site: SizingAssumptions,
    *,
    wind_fit: pd.DataFrame,
    errors: pd.Series,
    has_offtake: bool,
) -> dict[str, Any]:
    """Return the ``distribution_*`` columns of a recommendation: the paper's answer for the same site.

    Parameters
    ----------
    technology : str
        The recommendation's row.
    npv : float
        The recommendation's NPV.
    site : SizingAssumptions
        The site's assumptions. The paper's method is run at their midpoints.
    wind_fit : DataFrame
        The table of that name.
    errors : Series
        The row of ``error_fit``. Its mean and spread are clipped to the paper's ranges.
    has_offtake : bool
        Whether the site has an offtake contract.

    Returns
    -------
    dict[str, Any]
        The paper's NPV and sizes, and a note on the likely reasons if the two NPVs differ by more than 10%.
        Only the note, if the method does not apply.
    """
    assumptions, capacity_mw = site_assumptions(site.sizing, wind_fit), site.prices.farm.capacity_mw
    if technology == "combined":
        return {"distribution_note": "it does not combine hydrogen with a battery"}
    if assumptions is None or np.isnan(errors["relative_sd"]):
        return {"distribution_note": "the history is too poor for the distribution method's fits"}
    error_sd = np.clip(errors["relative_sd"], *PAPER_RANGES["error_sd"])
    error_mean = np.clip(errors["relative_mean"], *PAPER_RANGES["error_mean"])
    case = {**site.midpoints, "error_mean": error_mean, "error_sd": error_sd, "technology": technology}
    case["depth_of_discharge"] = site.depth_of_discharge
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
    if site.prices.market:
        reasons.append("it knows only firm settlement at mean prices")
    reason = "; ".join(reasons) or "it replaces the history by fitted distributions, and has no export limit"
    paper_per_mw, site_per_mw = optimum["npv_per_mw"], npv / capacity_mw
    agree = abs(paper_per_mw - site_per_mw) <= 0.1 * max(paper_per_mw, abs(site_per_mw))
    return {
        "distribution_npv": capacity_mw * optimum["npv_per_mw"],
        "distribution_electrolyser_mw": capacity_mw * optimum["electrolyser_kw_per_mw"] / KW_PER_MW,
        "distribution_fuel_cell_mw": capacity_mw * optimum["fuel_cell_kw_per_mw"] / KW_PER_MW,
        "distribution_battery_mwh": capacity_mw * optimum["battery_kwh_per_mw"] / KW_PER_MW,
        "distribution_note": None if agree else reason,
    }
