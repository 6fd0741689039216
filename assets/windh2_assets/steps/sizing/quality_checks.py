"""What a user should know before drawing many years from this history."""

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
_WILD_MONTHS_RATIO = 3.0
_BEST_DAYS_SHARE, _THEIR_SHARE_OF_GAIN = 0.02, 0.25
_CAPPED_SHARE = 0.02
_COSTLY_HEAT_SHARE = 0.03


def of_the_history(valuation: Valuation, design: Design, currency: str) -> list[str]:
    """Why the history may be unlike the years to come. Each is a clause, for the findings."""
    history, quality_checks, per_mwh = valuation.history, [], f"{currency} per MWh".strip()
    if history.years < _NEARLY_A_YEAR:
        quality_checks.append(
            f"only {history.years * HOURS_PER_YEAR / 24:.0f} days of history, less than a full year, were "
            "scaled to a year, and seasons that they lack may change the answer"
        )
    spot = pd.Series(history.settled.electricity_per_mwh[history.steps])
    low, high = _USUAL_MEAN_SPOT_IN_EUROS
    if spot.nunique() > 1 and currency.upper() in ("", "EUR", "€") and not low <= spot.mean() <= high:
        quality_checks.append(
            f"the history's mean price of power, {rounded(spot.mean())} per MWh, is extreme if that is in "
            "euros"
        )
    months = spot.groupby(history.expectations.clock.month[history.steps])
    means = months.mean()[months.size() * history.step_h >= 14 * 24]
    if means.max() > _WILD_MONTHS_RATIO * max(means.min(), 0):
        quality_checks.append(
            f"the history's prices are extreme, with monthly means from {rounded(means.min())} to "
            f"{rounded(means.max())} {per_mwh}"
        )
    gains = np.sort(history.year(design).day_profits - history.year(valuation.base).day_profits)
    best = gains[-int(np.ceil(_BEST_DAYS_SHARE * len(gains))) :]
    if best.sum() > _THEIR_SHARE_OF_GAIN * gains.sum() > 0:
        quality_checks.append(
            f"{percent(best.sum() / gains.sum())} of the gain comes from {len(best)} extreme days of "
            f"{len(gains)}"
        )
    return quality_checks


def of_the_settings(assumed: SizingAssumptions, valuation: Valuation, design: Design) -> Iterator[Note]:
    history, offtake = valuation.history, valuation.history.settled.offtake
    for name, price in price_parameters(assumed.prices).items():
        if not np.isclose(assumed.middles[name], price):
            yield Note(
                f"sizing.{name} has its middle at {assumed.middles[name]:g}, but plans and the backtest use "
                f"the site's {price:.4g}; set prices.{PRICE_OF_PARAMETER[name]} to give both one value",
                warning=True,
            )
    if offtake and offtake.cover_per_kg < offtake.price_per_kg:
        yield Note(
            "offtake.cover_per_kg is below offtake.price_per_kg, so the contract pays with no plant at all, "
            "and the NPV includes that",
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
    plant, wind_mw = history.unsized, history.expectations.wind_mw[history.steps]
    if (
        plant.export_limit_mw >= 0.98 * plant.capacity_mw
        or np.quantile(wind_mw, 0.999) > 1.02 * plant.export_limit_mw
    ):
        return 0.0
    return float(np.mean(wind_mw >= 0.99 * plant.export_limit_mw))
