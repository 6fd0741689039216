"""The best electrolyser and fuel cell of each case (Zhang et al. 2019, Eq. 17).

At a fixed reliability NPV is separable in the fuel cell's power a and in a + e, e being the electrolyser's,
so each is a quantile of the margin. What remains is a search on the reliability.
"""

from typing import NamedTuple

from windh2_solvers.arrays import Floats
from windh2_solvers.compiled import compiled_inner, inlined
from windh2_solvers.sizing.finance import HOURS_PER_YEAR, HYDROGEN_KG_PER_MWH, whole_years
from windh2_solvers.sizing.margin import MarginTable, excess_at, level_exceeded
from windh2_solvers.sizing.market import Bid, Farm, Study, bid_at, farm_of, write_energies

_SCAN_POINTS = 7
_MOST_REFINEMENTS = 30
_CLOSE_SCORES = 0.02
"""A parabola through scores this close has its top within about 1e-4 of the true one."""


class Devices(NamedTuple):
    """Money per MWh through each device, and per hour for each MW of it that is owned."""

    earns: float
    pays: float
    electrolyser_rent: float
    fuel_cell_rent: float
    fuel_cell_limit_pu: float


class Trial(NamedTuple):
    """The best design at one reliability's score, and its income less rents."""

    score: float
    value_per_h: float
    fuel_cell_pu: float
    electrolyser_pu: float


@inlined
def _devices(case: Floats, study: Study) -> Devices:
    price, storage, incentive = case[5], case[6], case[7]
    factors, per_kw = study.hydrogen_cost_factors, 1000 / (study.annuity * HOURS_PER_YEAR)
    return Devices(
        HYDROGEN_KG_PER_MWH * case[8] * (price - storage) + incentive,
        HYDROGEN_KG_PER_MWH * price / case[9],
        per_kw * case[10] * factors[whole_years(case[12], len(factors) - 1)],
        per_kw * case[11] * factors[whole_years(case[13], len(factors) - 1)],
        study.fuel_cell_limit_pu,
    )


@inlined
def _fuel_cell(
    table: MarginTable, farm: Farm, bid: Bid, gain: float, loss: float, most: float
) -> tuple[float, float]:
    """The level u up to ``most`` that maximises gain × u + loss × (E[U⁺] - E[(U - u)⁺]), and that value."""
    if gain + max(loss, 0.0) * bid.chance <= 0:
        return 0.0, 0.0
    if gain < 0:
        level, excess = level_exceeded(table, farm.stencil, bid.stencil, -gain / loss)
        if level <= most:
            return level, gain * level + loss * (bid.excess - excess)
    value = gain * most + loss * (bid.excess - excess_at(table, farm.stencil, bid.stencil, most)[0])
    return (most, value) if value > 0 else (0.0, 0.0)


@compiled_inner
def _best_at(table: MarginTable, farm: Farm, devices: Devices, score: float) -> Trial:
    bid = bid_at(table, farm, score)
    most = devices.fuel_cell_limit_pu / bid.unit_pu
    margin = farm.price - devices.pays - devices.fuel_cell_rent
    lower, upper, value = 0.0, 0.0, 0.0
    if devices.earns * bid.chance > devices.electrolyser_rent:
        upper, beyond = level_exceeded(
            table, farm.stencil, bid.stencil, devices.electrolyser_rent / devices.earns
        )
        gain, loss = margin + devices.electrolyser_rent, devices.pays - devices.earns
        lower, value = _fuel_cell(table, farm, bid, gain, loss, min(most, upper))
        value += devices.earns * (bid.excess - beyond) - devices.electrolyser_rent * upper
    # Where a round trip through hydrogen loses money NPV is concave, and two quantiles in order are its top.
    if lower >= upper or devices.pays <= devices.earns:
        alone, value_alone = _fuel_cell(table, farm, bid, margin, devices.pays, most)
        if value_alone >= value:
            lower, upper, value = alone, alone, value_alone
    unit_pu = bid.unit_pu
    return Trial(score, bid.income_per_h + unit_pu * value, unit_pu * lower, unit_pu * (upper - lower))


@inlined
def _parabola_top(left: Trial, peak: Trial, right: Trial) -> float:
    back, ahead = peak.score - left.score, right.score - peak.score
    pull_ahead = ahead * (peak.value_per_h - left.value_per_h)
    pull_back = back * (peak.value_per_h - right.value_per_h)
    pulls = pull_ahead + pull_back
    return peak.score + (ahead * pull_ahead - back * pull_back) / (2 * pulls) if pulls > 0 else peak.score


@inlined
def _refine(
    table: MarginTable, farm: Farm, devices: Devices, left: Trial, peak: Trial, right: Trial
) -> Trial:
    """Close in on a peak by parabolas. At an end of the range, the peak is its own neighbour."""
    for _ in range(_MOST_REFINEMENTS):
        back, ahead = peak.score - left.score, right.score - peak.score
        score, last = _parabola_top(left, peak, right), max(back, ahead) <= 2 * _CLOSE_SCORES
        if min(back, ahead) == 0:  # An end is the top unless the value rises just inside it.
            score, last = peak.score + 1e-4 * (ahead - back), False
        elif not last and abs(score - peak.score) < _CLOSE_SCORES:  # A wide parabola may top here by chance.
            score = peak.score + (_CLOSE_SCORES if ahead > back else -_CLOSE_SCORES)
        trial = _best_at(table, farm, devices, score)
        if trial.value_per_h > peak.value_per_h:
            left, peak, right = (peak, trial, right) if score > peak.score else (left, trial, peak)
        elif min(back, ahead) == 0:
            break
        else:
            left, right = (left, trial) if score > peak.score else (trial, right)
        if last:
            break
    return peak


@compiled_inner
def optimise_hydrogen(
    table: MarginTable, study: Study, cases: Floats, base_scores: Floats, out: Floats
) -> None:
    """Fill ``out`` with each case's score, NPV, fuel cell, electrolyser and energies, per MW."""
    spacing = (study.highest_score - study.lowest_score) / (_SCAN_POINTS - 1)
    for row in range(len(cases)):
        farm, devices = farm_of(cases[row], study), _devices(cases[row], study)
        base = best = Trial(base_scores[row], bid_at(table, farm, base_scores[row]).income_per_h, 0.0, 0.0)
        before = here = after = _best_at(table, farm, devices, study.lowest_score)
        for point in range(1, _SCAN_POINTS + 1):
            if point < _SCAN_POINTS:
                after = _best_at(table, farm, devices, study.lowest_score + point * spacing)
            if (
                point == 1 or before.value_per_h < here.value_per_h
            ) and here.value_per_h >= after.value_per_h:
                peak = _refine(table, farm, devices, before, here, after)
                if peak.value_per_h > best.value_per_h and peak.fuel_cell_pu + peak.electrolyser_pu > 0:
                    best = peak
            before, here = here, after
        out[row, 0] = best.score
        out[row, 1] = study.annuity * HOURS_PER_YEAR * (best.value_per_h - base.value_per_h)
        out[row, 2], out[row, 3] = best.fuel_cell_pu, best.electrolyser_pu
        bid = bid_at(table, farm, best.score)
        write_energies(table, farm, bid, best.fuel_cell_pu, best.electrolyser_pu, out[row, 4:])
