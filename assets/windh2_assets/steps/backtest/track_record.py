"""The part of the backtest that a plan, its score and a what-if read. One more day adds one day's work."""

import pandas as pd

from windh2_assets.decorators.inputs import Workers
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.backtest.past_days import ReplayInputs
from windh2_assets.steps.backtest.tables import record_table
from windh2_solvers.backtest.policies import replay_policies
from windh2_solvers.optimisation.policies import CANDIDATES


@step(stage="backtest", makes=["track_record"])
def track_policies(inputs: ReplayInputs, workers: Workers) -> Result:
    """Replay the policy that plans, those that it may pick from, and the farm with nothing built."""
    backtest, planning = inputs.prepare(), inputs.rules.policy
    if not backtest.days:
        return Result()
    wanted = (planning, "no_plant", *(CANDIDATES if planning == "best" else ()))
    policies = [policy for policy in inputs.policies if policy in wanted]
    results = replay_policies(policies, backtest, inputs.wind.cache, workers.map)
    rows = [record_table(policy, results[policy], backtest.period, inputs.days) for policy in policies]
    return Result({"track_record": pd.concat(rows)})
