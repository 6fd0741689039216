"""Infer a price's unit and the site's currency: from the files, the farm's country and the prices' level."""

import numpy as np

from windh2_data.config_inference.draft import Draft, candidates
from windh2_data.config_inference.reading import pin_unit
from windh2_data.currencies import currency_of, money_in, rough_rate
from windh2_data.readers.series import Readings
from windh2_data.readers.stated_units import common_money, currency_change
from windh2_data.settings.zones import country_of, market_zone_of
from windh2_data.units import UNITS, USUAL_EUR_PER_MWH, likeliest_price_unit, oddness


def _typical_size(readings: Readings) -> float:
    """Return the median absolute price per MWh, where it is not 0. NaN if every price is."""
    sizes = np.abs(readings.values[np.abs(readings.values) > 0])
    return float(np.median(sizes)) if len(sizes) else np.nan


def _local_currency(draft: Draft) -> str | None:
    return currency_of(country_of(draft.get("timezone")))


def _trades_in_euros(draft: Draft) -> bool:
    """Return whether the farm's exchange quotes euros, whatever the currency of its country."""
    return market_zone_of(draft.get("timezone")) is not None


def _possible_currencies(draft: Draft, readings: Readings) -> list[str]:
    """Return the currencies that a price may be in, likeliest first."""
    local = _local_currency(draft)
    if money := common_money(readings.currencies) or money_in(str(draft.get("prices.currency") or "")):
        return [money.likeliest(local)]
    return list(dict.fromkeys(["EUR", local or "EUR"] if _trades_in_euros(draft) else [local or "EUR"]))


def infer_price_unit(draft: Draft, setting: str, readings: Readings) -> float:
    """Set a price series' unit: the one that its files state, or else a guess from its level.

    Parameters
    ----------
    draft : Draft
        The site file, which is changed in place.
    setting : str
        The series' dotted name.
    readings : Readings
        The series as read so far.

    Returns
    -------
    float
        The typical price per MWh, in that unit.
    """
    usual, sizes, (lowest, highest) = _typical_size(readings), UNITS["price"], USUAL_EUR_PER_MWH
    if readings.unit_changes or draft.get(f"{setting}.unit"):
        pin_unit(draft, setting, readings)
        return usual
    rates = [rough_rate(currency) or 1 for currency in _possible_currencies(draft, readings)]
    is_usual = np.isnan(usual) or any(lowest <= usual / rate <= highest for rate in rates)
    unit, written, reason = readings.unit, usual / sizes[readings.unit], None
    if not readings.unit_is_known:
        unit = unit if is_usual else likeliest_price_unit(*(written / rate for rate in rates)) or unit
        reason = f"the header names none, and prices are about {written:.3g}"
    elif unit.startswith("per_") and not readings.currencies and usual / rates[0] > highest:
        # The word for a hundredth may be one that is not known, or be left out.
        levels_eur = {f"cents_{unit}": usual / 100 / rates[0], unit: usual / rates[-1]}
        unit = min(levels_eur, key=lambda each: oddness(levels_eur[each]))
        reason = f"the header names no currency, and prices are about {written:.3g}"
    elif not is_usual:
        reason = f"the files say so, but prices of about {written:.3g} are unusual in it"
    draft.put(f"{setting}.unit", unit, reason and f"{reason}; {candidates(list(sizes))}")
    return written * sizes[unit]


def infer_currency(draft: Draft, readings: Readings, usual_per_mwh: float) -> None:
    """Set the site's currency to that of its spot price. The farm's country tells what "kr" or "$" means.

    Parameters
    ----------
    draft : Draft
        The site file, which is changed in place.
    readings : Readings
        The spot price.
    usual_per_mwh : float
        Its typical size, which tells euros from the local currency where the files name neither.
    """
    possible, money = _possible_currencies(draft, readings), common_money(readings.currencies)
    currency, reason = possible[0], None
    if change := currency_change(readings.currencies):
        reason = f"the currency changes, which stops a run: {change}"
    elif money is None:
        if not np.isnan(usual_per_mwh):
            currency = min(possible, key=lambda code: oddness(usual_per_mwh / (rough_rate(code) or 1)))
        reason = "the files name none" + (f"; {candidates(possible)}" if len(possible) > 1 else "")
    elif doubted := next((each for each in readings.currencies if each.is_contradicted), None):
        reason = f"{doubted.evidence}, but the table names another too"
    elif len(money.currencies) > 1:
        is_local = currency == _local_currency(draft) and not draft.is_guess("timezone")
        may_be_euros = currency != "EUR" and "EUR" in money.currencies and _trades_in_euros(draft)
        if may_be_euros or not is_local:
            reason = f"{readings.currencies[0].evidence}; {candidates(list(money.currencies))}"
    draft.put("prices.currency", currency, reason)
