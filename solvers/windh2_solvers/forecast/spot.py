"""A forecast of tomorrow's spot price from the prices that have cleared, and the wind forecast."""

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
_NIGHT_H = 4.0
"""How long yesterday's last price keeps its hold on today's."""
_LARGEST_SURPRISE = 4.0
"""In units of the prices' recent scatter. A larger error teaches no more than this."""


def forecast_spot(
    spot_per_mwh: Floats, wind_forecast_pu: Floats, calendar: Calendar, clock: WallClock, cache: Cache
) -> Floats:
    """Each time step's spot price as expected at its day's gate; NaN until one day has cleared.

    The forecast is a first guess, the mean of yesterday's price and the past week's in the same slot, plus
    scatter × Σ coefficient × term. `_terms` lists the terms. The scatter is the past two weeks' mean absolute
    deviation, so one set of coefficients serves calm and wild months in any currency. They are fitted anew
    for each day, by ridge regression (Hoerl and Kennard 1970) on all earlier days, the older the lighter.

    All of yesterday's prices are known at the gate, since they cleared the day before. Days without prices
    are passed over, and a spike is cut down before anything is learnt from it.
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
            lesson = get_or_compute(
                cache, keys[day], _lesson, cleared[days], wind_pu[days], weekdays[days], gram, moments
            )
            (forecast[day], without_spikes, surprise), terms = lesson[:3], lesson[3:]
            if has_prices:
                cleared[day], kept = without_spikes, 0.5 ** (1 / _HALF_LIFE_DAYS)
                gram = kept * gram + terms @ terms.T / len(surprise)
                moments = kept * moments + terms @ surprise / len(surprise)
        if has_prices:
            known.append(day)
    return forecast[day_of_step(calendar), clock.slot]


def _lesson(cleared: Floats, wind_pu: Floats, weekdays: Integers, gram: Floats, moments: Floats) -> Floats:
    """The last day's forecast, its prices without spikes, its surprise and its terms, as rows."""
    past = cleared[:-1]
    fortnight = past[-2 * _WEEK_DAYS :]
    scatter = max(np.abs(fortnight - fortnight.mean()).mean(), 0.01 * np.abs(fortnight).mean(), 1e-9)
    guess = (past[-1] + past[-_WEEK_DAYS:].mean(axis=0)) / 2
    terms = _terms(past / scatter, wind_pu, weekdays)
    coefficients = np.linalg.solve(gram + _PENALTY_DAYS * np.eye(len(terms)), moments + np.zeros(len(terms)))
    prices = _without_spikes(cleared[-1], past)
    surprise = np.clip((prices - guess) / scatter, -_LARGEST_SURPRISE, _LARGEST_SURPRISE)
    return np.vstack([guess + scatter * (coefficients @ terms), prices, surprise, terms])


def _without_spikes(prices: Floats, past: Floats) -> Floats:
    """A day's prices, held within one range's width of the range that it and the past days mostly kept."""
    low, high = np.quantile(past, [0.02, 0.98])
    own_low, own_high = np.quantile(prices, [0.1, 0.9])
    low, high = min(low, own_low), max(high, own_high)
    width = max(high - low, abs(high))
    return np.asarray(np.clip(prices, low - width, high + width))


def _terms(past: Floats, wind_pu: Floats, weekdays: Integers) -> Floats:
    """The regression's terms, a row for each, by slot. `wind_pu` and `weekdays` end with the day itself."""
    means = past.mean(axis=1)
    shapes = past - means[:, None]
    yesterday, usual_shape = past[-1], shapes.mean(axis=0)
    weekday, week_ago = weekdays[-1], -min(_WEEK_DAYS, len(past))
    alike = (weekdays[:-1] >= _SATURDAY) == (weekday >= _SATURDAY)
    night = np.exp(-np.linspace(0, 24, len(yesterday), endpoint=False) / _NIGHT_H)
    # Four times the change, as a term of about the size of the others. A missing forecast says nothing.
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
