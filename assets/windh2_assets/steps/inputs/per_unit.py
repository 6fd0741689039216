"""Output and its forecast as the models use them."""

import numpy as np
import pandas as pd

from windh2_solvers.arrays import Floats

# Above this, a reading is a fault of the meter, and one of them would bend a whole fit.
_HIGHEST_CREDIBLE_PU = 2.0


def per_unit(power_mw: pd.Series, capacity_mw: float | pd.Series) -> Floats:
    """Power over the farm's capacity. Own consumption counts as zero, and a wild reading as missing."""
    power_pu = np.maximum((power_mw / capacity_mw).to_numpy(float), 0)
    return np.where(power_pu > _HIGHEST_CREDIBLE_PU, np.nan, power_pu)


def capacity_then_mw(history: pd.DataFrame, capacity_mw: float) -> pd.Series:
    return history.reindex(columns=["capacity_mw"])["capacity_mw"].astype(float).fillna(capacity_mw)


def possible_mw(history: pd.DataFrame) -> pd.Series:
    """The metered output, or the available power where that is higher."""
    return history.reindex(columns=["actual_mw", "available_mw"]).astype(float).max(axis=1)


def wind_pu(history: pd.DataFrame, capacity_mw: float) -> Floats:
    """What the farm could make, per unit of its capacity at the time. NaN where it is left out."""
    is_left_out = history.reindex(columns=["flag"])["flag"] == "left_out"
    return per_unit(possible_mw(history).mask(is_left_out), capacity_then_mw(history, capacity_mw))


def forecast_pu(history: pd.DataFrame, capacity_mw: float) -> Floats:
    """Per unit of the capacity at the time, unless it was clearly made for the whole farm."""
    then_mw = capacity_then_mw(history, capacity_mw)
    if (then_mw != capacity_mw).any():
        both = history.assign(wind_mw=possible_mw(history))[["wind_mw", "forecast_mw"]]
        means = both.mask(both.isna().any(axis=1), axis=0).groupby(then_mw).transform("mean")
        excess = np.log(means["forecast_mw"].clip(lower=1e-9) / means["wind_mw"].clip(lower=1e-9))
        then_mw = then_mw.mask((excess - np.log(capacity_mw / then_mw)).abs() < excess.abs(), capacity_mw)
    return per_unit(history["forecast_mw"], then_mw)
