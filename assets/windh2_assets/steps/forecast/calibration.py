"""The step that calibrates the wind scenarios on past days."""

from typing import Annotated

import numpy as np
import pandas as pd

from windh2_assets.decorators.check import check
from windh2_assets.decorators.inputs import ArrayCache
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.forecast.scenario_model import ModelChoice
from windh2_assets.steps.inputs.days import days_of
from windh2_data.settings.base import Setting
from windh2_data.settings.farm import Farm, MarketClock
from windh2_solvers.forecast.calibration import BANDS, calibrate

_FEWEST_DAYS_AFTER_TRAINING = 30


@check(
    lowest=0.8,
    warning="the scenarios' 90% band held the day's energy on only {worst:.0%} of days, so plans look safer "
    "than they are",
)
def calibrated(bands: pd.DataFrame) -> pd.Series:
    """The 90% band held the day's energy on at least 80% of days."""
    return bands.query("quantity == 'daily_energy' and nominal == 0.9")["observed"]


@step(
    stage="scenarios",
    makes=["scenario_days", "scenario_calibration"],
    checks={"scenario_calibration": [calibrated]},
    when=lambda site: site.has_forecast,
)
def calibrate_scenarios(
    wind_history: pd.DataFrame,
    farm: Farm,
    clock: MarketClock,
    model: ModelChoice,
    training_days: Annotated[int, Setting("backtest.training_days")],
    cache: ArrayCache,
) -> Result:
    """Score each past day's scenarios against its wind, and learn from the misses how far to widen them."""
    days = days_of(wind_history, farm, clock)
    scores = calibrate(model.on(days), len(days.calendar), cache)
    dates = pd.date_range(days.date(0), periods=len(days.calendar))
    in_band = scores.energy_coverage[:, BANDS.index(0.9)]
    by_day = pd.DataFrame({"day": dates, "widening": scores.widening, "energy_in_band": in_band})
    scored = np.flatnonzero(by_day["energy_in_band"].notna())
    if (scored >= training_days).sum() >= _FEWEST_DAYS_AFTER_TRAINING:
        scored = scored[scored >= training_days]
    if not len(scored):
        return Result({"scenario_days": by_day})
    rows = [
        {
            "quantity": quantity,
            "nominal": nominal,
            "observed": coverage[scored, band].mean(),
            "days": len(scored),
        }
        for quantity, coverage in (("step", scores.step_coverage), ("daily_energy", scores.energy_coverage))
        for band, nominal in enumerate(BANDS)
    ]
    return Result({"scenario_days": by_day, "scenario_calibration": pd.DataFrame(rows)})
