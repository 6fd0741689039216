"""What a day's gate has learnt from the backtest: the policy to plan with, and its caution."""

import datetime as dt
from dataclasses import dataclass, replace

import pandas as pd

from windh2_solvers.optimisation.day import Limits
from windh2_solvers.optimisation.policies import (
    CANDIDATES,
    Miss,
    TrackRecord,
    best_policy,
    first_caution,
    learn,
    policy_limits,
)


@dataclass(frozen=True, kw_only=True)
class PolicyState:
    policy: str
    caution: float
    limits: Limits
    days: int


def learnt_by_gate(
    track_record: pd.DataFrame | None, policy: str, date: dt.date, limits: Limits
) -> PolicyState:
    """With no day on record, a robust policy keeps the radius of the site's ``limits``."""
    records = {}
    if track_record is not None:
        over = track_record[track_record["day"] < pd.Timestamp(date - dt.timedelta(days=1))]
        records = {own: over[over["policy"] == own] for own in CANDIDATES if own in set(over["policy"])}
    if policy == "best":
        tracks = {
            own: TrackRecord(rows["profit"].to_numpy(), rows["missed"].to_numpy())
            for own, rows in records.items()
        }
        policy = best_policy(tracks, limits)
    misses = (
        list(map(Miss, records[policy]["missed"], records[policy]["offtake_missed"]))
        if policy in records
        else []
    )
    caution = learn(policy, first_caution(policy, limits), misses, limits)
    held = limits if misses else replace(limits, radius_is_fixed=True)
    return PolicyState(
        policy=policy, caution=caution, limits=policy_limits(policy, held, caution), days=len(misses)
    )
