"""The distribution of the farm's output."""

import numpy as np
import pandas as pd

from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.inputs.per_unit import wind_pu
from windh2_data.errors import Note
from windh2_solvers.forecast.fits import fit_weibull


@step(stage="wind", makes=["wind_fit"])
def fit_output(wind_history: pd.DataFrame, capacity_mw: float) -> Result:
    """Fit a Weibull distribution to the output per unit of capacity (Zhang et al. 2019, Eq. 13)."""
    actual_pu = wind_pu(wind_history, capacity_mw)
    fit, notes = fit_weibull(actual_pu), []
    if np.isnan(fit.shape):
        notes.append(Note("wind_fit: too few distinct readings above zero for a Weibull fit", warning=True))
    mean_pu = float(np.nansum(actual_pu) / max(np.isfinite(actual_pu).sum(), 1))
    return Result({"wind_fit": pd.DataFrame([fit]).assign(capacity_factor=mean_pu)}, notes)
