"""Look at a user's files and write a site file for them, with every guess marked."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from windh2_data.config_inference import wind
from windh2_data.config_inference.draft import Draft
from windh2_data.config_inference.prices import propose_prices
from windh2_data.config_inference.reading import likeliest_zone, read_settled, rounded_up, settle_power_unit
from windh2_data.errors import InputError
from windh2_data.readers.files import find_files
from windh2_data.settings.loading import validated
from windh2_data.settings.site import Site
from windh2_data.settings.zones import market_zone_of

_KNOWN_AT_THE_START = ("name", "capacity_mw", "timezone", "market_timezone")


def propose_site(
    files: Sequence[str],
    *,
    forecast: Sequence[str],
    weather: Sequence[str],
    prices: Sequence[str],
    told: Mapping[str, Any],
) -> str:
    """The text of a site file that runs as it is. ``told`` has settings by their dotted names."""
    if forecast and weather:
        raise InputError("give --forecast or --weather, but not both")
    draft = Draft(told)
    draft.put("name", _site_name(files))
    # Refuse a bad capacity or zone before any table is read.
    known = {key: draft.settings[key] for key in _KNOWN_AT_THE_START if key in draft.settings}
    capacity_mw = validated(Site, {"capacity_mw": 1, "paper": "sizing"} | known, "windh2 init").capacity_mw

    sample = wind.choose_power(draft, "wind.actual", files)
    if "timezone" not in known:
        draft.put("timezone", *likeliest_zone(draft, "wind.actual"))
    if market_zone := market_zone_of(draft.get("timezone")):
        draft.put("market_timezone", market_zone, "the clock of Europe's coupled day-ahead auction")
    actual, of_a_grid = read_settled(draft, "wind.actual"), wind.is_of_a_grid(draft, sample)
    told_mw = capacity_mw if "capacity_mw" in known else None
    peak_mw = settle_power_unit(draft, "wind.actual", actual, told_mw, of_a_grid)
    if forecast:
        peak_mw = max(peak_mw, wind.propose_forecast(draft, forecast, told_mw or peak_mw or None, of_a_grid))
    elif weather:
        wind.propose_weather(draft, weather)
    elif draft.get("wind.forecast") is draft.get("wind.weather") is None:
        wind.propose_forecast_beside(draft, files, actual, sample)
    if draft.get("wind.actual.unit") in ("pu", "%"):
        draft.put("capacity_mw", 100, "the readings are shares of the capacity, which only you know")
    else:
        draft.put("capacity_mw", rounded_up(peak_mw or 1), f"the highest reading is {peak_mw:.5g} MW")
    if prices:
        propose_prices(draft, prices)
    _finish(draft)
    validated(Site, draft.settings, "windh2 init")
    return draft.text()


def _site_name(files: Sequence[str]) -> str:
    first = find_files([str(Path(files[0]).absolute())])[0]
    stem = re.sub(r"[\W_]*\d{4}[\d\W_]*$", "", first.name.split(".")[0])  # An export's dates name no site.
    return re.sub(r"[\W_]+", "-", stem).strip("-").lower()[:40] or "site"


def _finish(draft: Draft) -> None:
    draft.put("defaults", 2025)
    draft.put("step", "1h")
    if draft.get("market_timezone") is None:
        draft.remark("", "market_timezone: CET  # if the market's days and gate keep another clock")
    if draft.get("prices") is None:
        draft.remark("", "Without your own prices, power sells at a flat 70 per MWh.")
        draft.remark("", "prices: {currency: EUR, spot: {files: spot.csv}, hydrogen_per_kg: 6}")
    if draft.get("plant") is None:
        draft.remark("", "Without a plant of your own, plans are for the recommended one.")
        draft.remark("", "plant: {electrolyser_mw: 2, battery_mw: 2, battery_mwh: 4}")
