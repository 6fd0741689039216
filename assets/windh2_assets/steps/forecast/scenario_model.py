"""What the steps that draw or read scenarios share."""

import datetime as dt
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from windh2_assets.steps.inputs.days import Days
from windh2_data.settings.base import Setting
from windh2_solvers.arrays import Floats
from windh2_solvers.forecast.scenarios import ScenarioModel


@dataclass(frozen=True, kw_only=True)
class ModelChoice:
    """The settings that decide how scenarios are drawn, but not how many."""

    name: Annotated[str, Setting("scenarios.model")]
    seed: Annotated[int, Setting("scenarios.seed")]
    error_bound: Annotated[float, Setting("scenarios.error_bound")]

    def on(self, days: Days) -> ScenarioModel:
        """Return the scenario model of this history."""
        return ScenarioModel(
            calendar=days.calendar,
            actual_pu=days.actual_pu,
            forecast_pu=days.forecast_pu,
            seed=self.seed,
            paper_error_bound=self.error_bound if self.name == "paper" else None,
        )


def by_scenario(date: dt.date, times: pd.DatetimeIndex, count: int, **columns: Floats) -> pd.DataFrame:
    """Return a table with a row per scenario and time step, from arrays that broadcast to that shape."""
    keys = {
        "day": pd.Timestamp(date),
        "scenario": np.repeat(np.arange(1, count + 1), len(times)),
        "start_utc": times[np.tile(np.arange(len(times)), count)],
    }
    values = {name: np.broadcast_to(array, (count, len(times))).ravel() for name, array in columns.items()}
    return pd.DataFrame(keys | values)
