"""A made-up trading desk, whose files arrive morning by morning."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import yaml

from sites import made_up_market, made_up_wind, write_market_site

_SERIES = {"actual": ["actual_mw"], "forecast": ["forecast_mw"], "prices": ["spot", "up", "down"]}


@dataclass
class Desk:
    folder: Path
    first_morning: dt.date
    history_days: int = 20
    zone: str = "Europe/Copenhagen"

    def __post_init__(self):
        start = self.first_morning - dt.timedelta(days=self.history_days)
        self.truth = made_up_market(made_up_wind(self.history_days + 20, str(start)))
        for kind in _SERIES:
            (self.folder / kind).mkdir(parents=True)
            self.write(kind, "0-history", self.truth["time"][0], self.at(self.first_morning, 0))

    def site(self, **settings):
        defaults = {
            "timezone": self.zone,
            "market_timezone": self.zone,
            "prices": {name: {"files": "prices/*.csv", "column": name} for name in _SERIES["prices"]},
            "backtest": {"training_days": self.history_days - 2, "scenarios": 3, "policies": []},
            "dispatch": {"policy": "priced"},
        }
        path = write_market_site(self.folder, self.truth[:1], **defaults | settings)
        wind = {kind: {"files": f"{kind}/*.csv"} for kind in ("actual", "forecast")}
        path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | {"wind": wind}))
        return path

    def at(self, day, hour):
        """A time of the market's wall clock."""
        return (pd.Timestamp(day) + pd.Timedelta(hours=hour)).tz_localize(self.zone).tz_convert("UTC")

    def write(self, kind, name, start, end):
        rows = self.truth[self.truth["time"].between(start, end, "left")]
        rows[["time", *_SERIES[kind]]].to_csv(path := self.folder / kind / f"{name}.csv", index=False)
        return path

    def morning(self, day, *, forecast=True):
        """The readings up to 10:00, yesterday's prices, and four days of forecast."""
        self.write("actual", day, self.at(day, -24), self.at(day, 10))
        self.write("prices", day, self.at(day, -24), self.at(day, 0))
        if forecast:
            self.write("forecast", day, self.at(day, 0), self.at(day, 96))
