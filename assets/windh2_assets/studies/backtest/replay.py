"""Every policy's past bids, cleared at the real spot and run on the wind that came."""

import datetime as dt
import functools
from collections.abc import Collection

import pandas as pd

from windh2_assets.declare.inputs import OwnPolicies, Workers
from windh2_assets.declare.step import Result, step
from windh2_assets.studies.backtest import checks
from windh2_assets.studies.backtest.own_policy import replay_own
from windh2_assets.studies.backtest.past_days import ReplayInputs
from windh2_assets.studies.backtest.tables import days_table, steps_table, summary_table
from windh2_assets.studies.plant.checks import PLANT_CHECKS
from windh2_data.errors import Note, counted
from windh2_data.settings.dispatch import ALWAYS_REPLAYED, POLICIES
from windh2_solvers.dispatch.backtest import Replay, Replayed, replay_best, replay_policy
from windh2_solvers.dispatch.policies import CANDIDATES

_SLOWEST_FIRST = (
    "self_sufficient",
    "robust",
    "adaptive",
    "perfect",
    "priced",
    "quantile",
    "forecast",
    "no_plant",
)


def _wanted(inputs: ReplayInputs) -> set[str]:
    return {*ALWAYS_REPLAYED, *inputs.backtest.policies, inputs.rules.policy}


def _replays(
    inputs: ReplayInputs, replay: Replay, wanted: Collection[str], workers: Workers
) -> dict[str, Replayed]:
    policies = [policy for policy in _SLOWEST_FIRST if policy in wanted]
    task = functools.partial(replay_policy, replay=replay, known_plans=inputs.known_plans())
    return dict(zip(policies, workers.map(task, policies), strict=True))


@step(
    stage="backtest",
    makes=["backtest_steps", "backtest_days", "backtest_summary"],
    checks={
        "backtest_steps": [*PLANT_CHECKS, checks.tank_bounds, checks.contract_kept],
        "backtest_days": [checks.profit_adds_up, checks.profit_recomputed],
        "backtest_summary": [checks.gain_adds_up],
    },
)
def replay_policies(
    inputs: ReplayInputs, plant_design: pd.DataFrame | None, own_policies: OwnPolicies, workers: Workers
) -> Result:
    """Bid each past day from what its gate knew, by every policy, and run it on the wind that came."""
    (replay, skipped), days = inputs.replay(), inputs.days
    if not replay.days:
        text = (
            f"the history is too short for a backtest: the first {inputs.backtest.training_days} days only "
            "train, and no whole day follows them; plans use a cautious default"
        )
        return Result(notes=[Note(text, warning=True)])
    own = {policy.name: replay_own(policy, replay, days) for policy in own_policies}
    replays = _replays(inputs, replay, _wanted(inputs), workers)
    replays["best"] = replay_best(
        replay, {policy: replays[policy] for policy in CANDIDATES if policy in replays}
    )
    replays = {policy: replays[policy] for policy in POLICIES if policy in replays} | own
    steps = pd.concat([steps_table(policy, replayed, replay, days) for policy, replayed in replays.items()])
    by_day = pd.concat([days_table(policy, replayed, replay, days) for policy, replayed in replays.items()])
    bare_ceiling = replay_policy("perfect", replay.without_plant(), {}).income.profit.sum()
    summary = summary_table(by_day, replays, replay, bare_ceiling)
    in_sample = plant_design is not None and not plant_design.empty
    wind_known = replay_policy("priced", replay.with_wind_known(), {}).income.profit.sum()
    summary = summary.assign(
        perfect_forecast_gain=wind_known - summary["profit"], days_skipped=skipped, in_sample=in_sample
    )

    replayed_days = counted(len(replay.days), "day")
    notes = [
        Note(
            f"backtest: {replayed_days} replayed, and {skipped} skipped for missing wind, forecast or prices"
        )
    ]
    if plant_design is not None and in_sample:
        text = (
            "the backtest is in-sample: the plant was sized on the history up to "
            f"{plant_design['sized_until_utc'].iloc[0]:%Y-%m-%d}, and holds until you run --only sizing"
        )
        notes.append(Note(text, warning=True))
    return Result({"backtest_steps": steps, "backtest_days": by_day, "backtest_summary": summary}, notes)


@step(stage="backtest", makes=["backtest_days"], stand_in=True)
def replay_for_plan(inputs: ReplayInputs, wind_scenarios: pd.DataFrame, workers: Workers) -> Result:
    """Replay only what a plan learns from: the policies that may make it, up to its gate."""
    if wind_scenarios.empty:
        return Result()
    replay, _ = inputs.replay(before=wind_scenarios["day"].iloc[0].date() - dt.timedelta(days=1))
    if not replay.days:
        return Result()
    wanted = (
        _wanted(inputs).intersection(CANDIDATES) if inputs.rules.policy == "best" else {inputs.rules.policy}
    )
    replays = _replays(inputs, replay, wanted, workers)
    rows = [days_table(policy, replayed, replay, inputs.days) for policy, replayed in replays.items()]
    return Result({"backtest_days": pd.concat(rows)})
