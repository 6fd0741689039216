"""Replay policies by their names. The days that a memo has are not bid again."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from itertools import takewhile

import numpy as np

from windh2_solvers.backtest.days import ClearedBid, Replay, Replayed
from windh2_solvers.backtest.trader import Bidder, DayBid, Trader, settled
from windh2_solvers.cache import Cache
from windh2_solvers.optimisation.day import Outlook
from windh2_solvers.optimisation.perfect_foresight import perfect
from windh2_solvers.optimisation.planner import Planner
from windh2_solvers.optimisation.policies import (
    CANDIDATES,
    ROBUST_POLICIES,
    Miss,
    TrackRecord,
    best_policy,
    bid,
    first_caution,
    learn,
    policy_limits,
)
from windh2_solvers.simulation.operator import PlantOperator
from windh2_solvers.tasks import Mapper, in_turn

_FEWEST_LIMITS_FIRST = ("adaptive", *ROBUST_POLICIES)


def replay_policies(
    policies: Collection[str], replay: Replay, cache: Cache, mapper: Mapper = in_turn
) -> dict[str, Replayed]:
    """`best` picks from those of its candidates that are among the policies."""
    known = {policy: _recalled(cache, policy, replay) for policy in policies if policy != "best"}
    # Where shortfalls are limited, `adaptive` weighs them its own way, and is a poor start for the others.
    alike = ROBUST_POLICIES if replay.limits.shortfall_limit else _FEWEST_LIMITS_FIRST
    together = {policy: known[policy] for policy in alike if policy in known}
    groups = [together] if together else []
    groups += [{policy: known[policy]} for policy in sorted(known.keys() - together.keys())]
    replays = {
        policy: own
        for group in mapper(partial(_side_by_side, replay), groups)
        for policy, own in group.items()
    }
    for policy, replayed in replays.items():
        for key, own in zip(replay.day_keys, replayed.bids, strict=False):
            if (entry := f"{policy} {key}") not in cache:
                cache[entry] = np.concatenate(
                    [[own.caution, own.radius_mwh], own.position_mw, own.planned_mw]
                )
    if "best" in policies:
        replays["best"] = _best(
            replay, {policy: replays[policy] for policy in CANDIDATES if policy in replays}
        )
    return replays


def _recalled(cache: Cache, policy: str, replay: Replay) -> list[ClearedBid]:
    """The policy's bids of the first days, as far as the memo has them."""
    bids = []
    for entry in takewhile(cache.__contains__, (f"{policy} {key}" for key in replay.day_keys)):
        caution, radius_mwh = cache[entry][:2].tolist()
        position_mw, planned_mw = cache[entry][2:].reshape(2, -1)
        bids.append(
            ClearedBid(
                position_mw=position_mw,
                planned_mw=planned_mw,
                made_by=_bids_as(policy),
                caution=caution,
                radius_mwh=radius_mwh,
            )
        )
    return bids


def _bids_as(policy: str) -> str:
    return "priced" if policy == "no_plant" else policy


def _side_by_side(replay: Replay, known: Mapping[str, Sequence[ClearedBid]]) -> dict[str, Replayed]:
    """Policies that take turns on each day. Their programs differ little, so only the first takes long."""
    if "perfect" in known:
        return {"perfect": _with_foresight(replay)}
    if "no_plant" in known:
        replay = replay.without_plant()
    *_, last = known
    operator, widest = replay.operator(), policy_limits(last, replay.limits, 0.0)
    planner = Planner(replay.plant, replay.time_limit_s, widest)
    traders = {policy: Trader(replay, operator, bids) for policy, bids in known.items()}
    bidders = {policy: _bidder(_bids_as(policy), replay, operator, planner) for policy in known}
    for place in range(len(replay.days)):
        for policy, trader in traders.items():
            if len(trader.bids) == place:
                trader.trade_next_day(bidders[policy])
    return {policy: trader.replayed() for policy, trader in traders.items()}


def _bidder(policy: str, replay: Replay, operator: PlantOperator, planner: Planner) -> Bidder:
    caution, days_learnt = first_caution(policy, replay.limits), 0

    def bidder(outlook: Outlook, misses: Sequence[Miss]) -> DayBid:
        nonlocal caution, days_learnt
        caution, days_learnt = learn(policy, caution, misses[days_learnt:], replay.limits), len(misses)
        limits = policy_limits(policy, replay.limits, caution)
        curves = bid(policy, outlook, operator=operator, planner=planner, limits=limits, caution=caution)
        return DayBid(curves=curves, made_by=policy, caution=caution, radius_mwh=limits.radius_mwh)

    return bidder


def _best(replay: Replay, candidates: Mapping[str, Replayed]) -> Replayed:
    """On each day, bid as the candidate that has the best record at the gate."""
    profits, bids = {policy: replay.by_day(own.income.profit) for policy, own in candidates.items()}, []
    for place, day in enumerate(replay.days):
        over = replay.days_over_at_gate(day.day)
        records = {
            policy: TrackRecord(profits[policy][:over], own.missed[:over])
            for policy, own in candidates.items()
        }
        bids.append(candidates[best_policy(records, replay.limits)].bids[place])
    return Trader(replay, replay.operator(), bids).replayed()


def _with_foresight(replay: Replay) -> Replayed:
    prices, expectations = replay.settled[replay.steps], replay.expectations
    flows, start = perfect(
        replay.plant,
        prices,
        wind_mw=expectations.wind_mw[replay.steps],
        step_h=replay.step_h,
        month=expectations.clock.month[replay.steps],
        age_days=np.repeat(replay.day_indices - replay.days[0].day, replay.day_lengths).astype(float),
        time_limit_s=replay.time_limit_s * len(replay.days),
    )
    return settled(replay, flows, start)
