"""The optimal electrolyser and fuel cell of each case (Zhang et al. 2019, Eq. 17).

With a fuel cell of power a and an electrolyser of power e, per MW of farm, the value per hour is::

    income with no storage + (price - fuel cell's capacity cost) × a - fuel cost × discharge
                           + revenue × charge - electrolyser's capacity cost × e

A capacity cost is the present cost of a MW, spread over the discounted hours of the horizon. The NPV is the
value's gain over the base case, times those hours. At a fixed reliability it is separable in a and a + e, so
each is a quantile of the margin. That leaves a search over the reliability.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windh2_solvers.arrays import Floats
from windh2_solvers.compiled import compiled_inner, inlined
from windh2_solvers.constants import HOURS_PER_YEAR, KW_PER_MW, LOWER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.papers.zhang2019.cash_flows import whole_years
from windh2_solvers.papers.zhang2019.margin import MarginTable, level_exceeded, tail_at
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

_HYDROGEN_KG_PER_MWH = 1 / LOWER_HEATING_VALUE_MWH_PER_KG
_SCAN_POINTS = 7
_MOST_REFINEMENTS = 30
_CLOSE_SCORES = 0.02
"""A parabola through scores this close has its top within about 1e-4 of the true one."""


class HydrogenTerms(NamedTuple):
    """The economics of the hydrogen devices in one case.

    Attributes
    ----------
    revenue : float
        The net revenue per MWh into the electrolyser.
    fuel_cost : float
        The cost of hydrogen per MWh out of the fuel cell.
    electrolyser_cost, fuel_cell_cost : float
        The capacity cost, per MW and hour.
    fuel_cell_limit_pu : float
        The largest fuel cell, per MW of farm.
    """

    revenue: float
    fuel_cost: float
    electrolyser_cost: float
    fuel_cell_cost: float
    fuel_cell_limit_pu: float


class HydrogenTrial(NamedTuple):
    """The best design at one normal score of the reliability, with its value per hour."""

    score: float
    value_per_h: float
    fuel_cell_pu: float
    electrolyser_pu: float


@inlined
def _hydrogen_terms(case: CaseRecord, shared: SharedTerms) -> HydrogenTerms:
    factors, per_kw = shared.hydrogen_cost_factors, KW_PER_MW / (shared.annuity * HOURS_PER_YEAR)
    electrolyser_factor = factors[whole_years(case.electrolyser_life_years, len(factors) - 1)]
    fuel_cell_factor = factors[whole_years(case.fuel_cell_life_years, len(factors) - 1)]
    made_kg = _HYDROGEN_KG_PER_MWH * case.electrolyser_efficiency
    net_price_per_kg = case.hydrogen_price_per_kg - case.hydrogen_storage_per_kg
    return HydrogenTerms(
        revenue=made_kg * net_price_per_kg + case.hydrogen_incentive_per_mwh,
        fuel_cost=_HYDROGEN_KG_PER_MWH * case.hydrogen_price_per_kg / case.fuel_cell_efficiency,
        electrolyser_cost=per_kw * case.electrolyser_cost_per_kw * electrolyser_factor,
        fuel_cell_cost=per_kw * case.fuel_cell_cost_per_kw * fuel_cell_factor,
        fuel_cell_limit_pu=shared.fuel_cell_limit_pu,
    )


@inlined
def _fuel_cell(
    table: MarginTable, farm: FarmTerms, bid: WindBid, gain: float, loss: float, most: float
) -> tuple[float, float]:
    """Maximise gain × u + loss × (E[U⁺] - E[(U - u)⁺]) over u ≤ ``most``; return u and the maximum."""
    if gain + max(loss, 0.0) * bid.chance <= 0:
        return 0.0, 0.0
    if gain < 0:
        level, excess = level_exceeded(table, farm.stencil, bid.stencil, -gain / loss)
        if level <= most:
            return level, gain * level + loss * (bid.excess - excess)
    value = gain * most + loss * (bid.excess - tail_at(table, farm.stencil, bid.stencil, most).excess)
    return (most, value) if value > 0 else (0.0, 0.0)


@compiled_inner
def _best_at(table: MarginTable, farm: FarmTerms, devices: HydrogenTerms, score: float) -> HydrogenTrial:
    """Return the best sizes at one score. ``lower`` is a and ``upper`` is a + e, both in units of U."""
    bid = bid_at(table, farm, score)
    most = devices.fuel_cell_limit_pu / bid.unit_pu
    margin = farm.price - devices.fuel_cost - devices.fuel_cell_cost
    lower, upper, value = 0.0, 0.0, 0.0
    if devices.revenue * bid.chance > devices.electrolyser_cost:
        upper, beyond = level_exceeded(
            table, farm.stencil, bid.stencil, devices.electrolyser_cost / devices.revenue
        )
        gain, loss = margin + devices.electrolyser_cost, devices.fuel_cost - devices.revenue
        lower, value = _fuel_cell(table, farm, bid, gain=gain, loss=loss, most=min(most, upper))
        value += devices.revenue * (bid.excess - beyond) - devices.electrolyser_cost * upper
    # Where a round trip through hydrogen loses money NPV is concave, and two quantiles in order are its top.
    if lower >= upper or devices.fuel_cost <= devices.revenue:
        alone, value_alone = _fuel_cell(table, farm, bid, gain=margin, loss=devices.fuel_cost, most=most)
        if value_alone >= value:
            lower, upper, value = alone, alone, value_alone
    unit_pu = bid.unit_pu
    return HydrogenTrial(
        score=score,
        value_per_h=bid.income_per_h + unit_pu * value,
        fuel_cell_pu=unit_pu * lower,
        electrolyser_pu=unit_pu * (upper - lower),
    )


@inlined
def _parabola_top(left: HydrogenTrial, peak: HydrogenTrial, right: HydrogenTrial) -> float:
    """Return the score at the vertex of the parabola through three trials."""
    back, ahead = peak.score - left.score, right.score - peak.score
    pull_ahead = ahead * (peak.value_per_h - left.value_per_h)
    pull_back = back * (peak.value_per_h - right.value_per_h)
    pulls = pull_ahead + pull_back
    return peak.score + (ahead * pull_ahead - back * pull_back) / (2 * pulls) if pulls > 0 else peak.score


@inlined
def _refine(
    table: MarginTable,
    farm: FarmTerms,
    devices: HydrogenTerms,
    left: HydrogenTrial,
    peak: HydrogenTrial,
    right: HydrogenTrial,
) -> HydrogenTrial:
    """Refine a peak by parabolic interpolation. At an end of the range, it equals one neighbour."""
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
    table: MarginTable,
    shared: SharedTerms,
    cases: NDArray[np.void],
    base_scores: Floats,
    optima: NDArray[np.void],
) -> None:
    """Find the electrolyser and fuel cell with the highest NPV in each case.

    The range of reliabilities is scanned, and every peak of the scan is refined.

    Parameters
    ----------
    table : MarginTable
        The tabulated distribution of the margin.
    shared : SharedTerms
        What all cases share.
    cases : structured ndarray
        One record of `HydrogenCase` fields per case.
    base_scores : ndarray
        The normal score of each case's best reliability with no storage.
    optima : structured ndarray
        One `OPTIMUM` record per case, filled in place.
    """
    spacing = (shared.highest_score - shared.lowest_score) / (_SCAN_POINTS - 1)
    for row in range(len(cases)):
        farm, devices = farm_terms(cases[row], shared), _hydrogen_terms(cases[row], shared)
        income_per_h = bid_at(table, farm, base_scores[row]).income_per_h
        base = best = HydrogenTrial(base_scores[row], income_per_h, fuel_cell_pu=0.0, electrolyser_pu=0.0)
        before = here = after = _best_at(table, farm, devices, shared.lowest_score)
        for point in range(1, _SCAN_POINTS + 1):
            if point < _SCAN_POINTS:
                after = _best_at(table, farm, devices, shared.lowest_score + point * spacing)
            rose = point == 1 or before.value_per_h < here.value_per_h
            if rose and here.value_per_h >= after.value_per_h:
                peak = _refine(table, farm, devices, left=before, peak=here, right=after)
                if peak.value_per_h > best.value_per_h and peak.fuel_cell_pu + peak.electrolyser_pu > 0:
                    best = peak
            before, here = here, after
        optimum: OptimumRecord = optima[row]
        optimum.score = best.score
        optimum.npv_per_mw = shared.annuity * HOURS_PER_YEAR * (best.value_per_h - base.value_per_h)
        optimum.fuel_cell_pu, optimum.electrolyser_pu = best.fuel_cell_pu, best.electrolyser_pu
        bid = bid_at(table, farm, best.score)
        write_energies(
            table, farm, bid, discharge_pu=best.fuel_cell_pu, charge_pu=best.electrolyser_pu, optimum=optimum
        )
