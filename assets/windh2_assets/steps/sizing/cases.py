"""The sizing paper's method on a table of cases, with the assumptions that a site gives it."""

import numpy as np
import pandas as pd

from windh2_data.settings.sizing import SizingSettings
from windh2_solvers.papers.zhang2019.cash_flows import Finance
from windh2_solvers.papers.zhang2019.distribution import Assumptions, optimise_cases
from windh2_solvers.papers.zhang2019.parameters import PARAMETERS

_LOWEST_SHAPE, _HIGHEST_SHAPE = 0.2, 20.0


def finance_of(sizing: SizingSettings) -> Finance:
    return Finance(
        horizon_years=sizing.horizon_years,
        discount_rate=sizing.discount_rate,
        hydrogen_upkeep=sizing.hydrogen_upkeep,
        battery_upkeep=sizing.battery_upkeep,
    )


def assumptions_of(sizing: SizingSettings, wind_fit: pd.DataFrame | None = None) -> Assumptions:
    """The wind's distribution is the one that is set, else the site's fit, and else the paper's."""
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
        finance=finance_of(sizing),
    )


def site_assumptions(sizing: SizingSettings, wind_fit: pd.DataFrame | None) -> Assumptions | None:
    """None where the history is too poor to fit."""
    assumptions = assumptions_of(sizing, wind_fit)
    return assumptions if np.isfinite(assumptions.weibull_shape + assumptions.weibull_scale) else None


def optimise(cases: pd.DataFrame, assumptions: Assumptions) -> pd.DataFrame:
    """The optimum of each row of a table of cases, of either technology."""
    optima = []
    for technology, own in cases.groupby("technology"):
        parameters = own[list(PARAMETERS[technology])].to_numpy()
        optima.append(pd.DataFrame(optimise_cases(technology, parameters, assumptions), own.index))
    return pd.concat(optima).loc[cases.index]
