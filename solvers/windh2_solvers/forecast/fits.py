"""Distributions of a farm's output and of its forecast's error (Zhang et al. 2019, Eq. 13-15)."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from windh2_solvers.arrays import Floats

FEWEST_READINGS = 10
RELATIVE_ERROR_FLOOR_PU = 0.05
_NORMAL_SD_PER_MEDIAN_DEVIATION = 1.4826


class WeibullFit(NamedTuple):
    shape: float
    scale: float
    zero_share: float
    cdf_rmse: float
    """Root mean square gap between the fitted and the observed distribution of the positive part."""


class ErrorFit(NamedTuple):
    relative_mean: float
    relative_sd: float
    relative_robust_sd: float
    bias_pu: float
    mae_pu: float
    rmse_pu: float
    lag1_correlation: float


def fit_weibull(output_pu: Floats) -> WeibullFit:
    """Fit a Weibull distribution to the positive output, by maximum likelihood (Eq. 13).

        f(p) = (k / c) (p / c)^(k - 1) exp(-(p / c)^k)

    The output p and the scale c are per unit of capacity, and k is the shape. A single farm is often at
    exactly zero, so that share is given apart. Too few distinct values give NaN.
    """
    known_pu = output_pu[np.isfinite(output_pu)]
    positive_pu = np.sort(known_pu[known_pu > 0])
    zero_share = 1 - len(positive_pu) / len(known_pu) if len(known_pu) else np.nan
    if len(positive_pu) < FEWEST_READINGS or positive_pu[-1] < 1.01 * positive_pu[0]:
        return WeibullFit(shape=np.nan, scale=np.nan, zero_share=zero_share, cdf_rmse=np.nan)
    logs = np.log(positive_pu / positive_pu[-1])

    def likelihood_slope(shape: float) -> float:
        return float(1 / shape + logs.mean() - np.average(logs, weights=np.exp(shape * logs)))

    shape = float(brentq(likelihood_slope, 1e-3, 1e12, maxiter=500))
    scale = float(positive_pu[-1] * np.exp(shape * logs).mean() ** (1 / shape))
    observed = (np.arange(len(positive_pu)) + 0.5) / len(positive_pu)
    fitted = -np.expm1(-((positive_pu / scale) ** shape))
    return WeibullFit(shape, scale, zero_share, float(np.sqrt(np.mean((fitted - observed) ** 2))))


def fit_errors(actual_pu: Floats, forecast_pu: Floats) -> ErrorFit:
    """Describe the forecast's error, actual - forecast, per unit of capacity.

    The relative error is (actual - forecast) / actual (Eq. 15). It explodes near zero, so it is taken only
    where the output is above 5% of capacity.
    """
    error_pu = actual_pu - forecast_pu
    known = np.isfinite(error_pu)
    windy = known & (actual_pu > RELATIVE_ERROR_FLOOR_PU)
    relative = error_pu[windy] / actual_pu[windy]
    mean, sd, robust_sd = np.nan, np.nan, np.nan
    if len(relative) > 1:
        mean, sd = relative.mean(), relative.std(ddof=1)
        robust_sd = _NORMAL_SD_PER_MEDIAN_DEVIATION * np.median(np.abs(relative - np.median(relative)))
    pairs = known[1:] & known[:-1]
    later_pu, earlier_pu = error_pu[1:][pairs], error_pu[:-1][pairs]
    varies = pairs.sum() > 2 and min(np.ptp(later_pu), np.ptp(earlier_pu)) > 1e-12
    return ErrorFit(
        relative_mean=float(mean),
        relative_sd=float(sd),
        relative_robust_sd=float(robust_sd),
        bias_pu=float(error_pu[known].mean()),
        mae_pu=float(np.abs(error_pu[known]).mean()),
        rmse_pu=float(np.sqrt(np.mean(error_pu[known] ** 2))),
        lag1_correlation=float(np.corrcoef(later_pu, earlier_pu)[0, 1]) if varies else np.nan,
    )


def best_shift_h(actual: Floats, forecast: Floats, steps_per_h: int) -> int:
    """By how many whole hours the forecast must be moved later to fit clearly better; else 0."""

    def spread(shift_h: int) -> float:
        steps = shift_h * steps_per_h
        errors = actual[margin:-margin] - np.roll(forecast, steps)[margin:-margin]
        return float(np.nanstd(errors)) if np.isfinite(errors).sum() >= 48 * steps_per_h else np.inf

    margin = 14 * steps_per_h
    spreads = {shift_h: spread(shift_h) for shift_h in sorted(range(-14, 15), key=abs)}
    best = min(spreads, key=spreads.__getitem__)
    # A short history can favour a shift by chance.
    days = max(np.isfinite(actual - forecast).sum() / (24 * steps_per_h), 1)
    return best if spreads[best] < (1 - max(0.05, 0.5 / np.sqrt(days))) * spreads[0] else 0
