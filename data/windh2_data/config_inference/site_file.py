"""Infer a site file from a user's data files, with every guess marked."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from windh2_data.config_inference import wind
from windh2_data.config_inference.draft import Draft
from windh2_data.config_inference.prices import propose_prices
from windh2_data.config_inference.reading import infer_power_unit, likeliest_zone, read_and_pin, rounded_up
from windh2_data.errors import InputError
from windh2_data.readers.files import find_files
from windh2_data.settings.loading import validated
from windh2_data.settings.site import Site
from windh2_data.settings.zones import market_zone_of

_CHECKED_FIRST = ("name", "capacity_mw", "timezone", "market_timezone")
_INVESTMENT_HINTS = {
    "outlook": (
        "Without an outlook, sizing repeats the history's prices in every year.",
        "outlook: {files: outlook.csv}  # year, case, weight, spot_mean_per_mwh, spot_spread_per_mwh",
    ),
    "project": (
        "project:",
        "  start_year: 2028",
        "  construction_years: 2",
        "  grant_share: 0.3",
        "  residual_value: false",
        "  other_cost_per_year: 0",
        "  other_income_per_year: 0",
        "  changes: {2038: {prices.hydrogen_premium_per_kg: 0, power_contract: none}}",
    ),
    "power_contract": (
        "power_contract: {kind: cfd, price_per_mwh: 65, share: 1}  # or pay_as_produced, baseload",
    ),
    "prices.hydrogen_premium_per_kg": (
        "Under prices, you can add hydrogen_premium_per_kg and grid_fee_per_kw_year.",
    ),
    "sizing": ("sizing: {battery_all_in_per_kwh: 190}  # a supplier's quote for the whole battery",),
}
"""The comments that show the settings of an investment, for each section that the site file lacks."""


def propose_site(
    files: Sequence[str],
    *,
    forecast: Sequence[str],
    weather: Sequence[str],
    prices: Sequence[str],
    given: Mapping[str, Any],
) -> str:
    """Infer a site file that runs as it is. This is the work of ``windh2 init``.

    Parameters
    ----------
    files : Sequence[str]
        Paths or globs of the farm's production.
    forecast : Sequence[str]
        Paths or globs of its power forecast. May be empty.
    weather : Sequence[str]
        Paths or globs of a weather forecast, in place of ``forecast``. May be empty.
    prices : Sequence[str]
        Paths or globs of spot and imbalance prices. May be empty.
    given : Mapping[str, Any]
        The user's settings by dotted name, which are kept as they are.

    Returns
    -------
    str
        The site file's YAML. Each guess has a comment, and is listed under ``assumed``.

    Raises
    ------
    InputError
        If no usable series is found, or the user's settings are invalid.
    """
    if forecast and weather:
        raise InputError("give --forecast or --weather, but not both")
    draft = Draft(given)
    draft.put("name", _site_name(files))
    # Refuse a bad capacity or zone before any table is read.
    known = {key: draft.settings[key] for key in _CHECKED_FIRST if key in draft.settings}
    capacity_mw = validated(Site, {"capacity_mw": 1, "paper": "sizing"} | known, "windh2 init").capacity_mw

    sample = wind.choose_power(draft, "wind.actual", files)
    if "timezone" not in known:
        draft.put("timezone", *likeliest_zone(draft, "wind.actual"))
    if market_zone := market_zone_of(draft.get("timezone")):
        draft.put("market_timezone", market_zone, "the clock of Europe's coupled day-ahead auction")
    actual, is_system_total = read_and_pin(draft, "wind.actual"), wind.looks_like_system_total(draft, sample)
    given_mw = wind.capacity_of_history_mw(draft) or (capacity_mw if "capacity_mw" in known else None)
    peak_mw = infer_power_unit(draft, "wind.actual", actual, given_mw, is_system_total)
    if forecast:
        forecast_mw = wind.propose_forecast(draft, forecast, given_mw or peak_mw or None, is_system_total)
        peak_mw = max(peak_mw, forecast_mw)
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
    _add_defaults_and_hints(draft)
    validated(Site, draft.settings, "windh2 init")
    return draft.text()


def _site_name(files: Sequence[str]) -> str:
    first = find_files([str(Path(files[0]).absolute())])[0]
    stem = re.sub(r"[\W_]*\d{4}[\d\W_]*$", "", first.name.split(".")[0])  # An export's dates name no site.
    return re.sub(r"[\W_]+", "-", stem).strip("-").lower()[:40] or "site"


def _add_defaults_and_hints(draft: Draft) -> None:
    draft.put("defaults", 2025)
    draft.put("step", "1h")
    if draft.get("market_timezone") is None:
        draft.comment_on("", "market_timezone: CET  # if the market's days and gate keep another clock")
    if draft.get("prices") is None:
        draft.comment_on("", "Without your own prices, power sells at a flat 70 per MWh.")
        draft.comment_on("", "prices: {currency: EUR, spot: {files: spot.csv}, hydrogen_per_kg: 6}")
    if draft.get("plant") is None:
        draft.comment_on("", "Without a plant of your own, plans are for the recommended one.")
        draft.comment_on("", "plant: {electrolyser_mw: 2, battery_mw: 2, battery_mwh: 4}")
    for section, lines in _INVESTMENT_HINTS.items():
        for line in lines if draft.get(section) is None else ():
            draft.comment_on("", line)
