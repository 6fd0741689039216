"""A farm's bid under the sizing paper's distributions (Zhang et al. 2019, Eq. 2, 4 and 16).

For a forecast P and a reliability with the normal score z, the bid's wind part is P / (1 - μ + σ z). Storage
adds its discharge power to that. Powers are per MW of farm. The symbols are defined in `margin`.
"""

from typing import Any, NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.compiled import compiled_inner, inlined
from windh2_solvers.constants import HOURS_PER_YEAR
from windh2_solvers.papers.zhang2019.margin import (
    MarginTable,
    Stencil,
    blend,
    node,
    score_stencil,
    spread_stencil,
    tail_at,
)
from windh2_solvers.papers.zhang2019.parameters import CaseRecord

OPTIMUM = np.dtype(
    [
        ("score", float),
        ("npv_per_mw", float),
        ("fuel_cell_pu", float),
        ("electrolyser_pu", float),
        ("battery_mwh_per_mw", float),
        ("battery_life_years", float),
        ("wind_sold_mwh_per_mw", float),
        ("discharge_mwh_per_mw", float),
        ("charge_mwh_per_mw", float),
        ("shortfall_mwh_per_mw", float),
        ("lost_wind_mwh_per_mw", float),
    ],
    align=True,
)
"""The record that a kernel writes for each case. Its energies are per year."""
OptimumRecord = Any
"""A row of a structured array of `OPTIMUM`. In a kernel its fields are attributes."""


class SharedTerms(NamedTuple):
    """The assumptions that all cases share, in the form that the kernels read."""

    weibull_scale: float
    lowest_score: float
    highest_score: float
    fuel_cell_limit_pu: float
    battery_efficiency: float
    annuity: float
    hydrogen_cost_factors: Floats
    battery_cost_factors: Floats


class FarmTerms(NamedTuple):
    """The part of a case that both technologies share."""

    price: float
    """The revenue per MWh delivered, with the subsidy."""
    imbalance: float
    """The penalty per MWh that is bid and not delivered."""
    spread: float
    """s = σ / (1 - μ)."""
    stencil: Stencil
    output_pu: float
    """The Weibull scale over 1 - μ."""


class WindBid(NamedTuple):
    """The expected sales and shortfall of the farm with no storage, at one reliability."""

    stencil: Stencil
    unit_pu: float
    """X per unit of the table's U."""
    excess: float
    """E[U⁺]."""
    chance: float
    """P(U > 0)."""
    sold_pu: float
    shortfall_pu: float
    income_per_h: float


@compiled_inner
def farm_terms(case: CaseRecord, shared: SharedTerms) -> FarmTerms:
    """Return the prices and the error distribution of one case.

    The relative forecast error is normal, with the mean μ and the standard deviation σ. Its spread is s = σ /
    (1 - μ), and the output's scale is the forecast's Weibull scale / (1 - μ).

    Parameters
    ----------
    case : CaseRecord
        One draw of the uncertain parameters, of either technology.
    shared : SharedTerms
        The assumptions of all cases, with the Weibull scale per unit of capacity.

    Returns
    -------
    FarmTerms
        The prices per MWh, the spread with its stencil, and the output's scale per unit of capacity.
    """
    spread = case.error_sd / (1 - case.error_mean)
    return FarmTerms(
        price=case.electricity_price_per_mwh + case.subsidy_per_mwh,
        imbalance=case.imbalance_price_per_mwh,
        spread=spread,
        stencil=spread_stencil(spread),
        output_pu=shared.weibull_scale / (1 - case.error_mean),
    )


@inlined
def bid_at(table: MarginTable, farm: FarmTerms, score: float) -> WindBid:
    """Return the expected sales, shortfall and income of the farm with no storage.

    In MW per MW of farm::

        sold      = E[output] - E[X⁺]
        shortfall = E[(-X)⁺]
        income    = price × sold - imbalance price × shortfall

    Parameters
    ----------
    table : MarginTable
        The tabulated distribution of the margin X.
    farm : FarmTerms
        The case's prices and error distribution.
    score : float
        The normal score z of the bid's reliability.

    Returns
    -------
    WindBid
        The expected values, per hour.
    """
    stencil = score_stencil(table, score)
    unit_pu = farm.output_pu * farm.spread / (1 + farm.spread * score)
    excess, chance = node(table, farm.stencil, stencil, 0)
    gain = blend(table.mean_gain, farm.stencil)
    mean_margin = table.mean_forecast * (blend(table.mean_margin, farm.stencil) + score * gain)
    sold_pu = farm.output_pu * table.mean_forecast * gain - unit_pu * excess
    shortfall_pu = unit_pu * (excess - mean_margin)
    return WindBid(
        stencil=stencil,
        unit_pu=unit_pu,
        excess=excess,
        chance=chance,
        sold_pu=sold_pu,
        shortfall_pu=shortfall_pu,
        income_per_h=farm.price * sold_pu - farm.imbalance * shortfall_pu,
    )


@compiled_inner
def write_energies(
    table: MarginTable,
    farm: FarmTerms,
    bid: WindBid,
    discharge_pu: float,
    charge_pu: float,
    optimum: OptimumRecord,
) -> None:
    """Write a design's yearly energies, in MWh per MW of farm.

    Each is the hours of a year times an expected power::

        wind sold = E[min(output, bid)]      discharge = E[a - clip(X, 0, a)]
        shortfall = E[max(-X, 0)]            charge    = E[clip(X - a, 0, e)]
        lost wind = E[max(X - a - e, 0)]

    Parameters
    ----------
    table : MarginTable
        The tabulated distribution of the margin X.
    farm : FarmTerms
        The case's prices and error distribution.
    bid : WindBid
        The bid at the design's reliability.
    discharge_pu, charge_pu : float
        The storage's discharge power a and charge power e, per MW of farm.
    optimum : OptimumRecord
        The record to fill.
    """
    unit_pu, absorbed_pu = bid.unit_pu, discharge_pu + charge_pu
    beyond_bid_pu = unit_pu * tail_at(table, farm.stencil, bid.stencil, discharge_pu / unit_pu).excess
    lost_pu = unit_pu * tail_at(table, farm.stencil, bid.stencil, absorbed_pu / unit_pu).excess
    below_bid_pu = unit_pu * bid.excess - beyond_bid_pu
    optimum.wind_sold_mwh_per_mw = HOURS_PER_YEAR * (bid.sold_pu + below_bid_pu)
    optimum.discharge_mwh_per_mw = HOURS_PER_YEAR * max(discharge_pu - below_bid_pu, 0.0)
    optimum.charge_mwh_per_mw = HOURS_PER_YEAR * max(beyond_bid_pu - lost_pu, 0.0)
    optimum.shortfall_mwh_per_mw = HOURS_PER_YEAR * max(bid.shortfall_pu, 0.0)
    optimum.lost_wind_mwh_per_mw = HOURS_PER_YEAR * max(lost_pu, 0.0)
