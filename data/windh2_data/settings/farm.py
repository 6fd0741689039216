"""The few settings that nearly every step takes, as two small groups."""

import datetime as dt
from dataclasses import dataclass
from typing import Annotated

from windh2_data import clock
from windh2_data.settings.base import Setting, duration_s, time_zone


@dataclass(frozen=True, kw_only=True)
class Farm:
    """The wind farm's identity, rating and time steps.

    Attributes
    ----------
    name : str
        The site's name.
    capacity_mw : float
        The farm's rated power.
    timezone : str
        The zone of timestamps that have no offset.
    step : str
        The length of a time step, such as ``1h``.
    """

    name: str
    capacity_mw: float
    timezone: str = "UTC"
    step: str = "1h"

    @property
    def step_s(self) -> int:
        return duration_s(self.step)

    @property
    def step_h(self) -> float:
        return self.step_s / 3600

    @property
    def zone(self) -> dt.tzinfo:
        return time_zone(self.timezone)


@dataclass(frozen=True, kw_only=True)
class MarketClock:
    """When a market day begins, and when its gate closes.

    Attributes
    ----------
    timezone : str
        The site's zone.
    market_timezone : str or None
        The market's zone, if it is not the site's.
    gate_time : Annotated[datetime.time, Setting(dispatch.gate)]
        The time of gate closure on the day before delivery.
    """

    timezone: str = "UTC"
    market_timezone: str | None = None
    gate_time: Annotated[dt.time, Setting("dispatch.gate")] = dt.time(12)

    @property
    def zone_name(self) -> str:
        return self.market_timezone or self.timezone

    @property
    def zone(self) -> dt.tzinfo:
        return time_zone(self.zone_name)

    @property
    def gate_zone(self) -> dt.tzinfo:
        """The zone of the gate closure time. One that is written with an offset keeps it all year."""
        return self.gate_time.tzinfo or self.zone

    def today(self) -> dt.date:
        """Return the present market day."""
        return clock.now_utc().astimezone(self.zone).date()

    def midnight_utc(self, day: dt.date) -> dt.datetime:
        """Return the start of a market day, in UTC."""
        return dt.datetime.combine(day, dt.time(), self.zone).astimezone(dt.UTC)

    def gate_utc(self, day: dt.date) -> dt.datetime:
        """Return the gate closure of a market day, which falls on the day before, in UTC."""
        day_before = day - dt.timedelta(days=1)
        return dt.datetime.combine(day_before, self.gate_time, self.gate_zone).astimezone(dt.UTC)

    def require_gate_in_day_before(self) -> None:
        """Raise `ValueError` if the gate closure's offset moves it out of the day before."""
        for day in (dt.date(2025, 1, 15), dt.date(2025, 7, 15)):
            if self.gate_utc(day).astimezone(self.zone).date() != day - dt.timedelta(days=1):
                raise ValueError(
                    f"dispatch.gate: {self.gate_time:%H:%M%z} is not within the day before in "
                    f"{self.zone_name}; give the time on the market's clock, with no offset"
                )
