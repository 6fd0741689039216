"""The policies' replayed days as rows."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from windh2_assets.steps.inputs.days import Days
from windh2_assets.steps.plant.flows import flow_columns
from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.backtest.days import Replay, Replayed
from windh2_solvers.cache import key_of
from windh2_solvers.market.settlement import by_source
from windh2_solvers.market.temporal_correlation import matching_shares
from windh2_solvers.optimisation.policies import PYOMO_POLICIES, TrackRecord, best_policy

_NO_POLICIES = ("best", "no_plant", "perfect")
_RUNNING_PU = 1e-6
_WORST_SHARE = 0.05
_GAIN_COLUMNS = {
    "spot": "gain_spot",
    "imbalance": "gain_imbalance",
    "hydrogen": "gain_hydrogen",
    "heat": "gain_heat",
    "fees": "gain_fees",
    "wear": "gain_wear",
    "subsidy": "gain_subsidy",
}


def _dates(replay: Replay, days: Days) -> pd.DatetimeIndex:
    return pd.Timestamp(days.date(0)) + pd.to_timedelta(replay.day_indices, unit="D")


def steps_table(policy: str, replayed: Replayed, replay: Replay, days: Days) -> pd.DataFrame:
    planned_mw = [bid.planned_mw for bid in replayed.bids]
    columns = {
        "policy": policy,
        "day": _dates(replay, days).repeat(replay.day_lengths),
        "start_utc": days.times[replay.steps],
        "planned_mw": np.concatenate(planned_mw) if planned_mw else replayed.flows.commitment_mw,
    }
    return pd.DataFrame(
        columns | flow_columns(replay.expectations.wind_mw[replay.steps], replayed.flows, replay.step_h)
    )


def record_table(policy: str, replayed: Replayed, replay: Replay, days: Days) -> pd.DataFrame:
    columns = {
        "policy": policy,
        "day": _dates(replay, days),
        "profit": replay.by_day(replayed.income.profit),
        "shortfall_mwh": replay.step_h * replay.by_day(replayed.flows.shortfall_mw),
        "missed": replayed.missed,
        "offtake_missed": replayed.offtake_missed,
    }
    return pd.DataFrame(columns)


def days_table(policy: str, replayed: Replayed, replay: Replay, days: Days) -> pd.DataFrame:
    flows, start, bids = replayed.flows, replayed.start, replayed.bids
    last_steps = replay.day_starts[1:-1] - 1
    kg = flow_columns(flows.export_mw, flows, replay.step_h)

    def starts(power_mw: Floats) -> Integers:
        running = (power_mw > _RUNNING_PU * replay.plant.capacity_mw).astype(float)
        return replay.by_day(np.maximum(np.diff(running, prepend=0), 0)).astype(int)

    columns = {name: replay.by_day(values) for name, values in replayed.income._asdict().items()} | {
        "hydrogen_bought_mwh": replay.step_h * replay.by_day(flows.hydrogen_bought_mw),
        "heat_bought_mwh": replay.step_h * replay.by_day(flows.heat_bought_mw),
        "offtake_delivered_kg": replay.by_day(kg["offtake_delivered_kg"]),
        "offtake_covered_kg": replay.by_day(kg["offtake_covered_kg"]),
        "electrolyser_starts": starts(flows.electrolyser_mw),
        "fuel_cell_starts": starts(flows.fuel_cell_mw),
        "hydrogen_start_mwh": np.append(start.hydrogen_mwh, flows.hydrogen_mwh[last_steps]),
        "heat_start_mwh": np.append(start.heat_mwh, flows.heat_mwh[last_steps]),
        "battery_start_mwh": np.append(start.battery_mwh, flows.battery_mwh[last_steps]),
        "caution": [bid.caution for bid in bids] or 0.0,
        "radius_mwh": [bid.radius_mwh for bid in bids] or 0.0,
        "plan_key": [key_of(policy, key) for key in replay.day_keys] if policy in PYOMO_POLICIES else "",
        "made_by": [bid.made_by for bid in bids] or policy,
    }
    return record_table(policy, replayed, replay, days).assign(**columns)


def summary_table(
    by_day: pd.DataFrame, replays: Mapping[str, Replayed], replay: Replay, bare_ceiling: float
) -> pd.DataFrame:
    """``bare_ceiling`` is what foresight earns with nothing built and no contract."""
    policies = by_day.groupby("policy", sort=False)
    summary = policies.sum(numeric_only=True).rename(
        columns={"missed": "days_missed", "offtake_missed": "days_offtake_missed"}
    )
    worst_days = math.ceil(_WORST_SHARE * len(replay.days))
    profit, ceiling = summary["profit"], summary["profit"]["perfect"]
    ceiling_gain = ceiling - bare_ceiling
    records = {
        policy: TrackRecord(own["profit"].to_numpy(), own["missed"].to_numpy())
        for policy, own in sorted(policies, key=lambda pair: pair[0] != "priced")
        if policy not in _NO_POLICIES
    }
    best = best_policy(records, replay.limits)
    within_limit = not replay.limits.shortfall_limit or records[best].missed.mean() <= replay.limits.risk
    summary = summary.assign(
        days=policies.size(),
        missed_share=policies["missed"].mean(),
        ceiling_share=profit / ceiling if ceiling > 0 else np.nan,
        best=summary.index == (best if within_limit else None),
        miss_limit=replay.limits.risk if replay.limits.shortfall_limit else np.nan,
        gain=profit - profit["no_plant"],
        gain_share=(profit - profit["no_plant"]) / ceiling_gain
        if ceiling_gain > 1e-7 * abs(ceiling)
        else np.nan,
        worst_days_profit=policies["profit"].apply(lambda own: own.nsmallest(worst_days).mean()),
    )
    sources = pd.DataFrame({policy: _sources(own, replay) for policy, own in replays.items()}).T
    gains = (sources - sources.loc["no_plant"]).rename(columns=_GAIN_COLUMNS)
    matched = pd.DataFrame({policy: _matching(own, replay) for policy, own in replays.items()}).T
    return summary.join([gains, matched]).rename_axis("policy").reset_index()


def _sources(replayed: Replayed, replay: Replay) -> dict[str, float]:
    sources = by_source(replayed.income, replayed.flows, replay.settled[replay.steps], replay.step_h)
    return {name: values.sum() for name, values in sources._asdict().items()}


def _matching(replayed: Replayed, replay: Replay) -> dict[str, float]:
    expectations, steps = replay.expectations, replay.steps
    shares = matching_shares(
        replayed.flows,
        wind_mw=expectations.wind_mw[steps],
        spot_per_mwh=replay.settled.electricity_per_mwh[steps],
        month=expectations.clock.month[steps],
        step_h=replay.step_h,
    )
    return {"hourly_matching_share": shares.hourly, "monthly_matching_share": shares.monthly}
