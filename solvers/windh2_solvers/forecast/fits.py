"""Distributions of a farm's output and of its forecast's error (Zhang et al. 2019, Eq. 13-15)."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from windh2_solvers.arrays import Floats

FEWEST_READINGS = 10
RELATIVE_ERROR_FLOOR_PU = 0.05
_NORMAL_SD_PER_MEDIAN_DEVIATION = 1.4826


class WeibullFit(NamedTuple):
    """A Weibull distribution of the output, with a point mass at zero.

    Attributes
    ----------
    shape : float
        The shape k.
    scale : float
        The scale c, per unit of capacity.
    zero_share : float
        The share of the readings that are zero.
    cdf_rmse : float
        The RMS difference between the fitted and the empirical distribution function of the positive part.
    """

    shape: float
    scale: float
    zero_share: float
    cdf_rmse: float


class ErrorFit(NamedTuple):
    """Statistics of the forecast error, actual - forecast.

    Attributes
    ----------
    relative_mean, relative_sd : float
        The mean and the standard deviation of the relative error.
    relative_robust_sd : float
        Its median absolute deviation, scaled to match the standard deviation of a normal distribution.
    bias_pu, mae_pu, rmse_pu : float
        The mean, mean absolute and root mean square error, per unit of capacity.
    lag1_correlation : float
        The correlation between the errors of consecutive time steps.
    """

    relative_mean: float
    relative_sd: float
    relative_robust_sd: float
    bias_pu: float
    mae_pu: float
    rmse_pu: float
    lag1_correlation: float


def fit_weibull(output_pu: Floats) -> WeibullFit:
    """Fit a Weibull distribution to the positive output, by maximum likelihood.

    With the shape k and the scale c, the density of the output p is::

        f(p) = (k / c) (p / c)^(k - 1) exp(-(p / c)^k)

    A single farm's output is often exactly zero, so that share is given separately.

    Parameters
    ----------
    output_pu : ndarray
        The output, per unit of capacity. NaN is ignored.

    Returns
    -------
    WeibullFit
        Its shape and scale are NaN if the positive readings are fewer than `FEWEST_READINGS` or nearly
        constant.

    References
    ----------
    .. [1] Y. Zhang et al., "Balancing wind-power fluctuation via onsite storage under uncertainty:
       Power-to-hydrogen-to-power versus lithium battery", Renewable and Sustainable Energy Reviews 116,
       109465, 2019, Eq. 13.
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
    """Return statistics of the forecast error.

    The relative error is::

        d = (actual - forecast) / actual

    It diverges near zero, so it is taken only where the output is above 5% of capacity.

    Parameters
    ----------
    actual_pu, forecast_pu : ndarray
        The output and its forecast in consecutive time steps, per unit of capacity. NaN is ignored.

    Returns
    -------
    ErrorFit
        A statistic is NaN if there are too few values for it.

    References
    ----------
    .. [1] Y. Zhang et al., "Balancing wind-power fluctuation via onsite storage under uncertainty:
       Power-to-hydrogen-to-power versus lithium battery", Renewable and Sustainable Energy Reviews 116,
       109465, 2019, Eq. 15.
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
    """Return the time shift that best aligns a forecast with the actual series, as a wrong time zone needs.

    Parameters
    ----------
    actual, forecast : ndarray
        Two series in consecutive time steps, in the same unit.
    steps_per_h : int
        The number of time steps in an hour.

    Returns
    -------
    int
        The whole hours, from -14 to 14, by which the forecast must be moved later. 0 unless that clearly
        lowers the standard deviation of the error.
    """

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
