"""The bidding policies, which turn a day's outlook into bid curves, and the risk margin that some adapt."""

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
LP_POLICIES = (*ROBUST_POLICIES, "adaptive")
CANDIDATES = ("priced", "forecast", "quantile", *LP_POLICIES)
"""The policies that `best` picks from. The first of equals wins."""
_MISS_RATE_POLICIES = ("quantile", "adaptive")
_FEWEST_DAYS_OF_A_LEAD = 7
_LEARNING_RATE = 0.5
# Aiming a little under the risk keeps the long-run miss rate within it.
_TARGET_SHARE_OF_RISK = 0.8
# Beyond this, exp(risk margin) changes no plan and only troubles the solver.
_HIGHEST_EXPONENT = 9.0


class Miss(NamedTuple):
    """Whether a day exceeded its tolerance for undelivered power, and that for replacement hydrogen."""

    shortfall: bool
    offtake: bool


def initial_risk_margin(policy: str, limits: Limits) -> float:
    """Return the initial risk margin: 1 for `quantile` and `adaptive` under a shortfall limit, or else 0."""
    return 1.0 if policy in _MISS_RATE_POLICIES and limits.shortfall_limit else 0.0


def update_risk_margin(policy: str, risk_margin: float, misses: Iterable[Miss], limits: Limits) -> float:
    """Return a policy's risk margin θ after more days.

    Each day sets θ to max(0, θ + 0.5 (missed - 0.8 α)). A missed day raises it and any other lowers it a
    little, so it settles where misses are just rare enough. Only a limit that the policy holds can be missed.

    Parameters
    ----------
    policy : str
        The policy's name. One that has no risk margin keeps the value given.
    risk_margin : float
        The risk margin before these days.
    misses : iterable of Miss
        The outcome of each day, in order.
    limits : Limits
        The site's limits, with the risk α.

    Returns
    -------
    float
        The risk margin after these days.
    """
    if policy not in (*ROBUST_POLICIES, *_MISS_RATE_POLICIES):
        return risk_margin
    for miss in misses:
        missed = (miss.shortfall and limits.shortfall_limit) or (miss.offtake and policy in ROBUST_POLICIES)
        risk_margin = max(0.0, risk_margin + _LEARNING_RATE * (missed - _TARGET_SHARE_OF_RISK * limits.risk))
    return risk_margin


def policy_limits(policy: str, limits: Limits, risk_margin: float) -> Limits:
    """Return those of the site's limits that a policy holds.

    Only the two robust policies have a Wasserstein radius: risk × tolerance × (1 - exp(-θ)), unless the site
    fixes it. The term radius / risk in the shortfall limit therefore never takes up the whole tolerance.

    Parameters
    ----------
    policy : str
        The policy's name.
    limits : Limits
        The site's limits.
    risk_margin : float
        The policy's risk margin θ.

    Returns
    -------
    Limits
        The limits to plan with.
    """
    if policy not in ROBUST_POLICIES:
        return replace(limits, shortfall_limit=False, supply_tolerance_share=None, radius_mwh=0.0)
    if not limits.radius_is_fixed:
        radius_mwh = limits.risk * limits.tolerance_mwh * -np.expm1(-risk_margin)
        limits = replace(limits, radius_mwh=float(radius_mwh))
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
    risk_margin: float,
) -> BidCurves:
    """Return a policy's bid curves for one day. All policies but `priced` bid a fixed quantity.

    Parameters
    ----------
    policy : str
        One of `CANDIDATES`.
    outlook : Outlook
        What is known at gate closure.
    operator : PlantOperator
        The plant's simulation, whose merit order `priced` bids.
    planner : Planner
        The linear programs that `LP_POLICIES` solve.
    limits : Limits
        The limits from `policy_limits`.
    risk_margin : float
        The policy's risk margin.

    Returns
    -------
    BidCurves
        A curve for each time step, within the export limit and the grid's.
    """
    if policy == "priced":  # Its curves keep to the export limit by themselves.
        curves = operator.bid(outlook.day, outlook.state)
        return curves.clipped(-operator.plant.import_limit_mw, outlook.ceiling_mw(np.inf))
    ceiling_mw = outlook.ceiling_mw(operator.plant.export_limit_mw)
    if policy == "forecast":
        return BidCurves.fixed(np.minimum(outlook.forecast_mw, ceiling_mw), outlook.prices)
    if policy == "quantile":
        return BidCurves.fixed(
            np.minimum(quantile_commitment(outlook, risk_margin), ceiling_mw), outlook.prices
        )
    weight = np.exp(min(risk_margin, _HIGHEST_EXPONENT)) if policy == "adaptive" else 1.0
    curves = BidCurves.fixed(commit_per_step(planner, outlook, limits, weight), outlook.prices)
    # The grid's savings can make the program commit at a loss, which the curve then withdraws.
    return BidCurves.fixed(curves.clear(outlook.prices.electricity_per_mwh), outlook.prices)


def quantile_commitment(outlook: Outlook, risk_margin: float) -> Floats:
    """Return the newsvendor commitment: each time step's wind at the quantile exp(-θ) gain / (gain + loss).

    The gain is what a committed MWh earns beyond a surplus one, and the loss is what it costs if it is not
    delivered. Under firm settlement gain / (gain + loss) is price / (price + imbalance).

    Parameters
    ----------
    outlook : Outlook
        The day's wind scenarios and expected prices.
    risk_margin : float
        The risk margin θ.

    Returns
    -------
    numpy.ndarray
        The commitment in each time step, or 0 where delivery earns nothing. [MW]
    """
    prices = outlook.prices
    gain = np.maximum(prices.commitment_value_per_mwh - prices.surplus_value_per_mwh, 0)
    loss = np.maximum(prices.shortfall_cost_per_mwh - prices.commitment_value_per_mwh, 0)
    neutral = np.divide(gain, gain + loss, out=np.full_like(gain, 0.5), where=gain + loss > 0)
    shares = np.exp(-risk_margin) * neutral
    ranked_mw = np.sort(outlook.scenarios_mw, axis=0)
    levels = np.linspace(0, 1, len(ranked_mw))
    quantiles_mw = [np.interp(share, levels, ranked_mw[:, step]) for step, share in enumerate(shares)]
    return np.where(prices.commitment_value_per_mwh > 0, quantiles_mw, 0.0)


class TrackRecord(NamedTuple):
    """A policy's profit on each replayed day, and whether it missed the day."""

    profit: Floats
    missed: Booleans


def best_policy(records: Mapping[str, TrackRecord], limits: Limits) -> str:
    """Return the policy that has earned most, among those that kept the miss rate within the risk.

    The miss rate counts only under a shortfall limit. If no policy kept it, the one that missed least wins,
    and so does the first of equals. To replace `priced` on profit takes a week or more, and a mean daily lead
    of over two standard errors, so that a few lucky days do not decide.

    Parameters
    ----------
    records : mapping of str to TrackRecord
        Each candidate's results on the same days.
    limits : Limits
        The site's limits.

    Returns
    -------
    str
        The policy's name. With no day on record it is `robust` under a shortfall limit, or else `priced`.
    """
    if not any(len(record.profit) for record in records.values()):
        return "robust" if limits.shortfall_limit else "priced"

    def rank(policy: str) -> tuple[float, float]:
        beyond_risk = max(records[policy].missed.mean() - limits.risk, 0) if limits.shortfall_limit else 0
        return -beyond_risk, records[policy].profit.sum()

    leader = max(records, key=rank)
    if "priced" not in records or rank(leader)[0] > rank("priced")[0]:
        return leader
    lead = records[leader].profit - records["priced"].profit
    is_significant = len(lead) >= _FEWEST_DAYS_OF_A_LEAD and lead.mean() > 2 * lead.std(ddof=1) / np.sqrt(
        len(lead)
    )
    return leader if is_significant else "priced"
