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
from windh2_solvers.backtest import policies
from windh2_solvers.backtest.days import Backtest


@step(
    stage="backtest",
    makes=["backtest_steps", "backtest_days", "backtest_summary"],
    checks={
        "backtest_steps": [*PLANT_CHECKS, checks.tank_bounds, checks.contract_kept],
        "backtest_days": [checks.profit_adds_up, checks.profit_recomputed, checks.matches_track_record],
        "backtest_summary": [checks.gain_adds_up],
    },
    goes_with="track_record",
)
def replay_policies(
    inputs: ReplayInputs,
    track_record: pd.DataFrame,
    plant_design: pd.DataFrame | None,
    user_policies: UserPolicies,
    workers: Workers,
) -> Result:
    """Bid each past day by every policy, from what was known at gate closure, and run it on the real wind.

    This extends `track_record` to all policies and to every time step. The bids that were made for that
    table are taken from the array cache, and the check `matches_track_record` compares the two.
    """
    if track_record.empty:
        text = (
            f"the history is too short for a backtest: the first {inputs.backtest.training_days} days only "
            "train, and no whole day follows them; plans use a cautious default"
        )
        return Result(notes=[Note(text, warning=True)])
    backtest, days = inputs.prepare(), inputs.days
    skipped = len(days.after_training(inputs.backtest.training_days)) - len(backtest.days)
    user_results = {policy.name: replay_user_policy(policy, backtest, days) for policy in user_policies}
    results = policies.replay_policies(inputs.policies, backtest, inputs.wind.cache, workers.map)
    results = {policy: results[policy] for policy in inputs.policies} | user_results
    steps = pd.concat([steps_table(*entry, backtest.period, days) for entry in results.items()])
    by_day = pd.concat([days_table(*entry, backtest, days) for entry in results.items()])
    bare_ceiling, wind_known = workers.map(
        _profit, [("perfect", backtest.without_plant()), ("priced", backtest.with_wind_known())]
    )
    summary = summary_table(by_day, results, backtest, bare_ceiling)
    in_sample = plant_design is not None and not plant_design.empty
    summary = summary.assign(
        perfect_forecast_gain=wind_known - summary["profit"], days_skipped=skipped, in_sample=in_sample
    )

    replayed = counted(len(backtest.days), "day")
    notes = [
        Note(f"backtest: {replayed} replayed, and {skipped} skipped for missing wind, forecast or prices")
    ]
    if plant_design is not None and in_sample:
        text = (
            "the backtest is in-sample: the plant was sized on the history up to "
            f"{plant_design['sized_until_utc'].iloc[0]:%Y-%m-%d}, and holds until you run --only sizing"
        )
        notes.append(Note(text, warning=True))
    return Result({"backtest_steps": steps, "backtest_days": by_day, "backtest_summary": summary}, notes)


def _profit(case: tuple[str, Backtest]) -> float:
    """Return a policy's total profit in a backtest."""
    policy, backtest = case
    return float(policies.replay_policies([policy], backtest, {})[policy].income.profit.sum())
