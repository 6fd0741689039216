"""The farm's output and its forecast per unit of capacity, as the models use them."""

import numpy as np
import pandas as pd

from windh2_solvers.arrays import Floats

# Above this, a reading is a fault of the meter, and one of them would bend a whole fit.
_HIGHEST_CREDIBLE_PU = 2.0


def per_unit(power_mw: pd.Series, capacity_mw: float | pd.Series) -> Floats:
    """Return power per unit of capacity. Negative power becomes 0, and more than twice the capacity NaN."""
    power_pu = np.maximum((power_mw / capacity_mw).to_numpy(float), 0)
    return np.where(power_pu > _HIGHEST_CREDIBLE_PU, np.nan, power_pu)


def installed_mw(history: pd.DataFrame, capacity_mw: float) -> pd.Series:
    """Return the installed capacity in each time step, which is the site's where none is given by date."""
    return history.reindex(columns=["capacity_mw"])["capacity_mw"].astype(float).fillna(capacity_mw)


def potential_mw(history: pd.DataFrame) -> pd.Series:
    """Return the metered output, or the available power where that is higher."""
    return history.reindex(columns=["actual_mw", "available_mw"]).astype(float).max(axis=1)


def wind_pu(history: pd.DataFrame, capacity_mw: float) -> Floats:
    """Return the potential output per unit of the installed capacity, and NaN where it is left out."""
    is_left_out = history.reindex(columns=["flag"])["flag"] == "left_out"
    return per_unit(potential_mw(history).mask(is_left_out), installed_mw(history, capacity_mw))


def realised_pu(history: pd.DataFrame, capacity_mw: float) -> Floats:
    """Return the potential output per unit of the site's capacity, or of a larger fleet's that stands in."""
    latest_mw = installed_mw(history, capacity_mw)[history["actual_mw"].notna()].tail(1)
    return per_unit(potential_mw(history), max([capacity_mw, *latest_mw]))


def forecast_pu(history: pd.DataFrame, capacity_mw: float) -> Floats:
    """Return the forecast per unit of the capacity that it was made for."""
    return per_unit(history["forecast_mw"], forecast_capacity_mw(history, capacity_mw))


def forecast_capacity_mw(history: pd.DataFrame, capacity_mw: float) -> pd.Series:
    """Return the capacity that the forecast is for: the installed one, or the site's if that fits better."""
    reference_mw = installed_mw(history, capacity_mw)
    if (reference_mw != capacity_mw).any():
        both = history.assign(wind_mw=potential_mw(history))[["wind_mw", "forecast_mw"]]
        means = both.mask(both.isna().any(axis=1), axis=0).groupby(reference_mw).transform("mean")
        excess = np.log(means["forecast_mw"].clip(lower=1e-9) / means["wind_mw"].clip(lower=1e-9))
        is_for_whole_farm = (excess - np.log(capacity_mw / reference_mw)).abs() < excess.abs()
        reference_mw = reference_mw.mask(is_for_whole_farm, capacity_mw)
    return reference_mw
