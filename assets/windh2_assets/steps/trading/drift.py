"""Whether the issued plans still do what the backtest leads one to expect."""

from typing import Annotated

import numpy as np
import pandas as pd

from windh2_assets.decorators.check import check
from windh2_assets.decorators.step import Result, step
from windh2_data.settings.base import Setting
from windh2_data.settings.farm import Farm

RECENT = pd.Timedelta(weeks=4)
"""How far back from the last scored day the findings and the drift checks add up."""
_FEWEST_DAYS, _FEWEST_EARLIER_DAYS = 3, 28
_LEAST_SHORTFALL_H = 0.1
"""The least daily shortfall that counts as drift, in hours at capacity, even if the backtest had none."""


@check(
    highest=0.1,
    warning="the issued plans drift from the backtest: over the last weeks their profit differs from its by "
    "{worst:.0%} of what foresight earns; check for late forecasts, and whether the plant runs as the "
    "site file says",
)
def profit_drift(record: pd.DataFrame) -> float:
    """The issued plans earn what the backtest does on the same days, within 10% of what foresight earns."""
    row = record.iloc[0]
    if row["days"] < _FEWEST_DAYS or row["perfect_profit"] == 0:
        return np.nan
    return float(abs((row["backtest_profit"] - row["profit"]) / row["perfect_profit"]))


@check(
    highest=1.25,
    warning="the issued plans drift from the backtest: over the last weeks they fell short by "
    "{worst:.2g} times its worst in as many days; check the forecast, and the farm for an outage",
)
def shortfall_drift(record: pd.DataFrame, farm: Farm) -> float:
    """The issued plans fall short by at most a quarter more than the backtest did in its worst such spell."""
    row = record.iloc[0]
    worst_mwh = np.maximum(
        row["worst_backtest_shortfall_mwh"], _LEAST_SHORTFALL_H * farm.capacity_mw * row["days"]
    )
    return float(row["shortfall_mwh"] / worst_mwh) if row["days"] >= _FEWEST_DAYS else np.nan


@step(stage="backtest", makes=["issued_record"], checks={"issued_record": [profit_drift, shortfall_drift]})
def compare_issued(
    issued_results: pd.DataFrame,
    track_record: pd.DataFrame,
    policy: Annotated[str, Setting("dispatch.policy")],
) -> Result:
    """Add up the scored days of the last four weeks, and put the backtest's beside them."""
    if issued_results.empty:
        return Result()
    recent = issued_results[issued_results["day"] > issued_results["day"].max() - RECENT]
    replayed = track_record[track_record["policy"] == policy].set_index("day")
    earlier_mwh = replayed["shortfall_mwh"][replayed.index < recent["day"].min()]
    row = dict(recent[["profit", "forecast_profit", "perfect_profit", "shortfall_mwh"]].sum()) | {
        "days": len(recent),
        "backtest_profit": replayed["profit"].reindex(recent["day"]).sum(skipna=False),
    }
    if len(earlier_mwh) >= _FEWEST_EARLIER_DAYS:
        row["worst_backtest_shortfall_mwh"] = earlier_mwh.rolling(len(recent)).sum().max()
    return Result({"issued_record": pd.DataFrame([row])})
