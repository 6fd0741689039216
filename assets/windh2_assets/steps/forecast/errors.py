"""The error of the farm's forecast."""

import numpy as np
import pandas as pd

from windh2_assets.decorators.check import check
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.inputs.per_unit import forecast_pu, wind_pu
from windh2_data.errors import Note
from windh2_data.settings.sizing import PAPER_RANGES
from windh2_solvers.forecast.fits import fit_errors

_LOWEST_SD, _HIGHEST_SD = PAPER_RANGES["error_sd"]


@check(
    lowest=_LOWEST_SD,
    highest=_HIGHEST_SD,
    warning="the forecast's relative error has a spread of {worst:.2g}, outside the sizing paper's range of "
    "0.01 to 0.1; trust the recommendation from the history over the paper's method",
)
def paper_range(fit: pd.DataFrame) -> pd.Series:
    """The relative error is within the sizing paper's range."""
    return fit["relative_sd"]


@step(
    stage="wind",
    makes=["error_fit"],
    checks={"error_fit": [paper_range]},
    when=lambda site: site.has_forecast,
)
def fit_forecast_error(wind_history: pd.DataFrame, capacity_mw: float) -> Result:
    """Compute statistics of the forecast error, actual less forecast (Zhang et al. 2019, Eq. 15)."""
    actual_pu, expected_pu = wind_pu(wind_history, capacity_mw), forecast_pu(wind_history, capacity_mw)
    if not np.isfinite(actual_pu + expected_pu).any():
        text = "error_fit: no step has both an actual and a forecast; check their dates"
        return Result(notes=[Note(text, warning=True)])
    return Result({"error_fit": pd.DataFrame([fit_errors(actual_pu, expected_pu)])})
