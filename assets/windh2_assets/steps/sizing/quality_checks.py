"""Quality checks of sizing: the ways in which the history or the settings may mislead."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from windh2_assets.steps.sizing.assumptions import SizingAssumptions
from windh2_assets.steps.sizing.ranges import PRICE_OF_PARAMETER, price_parameters
from windh2_assets.steps.wording import percent, rounded
from windh2_data.errors import Note
from windh2_solvers.constants import HOURS_PER_YEAR
from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.history import History
from windh2_solvers.sizing.valuation import Valuation

_NEARLY_A_YEAR = 0.98
_USUAL_MEAN_SPOT_IN_EUROS = (25.0, 130.0)
_EXTREME_MONTHS_RATIO = 3.0
_BEST_DAYS_SHARE, _BEST_DAYS_GAIN_SHARE = 0.02, 0.25
_CAPPED_SHARE = 0.02
_COSTLY_HEAT_SHARE = 0.03


def history_warnings(valuation: Valuation, design: Design, currency: str) -> list[str]:
    """Return the reasons why the history may not represent the years to come, each as a clause."""
    history, warnings, per_mwh = valuation.history, [], f"{currency} per MWh".strip()
    if history.years < _NEARLY_A_YEAR:
        warnings.append(
            f"only {history.years * HOURS_PER_YEAR / 24:.0f} days of history, less than a full year, were "
            "scaled to a year, and seasons that they lack may change the answer"
        )
    spot = pd.Series(history.settled.electricity_per_mwh[history.steps])
    low, high = _USUAL_MEAN_SPOT_IN_EUROS
    is_repeated = spot.nunique() > 1 and not valuation.projection.has_outlook
    if is_repeated and currency.upper() in ("", "EUR", "€") and not low <= spot.mean() <= high:
        warnings.append(
            f"the history's mean price of power, {rounded(spot.mean())} per MWh, is extreme if that is in "
            "euros"
        )
    months = spot.groupby(history.expectations.clock.month[history.steps])
    means = months.mean()[months.size() * history.step_h >= 14 * 24]
    if means.max() > _EXTREME_MONTHS_RATIO * max(means.min(), 0):
        warnings.append(
            f"the history's prices are extreme, with monthly means from {rounded(means.min())} to "
            f"{rounded(means.max())} {per_mwh}"
        )
    gains = np.sort(history.year(design).day_profits - history.year(valuation.base).day_profits)
    best = gains[-int(np.ceil(_BEST_DAYS_SHARE * len(gains))) :]
    if best.sum() > _BEST_DAYS_GAIN_SHARE * gains.sum() > 0:
        warnings.append(
            f"{percent(best.sum() / gains.sum())} of the gain comes from {len(best)} extreme days of "
            f"{len(gains)}"
        )
    return warnings


def price_conflicts(assumptions: SizingAssumptions) -> Iterator[Note]:
    """Yield a warning for each price under `sizing` that differs from the site's, with how to mend it."""
    prices = assumptions.prices
    for name, price in price_parameters(prices).items():
        given = getattr(assumptions.sizing, name)
        if given is None or np.isclose(middle := np.mean(given), price):
            continue
        if prices.market and name == "imbalance_price_per_mwh":
            setting, spread = prices.source("up")
            setting = "spread_per_mwh" if spread or setting == "spot" else setting
            text = (
                f"on a market the recommendation does not use sizing.{name}, since a shortfall costs what "
                f"prices.{setting} gives, {price:.4g} above spot on average; remove it, and change "
                f"prices.{setting} if that is wrong"
            )
        else:
            setting = (
                "spot" if prices.market and name == "electricity_price_per_mwh" else PRICE_OF_PARAMETER[name]
            )
            remedy = f"set prices.{setting} to give both one value"
            if not prices.is_constant(setting):
                remedy = f"remove it to size at the site's prices, or give other files as prices.{setting}"
            text = (
                f"sizing.{name} has its middle at {middle:g}, but plans and the backtest use the site's "
                f"{price:.4g}; {remedy}"
            )
        yield Note(text, warning=True)


def settings_notes(assumptions: SizingAssumptions, valuation: Valuation, design: Design) -> Iterator[Note]:
    """Yield a note on each setting that makes the recommendation inconsistent or incomplete."""
    history, offtake = valuation.history, valuation.history.settled.offtake
    yield from price_conflicts(assumptions)
    if offtake and offtake.cover_per_kg < offtake.price_per_kg:
        yield Note(
            "offtake.cover_per_kg is below offtake.price_per_kg, so the contract pays with no plant at all, "
            "and the NPV includes that",
            warning=True,
        )
    sizing = assumptions.sizing
    if (
        sizing.battery_all_in_per_kwh
        and isinstance(sizing.battery_power_per_mwh, str)
        and not sizing.design.battery_mw
    ):
        yield Note(
            "sizing.battery_all_in_per_kwh is a quote for one duration, but the battery's power is searched "
            "and then costs nothing; set sizing.battery_power_per_mwh to the quote's, as 0.5 for 2 hours",
            warning=True,
        )
    if (share := _share_at_export_limit(history)) > _CAPPED_SHARE:
        yield Note(
            f"the metered wind stays at plant.export_limit_mw in {percent(share)} of the time steps and "
            "never passes it, so the wind that was curtailed is not in the history, and sizing undervalues a "
            "plant that could use it; give the available power as wind.available if you have it",
            warning=True,
        )
    year, base = history.year(design), history.year(valuation.base)
    heat_cost = base.totals["heat_purchases"] - year.totals["heat_purchases"]
    if heat_cost > _COSTLY_HEAT_SHARE * abs(year.profit - base.profit):
        yield Note(
            f"keeping the idle devices warm costs {rounded(heat_cost)} a year in bought heat; a heat tank, "
            "which sizing does not search, may pay: try plant.heat_tank_mwh with plant.recommended"
        )


def _share_at_export_limit(history: History) -> float:
    """Return the share of the time at the export limit, or 0 if the limit does not cap the metered wind."""
    plant, wind_mw = history.unsized, history.expectations.wind_mw[history.steps]
    limit_mw = plant.export_limit_mw
    if limit_mw >= 0.98 * plant.capacity_mw or np.quantile(wind_mw, 0.999) > 1.02 * limit_mw:
        return 0.0
    return float(np.mean(wind_mw >= 0.99 * limit_mw))
