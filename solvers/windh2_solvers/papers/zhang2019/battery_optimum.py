"""The optimal battery of each case (Zhang et al. 2019, Eq. 10-11 and 18).

A battery of capacity C, in MWh per MW of farm, that is used to a depth D has a power of D × C. Its life in
years and its value per hour are::

    life  = cycles(D) × D × C / (efficiency × yearly discharge)
    value = income with no storage + (price - capacity cost) × power

The capacity cost is the present cost of a MW, spread over the discounted hours of the horizon.

At a fixed reliability and a life in whole years, the NPV is linear in the capacity. So the best battery is
the largest that the life and the yearly energy balance allow. Over the reliability, the NPV has kinks and
narrow peaks that a scan would miss, so that is searched by branch and bound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windh2_solvers.arrays import Floats
from windh2_solvers.compiled import compiled, compiled_inner, inlined
from windh2_solvers.constants import HOURS_PER_YEAR, KW_PER_MW
from windh2_solvers.finance.equipment import battery_cycles
from windh2_solvers.papers.zhang2019.margin import MarginTable, tail_at
from windh2_solvers.papers.zhang2019.parameters import CaseRecord
from windh2_solvers.papers.zhang2019.wind_bid import (
    FarmTerms,
    OptimumRecord,
    SharedTerms,
    WindBid,
    bid_at,
    farm_terms,
    write_energies,
)

_NPV_TOLERANCE = 1e-4
"""The relative optimality gap at which branch and bound stops."""
_FINEST_SCORES = 4e-5


class BatteryTerms(NamedTuple):
    """The economics of a battery that must last a whole number of years.

    Attributes
    ----------
    gain : float
        What a MW of its power adds to the income per hour, less its capacity cost.
    duty : float
        The highest mean discharge that its cycle life allows, as a share of its power.
    efficiency : float
        Its round-trip efficiency.
    """

    gain: float
    duty: float
    efficiency: float


class BatteryTrial(NamedTuple):
    """The largest battery at one normal score of the reliability, with its value per hour."""

    score: float
    value_per_h: float
    income_per_h: float
    power_pu: float


@inlined
def _battery_terms(case: CaseRecord, shared: SharedTerms, farm: FarmTerms, life: int) -> BatteryTerms:
    depth, efficiency = case.depth_of_discharge, shared.battery_efficiency
    cost_per_mwh = KW_PER_MW * case.battery_cost_per_kwh * shared.battery_cost_factors[life]
    capacity_cost = cost_per_mwh / (depth * shared.annuity * HOURS_PER_YEAR)
    duty = battery_cycles(depth) / (efficiency * HOURS_PER_YEAR * life)
    return BatteryTerms(gain=farm.price - capacity_cost, duty=duty, efficiency=efficiency)


@inlined
def _overuse(
    table: MarginTable, farm: FarmTerms, bid: WindBid, battery: BatteryTerms, level: float
) -> tuple[float, float]:
    """Return the discharge per unit of power beyond what the life or the charge allows, and its slope."""
    excess, chance = tail_at(table, farm.stencil, bid.stencil, level)
    twice_excess, twice_chance = tail_at(table, farm.stencil, bid.stencil, 2 * level)
    allowed = battery.efficiency * (excess - twice_excess)
    allowed_slope = battery.efficiency * (2 * twice_chance - chance)
    if battery.duty * level < allowed:
        allowed, allowed_slope = battery.duty * level, battery.duty
    covered = (bid.excess - excess + allowed) / level
    return 1 - covered, (covered - chance - allowed_slope) / level


@compiled_inner
def _largest_at(
    table: MarginTable, farm: FarmTerms, battery: BatteryTerms, score: float, guess_pu: float
) -> BatteryTrial:
    """Return the largest battery that keeps to its duty and discharges no more than it charges."""
    bid = bid_at(table, farm, score)
    if 1 - bid.chance >= min(battery.duty, battery.efficiency * bid.chance):
        return BatteryTrial(score, value_per_h=bid.income_per_h, income_per_h=bid.income_per_h, power_pu=0.0)
    level = guess_pu / bid.unit_pu if guess_pu > 0 else bid.excess / 2
    low, high, move = 0.0, table.levels[-1], table.levels[-1]
    for _ in range(100):
        overuse, slope = _overuse(table, farm, bid, battery=battery, level=level)
        if abs(overuse) < 1e-8:
            break
        low, high = (level, high) if overuse < 0 else (low, level)
        # Newton's method, or bisection where that leaves the bracket or does not close in.
        closes_in = abs(overuse) < slope * abs(move) / 2 and low < level - overuse / slope < high
        move = -overuse / slope if closes_in else (low + high) / 2 - level
        level += move
    power_pu = bid.unit_pu * level
    value_per_h = bid.income_per_h + battery.gain * power_pu
    return BatteryTrial(score, value_per_h=value_per_h, income_per_h=bid.income_per_h, power_pu=power_pu)


@inlined
def _upper_bound(low: BatteryTrial, high: BatteryTrial, battery: BatteryTerms, base: BatteryTrial) -> float:
    """Bound the value between two scores: power grows with the score, and income peaks at the base's."""
    if low.score > base.score:
        highest_income = low
    elif high.score < base.score:
        highest_income = high
    else:
        highest_income = base
    return highest_income.income_per_h + battery.gain * high.power_pu


@compiled
def _branch_and_bound(
    table: MarginTable, shared: SharedTerms, farm: FarmTerms, case: CaseRecord, base: BatteryTrial
) -> BatteryTrial:
    """Bisect each life's range of scores, widest first, until no part can beat the best trial."""
    best, ranges = base, []
    for life in range(1, len(shared.battery_cost_factors)):
        battery = _battery_terms(case, shared, farm, life)
        if battery.gain > 0:
            low = _largest_at(table, farm, battery, score=shared.lowest_score, guess_pu=0.0)
            high = _largest_at(table, farm, battery, score=shared.highest_score, guess_pu=0.0)
            best = _better(_better(best, low), high)
            ranges.append((battery, low, high))
    done = 0
    while done < len(ranges):
        battery, low, high = ranges[done]
        done += 1
        to_beat = best.value_per_h + _NPV_TOLERANCE * (best.value_per_h - base.value_per_h)
        if (
            high.power_pu > 0
            and high.score - low.score > _FINEST_SCORES
            and _upper_bound(low, high, battery, base) > to_beat
        ):
            score, guess_pu = (low.score + high.score) / 2, (low.power_pu + high.power_pu) / 2
            middle = _largest_at(table, farm, battery, score=score, guess_pu=guess_pu)
            best = _better(best, middle)
            ranges.append((battery, low, middle))
            ranges.append((battery, middle, high))
    return best


@inlined
def _better(best: BatteryTrial, trial: BatteryTrial) -> BatteryTrial:
    return trial if trial.value_per_h > best.value_per_h and trial.power_pu > 0 else best


@compiled
def optimise_battery(
    table: MarginTable,
    shared: SharedTerms,
    cases: NDArray[np.void],
    base_scores: Floats,
    optima: NDArray[np.void],
) -> None:
    """Find the battery with the highest NPV in each case.

    Parameters
    ----------
    table : MarginTable
        The tabulated distribution of the margin.
    shared : SharedTerms
        What all cases share.
    cases : structured ndarray
        One record of `BatteryCase` fields per case.
    base_scores : ndarray
        The normal score of each case's best reliability with no storage.
    optima : structured ndarray
        One `OPTIMUM` record per case, filled in place. The life is not written where no battery pays.
    """
    for row in range(len(cases)):
        case: CaseRecord = cases[row]
        optimum: OptimumRecord = optima[row]
        farm, depth = farm_terms(case, shared), case.depth_of_discharge
        income = bid_at(table, farm, base_scores[row]).income_per_h
        base = BatteryTrial(base_scores[row], value_per_h=income, income_per_h=income, power_pu=0.0)
        best = _branch_and_bound(table, shared, farm, case=case, base=base)
        bid = bid_at(table, farm, best.score)
        write_energies(table, farm, bid, discharge_pu=best.power_pu, charge_pu=best.power_pu, optimum=optimum)
        optimum.score = best.score
        optimum.npv_per_mw = shared.annuity * HOURS_PER_YEAR * (best.value_per_h - base.value_per_h)
        optimum.battery_mwh_per_mw = best.power_pu / depth
        if best.power_pu > 0:
            lifetime_mwh = battery_cycles(depth) * best.power_pu / shared.battery_efficiency
            optimum.battery_life_years = lifetime_mwh / optimum.discharge_mwh_per_mw
