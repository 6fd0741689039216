"""The policy to plan with and its risk margin, from the backtest up to gate closure."""

import datetime as dt
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from windh2_solvers.optimisation.day import Limits
from windh2_solvers.optimisation.policies import (
    CANDIDATES,
    Miss,
    TrackRecord,
    best_policy,
    initial_risk_margin,
    policy_limits,
    update_risk_margin,
)


class PolicyState(NamedTuple):
    """A policy with its risk margin and limits, and the number of replayed days behind them."""

    policy: str
    risk_margin: float
    limits: Limits
    days: int


def policy_state(
    track_record: pd.DataFrame | None, policy: str, date: dt.date, limits: Limits
) -> PolicyState:
    """Return a policy's state after the replayed days that are over at a day's gate closure.

    Parameters
    ----------
    track_record : pandas.DataFrame or None
        The table ``track_record``, if the site has one.
    policy : str
        The site's policy. For `best`, the state is that of the leading candidate.
    date : datetime.date
        The delivery day.
    limits : Limits
        The site's limits. With no day on record, a robust policy keeps their radius.

    Returns
    -------
    PolicyState
        The policy to plan with, its risk margin and its limits.
    """
    records = {}
    if track_record is not None:
        over = track_record[track_record["day"] < pd.Timestamp(date - dt.timedelta(days=1))]
        records = {name: over[over["policy"] == name] for name in CANDIDATES if name in set(over["policy"])}
    if policy == "best":
        results = {
            name: TrackRecord(rows["profit"].to_numpy(), rows["missed"].to_numpy())
            for name, rows in records.items()
        }
        policy = best_policy(results, limits)
    rows = records.get(policy)
    misses = [] if rows is None else list(map(Miss, rows["missed"], rows["offtake_missed"]))
    risk_margin = update_risk_margin(policy, initial_risk_margin(policy, limits), misses, limits)
    held = limits if misses else replace(limits, radius_is_fixed=True)
    return PolicyState(policy, risk_margin, policy_limits(policy, held, risk_margin), days=len(misses))
