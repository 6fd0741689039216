"""The sizing paper's method: the best storage for a farm whose wind is given by distributions.

The forecast P, per unit of capacity, is Weibull. The relative error d is normal, and the output is
P / (1 - d) (Zhang et al. 2019, Eq. 13-15). There is no time in this model, and so no state of charge.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr, ndtri

from windh2_solvers.arrays import Floats
from windh2_solvers.constants import KW_PER_MW
from windh2_solvers.papers.zhang2019.battery_optimum import optimise_battery
from windh2_solvers.papers.zhang2019.cash_flows import Finance
from windh2_solvers.papers.zhang2019.hydrogen_optimum import optimise_hydrogen
from windh2_solvers.papers.zhang2019.margin import table_for
from windh2_solvers.papers.zhang2019.parameters import PARAMETERS
from windh2_solvers.papers.zhang2019.wind_bid import OPTIMUM, SharedTerms

_KERNELS = {"hydrogen": optimise_hydrogen, "battery": optimise_battery}
# Keeps the base case's normal score inside a table of a sensible size.
_BASE_RELIABILITY_RANGE = (1e-4, 1 - 1e-4)


@dataclass(frozen=True)
class Assumptions:
    """What is held fixed while the uncertain parameters vary.

    Attributes
    ----------
    weibull_shape, weibull_scale : float
        The distribution of the forecast. The scale is per unit of the farm's capacity.
    zero_share : float
        The share of the time in which the forecast is exactly 0.
    reliability_range : tuple[float, float]
        The lowest and highest reliability at which a farm with storage may bid.
    fuel_cell_limit_pu : float
        The largest fuel cell, per MW of farm.
    battery_efficiency : float
        The battery's round-trip efficiency.
    finance : Finance
        The horizon, the discount rate and the OPEX.
    """

    weibull_shape: float = 2.14
    weibull_scale: float = 0.34
    zero_share: float = 0.0
    reliability_range: tuple[float, float] = (0.5, 0.99)
    fuel_cell_limit_pu: float = 0.25
    battery_efficiency: float = 0.95
    finance: Finance = field(default_factory=Finance)


def optimise_cases(technology: str, cases: Floats, assumptions: Assumptions) -> dict[str, Floats]:
    """Return the design with the highest NPV in each case.

    Where nothing pays, the design is the base case. That has no storage, and bids at the newsvendor
    reliability::

        base reliability = imbalance price / (electricity price + subsidy + imbalance price)

    Parameters
    ----------
    technology : str
        ``"hydrogen"`` or ``"battery"``.
    cases : ndarray
        One row per case, with the technology's `PARAMETERS` as columns.
    assumptions : Assumptions
        What is the same in all cases.

    Returns
    -------
    dict[str, ndarray]
        The reliability, the sizes, the NPV and the yearly energies, with one value per case. Each key ends in
        its unit, and ``per_mw`` means per MW of farm. The other technology's sizes are NaN.

    References
    ----------
    .. [1] Y. Zhang et al., "Balancing wind-power fluctuation via onsite storage under uncertainty:
       Power-to-hydrogen-to-power versus lithium battery", Renewable and Sustainable Energy Reviews 116,
       109465, 2019, Eq. 1-18.
    """
    fields = np.dtype([(name, float) for name in PARAMETERS[technology]], align=True)
    # A copy, since Numba would compile the kernel again for an array that is read-only.
    records = np.array(cases, dtype=float, order="C").view(fields).reshape(len(cases))
    price = records["electricity_price_per_mwh"] + records["subsidy_per_mwh"]
    penalty = records["imbalance_price_per_mwh"]
    base_reliability = np.clip(penalty / (price + penalty), *_BASE_RELIABILITY_RANGE)
    reliabilities = np.append(base_reliability, assumptions.reliability_range)
    table = table_for(assumptions.weibull_shape, assumptions.zero_share, reliabilities)
    optima = np.full(len(cases), np.nan, OPTIMUM)
    _KERNELS[technology](
        table, _shared_terms(assumptions), cases=records, base_scores=ndtri(base_reliability), optima=optima
    )
    return {
        "reliability": ndtr(optima["score"]).round(12),
        "fuel_cell_kw_per_mw": KW_PER_MW * optima["fuel_cell_pu"],
        "electrolyser_kw_per_mw": KW_PER_MW * optima["electrolyser_pu"],
        "battery_kwh_per_mw": KW_PER_MW * optima["battery_mwh_per_mw"],
        "npv_per_mw": optima["npv_per_mw"],
        "base_reliability": base_reliability,
        "wind_sold_mwh_per_mw": optima["wind_sold_mwh_per_mw"],
        "discharge_mwh_per_mw": optima["discharge_mwh_per_mw"],
        "charge_mwh_per_mw": optima["charge_mwh_per_mw"],
        "shortfall_mwh_per_mw": optima["shortfall_mwh_per_mw"],
        "lost_wind_mwh_per_mw": optima["lost_wind_mwh_per_mw"],
        "battery_life_years": optima["battery_life_years"],
    }


def _shared_terms(assumptions: Assumptions) -> SharedTerms:
    finance = assumptions.finance
    lowest_score, highest_score = map(float, ndtri(assumptions.reliability_range))
    return SharedTerms(
        weibull_scale=float(assumptions.weibull_scale),
        lowest_score=lowest_score,
        highest_score=highest_score,
        fuel_cell_limit_pu=float(assumptions.fuel_cell_limit_pu),
        battery_efficiency=float(assumptions.battery_efficiency),
        annuity=finance.annuity,
        hydrogen_cost_factors=finance.cost_factors(finance.hydrogen_opex_share),
        battery_cost_factors=finance.cost_factors(finance.battery_opex_share),
    )
