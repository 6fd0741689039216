"""Every policy's past bids, cleared at the real spot and run on the wind that came."""

import pandas as pd

from windh2_assets.decorators.inputs import UserPolicies, Workers
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.backtest import checks
from windh2_assets.steps.backtest.past_days import ReplayInputs
from windh2_assets.steps.backtest.tables import days_table, steps_table, summary_table
from windh2_assets.steps.backtest.user_policy import replay_user_policy
from windh2_assets.steps.plant.checks import PLANT_CHECKS
from windh2_data.errors import Note, counted
from windh2_solvers.backtest import policies as backtest
from windh2_solvers.backtest.days import Replay


@step(
    stage="backtest",
    makes=["backtest_steps", "backtest_days", "backtest_summary"],
    checks={
        "backtest_steps": [*PLANT_CHECKS, checks.tank_bounds, checks.contract_kept],
        "backtest_days": [checks.profit_adds_up, checks.profit_recomputed],
        "backtest_summary": [checks.gain_adds_up],
    },
    goes_with="track_record",
)
def replay_policies(
    inputs: ReplayInputs, plant_design: pd.DataFrame | None, user_policies: UserPolicies, workers: Workers
) -> Result:
    """Bid each past day from what its gate knew, by every policy, and run it on the wind that came."""
    (replay, skipped), days = inputs.replay(), inputs.days
    if not replay.days:
        text = (
            f"the history is too short for a backtest: the first {inputs.backtest.training_days} days only "
            "train, and no whole day follows them; plans use a cautious default"
        )
        return Result(notes=[Note(text, warning=True)])
    own = {policy.name: replay_user_policy(policy, replay, days) for policy in user_policies}
    replays = backtest.replay_policies(inputs.policies, replay, inputs.wind.cache, workers.map)
    replays = {policy: replays[policy] for policy in inputs.policies} | own
    steps = pd.concat([steps_table(policy, replayed, replay, days) for policy, replayed in replays.items()])
    by_day = pd.concat([days_table(policy, replayed, replay, days) for policy, replayed in replays.items()])
    bare_ceiling, wind_known = workers.map(
        _profit, [("perfect", replay.without_plant()), ("priced", replay.with_wind_known())]
    )
    summary = summary_table(by_day, replays, replay, bare_ceiling)
    in_sample = plant_design is not None and not plant_design.empty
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


def _profit(case: tuple[str, Replay]) -> float:
    policy, replay = case
    return float(backtest.replay_policies([policy], replay, {})[policy].income.profit.sum())
