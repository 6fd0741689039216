"""A farm's bid under the sizing paper's distributions, per MW and per hour (Zhang et al. 2019,
Eq. 2, 4, 16).
"""

from typing import NamedTuple

from windh2_solvers.arrays import Floats
from windh2_solvers.compiled import compiled_inner, inlined
from windh2_solvers.sizing.finance import HOURS_PER_YEAR
from windh2_solvers.sizing.margin import (
    MarginTable,
    Stencil,
    blend,
    excess_at,
    node,
    score_stencil,
    spread_stencil,
)


class Study(NamedTuple):
    """What all cases of a study share."""

    weibull_scale: float
    lowest_score: float
    highest_score: float
    fuel_cell_limit_pu: float
    battery_efficiency: float
    annuity: float
    hydrogen_cost_factors: Floats
    battery_cost_factors: Floats


class Farm(NamedTuple):
    """The part of a case that both technologies share."""

    price: float
    imbalance: float
    spread: float
    stencil: Stencil
    output_pu: float
    """The Weibull scale over 1 - μ."""


class Bid(NamedTuple):
    """The farm at one reliability, with no storage."""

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
def farm_of(case: Floats, study: Study) -> Farm:
    electricity, subsidy, imbalance, error_mean, error_sd = case[0], case[1], case[2], case[3], case[4]
    spread = error_sd / (1 - error_mean)
    output_pu = study.weibull_scale / (1 - error_mean)
    return Farm(electricity + subsidy, imbalance, spread, spread_stencil(spread), output_pu)


@inlined
def bid_at(table: MarginTable, farm: Farm, score: float) -> Bid:
    stencil = score_stencil(table, score)
    unit_pu = farm.output_pu * farm.spread / (1 + farm.spread * score)
    excess, chance = node(table, farm.stencil, stencil, 0)
    gain = blend(table.mean_gain, farm.stencil)
    mean_margin = table.mean_forecast * (blend(table.mean_margin, farm.stencil) + score * gain)
    sold_pu = farm.output_pu * table.mean_forecast * gain - unit_pu * excess
    shortfall_pu = unit_pu * (excess - mean_margin)
    return Bid(
        stencil,
        unit_pu,
        excess,
        chance,
        sold_pu,
        shortfall_pu,
        farm.price * sold_pu - farm.imbalance * shortfall_pu,
    )


@compiled_inner
def write_energies(
    table: MarginTable, farm: Farm, bid: Bid, discharge_pu: float, charge_pu: float, row: Floats
) -> None:
    """Fill ``row`` with the yearly wind sold, discharge, charge, shortfall and lost wind, in MWh per MW."""
    unit_pu = bid.unit_pu
    beyond_bid_pu = unit_pu * excess_at(table, farm.stencil, bid.stencil, discharge_pu / unit_pu)[0]
    lost_pu = unit_pu * excess_at(table, farm.stencil, bid.stencil, (discharge_pu + charge_pu) / unit_pu)[0]
    below_bid_pu = unit_pu * bid.excess - beyond_bid_pu
    row[0] = HOURS_PER_YEAR * (bid.sold_pu + below_bid_pu)
    row[1] = HOURS_PER_YEAR * max(discharge_pu - below_bid_pu, 0.0)
    row[2] = HOURS_PER_YEAR * max(beyond_bid_pu - lost_pu, 0.0)
    row[3] = HOURS_PER_YEAR * max(bid.shortfall_pu, 0.0)
    row[4] = HOURS_PER_YEAR * max(lost_pu, 0.0)
