"""A history's prices, reshaped to a future year of a price outlook."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Booleans, Floats, Integers
from windh2_solvers.forecast.imbalance import LEAST_SPREAD_PER_MWH
from windh2_solvers.market.clock import day_of_step
from windh2_solvers.market.prices import Prices
from windh2_solvers.plant.efficiency import DAYS_PER_YEAR
from windh2_solvers.sizing.history import History
from windh2_solvers.sizing.repricing import repriced

_DAYS_TO_SPARE = 7
"""Twelve months that lack this many days, at most, are still a year of their own."""
_LEAST_REPLAYED_SHARE = 0.95
_LEAST_MEAN_PER_DEVIATION = 0.5
"""A mean price under this share of the mean absolute deviation is too near zero to be scaled."""


class PriceFigures(NamedTuple):
    """The three figures by which an outlook describes a year's spot prices.

    Attributes
    ----------
    spot_mean_per_mwh : float
        The mean price.
    spot_spread_per_mwh : float
        The mean, over market days, of the highest less the lowest hourly price.
    wind_capture_rate : float
        The wind-weighted mean price over the mean price. NaN if the mean is not positive.
    """

    spot_mean_per_mwh: float
    spot_spread_per_mwh: float
    wind_capture_rate: float


class YearOutlook(NamedTuple):
    """What an outlook says of one year. A figure that is None follows from the history.

    Attributes
    ----------
    spot_mean_per_mwh, spot_spread_per_mwh, wind_capture_rate : float
        As in `PriceFigures`.
    hydrogen_per_kg : float or None
        The mean price of hydrogen that is sold without a contract.
    duration_curve_per_mwh : tuple[float, ...] or None
        The year's spot prices in rising order, each for an equal share of the time.
    """

    spot_mean_per_mwh: float
    spot_spread_per_mwh: float | None = None
    wind_capture_rate: float | None = None
    hydrogen_per_kg: float | None = None
    duration_curve_per_mwh: tuple[float, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class TwelveMonths:
    """One year of a history, whose prices are reshaped together.

    Attributes
    ----------
    steps : slice
        Its time steps in the calendar.
    day : ndarray of int
        The market day of each time step, from 0.
    hour : ndarray of int
        The hour of each time step, from 0.
    is_counted : ndarray of bool
        The time steps on which the figures are measured.
    wind_pu : ndarray
        The realised wind, per unit of capacity.
    """

    steps: slice
    day: Integers
    hour: Integers
    is_counted: Booleans
    wind_pu: Floats

    def mean(self, series: Floats) -> float:
        """Return a series' mean over the counted time steps."""
        return float(series[self.is_counted].mean())

    def day_means(self, series: Floats) -> Floats:
        """Return, for each time step, the mean of its day's known values. NaN if the day has none."""
        return np.asarray(_group_means(series, self.day)[self.day])

    def spread(self, prices: Floats) -> float:
        """Return the mean over days of the highest less the lowest hourly price."""
        hourly = _group_means(np.where(self.is_counted, prices, np.nan), self.hour)
        ranges = np.fmax.reduceat(hourly, self._first_hours) - np.fmin.reduceat(hourly, self._first_hours)
        return float(np.average(np.nan_to_num(ranges), weights=self._counted_shares))

    def wind_weighted(self, series: Floats) -> float:
        """Return a series' mean over the counted time steps, weighted by the wind."""
        weights = np.nan_to_num(self.wind_pu[self.is_counted]).clip(0)
        return float(series[self.is_counted] @ weights / max(weights.sum(), 1e-12))

    def can_scale(self, prices: Floats) -> bool:
        """Return whether the mean price is far enough above zero to be scaled to another."""
        mean = self.mean(prices)
        return mean > _LEAST_MEAN_PER_DEVIATION * self.mean(np.abs(prices - mean))

    @cached_property
    def _first_hours(self) -> Integers:
        return np.asarray(self.hour[np.flatnonzero(np.diff(self.day, prepend=-1))])

    @cached_property
    def _counted_shares(self) -> Floats:
        """The share of each day that is counted, so that a stray hour is not taken for a flat day."""
        return _group_means(self.is_counted.astype(float), self.day)


def years_of(history: History) -> list[TwelveMonths]:
    """Divide a history into twelve months at a time. Months that are left over join the last twelve.

    The figures are measured on every time step with wind and a price, as an outlook's are on a whole year. If
    more than 5% of those cannot be replayed, they are measured on the replayed ones alone.
    """
    expected, calendar = history.expectations, history.expectations.calendar
    day, is_replayed = day_of_step(calendar), np.zeros(len(expected.wind_mw), dtype=bool)
    is_replayed[history.steps] = True
    with_wind = np.flatnonzero(np.isfinite(expected.wind_mw))
    is_known = np.isfinite(history.settled.electricity_per_mwh)
    is_known[: with_wind[0]] = is_known[with_wind[-1] + 1 :] = False
    first_day, last_day = day[is_known][[0, -1]]
    count = int((last_day + 1 - first_day + _DAYS_TO_SPARE) / DAYS_PER_YEAR)
    ends = [int(calendar.starts[first_day + round(year * DAYS_PER_YEAR)]) for year in range(1, count)]
    years = []
    for steps in map(slice, [0, *ends], [*ends, len(day)]):
        if not is_replayed[steps].any():
            continue
        is_whole = is_replayed[steps].sum() >= _LEAST_REPLAYED_SHARE * is_known[steps].sum()
        hours = np.arange(steps.stop - steps.start) // max(round(1 / calendar.step_h), 1)
        year = TwelveMonths(
            steps=steps,
            day=day[steps] - day[steps.start],
            hour=hours,
            is_counted=(is_known if is_whole else is_replayed)[steps],
            wind_pu=expected.wind_mw[steps] / history.unsized.capacity_mw,
        )
        years.append(year)
    return years


def figures_of(history: History) -> PriceFigures:
    """Return the figures of a history's spot prices, averaged over its years by their length."""
    years, spot = years_of(history), history.settled.electricity_per_mwh
    measured = [
        [measure(spot[year.steps]) for measure in (year.mean, year.spread, year.wind_weighted)]
        for year in years
    ]
    mean, spread, captured = np.average(measured, axis=0, weights=[year.is_counted.sum() for year in years])
    return PriceFigures(float(mean), float(spread), float(captured / mean) if mean > 0 else np.nan)


@dataclass(frozen=True, kw_only=True)
class PriceMap:
    """The map from twelve months' prices to those of a future year.

    It has three steps, each of which keeps the figures that the earlier ones have set::

        level = scale × price + shift                                  sets the mean
        shape = day's mean level + stretch × (level − day's mean level)    sets the daily spread
        new   = shape + k × (day's mean wind − mean wind)              sets the wind's capture rate

    With a duration curve, each price is first replaced by the future price of the same rank. A day's new
    prices depend on that day's prices and wind alone, so a mapped forecast knows no more than it did.

    Attributes
    ----------
    year : TwelveMonths
        The time steps that it maps.
    by_rank_per_mwh : tuple[ndarray, ndarray] or None
        The history's prices in rising order, and the future price of the same rank as each.
    scale, shift_per_mwh, stretch, k_per_mwh, mean_wind_pu : float
        The coefficients above.
    spread_ratio : float
        The new daily spread over the old.
    """

    year: TwelveMonths
    by_rank_per_mwh: tuple[Floats, Floats] | None = None
    scale: float = 1.0
    shift_per_mwh: float = 0.0
    stretch: float = 1.0
    k_per_mwh: float = 0.0
    mean_wind_pu: float = 0.0
    spread_ratio: float = 1.0

    @classmethod
    def fit(cls, year: TwelveMonths, spot_per_mwh: Floats, outlook: YearOutlook) -> "PriceMap":
        """Return the map that gives a year's spot prices the outlook's figures.

        A mean that is near zero or negative is shifted, and not scaled. Flat days get no spread, and a wind
        that is the same on every day leaves the capture rate as it is.
        """
        fitted, mean_per_mwh = cls(year=year), outlook.spot_mean_per_mwh
        if outlook.duration_curve_per_mwh is not None:
            by_rank = _by_rank(spot_per_mwh[year.is_counted], np.array(outlook.duration_curve_per_mwh))
            fitted = replace(fitted, by_rank_per_mwh=by_rank)
        ranked = fitted(spot_per_mwh, year.wind_pu)
        if year.can_scale(ranked):
            fitted = replace(fitted, scale=mean_per_mwh / year.mean(ranked))
        else:
            fitted = replace(fitted, shift_per_mwh=mean_per_mwh - year.mean(ranked))

        old_spread, spread = year.spread(spot_per_mwh), fitted.scale * year.spread(ranked)
        if outlook.spot_spread_per_mwh is not None and spread > 1e-9:
            fitted = replace(fitted, stretch=outlook.spot_spread_per_mwh / spread)
        spread_ratio = fitted.stretch * spread / old_spread if old_spread > 1e-9 else fitted.scale

        day_wind_pu = year.day_means(year.wind_pu)
        mean_wind_pu = float(np.nanmean(day_wind_pu[year.is_counted]))
        captured_per_k = year.wind_weighted(np.nan_to_num(day_wind_pu - mean_wind_pu))
        if outlook.wind_capture_rate is not None and captured_per_k > 1e-6:
            captured = year.wind_weighted(fitted(spot_per_mwh, year.wind_pu))
            k_per_mwh = (outlook.wind_capture_rate * mean_per_mwh - captured) / captured_per_k
            fitted = replace(fitted, k_per_mwh=k_per_mwh, mean_wind_pu=mean_wind_pu)
        return replace(fitted, spread_ratio=spread_ratio)

    def __call__(self, prices_per_mwh: Floats, wind_pu: Floats) -> Floats:
        """Return the future year's prices, from the spot prices and the wind, or from forecasts of both."""
        if self.by_rank_per_mwh is not None:
            prices_per_mwh = np.interp(prices_per_mwh, *self.by_rank_per_mwh)
        level = self.scale * prices_per_mwh + self.shift_per_mwh
        shape = level + (self.stretch - 1) * (level - self.year.day_means(level))
        return shape + self.k_per_mwh * np.nan_to_num(self.year.day_means(wind_pu) - self.mean_wind_pu)


def reshaped(history: History, outlook: YearOutlook) -> History:
    """Return the history with each of its years reshaped to one future year's prices."""
    spot = history.settled.electricity_per_mwh
    future = mapped(history, [PriceMap.fit(year, spot[year.steps], outlook) for year in years_of(history)])
    if outlook.hydrogen_per_kg is None:
        return future
    name, old_per_kg = "hydrogen_price_per_kg", float(history.prices.hydrogen_per_kg.mean())
    return future.repriced(partial(repriced, old={name: old_per_kg}, new={name: outlook.hydrogen_per_kg}))


def mapped(history: History, maps: list[PriceMap]) -> History:
    """Return the history with its realised and its expected prices mapped.

    The price that was expected at gate closure is mapped on the wind forecast. On a market, the imbalance
    prices keep their distance from spot, stretched like the daily spread. A distance that never varies is an
    amount that the user has set, like a fee, and stays. Under firm settlement only the electricity price
    changes.
    """
    expected, settled = history.expectations, history.prices
    wind_pu = expected.wind_mw / history.unsized.capacity_mw
    distances = np.subtract([settled.imbalance_per_mwh, settled.surplus_per_mwh], settled.electricity_per_mwh)
    distance_varies = np.ptp(distances, axis=1).max() > 1e-6

    def future(prices: Prices, wind_pu: Floats, least_distance_per_mwh: float = -np.inf) -> Prices:
        old = prices.electricity_per_mwh
        spot, ratio = old.copy(), np.ones_like(old)
        for price_map in maps:
            steps = price_map.year.steps
            spot[steps], ratio[steps] = price_map(old[steps], wind_pu[steps]), price_map.spread_ratio
        if not prices.market:
            return replace(prices, electricity_per_mwh=spot)

        def stretched(distance: Floats) -> Floats:
            # The floor of an expected distance is a rule of the bidder's, and not a price to be stretched.
            is_stretched = distance_varies & (distance > least_distance_per_mwh + 1e-9)
            return np.maximum(np.where(is_stretched, ratio * distance, distance), least_distance_per_mwh)

        return replace(
            prices,
            electricity_per_mwh=spot,
            imbalance_per_mwh=spot + stretched(prices.imbalance_per_mwh - old),
            surplus_per_mwh=spot - stretched(old - prices.surplus_per_mwh),
        )

    # A firm price is known at gate closure, so it is the same in all three.
    gate_wind_pu = expected.wind_forecast_pu if history.settled.market else wind_pu
    expected = replace(
        expected,
        at_gate=future(expected.at_gate, gate_wind_pu, LEAST_SPREAD_PER_MWH),
        on_the_day=future(expected.on_the_day, wind_pu, LEAST_SPREAD_PER_MWH),
    )
    return replace(history, expectations=expected, settled=future(history.settled, wind_pu))


def _by_rank(prices: Floats, duration_curve: Floats) -> tuple[Floats, Floats]:
    """Return the distinct prices, and the duration curve's mean over the ranks that each of them holds."""
    values, counts = np.unique(prices, return_counts=True)
    shares = np.append(0, np.cumsum(counts)) / len(prices)
    area = np.append(0, np.cumsum(duration_curve)) / len(duration_curve)
    return values, np.diff(np.interp(shares, np.linspace(0, 1, len(area)), area)) / np.diff(shares)


def _group_means(series: Floats, groups: Integers) -> Floats:
    is_known = np.isfinite(series)
    sums, counts = np.bincount(groups, np.where(is_known, series, 0.0)), np.bincount(groups, is_known)
    return np.asarray(np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0))
