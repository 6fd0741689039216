"""The ways to turn a day's outlook into bid curves, and the caution that some of them learn."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Booleans, Floats
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.optimisation.day import Limits, Outlook
from windh2_solvers.optimisation.planner import Planner
from windh2_solvers.optimisation.stochastic_commitment import commit_per_step
from windh2_solvers.simulation.operator import PlantOperator

ROBUST_POLICIES = ("robust", "self_sufficient")
PYOMO_POLICIES = (*ROBUST_POLICIES, "adaptive")
CANDIDATES = ("priced", "forecast", "quantile", *PYOMO_POLICIES)
"""The policies that `best` picks from. The first of equals wins."""
_TUNED_TO_MISSES = ("quantile", "adaptive")
_FEWEST_DAYS_OF_A_LEAD = 7
_LEARNING_RATE = 0.5
# Aiming a little under the risk keeps the long-run miss rate within it.
_AIM = 0.8
# Beyond this, exp(caution) changes no plan and only troubles the solver.
_HIGHEST_EXPONENT = 9.0


class Miss(NamedTuple):
    """Whether a day went beyond its tolerance, in power not delivered and in hydrogen covered."""

    shortfall: bool
    offtake: bool


def first_caution(policy: str, limits: Limits) -> float:
    return 1.0 if policy in _TUNED_TO_MISSES and limits.shortfall_limit else 0.0


def learn(policy: str, caution: float, misses: Iterable[Miss], limits: Limits) -> float:
    """The caution after these days. Each makes it max(0, caution + 0.5 × (missed - 0.8 × risk)).

    A missed day raises it and any other lowers it a little, so it settles where misses are just rare enough.
    Only a limit that the policy holds can be missed.
    """
    if policy not in (*ROBUST_POLICIES, *_TUNED_TO_MISSES):
        return caution
    for miss in misses:
        missed = (miss.shortfall and limits.shortfall_limit) or (miss.offtake and policy in ROBUST_POLICIES)
        caution = max(0.0, caution + _LEARNING_RATE * (missed - _AIM * limits.risk))
    return caution


def policy_limits(policy: str, limits: Limits, caution: float) -> Limits:
    """Those of the site's limits that a policy holds, at this caution.

    Only the two robust policies have a radius, in MWh: risk × tolerance × (1 - exp(-caution)). Its margin,
    radius / risk, therefore never takes up the whole tolerance.
    """
    if policy not in ROBUST_POLICIES:
        return replace(limits, shortfall_limit=False, supply_tolerance_share=None, radius_mwh=0.0)
    if not limits.radius_is_fixed:
        limits = replace(limits, radius_mwh=float(limits.risk * limits.tolerance_mwh * -np.expm1(-caution)))
    if policy == "self_sufficient":
        return replace(limits, hydrogen_balance=True, heat_balance=True)
    return limits


def bid(
    policy: str,
    outlook: Outlook,
    *,
    operator: PlantOperator,
    planner: Planner,
    limits: Limits,
    caution: float,
) -> BidCurves:
    """A policy's curves, under limits from `policy_limits`. All but `priced` commit a fixed quantity."""
    ceiling_mw = outlook.ceiling_mw(operator.plant.export_limit_mw)
    if policy == "priced":
        return operator.bid(outlook.day, outlook.state).clipped(-operator.plant.import_limit_mw, ceiling_mw)
    if policy == "forecast":
        return BidCurves.fixed(np.minimum(outlook.forecast_mw, ceiling_mw), outlook.prices)
    if policy == "quantile":
        return BidCurves.fixed(np.minimum(quantile_commitment(outlook, caution), ceiling_mw), outlook.prices)
    weight = np.exp(min(caution, _HIGHEST_EXPONENT)) if policy == "adaptive" else 1.0
    curves = BidCurves.fixed(commit_per_step(planner, outlook, limits, weight), outlook.prices)
    # The grid's savings can make the program commit at a loss, which the curve then withdraws.
    return BidCurves.fixed(curves.clear(outlook.prices.electricity_per_mwh), outlook.prices)


def quantile_commitment(outlook: Outlook, caution: float) -> Floats:
    """The newsvendor's answer: each time step's scenarios at the quantile gain / (gain + loss).

    The gain is what a committed MWh earns beyond a surplus one, and the loss is what it costs if it is not
    delivered. Under firm settlement that is price / (price + imbalance). Caution scales it by exp(-caution).
    """
    prices = outlook.prices
    gain = np.maximum(prices.commitment_value_per_mwh - prices.surplus_value_per_mwh, 0)
    loss = np.maximum(prices.shortfall_cost_per_mwh - prices.commitment_value_per_mwh, 0)
    neutral = np.divide(gain, gain + loss, out=np.full_like(gain, 0.5), where=gain + loss > 0)
    shares = np.exp(-caution) * neutral
    ranked_mw = np.sort(outlook.scenarios_mw, axis=0)
    levels = np.linspace(0, 1, len(ranked_mw))
    quantiles_mw = [
        np.interp(share, levels, step_mw) for share, step_mw in zip(shares, ranked_mw.T, strict=True)
    ]
    return np.where(prices.commitment_value_per_mwh > 0, quantiles_mw, 0.0)


class TrackRecord(NamedTuple):
    """A policy's profit on each replayed day, and whether it missed the day."""

    profit: Floats
    missed: Booleans


def best_policy(records: Mapping[str, TrackRecord], limits: Limits) -> str:
    """The policy that has earned most. Where misses are limited, it must have missed no more than the risk.

    If none has kept to that, it is the one that missed least. The first of equals wins. With no day on record
    it is `priced`, or `robust` where misses are limited. A few lucky days are no record, so to replace
    `priced` on profit takes a week or more, and a mean daily lead of over two standard errors.
    """
    if not any(len(record.profit) for record in records.values()):
        return "robust" if limits.shortfall_limit else "priced"

    def standing(policy: str) -> tuple[float, float]:
        beyond_risk = max(records[policy].missed.mean() - limits.risk, 0) if limits.shortfall_limit else 0
        return -beyond_risk, records[policy].profit.sum()

    leader = max(records, key=standing)
    if "priced" not in records or standing(leader)[0] > standing("priced")[0]:
        return leader
    lead = records[leader].profit - records["priced"].profit
    is_sure = len(lead) >= _FEWEST_DAYS_OF_A_LEAD and lead.mean() > 2 * lead.std(ddof=1) / np.sqrt(len(lead))
    return leader if is_sure else "priced"
