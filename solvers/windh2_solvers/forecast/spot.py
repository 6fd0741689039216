"""A day-ahead forecast of the spot price, from past prices and the wind forecast."""

import numpy as np

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.cache import Cache, get_or_compute, keys_by_day
from windh2_solvers.market.calendar import Calendar
from windh2_solvers.market.clock import WallClock, by_day_and_slot, day_of_step

_WEEK_DAYS, _MONTH_DAYS = 7, 28
_MONDAY, _SATURDAY, _SUNDAY = 0, 5, 6
_HALF_LIFE_DAYS = 120
_PENALTY_DAYS = 1.0
"""The ridge penalty: it weighs as much as this many days on which no term helped."""
NIGHT_H = 4.0
"""The time constant with which yesterday's last price fades from today's forecast."""
_LARGEST_RESIDUAL = 4.0
"""The bound on a residual in training, in units of the prices' recent mean absolute deviation."""


def forecast_spot(
    spot_per_mwh: Floats, wind_forecast_pu: Floats, calendar: Calendar, clock: WallClock, cache: Cache
) -> Floats:
    """Return each time step's spot price as expected at its day's gate closure.

    With the regressors that `_terms` lists::

        forecast = baseline + scale × Σ coefficient × term

    The baseline is the mean of yesterday's price and the past week's at the same time of day. The scale is
    the past two weeks' mean absolute deviation, so one set of coefficients serves calm and volatile months in
    any currency. The coefficients are fitted for each day by ridge regression (Hoerl and Kennard 1970) on all
    earlier days, whose weights halve every 120 days.

    All of yesterday's prices are known at gate closure, since they cleared the day before. Days without
    prices are skipped, and spikes are clipped before training.

    Parameters
    ----------
    spot_per_mwh : ndarray
        The cleared price in each time step. NaN where unknown.
    wind_forecast_pu : ndarray
        The wind forecast, per unit of capacity.
    calendar : Calendar
        The market days.
    clock : WallClock
        The local time of each time step.
    cache : Cache
        Holds each day's forecast between runs.

    Returns
    -------
    ndarray
        The price per MWh. NaN until one day has cleared.
    """
    cleared = by_day_and_slot(spot_per_mwh, calendar, clock)
    wind_pu = by_day_and_slot(wind_forecast_pu, calendar, clock)
    weekdays = clock.weekday[calendar.starts[:-1]]
    forecast = np.full_like(cleared, np.nan)
    known: list[int] = []
    gram = moments = np.zeros(())
    keys = keys_by_day("spot", [spot_per_mwh, wind_forecast_pu, clock.slot, clock.weekday], calendar.starts)
    for day in range(len(calendar)):
        has_prices = np.isfinite(cleared[day]).all()
        if known:
            days = [*known[-_MONTH_DAYS:], day]
            rows = get_or_compute(
                cache, keys[day], _forecast_day, cleared[days], wind_pu[days], weekdays[days], gram, moments
            )
            (forecast[day], without_spikes, residual), terms = rows[:3], rows[3:]
            if has_prices:
                cleared[day], forgetting = without_spikes, 0.5 ** (1 / _HALF_LIFE_DAYS)
                gram = forgetting * gram + terms @ terms.T / len(residual)
                moments = forgetting * moments + terms @ residual / len(residual)
        if has_prices:
            known.append(day)
    return forecast[day_of_step(calendar), clock.slot]


def _forecast_day(
    cleared: Floats, wind_pu: Floats, weekdays: Integers, gram: Floats, moments: Floats
) -> Floats:
    """Return the last day's forecast, its prices without spikes, its residual and its terms, as rows."""
    past = cleared[:-1]
    fortnight = past[-2 * _WEEK_DAYS :]
    scale = max(np.abs(fortnight - fortnight.mean()).mean(), 0.01 * np.abs(fortnight).mean(), 1e-9)
    baseline = (past[-1] + past[-_WEEK_DAYS:].mean(axis=0)) / 2
    terms = _terms(past / scale, wind_pu, weekdays)
    coefficients = np.linalg.solve(gram + _PENALTY_DAYS * np.eye(len(terms)), moments + np.zeros(len(terms)))
    prices = _without_spikes(cleared[-1], past)
    residual = np.clip((prices - baseline) / scale, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
    return np.vstack([baseline + scale * (coefficients @ terms), prices, residual, terms])


def _without_spikes(prices: Floats, past: Floats) -> Floats:
    """Clip a day's prices to one range's width beyond the usual range of this day and the past ones."""
    low, high = np.quantile(past, [0.02, 0.98])
    day_low, day_high = np.quantile(prices, [0.1, 0.9])
    low, high = min(low, day_low), max(high, day_high)
    width = max(high - low, abs(high))
    return np.asarray(np.clip(prices, low - width, high + width))


def _terms(past: Floats, wind_pu: Floats, weekdays: Integers) -> Floats:
    """Return the regressors by term and time of day. `wind_pu` and `weekdays` end with the forecast day."""
    means = past.mean(axis=1)
    shapes = past - means[:, None]
    yesterday, usual_shape = past[-1], shapes.mean(axis=0)
    weekday, week_ago = weekdays[-1], -min(_WEEK_DAYS, len(past))
    alike = (weekdays[:-1] >= _SATURDAY) == (weekday >= _SATURDAY)
    night = np.exp(-np.linspace(0, 24, len(yesterday), endpoint=False) / NIGHT_H)
    # The factor 4 gives the wind's terms about the size of the others. A missing forecast says nothing.
    wind_change = 4 * np.nan_to_num(wind_pu[-1] - wind_pu[-2])
    wind_above_week = 4 * np.nan_to_num(wind_pu[-1] - wind_pu[week_ago - 1 : -1]).mean(axis=0)
    day_types = [float(weekday == special) for special in (_MONDAY, _SATURDAY, _SUNDAY)]
    terms = [
        shapes[-1],
        shapes[-2:].mean(axis=0),
        shapes[week_ago],
        shapes[week_ago:].mean(axis=0),
        usual_shape,
        shapes[alike].mean(axis=0) if alike.any() else usual_shape,
        means[week_ago:].mean() - means[-1],
        means.mean() - means[-1],
        yesterday[-1] - usual_shape[-1] - means[-1],
        night * (yesterday[-1] - yesterday),
        night * (yesterday[-1] - past[week_ago:].mean(axis=0)),
        wind_change,
        wind_change.mean(),
        wind_above_week,
        wind_above_week.mean(),
        wind_above_week.mean() * usual_shape,
        *day_types,
        *(day_type * (1 - night) * usual_shape for day_type in day_types),
        *(day_type * night for day_type in day_types),
    ]
    return np.array(np.broadcast_arrays(*terms))
