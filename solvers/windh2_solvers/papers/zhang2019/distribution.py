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
    """What is held fixed while the uncertain parameters vary."""

    weibull_shape: float = 2.14
    weibull_scale: float = 0.34
    zero_share: float = 0.0
    """The share of the time in which the forecast is exactly 0."""
    reliability_range: tuple[float, float] = (0.5, 0.99)
    fuel_cell_limit_pu: float = 0.25
    battery_efficiency: float = 0.95
    finance: Finance = field(default_factory=Finance)


def optimise_cases(technology: str, cases: Floats, assumptions: Assumptions) -> dict[str, Floats]:
    """The design with the highest NPV for each row of ``cases``, whose columns follow `PARAMETERS`.

    Where nothing pays, the design is the base case: no storage, bidding at its own best reliability,
    which is fine / (electricity price + subsidy + fine). The other technology's sizes are NaN.
    """
    fields = np.dtype([(name, float) for name in PARAMETERS[technology]], align=True)
    # A copy, since Numba would compile the kernel again for an array that is read-only.
    records = np.array(cases, dtype=float, order="C").view(fields).reshape(len(cases))
    price, fine = (
        records["electricity_price_per_mwh"] + records["subsidy_per_mwh"],
        records["imbalance_price_per_mwh"],
    )
    base_reliability = np.clip(fine / (price + fine), *_BASE_RELIABILITY_RANGE)
    table = table_for(
        assumptions.weibull_shape,
        assumptions.zero_share,
        np.append(base_reliability, assumptions.reliability_range),
    )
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
        hydrogen_cost_factors=finance.cost_factors(finance.hydrogen_upkeep),
        battery_cost_factors=finance.cost_factors(finance.battery_upkeep),
    )
