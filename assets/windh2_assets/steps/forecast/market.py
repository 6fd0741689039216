"""A site's prices and contracts, as they were settled and as they were expected."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windh2_assets.decorators.inputs import ArrayCache
from windh2_assets.steps.inputs.days import Days
from windh2_assets.steps.inputs.prices import SitePrices, on_steps
from windh2_data.errors import Note, counted
from windh2_data.settings.farm import Farm, MarketClock
from windh2_data.settings.offtake import OfftakeSettings
from windh2_data.settings.power_contract import PowerContractSettings
from windh2_data.settings.series import Series
from windh2_solvers.arrays import Floats
from windh2_solvers.forecast.expectations import Expectations, expect
from windh2_solvers.market.power_contract import PowerContract
from windh2_solvers.market.prices import Offtake, Prices

_SETTINGS_OF_MARKET_PRICES = {
    "electricity_per_mwh": "spot",
    "imbalance_per_mwh": "up",
    "surplus_per_mwh": "down",
}


@dataclass(frozen=True, kw_only=True)
class Market:
    """The tables and settings that give a site's prices and its contracts."""

    farm: Farm
    clock: MarketClock
    prices: SitePrices
    offtake: OfftakeSettings | None
    offtake_history: pd.DataFrame | None
    power_contract: PowerContractSettings | None
    cache: ArrayCache

    @property
    def has_offtake(self) -> bool:
        """Whether there is a contract to deliver hydrogen, and not only a rule of temporal correlation."""
        return self.offtake is not None and self.offtake.is_contract

    def served_by(self, dispatch_plant: pd.DataFrame) -> "Market":
        """Return the market of a plant, without the offtake contract if the plant does not supply it."""
        is_declined = self.has_offtake and not dispatch_plant["supplies_offtake"].iloc[0]
        return replace(self, offtake=None) if is_declined else self

    def settled(self, times: pd.DatetimeIndex) -> Prices:
        """Return the prices at which these time steps are settled, with the contracts."""
        prices = self.prices.at(times)
        if terms := self.power_contract:
            contract = PowerContract(
                kind=terms.kind, price_per_mwh=terms.price_per_mwh, share=terms.share, mw=terms.mw or 0.0
            )
            prices = replace(prices, power_contract=contract)
        if self.offtake is None:
            return prices
        return replace(
            prices,
            offtake=self._offtake_contract(self.offtake, times),
            matching=self.offtake.matching,
            matching_threshold_per_mwh=self.offtake.matching_threshold_per_mwh,
        )

    def _offtake_contract(self, terms: OfftakeSettings, times: pd.DatetimeIndex) -> Offtake | None:
        """Return the offtake contract in these time steps, or None if the settings describe none."""
        if terms.kg_per_h is None or terms.price_per_kg is None or terms.cover_per_kg is None:
            return None
        if isinstance(terms.kg_per_h, Series):
            kg_per_h = on_steps(self.offtake_history, "kg_per_h", times, self.farm)
        else:
            kg_per_h = np.full(len(times), terms.kg_per_h)
        return Offtake(
            kg_per_h=kg_per_h,
            price_per_kg=terms.price_per_kg,
            cover_per_kg=terms.cover_per_kg,
            surplus_per_kg=terms.surplus_per_kg,
        )

    def first_day(self, otherwise: dt.date) -> dt.date:
        """Return the first day with prices to train on, or `otherwise` if that is earlier."""
        history = self.prices.price_history
        if history is None:
            return otherwise
        first: dt.date = history["start_utc"].iloc[0].tz_convert(self.clock.zone).date()
        return min(first, otherwise)

    def missing_price_notes(self, date: dt.date, times: pd.DatetimeIndex) -> Iterator[Note]:
        """Yield a warning for each price that is missing at a day's gate closure, naming its substitute."""
        prices, day_before = self.prices, times - pd.Timedelta(days=1)
        for name in sorted(
            prices.settings.series.keys() - {*prices.settings.unused, "up", "down", "balancing"}
        ):
            missing = np.isnan(prices.series(name, day_before if name == "spot" else times))
            if name == "spot" and missing.mean() > 0.5:
                text = "prices.spot lacks the day before, so spot is forecast from older days"
            elif name != "spot" and missing.any():
                instead = (
                    "the forecast that is learnt from past spot"
                    if name == "spot_forecast"
                    else "the mean of the last 7 days that have it, by the time of day"
                )
                text = (
                    f"prices.{name} lacks {counted(missing.sum() * self.farm.step_h, 'hour')} of that day, "
                    f"so the plan uses {instead}"
                )
            else:
                continue
            yield Note(f"plan for {date}: {text}", warning=True)

    def expectations(self, days: Days, wind_quantiles_mw: Floats) -> Expectations:
        """Return what was expected of each day's wind and prices, as `expect` forms it."""
        return expect(
            calendar=days.calendar,
            clock=days.wall_clock,
            prices=self.settled(days.times),
            wind_mw=self.farm.capacity_mw * days.actual_pu,
            wind_forecast_pu=days.forecast_pu,
            wind_quantiles_mw=wind_quantiles_mw,
            spot_forecast_per_mwh=self.prices.series("spot_forecast", days.times),
            # A market price that is given as a number is known at gate closure.
            known_ahead=[
                name
                for name, setting in _SETTINGS_OF_MARKET_PRICES.items()
                if self.prices.is_constant(setting)
            ],
            cache=self.cache,
        )
