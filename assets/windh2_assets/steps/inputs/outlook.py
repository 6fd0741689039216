"""The site's price outlook as tables, with their quality checks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windh2_assets.decorators.check import Measured, check
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.inputs.prices import SitePrices
from windh2_data.currencies import currency_of, rough_rate
from windh2_data.errors import InputError, quoted
from windh2_data.outlook import read_outlook_files
from windh2_data.settings.farm import MarketClock
from windh2_data.settings.outlook import OutlookSettings
from windh2_data.settings.zones import country_of
from windh2_data.units import TYPICAL_EUR_PER_MWH, USUAL_EUR_PER_MWH
from windh2_solvers.arrays import Floats

_LOWEST_EUR_PER_MWH, _HIGHEST_EUR_PER_MWH = 10.0, USUAL_EUR_PER_MWH[1]
_KEY = ["case", "calendar_year"]


@dataclass(frozen=True, kw_only=True)
class PriceLevel:
    """The level of the site's own prices, against which the outlook's unit is judged."""

    prices: SitePrices

    @property
    def per_euro(self) -> float | None:
        """About how many of the site's money make a euro, if its currency is known."""
        return rough_rate(self.prices.settings.currency, currency_of(country_of(self.prices.farm.timezone)))

    @property
    def mean_per_mwh(self) -> float:
        """The history's mean price of electricity. If that is 0 or less, a typical one stands in."""
        mean = self.prices.mean(self.prices.settings.electricity_name)
        return mean if mean > 0 else TYPICAL_EUR_PER_MWH * (self.per_euro or 1)


def _medians(outlook: pd.DataFrame) -> pd.Series:
    return outlook.groupby("case", sort=False)["spot_mean_per_mwh"].median()


def _furthest(outlook: pd.DataFrame, values: pd.Series, usual: float) -> Measured:
    """Return the values, and the case and the year of the one that is the most times off a usual one."""
    if values.isna().all():
        return Measured(np.nan, "")
    row = np.log(values.clip(lower=1e-9) / usual).abs().idxmax()
    return Measured(
        values, f"{outlook.at[row, 'calendar_year']} of the case {quoted(outlook.at[row, 'case'])}"
    )


@check(lowest=1 - 1e-9, highest=1 + 1e-9)
def weights_add_up(outlook: pd.DataFrame) -> Floats:
    """Each case has one weight, and the weights add up to 1."""
    return np.asarray(outlook.groupby("case")["weight"].agg(["min", "max"]).sum(), dtype=float)


@check(
    highest=0,
    warning="the outlook's cases cover different years, as {detail}; check that no row is missing, and that "
    "no case's name is misspelt",
)
def same_years(outlook: pd.DataFrame) -> Measured:
    """All cases have the same first and last year."""
    years = outlook["calendar_year"]
    spans = years.groupby(outlook["case"]).agg(["min", "max"])
    lacking = years.max() - years.min() - (spans["max"] - spans["min"])
    first, last = spans.loc[case := lacking.idxmax()]
    return Measured(lacking, f"{quoted(case)} has only {first} to {last} of {years.min()} to {years.max()}")


@check(
    lowest=0.25,
    highest=4,
    warning="the outlook's mean price is typically {detail}; check that both are in one currency and one "
    "unit",
)
def near_history(outlook: pd.DataFrame, level: PriceLevel) -> Measured:
    """Each case's median price is within a factor of 4 of the history's mean."""
    ratios = _medians(outlook) / level.mean_per_mwh
    case = np.log(ratios).abs().idxmax()
    return Measured(
        ratios,
        f"{ratios[case] * level.mean_per_mwh:,.4g} per MWh in the case {quoted(case)}, which is "
        f"{ratios[case]:.3g} times the history's {level.mean_per_mwh:,.4g}",
    )


@check(
    lowest=0.2,
    highest=5,
    warning="the outlook's mean price in {detail} is over 5 times off that case's median; check its "
    "decimal mark",
)
def no_stray_year(outlook: pd.DataFrame) -> Measured:
    """Each year's mean price is within a factor of 5 of its case's median."""
    return _furthest(outlook, outlook["spot_mean_per_mwh"] / outlook["case"].map(_medians(outlook)), 1)


@check(
    lowest=0.05,
    highest=5,
    warning="the outlook's daily spread is {worst:.3g} times its mean price, and furthest off in {detail}; "
    "check that both are in one unit",
)
def usual_spread(outlook: pd.DataFrame) -> Measured:
    """The daily spread is from 0.05 to 5 times the mean price."""
    return _furthest(outlook, outlook["spot_spread_per_mwh"] / outlook["spot_mean_per_mwh"], 0.5)


@check(
    lowest=0.4,
    highest=1.2,
    warning="the outlook's wind capture rate reaches {worst:.3g}, and is furthest off in {detail}; it is the "
    "wind-weighted price over the mean price, and not the discount",
)
def usual_capture_rate(outlook: pd.DataFrame) -> Measured:
    """The wind capture rate is from 0.4 to 1.2."""
    return _furthest(outlook, outlook["wind_capture_rate"], 0.7)


@check(
    lowest=0.5,
    highest=30,
    warning="the outlook's hydrogen price is about {worst:.3g} euros per kg, and furthest off in {detail}; "
    "check that it is per kg, and not per MWh or per tonne",
)
def usual_hydrogen_price(outlook: pd.DataFrame, level: PriceLevel) -> Measured:
    """Hydrogen that has a price costs from 0.5 to 30 euros per kg, or about that in the site's currency."""
    price = outlook["hydrogen_per_kg"]
    return _furthest(outlook, price.where(price > 0) / (level.per_euro or np.nan), 4)


@check(
    highest=10,
    warning="the outlook's reserve factor reaches {worst:.3g} in {detail}; 1 keeps the history's reserve "
    "prices, so check that it is not in per cent",
)
def usual_reserve_factor(outlook: pd.DataFrame) -> Measured:
    """The factor on reserve prices is at most 10."""
    return _furthest(outlook, outlook["reserve_factor"], 1e-9)


@check(lowest=-1e-6, highest=1e-6)
def keeps_mean(curves: pd.DataFrame, price_outlook: pd.DataFrame) -> Floats:
    """Each duration curve has its year's mean price."""
    means = curves.groupby(_KEY)["spot_per_mwh"].mean()
    stated = price_outlook.set_index(_KEY)["spot_mean_per_mwh"].reindex(means.index)
    return np.asarray((means / stated - 1).fillna(np.inf), dtype=float)


def _require_unit_of_history(years: pd.DataFrame, level: PriceLevel) -> None:
    """Refuse a case whose prices are unusual for any market, and far from the site's own too."""
    history = level.mean_per_mwh
    for case, median in _medians(years).items():
        median_eur = median / (level.per_euro or history / TYPICAL_EUR_PER_MWH)
        is_low = median_eur < _LOWEST_EUR_PER_MWH and median < history / 3
        if is_low or (median_eur > _HIGHEST_EUR_PER_MWH and median > 10 * history):
            likely = "per_kwh" if median < history / 100 else "cents_per_kwh" if is_low else "cents_per_mwh"
            raise InputError(
                f"{years['place'][years['case'] == case].iloc[0]}: the mean price of the case {quoted(case)} "
                f"is typically {median:,.4g} per MWh, against {history:,.4g} in the history, which suggests "
                f"another unit or currency; set outlook.unit to the file's unit, such as {likely}, or to "
                "per_mwh if the level is right"
            )


@step(
    stage="wind",
    makes=["price_outlook", "outlook_duration_curves"],
    checks={
        "price_outlook": [
            weights_add_up,
            same_years,
            near_history,
            no_stray_year,
            usual_spread,
            usual_capture_rate,
            usual_hydrogen_price,
            usual_reserve_factor,
        ],
        "outlook_duration_curves": [keeps_mean],
    },
    when=lambda site: site.outlook,
)
def read_outlook(outlook: OutlookSettings, clock: MarketClock, level: PriceLevel) -> Result:
    """Read the prices that the outlook gives for each case and year."""
    years, curves, notes = read_outlook_files(outlook, clock, level.prices.settings.currency)
    if outlook.unit is None:
        _require_unit_of_history(years, level)
    return Result({"price_outlook": years.drop(columns="place"), "outlook_duration_curves": curves}, notes)
