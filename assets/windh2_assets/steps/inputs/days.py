"""A site's history, laid out in whole market days for the solvers."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windh2_assets.steps.inputs.per_unit import forecast_pu, installed_mw, realised_pu, wind_pu
from windh2_data.settings.farm import Farm, MarketClock
from windh2_solvers.arrays import Booleans, Floats
from windh2_solvers.market.calendar import Calendar
from windh2_solvers.market.clock import WallClock


@dataclass(frozen=True, kw_only=True)
class Days:
    """A history in whole market days, which are indexed from 0. Each array has one value per time step.

    Attributes
    ----------
    calendar : Calendar
        The market days and their gate closures.
    times : DatetimeIndex
        The start of each time step, in UTC.
    wall_clock : WallClock
        The local time of each time step.
    actual_pu, forecast_pu : ndarray
        The wind and its forecast as the models use them, per unit of `capacity_mw`.
    capacity_mw : ndarray
        The farm's capacity at the time.
    realised_pu : ndarray
        The realised wind per unit of the site's present capacity, including the periods that are left out.
    """

    calendar: Calendar
    times: pd.DatetimeIndex
    wall_clock: WallClock
    actual_pu: Floats
    forecast_pu: Floats
    capacity_mw: Floats
    realised_pu: Floats

    def date(self, day: int) -> dt.date:
        """Return the date of a day's index."""
        return dt.date.fromordinal(self.calendar.first_ordinal + day)

    def index(self, date: dt.date) -> int:
        """Return the index of a date."""
        return date.toordinal() - self.calendar.first_ordinal

    def whole(self, holds: Booleans) -> Booleans:
        """Return, for each day, whether a condition holds in all of its time steps."""
        return np.asarray(np.logical_and.reduceat(holds, self.calendar.starts[:-1]))

    def after_training(self, training_days: int) -> range:
        """Return the days from the first to the last with both wind and forecast, less the training days."""
        paired = np.flatnonzero(~self.whole(np.isnan(self.actual_pu + self.forecast_pu)))
        return range(paired[0] + training_days, paired[-1] + 1) if len(paired) else range(0)


def days_of(wind_history: pd.DataFrame, farm: Farm, clock: MarketClock, first: dt.date | None = None) -> Days:
    """Lay out ``wind_history`` in whole market days, from its first day or from an earlier `first`."""
    history = wind_history.set_index("start_utc")
    first_read, last = (moment.tz_convert(clock.zone).date() for moment in history.index[[0, -1]])
    first, step = first or first_read, pd.Timedelta(seconds=farm.step_s)
    start = pd.Timestamp(clock.midnight_utc(first)).ceil(step)
    end = pd.Timestamp(clock.midnight_utc(last + dt.timedelta(days=1))).ceil(step)
    times = pd.date_range(start, end, freq=step, inclusive="left", unit="us")
    days = days_without_wind(times, clock, first, last, step)
    history = history.reindex(days.times)
    return replace(
        days,
        actual_pu=wind_pu(history, farm.capacity_mw),
        forecast_pu=forecast_pu(history, farm.capacity_mw),
        capacity_mw=installed_mw(history, farm.capacity_mw).to_numpy(float),
        realised_pu=realised_pu(history, farm.capacity_mw),
    )


def days_without_wind(
    times: pd.DatetimeIndex, clock: MarketClock, first: dt.date, last: dt.date, step: pd.Timedelta
) -> Days:
    """Divide regular times into market days whose wind is NaN. The last day takes all remaining times."""
    dates = [first + dt.timedelta(days=day) for day in range((last - first).days + 1)]
    midnights = pd.DatetimeIndex([clock.midnight_utc(date) for date in dates])
    gates = pd.DatetimeIndex([clock.gate_utc(date) for date in dates])
    local, step_h = times.tz_convert(clock.zone), step / pd.Timedelta(hours=1)
    calendar = Calendar(
        first_ordinal=first.toordinal(),
        starts=np.append(times.searchsorted(midnights), len(times)).astype(np.int64),
        gates=np.asarray((gates - times[0]) // step, dtype=np.int64),
        step_h=step_h,
    )
    slot = np.minimum((local.hour + local.minute / 60) / step_h + 1e-9, round(24 / step_h) - 1)
    wall_clock = WallClock(
        slot=np.asarray(slot, dtype=np.int64),
        weekday=np.asarray(local.day_of_week, dtype=np.int64),
        month=np.asarray(12 * local.year + local.month - 1, dtype=np.int64),
    )
    unknown = np.full(len(times), np.nan)
    return Days(
        calendar=calendar,
        times=times,
        wall_clock=wall_clock,
        actual_pu=unknown,
        forecast_pu=unknown,
        capacity_mw=unknown,
        realised_pu=unknown,
    )
