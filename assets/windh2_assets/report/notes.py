"""The notes and warnings about a site's settings. This module imports nothing heavy."""

import datetime as dt
from collections.abc import Callable, Collection, Iterator
from typing import TYPE_CHECKING

from windh2_data.errors import Note
from windh2_data.settings.dated import DatedSettings
from windh2_data.settings.offtake import OfftakeSettings
from windh2_data.settings.site import Site
from windh2_data.settings.wind import HOW_TO_GET_A_FORECAST
from windh2_data.settings.zones import market_zone_of, same_clock
from windh2_data.store.manifest import Manifest

if TYPE_CHECKING:
    import pandas as pd

STAGES = ("wind", "scenarios", "dispatch", "backtest", "sizing", "control", "report")
_PRICED_TABLES = {"dispatch_plan", "track_record", "sizing_optima", "sizing_designs"}
_DATED_DEFAULTS = (
    "the site file names no defaults, so what it leaves out is from papers of 2019 and 2021: a subsidy of "
    "36.5 per MWh, a fine of 247.5, no pay for a surplus, and electrolysers at under half of today's cost; "
    "add defaults: 2025 for today's values, or defaults: 2019 to keep these"
)
_COSTS_IN_EUROS = ("electrolyser_cost_per_kw", "battery_cost_per_kwh")
_EUROS = ("", "EUR", "€", "EURO", "EUROS")
_HOURLY_MATCHING_FROM_YEAR = 2030
_FLAT_PRICES = (
    "the price of electricity is one number, and flat prices hide what a battery or a flexible electrolyser "
    "earns; give prices.{} as a series"
)


def skipped_stages(site: Site, possible: Collection[str], asked: Collection[str] | None) -> str | None:
    """Say which of the stages asked for (None for all) the site cannot run, and what they need."""
    wanted = STAGES if asked is None else asked
    skipped = [stage for stage in wanted if stage in STAGES and stage not in (*possible, "report")]
    if not skipped or (site.paper and asked is None):
        return None
    if site.wind and "sizing" in wanted:
        skipped.append("the sizing recommendation")
    need = f"a forecast; {HOW_TO_GET_A_FORECAST}" if site.wind else "wind.actual"
    return f"skipped {', '.join(skipped)}: they need {need}"


def settings_warnings(site: Site) -> Iterator[Note]:
    """Yield the warnings that follow from the site file alone, before any data is read."""
    prices = site.prices
    if site.code_page:
        text = (
            f"the site file is not UTF-8, and was read as {site.code_page}; if names look wrong, save it as "
            "UTF-8"
        )
        yield Note(text, warning=True)
    if site.assumed:
        remedy = "check each in the site file, then take it off the list under assumed"
        yield Note(
            f"these settings are assumed, not confirmed: {', '.join(site.assumed)}; {remedy}", warning=True
        )
    if "defaults" not in site.model_fields_set and not site.paper:
        yield Note(_DATED_DEFAULTS, warning=True)
    if unused := [f"prices.{name}" for name in sorted(prices.model_fields_set) if name in prices.unused]:
        yield Note(f"{prices.settlement} settlement does not use {', '.join(unused)}", warning=True)
    if site.has_forecast and prices.currency.upper() not in _EUROS:
        costs = [name for name in _COSTS_IN_EUROS if name not in site.sizing.model_fields_set]
        if costs:
            yield Note(
                f"prices.currency is {prices.currency}, but nothing is converted, and the default costs and "
                f"prices are in euros; give your own, above all sizing.{', sizing.'.join(costs)}",
                warning=True,
            )
    if prices.currency.upper() not in _EUROS and _matches_at_default_threshold(site):
        yield Note(
            f"prices.currency is {prices.currency}, but the default offtake.matching_threshold_per_mwh is "
            f"the EU's 20 euros, and is not converted; give it in {prices.currency}",
            warning=True,
        )
    if prices.settlement == "market":
        if isinstance(prices.up, float) and isinstance(prices.down, float) and prices.up < prices.down:
            yield Note(
                "prices.up is below prices.down, so every imbalance would pay; the two are probably swapped",
                warning=True,
            )
        if (
            site.market_timezone is None
            and (zone := market_zone_of(site.timezone))
            and not same_clock(site.timezone, zone)
        ):
            text = (
                f"market days and gate closure are in {site.timezone}, but Europe's coupled auction keeps "
                f"Central European time; set market_timezone to {zone}, or to {site.timezone} if that is "
                "right"
            )
            yield Note(text, warning=True)


def _offtake_by_year(site: Site) -> dict[int, OfftakeSettings | None]:
    """Return the offtake's settings by the year in which they begin. The first have the year 0."""
    first = DatedSettings.of(site.prices, site.offtake, site.power_contract, site.plant)
    return {year: dated.offtake for year, dated in ({0: first} | first.after(site.project.changes)).items()}


def _matches_at_default_threshold(site: Site) -> bool:
    """Return whether some year has RFNBO temporal correlation with a threshold that the user did not give."""
    name = "matching_threshold_per_mwh"
    is_given = site.offtake is not None and name in site.offtake.model_fields_set
    for year, offtake in _offtake_by_year(site).items():
        is_given = is_given or f"offtake.{name}" in site.project.changes.get(year, {})
        if offtake and offtake.matching != "none" and not is_given:
            return True
    return False


def _late_monthly_matching(site: Site, rows_of: Callable[[str], "pd.DataFrame"]) -> Iterator[Note]:
    """Yield a warning if the project keeps monthly temporal correlation in a year that needs it hourly."""
    by_year = _offtake_by_year(site)
    monthly = {year for year, offtake in by_year.items() if offtake and offtake.matching == "monthly"}
    if not monthly:
        return
    # A history that is cut at the turn of the year on any clock ends in the old year.
    history_end = rows_of("wind_history")["start_utc"].max() - dt.timedelta(days=1)
    start = site.project.start_year or history_end.year + 1
    for year in range(max(start, _HOURLY_MATCHING_FROM_YEAR), start + site.sizing.horizon_years):
        if max(begins for begins in by_year if begins <= year) in monthly:
            yield Note(
                f"offtake.matching is monthly in the project's year {year}, but Regulation (EU) 2023/1184 "
                f"makes it hourly from {_HOURLY_MATCHING_FROM_YEAR}, so sizing may overstate the plant's "
                f"value; add {{{year}: {{offtake.matching: hourly}}}} to project.changes",
                warning=True,
            )
            return


def site_notes(
    site: Site, stages: Collection[str], tables: Collection[str], rows_of: Callable[[str], "pd.DataFrame"]
) -> list[Note]:
    """Return the notes about a site's settings that a version records.

    Parameters
    ----------
    site : Site
        The settings.
    stages : Collection[str]
        The stages that the site can run.
    tables : Collection[str]
        The names of the version's tables.
    rows_of : Callable[[str], DataFrame]
        Reads one of those tables.

    Returns
    -------
    list[Note]
        Skipped stages, warnings about the settings, and prices left at their defaults.
    """
    prices, notes = site.prices, []
    if skipped := skipped_stages(site, stages, None):
        notes.append(Note(skipped, warning=True))
    notes += settings_warnings(site)
    if "sizing_recommendation" in tables and "wind_history" in tables:
        notes += _late_monthly_matching(site, rows_of)
    if _PRICED_TABLES.intersection(tables) and not site.paper:
        if prices.left_at_default:
            defaults = ", ".join(f"{name} = {getattr(prices, name):g}" for name in prices.left_at_default)
            notes.append(Note(f"prices left at their default: {defaults}"))
        settled_at = prices.electricity_name
        if site.defaults != 2019 and settled_at not in prices.series:
            is_chosen = prices.model_fields_set & {"settlement", "electricity_per_mwh"}
            notes.append(Note(_FLAT_PRICES.format(settled_at if is_chosen else "spot"), warning=True))
    return notes


def all_notes(manifest: Manifest) -> list[Note]:
    """Return a version's distinct notes: those of its steps, its failed warnings, and those of its site."""
    of_steps = [note for record in manifest.steps for note in record.notes]
    checks = [check for record in manifest.steps for check in record.checks]
    failed = [Note(check.detail, warning=True) for check in checks if not check.passed]
    return list(dict.fromkeys([*of_steps, *failed, *manifest.notes]))
