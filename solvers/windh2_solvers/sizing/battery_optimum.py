"""The best battery of each case (Zhang et al. 2019, Eq. 10-11 and 18).

At a fixed reliability and whole-year life NPV is linear in the capacity, so the best battery is the largest
that the life and the yearly energy balance allow. Over the reliability NPV has kinks and narrow peaks, which
a scan would step over, so it is searched by branch and bound.
"""

from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.compiled import compiled, compiled_inner, inlined
from windh2_solvers.sizing.finance import HOURS_PER_YEAR, battery_cycles
from windh2_solvers.sizing.margin import MarginTable, excess_at
from windh2_solvers.sizing.market import Bid, Farm, Study, bid_at, farm_of, write_energies

_NPV_TOLERANCE = 1e-4
"""The share of the NPV that the search may leave unfound."""
_FINEST_SCORES = 4e-5


class Battery(NamedTuple):
    """A battery that must last a whole number of years."""

    gain: float
    """What a MW of its power adds to the hour's income, less its rent."""
    duty: float
    """The most that it may discharge, as a share of its power."""
    efficiency: float


class Trial(NamedTuple):
    """The largest battery at one reliability's score, and the income less its rent."""

    score: float
    value_per_h: float
    income_per_h: float
    power_pu: float


@inlined
def _battery(case: Floats, study: Study, farm: Farm, life: int) -> Battery:
    cost_per_kwh, depth, efficiency = case[5], case[6], study.battery_efficiency
    rent = 1000 * cost_per_kwh * study.battery_cost_factors[life] / (depth * study.annuity * HOURS_PER_YEAR)
    return Battery(
        farm.price - rent, battery_cycles(depth) / (efficiency * HOURS_PER_YEAR * life), efficiency
    )


@inlined
def _overuse(table: MarginTable, farm: Farm, bid: Bid, battery: Battery, level: float) -> tuple[float, float]:
    """How far discharge, per unit of power, exceeds what the life or the charging allows; and its slope."""
    excess, chance = excess_at(table, farm.stencil, bid.stencil, level)
    twice_excess, twice_chance = excess_at(table, farm.stencil, bid.stencil, 2 * level)
    allowed, allowed_slope = (
        battery.efficiency * (excess - twice_excess),
        battery.efficiency * (2 * twice_chance - chance),
    )
    if battery.duty * level < allowed:
        allowed, allowed_slope = battery.duty * level, battery.duty
    covered = (bid.excess - excess + allowed) / level
    return 1 - covered, (covered - chance - allowed_slope) / level


@compiled_inner
def _largest_at(table: MarginTable, farm: Farm, battery: Battery, score: float, guess_pu: float) -> Trial:
    """The largest power that keeps to its duty, and discharges no more than it charges."""
    bid = bid_at(table, farm, score)
    if 1 - bid.chance >= min(battery.duty, battery.efficiency * bid.chance):
        return Trial(score, bid.income_per_h, bid.income_per_h, 0.0)
    level = guess_pu / bid.unit_pu if guess_pu > 0 else bid.excess / 2
    low, high, move = 0.0, table.levels[-1], table.levels[-1]
    for _ in range(100):
        overuse, slope = _overuse(table, farm, bid, battery, level)
        if abs(overuse) < 1e-8:
            break
        low, high = (level, high) if overuse < 0 else (low, level)
        # Newton's method, or bisection where that leaves the bracket or does not close in.
        closes_in = abs(overuse) < slope * abs(move) / 2 and low < level - overuse / slope < high
        move = -overuse / slope if closes_in else (low + high) / 2 - level
        level += move
    power_pu = bid.unit_pu * level
    return Trial(score, bid.income_per_h + battery.gain * power_pu, bid.income_per_h, power_pu)


@inlined
def _ceiling(low: Trial, high: Trial, battery: Battery, base: Trial) -> float:
    """The most that any score between two can earn. Power grows with the score; income tops at the base's."""
    richest = low if low.score > base.score else high if high.score < base.score else base
    return richest.income_per_h + battery.gain * high.power_pu


@compiled
def _best_of(table: MarginTable, study: Study, farm: Farm, case: Floats, base: Trial) -> Trial:
    """Halve each life's range of scores, widest first, until no part is left that could beat the best."""
    best, ranges = base, []
    for life in range(1, len(study.battery_cost_factors)):
        battery = _battery(case, study, farm, life)
        if battery.gain > 0:
            low = _largest_at(table, farm, battery, study.lowest_score, 0.0)
            high = _largest_at(table, farm, battery, study.highest_score, 0.0)
            best = _better(_better(best, low), high)
            ranges.append((battery, low, high))
    done = 0
    while done < len(ranges):
        (battery, low, high), done = ranges[done], done + 1
        to_beat = best.value_per_h + _NPV_TOLERANCE * (best.value_per_h - base.value_per_h)
        if (
            high.power_pu > 0
            and high.score - low.score > _FINEST_SCORES
            and _ceiling(low, high, battery, base) > to_beat
        ):
            middle = _largest_at(
                table, farm, battery, (low.score + high.score) / 2, (low.power_pu + high.power_pu) / 2
            )
            best = _better(best, middle)
            ranges.append((battery, low, middle))
            ranges.append((battery, middle, high))
    return best


@inlined
def _better(best: Trial, trial: Trial) -> Trial:
    return trial if trial.value_per_h > best.value_per_h and trial.power_pu > 0 else best


@compiled
def optimise_battery(
    table: MarginTable, study: Study, cases: Floats, base_scores: Floats, out: Floats
) -> None:
    """Fill ``out`` with each case's score, NPV, capacity, life and energies, per MW."""
    for row in range(len(cases)):
        farm, depth = farm_of(cases[row], study), cases[row, 6]
        income_per_h = bid_at(table, farm, base_scores[row]).income_per_h
        base = Trial(base_scores[row], income_per_h, income_per_h, 0.0)
        best = _best_of(table, study, farm, cases[row], base)
        write_energies(
            table, farm, bid_at(table, farm, best.score), best.power_pu, best.power_pu, out[row, 4:]
        )
        out[row, 0] = best.score
        out[row, 1] = study.annuity * HOURS_PER_YEAR * (best.value_per_h - base.value_per_h)
        out[row, 2] = best.power_pu / depth
        lifetime_mwh = battery_cycles(depth) * best.power_pu / study.battery_efficiency
        out[row, 3] = lifetime_mwh / out[row, 5] if best.power_pu > 0 else np.nan
