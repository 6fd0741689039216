"""What is expected of each day, from what was known before it. It serves any plant."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from windh2_solvers.arrays import Booleans, Floats, Integers
from windh2_solvers.cache import Cache
from windh2_solvers.forecast.imbalance import LEAST_SPREAD_PER_MWH, fit_spreads
from windh2_solvers.forecast.scenarios import ScenarioModel
from windh2_solvers.forecast.spot import forecast_spot
from windh2_solvers.market.calendar import Calendar
from windh2_solvers.market.clock import WallClock, by_day_and_slot, day_of_step
from windh2_solvers.market.prices import PRICE_FIELDS, Prices

QUANTILE_LEVELS = np.array([0.0, 0.01, 0.025, *np.linspace(0.05, 0.95, 19), 0.975, 0.99, 1.0])
_MARKET_PRICES = ("electricity_per_mwh", "imbalance_per_mwh", "surplus_per_mwh")
_PROFILE_DAYS = 7


@dataclass(frozen=True, kw_only=True)
class Expectations:
    """A history as an operator lived it. Every array covers all of the calendar, with NaN for the unknown.

    It holds no imbalance price of a market, so nothing that is given only this can act on one.
    """

    calendar: Calendar
    clock: WallClock
    at_gate: Prices
    """Each time step's prices as expected at its day's gate."""
    on_the_day: Prices
    """The cleared spot, with the imbalance prices that are expected once the day before has ended."""
    wind_forecast_pu: Floats
    wind_quantiles_mw: Floats
    """Each time step's wind as seen from its day's gate: a row for each of `QUANTILE_LEVELS`."""
    wind_mw: Floats
    """The wind that came. A gate sees it only for days that have ended."""

    @cached_property
    def can_bid(self) -> Booleans:
        """The days whose gate has a wind forecast, and an expectation of every price."""
        known = self.at_gate.known & np.isfinite(self.wind_quantiles_mw).all(axis=0)
        return np.asarray(np.logical_and.reduceat(known, self.calendar.starts[:-1]))

    @cached_property
    def can_replay(self) -> Booleans:
        """The days that can be bid, and whose wind and spot are known."""
        known = self.on_the_day.known & np.isfinite(self.wind_mw)
        return self.can_bid & np.logical_and.reduceat(known, self.calendar.starts[:-1])

    @cached_property
    def median_wind_mw(self) -> Floats:
        return np.maximum(self.wind_quantile_mw(0.5), 0)

    @cached_property
    def wind_error_mw(self) -> Floats:
        """Half the wind's interquartile range: about every second error is smaller."""
        return (self.wind_quantile_mw(0.75) - self.wind_quantile_mw(0.25)) / 2

    def without_offtake(self) -> "Expectations":
        """The same history with the contract declined."""
        return replace(
            self,
            at_gate=replace(self.at_gate, offtake=None),
            on_the_day=replace(self.on_the_day, offtake=None),
        )

    def wind_quantile_mw(self, level: Floats | float) -> Floats:
        """The wind that each time step stays under with this probability, which may differ by time step."""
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
    """Form every day's expectations from the prices as they were settled.

    Contract prices, which under firm settlement are all of them, are known ahead; a gap in one takes the
    past week's mean in its slot. On a market, spot is the user's forecast where there is one, and else
    `forecast_spot`'s. Up and down lie from it as `fit_spreads` expects. `known_ahead` names those of the
    three market prices that are no secret at the gate, because they are constants.
    """
    contracts = [name for name in PRICE_FIELDS if not (prices.market and name in _MARKET_PRICES)]
    filled: dict[str, Any] = {name: _filled(getattr(prices, name), calendar, clock) for name in contracts}
    at_gate = on_the_day = replace(prices, **filled)
    if prices.market:
        spot = expected_spot = prices.electricity_per_mwh
        if "electricity_per_mwh" not in known_ahead:
            expected_spot = forecast_spot(spot, wind_forecast_pu, calendar, clock, cache)
            if spot_forecast_per_mwh is not None:
                expected_spot = np.where(
                    np.isnan(spot_forecast_per_mwh), expected_spot, spot_forecast_per_mwh
                )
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
    """The `QUANTILE_LEVELS` of a day's scenarios, which have a row each."""
    return np.asarray(np.quantile(scenarios, QUANTILE_LEVELS, axis=0))


def wind_quantiles_pu(
    model: ScenarioModel, widening: Floats, days: Iterable[int], count: int = 100
) -> Floats:
    """The quantiles of `count` scenarios of each of these days that has a forecast, and NaN elsewhere."""
    quantiles_pu = np.full((len(QUANTILE_LEVELS), len(model.forecast_pu)), np.nan)
    for day in days:
        steps = model.calendar.steps(day)
        if np.isfinite(model.forecast_pu[steps]).all():
            quantiles_pu[:, steps] = quantiles_of(model.draw(day, count, widening[day])[0])
    return quantiles_pu


def _filled(series: Floats, calendar: Calendar, clock: WallClock) -> Floats:
    """A contract price, with each gap at the mean of its slot over the last seven days that have it."""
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
