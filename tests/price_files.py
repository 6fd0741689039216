"""Made-up price files, and what `windh2 init` and a run make of them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from support import reader_of
from windh2_data.config_inference.site_file import propose_site
from windh2_data.history import price_history
from windh2_data.settings.loading import load_site


def spot(count, seed=0):
    """Hourly prices of about 70 per MWh."""
    hours = np.arange(count)
    return np.round(70 + 15 * np.sin(hours / 3.8) + np.random.default_rng(seed).normal(0, 6, count), 2)


def hours_of(first_day, days, zone):
    """The starts of the hours of whole days in a zone."""
    first = pd.Timestamp(first_day)
    return pd.date_range(first, first + pd.Timedelta(days=days), freq="h", tz=zone, inclusive="left")


HOURS = hours_of("2024-02-13", 2, "UTC")
STAMPS = HOURS.strftime("%Y-%m-%dT%H:%MZ")
SPOT = spot(len(HOURS))


def write(name, columns, above="", **options):
    """Write columns as a CSV file in the working directory, below any title."""
    text = pd.DataFrame(columns).to_csv(index=False, lineterminator="\n", **options)
    Path(name).write_text(above + text, encoding="utf-8")


def market_document(hours, series, currency="EUR"):
    """ENTSO-E's XML for a day's prices. Each of ``series`` is a sequence or None, a resolution and values."""
    span = f"<start>{hours[0].tz_convert('UTC'):%Y-%m-%dT%H:%MZ}</start>"
    span += f"<end>{hours[-1].tz_convert('UTC') + pd.Timedelta(hours=1):%Y-%m-%dT%H:%MZ}</end>"
    text = ""
    for sequence, resolution, values in series:
        tag = "classificationSequence_AttributeInstanceComponent.position"
        points = "".join(
            f"<Point><position>{number}</position><price.amount>{value}</price.amount></Point>"
            for number, value in enumerate(values, 1)
        )
        text += (
            f"<TimeSeries><currency_Unit.name>{currency}</currency_Unit.name>"
            "<price_Measure_Unit.name>MWH</price_Measure_Unit.name>"
            f"{f'<{tag}>{sequence}</{tag}>' if sequence else ''}<curveType>A01</curveType><Period>"
            f"<timeInterval>{span}</timeInterval><resolution>{resolution}</resolution>{points}</Period>"
            "</TimeSeries>"
        )
    return f"<Publication_MarketDocument>{text}</Publication_MarketDocument>"


@dataclass
class Read:
    """A site's settings as they are written, and the prices that it gives."""

    settings: dict

    def _history(self):
        site = load_site(self.settings)
        return price_history(reader_of(site), site.prices)

    @property
    def assumed(self):
        return self.settings.get("assumed", [])

    @property
    def currency(self):
        return self.settings["prices"]["currency"]

    @property
    def warnings(self):
        return " ".join(note.text for note in self._history()[1] if note.warning)

    def assert_spot(self, hours=HOURS, values=SPOT):
        found = self._history()[0].set_index("start_utc")["spot"].dropna()
        assert list(found.index) == list(hours)
        np.testing.assert_allclose(found, values, rtol=0, atol=0.006)


def _wind():
    write("wind.csv", {"time": STAMPS, "power_mw": SPOT / 10})
    return "wind.csv"


def proposed(zone, *files, **given):
    """What `windh2 init` makes of price files, for a farm in a zone."""
    given = {"timezone": zone, "capacity_mw": 20} | given
    text = propose_site([_wind()], forecast=[], weather=[], prices=files or ["prices.csv"], given=given)
    return Read(yaml.safe_load(text))


def by_hand(zone, currency=None, **series):
    """A site file that a user wrote, with these settings for its spot price."""
    prices = {"spot": {"files": "prices.csv"} | series} | ({"currency": currency} if currency else {})
    site = {"name": "farm", "capacity_mw": 20, "timezone": zone, "defaults": 2025}
    return Read(site | {"wind": {"actual": _wind()}, "prices": prices})
