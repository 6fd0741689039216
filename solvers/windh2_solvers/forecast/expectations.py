"""The wind and the prices that were expected of each day, independent of the plant."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from windh2_solvers.arrays import Booleans, Floats, Integers
from windh2_solvers.cache import Cache
from windh2_solvers.forecast.imbalance import LEAST_SPREAD_PER_MWH, fit_spreads
from windh2_solvers.forecast.spot import forecast_spot
from windh2_solvers.market.calendar import Calendar
from windh2_solvers.market.clock import WallClock, by_day_and_slot, day_of_step
from windh2_solvers.market.prices import PRICE_FIELDS, Prices
from windh2_solvers.market.ties import TiedPrices, tied_prices

QUANTILE_LEVELS = np.array([0.0, 0.01, 0.025, *np.linspace(0.05, 0.95, 19), 0.975, 0.99, 1.0])
"""The probabilities at which the wind's distribution is stored."""
_MARKET_PRICES = ("electricity_per_mwh", "imbalance_per_mwh", "surplus_per_mwh")
_PROFILE_DAYS = 7


@dataclass(frozen=True, kw_only=True)
class Expectations:
    """What an operator expected of each time step, at gate closure and on the delivery day.

    Every array covers the whole calendar, with NaN where unknown. A market's realised imbalance prices are
    not included, so a policy that is given only this cannot act on them.

    Attributes
    ----------
    calendar : Calendar
        The market days and their gate closures.
    clock : WallClock
        The local time of each time step.
    at_gate : Prices
        The prices as expected at gate closure.
    on_the_day : Prices
        The cleared spot price, with the imbalance prices as expected once the day before has ended.
    wind_forecast_pu : ndarray
        The wind forecast, per unit of capacity.
    wind_quantiles_mw : ndarray
        The wind's distribution at gate closure, with one row for each of `QUANTILE_LEVELS`.
    wind_mw : ndarray
        The realised wind. A bid may use it only for days that have ended.
    """

    calendar: Calendar
    clock: WallClock
    at_gate: Prices
    on_the_day: Prices
    wind_forecast_pu: Floats
    wind_quantiles_mw: Floats
    wind_mw: Floats

    @cached_property
    def can_bid(self) -> Booleans:
        """Whether each day had a wind forecast and an expectation of every price at gate closure."""
        known = self.at_gate.known & np.isfinite(self.wind_quantiles_mw).all(axis=0)
        return np.asarray(np.logical_and.reduceat(known, self.calendar.starts[:-1]))

    @cached_property
    def can_replay(self) -> Booleans:
        """Whether each day can be bid, and has a known wind and spot price."""
        known = self.on_the_day.known & np.isfinite(self.wind_mw)
        return self.can_bid & np.logical_and.reduceat(known, self.calendar.starts[:-1])

    @cached_property
    def median_wind_mw(self) -> Floats:
        """The median of each time step's wind at gate closure, and at least 0."""
        return np.maximum(self.wind_quantile_mw(0.5), 0)

    @cached_property
    def wind_error_mw(self) -> Floats:
        """Half the wind's interquartile range, which is about the median absolute error."""
        return (self.wind_quantile_mw(0.75) - self.wind_quantile_mw(0.25)) / 2

    @cached_property
    def tied_prices(self) -> TiedPrices:
        """The range of spot prices at which each day was expected, at gate closure, to have ties."""
        return tied_prices(self.on_the_day.electricity_per_mwh, self.calendar.starts)

    def without_offtake(self) -> "Expectations":
        """Return the same expectations without the offtake contract."""
        return replace(
            self,
            at_gate=replace(self.at_gate, offtake=None),
            on_the_day=replace(self.on_the_day, offtake=None),
        )

    def wind_quantile_mw(self, level: Floats | float) -> Floats:
        """Return each time step's wind quantile at one probability, or at one probability per time step."""
        place = np.interp(np.nan_to_num(level), QUANTILE_LEVELS, np.arange(len(QUANTILE_LEVELS)))
        below = np.minimum(np.asarray(place, dtype=int), len(QUANTILE_LEVELS) - 2)
        steps = np.arange(len(self.wind_mw))
        lower_mw, upper_mw = self.wind_quantiles_mw[below, steps], self.wind_quantiles_mw[below + 1, steps]
        return np.asarray(lower_mw + (place - below) * (upper_mw - lower_mw))


def expect(
    *,
    calendar: Calendar,
    clock: WallClock,
    prices: Prices,
    wind_mw: Floats,
    wind_forecast_pu: Floats,
    wind_quantiles_mw: Floats,
    spot_forecast_per_mwh: Floats | None = None,
    known_ahead: Collection[str] = (),
    cache: Cache,
) -> Expectations:
    """Form each day's expected prices from what was known before it.

    Contract prices, which under firm settlement are all prices, are known in advance. A gap in one takes the
    past week's mean at the same time of day. On a market, the expected spot price is the user's forecast
    where there is one, and otherwise that of `forecast_spot`. The imbalance prices differ from it by the
    spreads of `fit_spreads`.

    Parameters
    ----------
    calendar : Calendar
        The market days and their gate closures.
    clock : WallClock
        The local time of each time step.
    prices : Prices
        The prices as they were settled.
    wind_mw : ndarray
        The realised wind.
    wind_forecast_pu : ndarray
        The wind forecast, per unit of capacity.
    wind_quantiles_mw : ndarray
        The wind's distribution at gate closure, with one row for each of `QUANTILE_LEVELS`.
    spot_forecast_per_mwh : ndarray, optional
        The user's forecast of the spot price, with NaN where it is missing.
    known_ahead : Collection[str], optional
        The market prices, as fields of `Prices`, that are constants and so are known at gate closure.
    cache : Cache
        Holds each day's fits between runs.

    Returns
    -------
    Expectations
        The expectations of every day of the calendar.
    """
    contracts = [name for name in PRICE_FIELDS if not (prices.market and name in _MARKET_PRICES)]
    filled: dict[str, Any] = {name: _fill_gaps(getattr(prices, name), calendar, clock) for name in contracts}
    at_gate = on_the_day = replace(prices, **filled)
    if prices.market:
        spot = expected_spot = prices.electricity_per_mwh
        if "electricity_per_mwh" not in known_ahead:
            expected_spot = forecast_spot(spot, wind_forecast_pu, calendar, clock, cache)
            if spot_forecast_per_mwh is not None:
                is_missing = np.isnan(spot_forecast_per_mwh)
                expected_spot = np.where(is_missing, expected_spot, spot_forecast_per_mwh)
        day = day_of_step(calendar)
        over_at_gate = calendar.over_at_gates[day]
        up_spreads = fit_spreads(prices.imbalance_per_mwh - spot, wind_forecast_pu, calendar, cache)
        down_spreads = fit_spreads(spot - prices.surplus_per_mwh, wind_forecast_pu, calendar, cache)

        def around(centre: Floats, days_over: Integers, run_days: int) -> Prices:
            up = centre + up_spreads.at(days_over, wind_forecast_pu, run_days)
            down = centre - down_spreads.at(days_over, wind_forecast_pu, run_days)
            if "imbalance_per_mwh" in known_ahead:
                up = np.maximum(prices.imbalance_per_mwh, centre + LEAST_SPREAD_PER_MWH)
            if "surplus_per_mwh" in known_ahead:
                down = np.minimum(prices.surplus_per_mwh, centre - LEAST_SPREAD_PER_MWH)
            return replace(
                prices, electricity_per_mwh=centre, imbalance_per_mwh=up, surplus_per_mwh=down, **filled
            )

        # A bid is for the day after next, so a run of extreme prices must have lasted longer to change it.
        at_gate = around(expected_spot, over_at_gate, run_days=2)
        on_the_day = around(spot, day, run_days=1)
    return Expectations(
        calendar=calendar,
        clock=clock,
        at_gate=at_gate,
        on_the_day=on_the_day,
        wind_forecast_pu=wind_forecast_pu,
        wind_quantiles_mw=wind_quantiles_mw,
        wind_mw=wind_mw,
    )


def quantiles_of(scenarios: Floats) -> Floats:
    """Return the `QUANTILE_LEVELS` of a day's scenarios, which have one row each."""
    return np.asarray(np.quantile(scenarios, QUANTILE_LEVELS, axis=0))


def _fill_gaps(series: Floats, calendar: Calendar, clock: WallClock) -> Floats:
    """Fill each gap in a contract price with its mean at that time of day over the last seven full days."""
    gaps = np.isnan(series)
    if not gaps.any():
        return series
    table, filled = by_day_and_slot(series, calendar, clock), series.copy()
    known = np.flatnonzero(np.isfinite(table).all(axis=1))
    for day in np.unique(day_of_step(calendar)[gaps]):
        steps, past = calendar.steps(day), known[known < day][-_PROFILE_DAYS:]
        if len(past):
            filled[steps] = np.where(gaps[steps], table[past].mean(axis=0)[clock.slot[steps]], series[steps])
    return filled
