"""Compare a site's price files with its settings: their currency, and their clock."""

from collections.abc import Iterator, Sequence

from windh2_data.currencies import currency_of, money_in
from windh2_data.errors import InputError, Note
from windh2_data.readers.price_clocks import likeliest_clock
from windh2_data.readers.series import Readings
from windh2_data.readers.stated_units import StatedCurrency, common_money, currency_change
from windh2_data.settings.base import time_zone
from windh2_data.settings.farm import MarketClock
from windh2_data.settings.zones import country_of


def price_notes(readings: Readings, setting: str, currency: str, clock: MarketClock) -> list[Note]:
    """Return a price series' notes, with a warning if its currency or its clock may not be the site's.

    Parameters
    ----------
    readings : Readings
        The series.
    setting : str
        Its dotted name.
    currency : str
        The site's ``prices.currency``.
    clock : MarketClock
        The zones of the site and of its market.

    Returns
    -------
    list[Note]
        What was read and assumed, and the warnings.

    Raises
    ------
    InputError
        If the currency changes within the series.
    """
    of_clock = [Note(text, warning=True) for text in _other_clock(readings, setting, clock)]
    return [*readings.notes, *currency_notes(readings.currencies, setting, currency, clock), *of_clock]


def currency_notes(
    stated: Sequence[StatedCurrency], setting: str, currency: str, clock: MarketClock
) -> list[Note]:
    """Warn if the files' currency is not the site's, and raise `InputError` if they have several."""
    if change := currency_change(stated):
        raise InputError(
            f"{setting} changes its currency, and nothing is converted: {change}. Convert the prices to one "
            f"currency, or keep those of one with {setting}.files or {setting}.where"
        )
    return [Note(text, warning=True) for text in _other_currency(stated, setting, currency, clock)]


def _other_currency(
    stated: Sequence[StatedCurrency], setting: str, currency: str, clock: MarketClock
) -> Iterator[str]:
    in_files, of_site = common_money(stated), money_in(currency or "EUR")
    if not (in_files and of_site):
        return
    likeliest = in_files.likeliest(currency_of(country_of(clock.timezone)))
    if not in_files.shared_with(of_site):
        yield (
            f"{setting} is in {likeliest} ({stated[0].evidence}), but prices.currency is "
            f"{currency or 'not set, and the defaults are in euros'}, and nothing is converted; set "
            f"prices.currency to {likeliest} and give every price and cost in it, or convert the files"
        )


def _other_clock(readings: Readings, setting: str, site: MarketClock) -> Iterator[str]:
    clues = readings.clock_clues
    if not clues or not (clock := likeliest_clock(clues, site.timezone, site.market_timezone)):
        return
    read_in = site.timezone if None in clues.named_zones else clock.other
    if time_zone(clock.zone) != time_zone(read_in):
        yield (
            f"{setting} was read in {read_in}, but is probably in {clock.zone}: {clock.reason}; set "
            f"{setting}.timezone to {clock.zone}, or to {read_in} if that is right"
        )
    elif not clock.is_supported:
        yield (
            f"{setting} was read in {read_in}, as its stamps name no zone, but an exchange's hours are in "
            f"{clock.other}; set {setting}.timezone to the one that is right"
        )
