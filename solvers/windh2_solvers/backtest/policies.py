"""Replay windh2's bidding policies by name. A day whose bid is in the cache is not bid again."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from itertools import takewhile

import numpy as np

from windh2_solvers.backtest.days import Backtest, ClearedBid, PolicyResult
from windh2_solvers.backtest.foresight import with_foresight
from windh2_solvers.cache import Cache
from windh2_solvers.optimisation.planner import Planner
from windh2_solvers.optimisation.policies import (
    CANDIDATES,
    ROBUST_POLICIES,
    Miss,
    TrackRecord,
    best_policy,
    bid,
    initial_risk_margin,
    policy_limits,
    update_risk_margin,
)
from windh2_solvers.simulation.operator import PlantOperator
from windh2_solvers.tasks import Mapper, in_turn

_FEWEST_LIMITS_FIRST = ("adaptive", *ROBUST_POLICIES)


def replay_policies(
    policies: Collection[str], backtest: Backtest, cache: Cache, mapper: Mapper = in_turn
) -> dict[str, PolicyResult]:
    """Replay each policy on the backtest's days.

    Parameters
    ----------
    policies : collection of str
        The policies' names. `best` picks from those of its candidates that are among them.
    backtest : Backtest
        The plant, the days and the risk limits.
    cache : Cache
        Cleared bids by policy and `Backtest.day_keys`. New ones are added to it.
    mapper : Mapper, optional
        Runs the groups of policies that do not depend on each other.

    Returns
    -------
    dict of str to PolicyResult
        The result of each policy.
    """
    cached = {policy: _cached_bids(cache, policy, backtest) for policy in policies if policy != "best"}
    # Where shortfalls are limited, `adaptive` weighs them differently, and is a poor start for the others.
    alike = ROBUST_POLICIES if backtest.limits.shortfall_limit else _FEWEST_LIMITS_FIRST
    together = {policy: cached[policy] for policy in alike if policy in cached}
    groups = [together] if together else []
    groups += [{policy: cached[policy]} for policy in sorted(cached.keys() - together.keys())]
    results: dict[str, PolicyResult] = {}
    for group_results in mapper(partial(_replay_group, backtest), groups):
        results |= group_results
    for policy, result in results.items():
        for key, cleared in zip(backtest.day_keys, result.bids, strict=False):
            if (entry := f"{policy} {key}") not in cache:
                cache[entry] = np.r_[
                    cleared.risk_margin, cleared.radius_mwh, cleared.position_mw, cleared.planned_mw
                ]
    if "best" in policies:
        candidates = {policy: results[policy] for policy in CANDIDATES if policy in results}
        results["best"] = _replay_best(backtest, candidates)
    return results


def _cached_bids(cache: Cache, policy: str, backtest: Backtest) -> list[ClearedBid]:
    """Return the policy's bids of the first days, as far as the cache has them."""
    bids = []
    for entry in takewhile(cache.__contains__, (f"{policy} {key}" for key in backtest.day_keys)):
        risk_margin, radius_mwh = cache[entry][:2].tolist()
        position_mw, planned_mw = cache[entry][2:].reshape(2, -1)
        bids.append(ClearedBid(position_mw, planned_mw, _bids_as(policy), risk_margin, radius_mwh))
    return bids


def _bids_as(policy: str) -> str:
    """Return the policy that makes this one's bids."""
    return "priced" if policy == "no_plant" else policy


class _Bidder:
    """Submits a policy's bids to its replay, and learns a risk margin from the days that it missed."""

    def __init__(
        self, policy: str, backtest: Backtest, operator: PlantOperator, cached: Sequence[ClearedBid]
    ) -> None:
        self._policy, self._backtest, self._operator = policy, backtest, operator
        self._risk_margin, self._days_learnt = initial_risk_margin(policy, backtest.limits), 0
        self.replay, self.bids = backtest.replay(operator, cached), list(cached)

    def bid_next_day(self, planner: Planner) -> None:
        """Bid the day that the replay awaits."""
        policy, backtest, operator, replay = self._policy, self._backtest, self._operator, self.replay
        outlook = backtest.days[replay.days_done].outlook(operator, replay.expected_state)
        first, last = self._days_learnt, backtest.days_over_at_gate(outlook.day)
        misses = backtest.misses(replay.flows(first, last), backtest.period.day_starts[first : last + 1])
        margin = update_risk_margin(
            policy, self._risk_margin, map(Miss, *np.array(misses).tolist()), backtest.limits
        )
        self._risk_margin, self._days_learnt = margin, last
        limits = policy_limits(policy, backtest.limits, margin)
        curves = bid(policy, outlook, operator=operator, planner=planner, limits=limits, risk_margin=margin)
        cleared = ClearedBid.submit(replay, curves, outlook, policy)
        self.bids.append(cleared._replace(risk_margin=margin, radius_mwh=limits.radius_mwh))


def _replay_group(backtest: Backtest, cached: Mapping[str, Sequence[ClearedBid]]) -> dict[str, PolicyResult]:
    """Replay policies that take turns on each day, so that each warm-starts from the one before it."""
    if "perfect" in cached:
        time_limit_s = backtest.time_limit_s * len(backtest.days)
        return {"perfect": backtest.result(with_foresight(backtest.plant, backtest.period, time_limit_s))}
    if "no_plant" in cached:
        backtest = backtest.without_plant()
    *_, strictest = cached
    operator = backtest.operator()
    planner = Planner(backtest.plant, backtest.time_limit_s, policy_limits(strictest, backtest.limits, 0.0))
    bidders = {policy: _Bidder(_bids_as(policy), backtest, operator, bids) for policy, bids in cached.items()}
    for index in range(len(backtest.days)):
        for bidder in bidders.values():
            if bidder.replay.days_done == index:
                bidder.bid_next_day(planner)
    return {
        policy: backtest.result(bidder.replay.settle(), bidder.bids) for policy, bidder in bidders.items()
    }


def _replay_best(backtest: Backtest, candidates: Mapping[str, PolicyResult]) -> PolicyResult:
    """Replay `best`, which takes each day's bid from the candidate with the best record at gate closure."""
    profits = {policy: backtest.period.by_day(result.income.profit) for policy, result in candidates.items()}
    bids = []
    for index, day in enumerate(backtest.days):
        over = backtest.days_over_at_gate(day.day)
        records = {
            policy: TrackRecord(profits[policy][:over], result.missed[:over])
            for policy, result in candidates.items()
        }
        bids.append(candidates[best_policy(records, backtest.limits)].bids[index])
    return backtest.result(backtest.replay(backtest.operator(), bids).settle(), bids)
