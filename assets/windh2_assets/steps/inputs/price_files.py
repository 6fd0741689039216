"""The site's price files as a table, with its quality checks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from windh2_assets.decorators.check import Measured, check
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.inputs.prices import SitePrices
from windh2_data.currencies import currency_of, rough_rate
from windh2_data.errors import Note
from windh2_data.history import SeriesReader, price_history
from windh2_data.settings.farm import Farm, MarketClock
from windh2_data.settings.prices import AUCTIONED, PriceSettings
from windh2_data.settings.zones import country_of
from windh2_data.units import UNITS, USUAL_EUR_PER_MWH, likeliest_price_unit
from windh2_solvers.arrays import Floats
from windh2_solvers.forecast.fits import best_shift_h

_BESIDE_SPOT = ("up", "down", "balancing", "spot_forecast")
_SENTINELS = (999, 999.99, 9999, 9999.99, 99999)
_LOWEST_USUAL_EUR, _HIGHEST_USUAL_EUR = USUAL_EUR_PER_MWH
_NIGHT_HOURS = (0, 1, 2, 3, 4)
_AHEAD_DAYS = 31


def _electricity(history: pd.DataFrame, prices: PriceSettings) -> pd.Series:
    """Return the price of electricity, which is null throughout if it is set as a constant."""
    return history[prices.electricity_name]


def _typical_size(price: pd.Series) -> float:
    """Return the median absolute value of a price, where it is not 0."""
    return float(price[price != 0].abs().median())


def _without_spikes(price: pd.Series, spot: pd.Series) -> Floats:
    return np.asarray(price.clip(spot.quantile(0.01), spot.quantile(0.99)), dtype=float)


@check(
    highest=0.5,
    warning="prices.up is below prices.down on {worst:.0%} of the steps in which they differ, so every "
    "imbalance would pay; the two are probably swapped. Up is what a shortfall costs, and down what a "
    "surplus earns",
)
def up_above_down(history: pd.DataFrame, prices: SitePrices) -> float:
    """Up is not below down on most of the time steps in which they differ."""
    if not prices.market:
        return np.nan
    times, with_history = pd.DatetimeIndex(history["start_utc"]), replace(prices, price_history=history)
    gaps = with_history.series("up", times) - with_history.series("down", times)
    differing = gaps[np.abs(gaps) > 1e-9]
    return float((differing < 0).mean()) if len(differing) else np.nan


@check(
    lowest=_LOWEST_USUAL_EUR,
    highest=_HIGHEST_USUAL_EUR,
    warning="the price of electricity is typically {detail}",
)
def price_unit(history: pd.DataFrame, prices: PriceSettings, reader: SeriesReader) -> Measured:
    """Electricity typically costs from 2 to 1,500 euros per MWh, or about that in the site's currency."""
    name, usual = prices.electricity_name, _typical_size(_electricity(history, prices))
    rate = rough_rate(prices.currency, currency_of(country_of(reader.farm.timezone)))
    usual_eur = usual / rate if rate else min(usual, _HIGHEST_USUAL_EUR)
    if np.isnan(usual) or _LOWEST_USUAL_EUR <= usual_eur <= _HIGHEST_USUAL_EUR:
        return Measured(usual_eur, "")
    unit = reader.read(prices.series[name], f"prices.{name}").unit
    better = likeliest_price_unit(usual_eur / UNITS["price"][unit])
    remedy = "check its column"
    if better:
        level = usual * UNITS["price"][better] / UNITS["price"][unit]
        remedy = f"set prices.{name}.unit to {better}, which makes it {level:,.4g}"
    return Measured(
        usual_eur,
        f"{usual:,.5g} per MWh, which suggests a wrong unit; {remedy}, or set prices.currency if the level "
        "is right",
    )


@check(
    lowest=0.2,
    highest=5,
    warning="an imbalance price or the spot forecast is typically {worst:.3g} times spot; check that all are "
    "in one unit and one currency, and are whole prices and not differences from spot",
)
def same_unit(history: pd.DataFrame) -> Floats:
    """The imbalance prices and the spot forecast are typically within a factor of 5 of spot."""
    return np.array([_typical_size(history[name]) / _typical_size(history["spot"]) for name in _BESIDE_SPOT])


@check(
    lowest=0,
    highest=0,
    warning="an imbalance price or the spot forecast fits spot clearly better when shifted by {worst:+.0f} "
    "h; check the timezone of each price file, and whether its stamps mark the start or the end",
)
def same_clock(history: pd.DataFrame, prices: SitePrices) -> list[int]:
    """The imbalance prices and the spot forecast fit spot best unshifted."""
    spot, steps_per_h = history["spot"], round(1 / prices.farm.step_h)
    return [
        best_shift_h(_without_spikes(spot, spot), _without_spikes(history[name], spot), steps_per_h)
        for name in _BESIDE_SPOT
        if history[name].notna().any() and spot.notna().any()
    ]


@check(
    highest=1.1,
    warning="the price of electricity is {worst:.2g} times as high from 00:00 to 05:00 as in the morning and "
    "the evening, which suggests a wrong zone; check the timezone of its files, and market_timezone",
)
def dear_by_day(history: pd.DataFrame, prices: PriceSettings, clock: MarketClock) -> float:
    """Over four weeks or more, the small hours are not clearly dearer than the morning and the evening."""
    price = _electricity(history, prices).dropna()
    local = history["start_utc"][price.index].dt.tz_convert(clock.zone)
    if local.dt.date.nunique() < 28:
        return np.nan
    by_hour = price.groupby(local.dt.hour).median()
    peaks = by_hour.reindex([7, 8, 17, 18, 19, 20]).mean()
    return float(by_hour.reindex(_NIGHT_HOURS).mean() / peaks) if peaks > 0 else np.nan


@check(
    lowest=0.9,
    warning="{detail} covers only {worst:.0%} of the wind's history; days without it are left out of the "
    "backtest and of sizing, so those rest on fewer days and seasons. Extend its files",
)
def covers_history(
    history: pd.DataFrame, wind_history: pd.DataFrame | None, prices: PriceSettings
) -> Measured:
    """Each price that is a series is known in at least 90% of the time steps with a reading of wind."""
    names = [name for name in prices.series if name not in (*prices.unused, "spot_forecast")]
    if wind_history is None or not names:
        return Measured(np.nan, "")
    read = wind_history["start_utc"][wind_history["actual_mw"].notna()]
    shares = history.set_index("start_utc")[names].reindex(read).notna().mean()
    return Measured(shares, f"prices.{shares.idxmin()}")


@check(
    highest=_AHEAD_DAYS,
    warning="{detail}, far into the future, but it is read as the history of the prices that were paid; "
    "give the prices of future years in outlook.files",
)
def not_in_future(history: pd.DataFrame, clock: MarketClock) -> Measured:
    """The spot prices end within a month of today."""
    last = history["start_utc"][history["spot"].notna()].max()
    if pd.isna(last):
        return Measured(np.nan, "")
    # Today is no input of the step, or the prices would be read again each day for this warning alone.
    return Measured((last.date() - clock.today()).days, f"prices.spot runs until {last:%Y-%m-%d}")


def _placeholders(price: pd.Series, step_h: float) -> pd.Series:
    """Mark runs of a day or more at 0 or at a sentinel such as -9999, in a price that otherwise varies."""
    is_sentinel = (price == 0) | price.abs().isin(_SENTINELS)
    runs = (price != price.shift()).cumsum()
    hours = runs.groupby(runs).transform("size") * step_h
    if not (real := price.notna() & ~is_sentinel).any():
        return real
    is_last = price.index > price[real].index[-1]
    return is_sentinel & (hours >= 23) & (is_last | (hours[real].median() < 23))


def _without_placeholders(
    history: pd.DataFrame, farm: Farm, clock: MarketClock
) -> tuple[pd.DataFrame, list[Note]]:
    notes = []
    for name in history.columns.intersection(AUCTIONED):
        if (dummy := _placeholders(history[name], farm.step_h)).any():
            days = history["start_utc"][dummy].dt.tz_convert(clock.zone).dt.strftime("%Y-%m-%d").unique()
            text = (
                f"prices.{name} stays at {history[name][dummy].iloc[-1]:g} for a whole day or more, on "
                f"{', '.join(days[-5:])}{f' and {len(days) - 5} earlier days' if len(days) > 5 else ''}. "
                "That looks like a placeholder for prices that are not yet published, and was taken as "
                "missing: the backtest and sizing skip those days, and a plan for one uses expected prices"
            )
            notes.append(Note(text, warning=True))
            history = history.assign(**{name: history[name].mask(dummy)})
    return history, notes


@step(
    stage="wind",
    makes=["price_history"],
    checks={
        "price_history": [
            up_above_down,
            price_unit,
            same_unit,
            same_clock,
            dear_by_day,
            covers_history,
            not_in_future,
        ]
    },
    when=lambda site: site.prices.series,
)
def read_prices(reader: SeriesReader, prices: PriceSettings) -> Result:
    """Read each price that is given as a series onto the grid of time steps."""
    history, notes = price_history(reader, prices)
    history, placeholder_notes = _without_placeholders(history, reader.farm, reader.clock)
    return Result({"price_history": history}, [*notes, *placeholder_notes])
