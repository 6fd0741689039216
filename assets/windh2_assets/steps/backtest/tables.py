"""The results of the backtest's policies as the rows of its tables."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from windh2_assets.steps.inputs.days import Days
from windh2_assets.steps.plant.flows import flow_columns
from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.backtest.days import Backtest, PolicyResult
from windh2_solvers.cache import key_of
from windh2_solvers.market.settlement import by_source
from windh2_solvers.market.temporal_correlation import correlated_shares
from windh2_solvers.optimisation.policies import LP_POLICIES, TrackRecord, best_policy
from windh2_solvers.simulation.replay import ReplayPeriod

_NO_POLICIES = ("best", "no_plant", "perfect")
_RUNNING_PU = 1e-6
_WORST_SHARE = 0.05


def _dates(period: ReplayPeriod, days: Days) -> pd.DatetimeIndex:
    """Return the date of each day of the period."""
    return pd.Timestamp(days.date(0)) + pd.to_timedelta(period.days, unit="D")


def steps_table(policy: str, result: PolicyResult, period: ReplayPeriod, days: Days) -> pd.DataFrame:
    """Return a policy's rows of `backtest_steps`."""
    planned_mw = [bid.planned_mw for bid in result.bids]
    columns = {
        "policy": policy,
        "day": _dates(period, days).repeat(period.day_lengths),
        "start_utc": days.times[period.steps],
        "planned_mw": np.concatenate(planned_mw) if planned_mw else result.flows.commitment_mw,
    }
    return pd.DataFrame(columns | flow_columns(period.wind_mw, result.flows, period.step_h))


def record_table(policy: str, result: PolicyResult, period: ReplayPeriod, days: Days) -> pd.DataFrame:
    """Return a policy's rows of `track_record`."""
    columns = {
        "policy": policy,
        "day": _dates(period, days),
        "profit": period.by_day(result.income.profit),
        "shortfall_mwh": period.step_h * period.by_day(result.flows.shortfall_mw),
        "missed": result.missed,
        "offtake_missed": result.offtake_missed,
    }
    return pd.DataFrame(columns)


def days_table(policy: str, result: PolicyResult, backtest: Backtest, days: Days) -> pd.DataFrame:
    """Return a policy's rows of `backtest_days`."""
    period, flows, start, bids = backtest.period, result.flows, result.start, result.bids
    last_steps = period.day_starts[1:-1] - 1
    kg = flow_columns(flows.export_mw, flows, period.step_h)

    def starts(power_mw: Floats) -> Integers:
        running = (power_mw > _RUNNING_PU * backtest.plant.capacity_mw).astype(float)
        return period.by_day(np.maximum(np.diff(running, prepend=0), 0)).astype(int)

    columns = {name: period.by_day(values) for name, values in result.income._asdict().items()} | {
        "hydrogen_bought_mwh": period.step_h * period.by_day(flows.hydrogen_bought_mw),
        "heat_bought_mwh": period.step_h * period.by_day(flows.heat_bought_mw),
        "offtake_delivered_kg": period.by_day(kg["offtake_delivered_kg"]),
        "offtake_covered_kg": period.by_day(kg["offtake_covered_kg"]),
        "electrolyser_starts": starts(flows.electrolyser_mw),
        "fuel_cell_starts": starts(flows.fuel_cell_mw),
        "hydrogen_start_mwh": np.append(start.hydrogen_mwh, flows.hydrogen_mwh[last_steps]),
        "heat_start_mwh": np.append(start.heat_mwh, flows.heat_mwh[last_steps]),
        "battery_start_mwh": np.append(start.battery_mwh, flows.battery_mwh[last_steps]),
        "caution": [bid.risk_margin for bid in bids] or 0.0,
        "radius_mwh": [bid.radius_mwh for bid in bids] or 0.0,
        "plan_key": [key_of(policy, key) for key in backtest.day_keys] if policy in LP_POLICIES else "",
        "made_by": [bid.made_by for bid in bids] or policy,
    }
    return record_table(policy, result, period, days).assign(**columns)


def summary_table(
    by_day: pd.DataFrame, results: Mapping[str, PolicyResult], backtest: Backtest, bare_ceiling: float
) -> pd.DataFrame:
    """Return the rows of `backtest_summary`.

    Parameters
    ----------
    by_day : DataFrame
        The rows of `backtest_days`, which include `perfect` and `no_plant`.
    results : mapping of str to PolicyResult
        The result of each policy.
    backtest : Backtest
        What they were replayed on.
    bare_ceiling : float
        What perfect foresight earns with nothing built and no contract.
    """
    period, policies = backtest.period, by_day.groupby("policy", sort=False)
    summary = policies.sum(numeric_only=True).rename(
        columns={"missed": "days_missed", "offtake_missed": "days_offtake_missed"}
    )
    worst_days = math.ceil(_WORST_SHARE * len(period.days))
    profit, ceiling = summary["profit"], summary["profit"]["perfect"]
    ceiling_gain = ceiling - bare_ceiling
    records = {
        policy: TrackRecord(rows["profit"].to_numpy(), rows["missed"].to_numpy())
        for policy, rows in sorted(policies, key=lambda pair: pair[0] != "priced")
        if policy not in _NO_POLICIES
    }
    best = best_policy(records, backtest.limits)
    within_limit = not backtest.limits.shortfall_limit or records[best].missed.mean() <= backtest.limits.risk
    summary = summary.assign(
        days=policies.size(),
        missed_share=policies["missed"].mean(),
        ceiling_share=profit / ceiling if ceiling > 0 else np.nan,
        best=summary.index == (best if within_limit else None),
        miss_limit=backtest.limits.risk if backtest.limits.shortfall_limit else np.nan,
        gain=profit - profit["no_plant"],
        gain_share=(profit - profit["no_plant"]) / ceiling_gain
        if ceiling_gain > 1e-7 * abs(ceiling)
        else np.nan,
        worst_days_profit=policies["profit"].apply(lambda daily: daily.nsmallest(worst_days).mean()),
    )
    sources = pd.DataFrame({policy: _sources(result, period) for policy, result in results.items()}).T
    gains = (sources - sources.loc["no_plant"]).add_prefix("gain_")
    correlated = pd.DataFrame(
        {policy: _correlated_shares(result, period) for policy, result in results.items()}
    ).T
    return summary.join([gains, correlated]).rename_axis("policy").reset_index()


def _sources(result: PolicyResult, period: ReplayPeriod) -> dict[str, float]:
    """Return a policy's total profit by its source."""
    sources = by_source(result.income, result.flows, period.prices, period.step_h)
    return {name: values.sum() for name, values in sources._asdict().items()}


def _correlated_shares(result: PolicyResult, period: ReplayPeriod) -> dict[str, float]:
    """Return the shares of the electrolyser's energy that meet RFNBO temporal correlation."""
    shares = correlated_shares(
        result.flows,
        wind_mw=period.wind_mw,
        prices=period.prices,
        month=period.expectations.clock.month[period.steps],
        step_h=period.step_h,
    )
    return {"hourly_matching_share": shares.hourly, "monthly_matching_share": shares.monthly}
