"""A site's prices, from its settings and its price files, as the solvers take them."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from windh2_data.settings.base import Setting
from windh2_data.settings.farm import Farm
from windh2_data.settings.prices import PriceSettings
from windh2_data.settings.series import Series
from windh2_solvers.arrays import Floats
from windh2_solvers.market.prices import Prices


def on_steps(history: pd.DataFrame | None, column: str, times: pd.DatetimeIndex, farm: Farm) -> Floats:
    """Return a column of a table of series at these times, with NaN where the table lacks them."""
    assert history is not None
    series = history.set_index("start_utc")[column]
    return np.array(series.reindex(times.floor(f"{farm.step_s}s")), dtype=float)


@dataclass(frozen=True, kw_only=True)
class SitePrices:
    """A site's prices, each of which is a constant or a series. They are named as under ``prices``."""

    farm: Farm
    settings: Annotated[PriceSettings, Setting("prices")]
    price_history: pd.DataFrame | None

    @property
    def market(self) -> bool:
        """Whether settlement is on a market, as against a firm contract."""
        return self.settings.settlement == "market"

    def source(self, setting: str) -> tuple[str, float]:
        """Return the setting that gives a price, and the spread that up or down adds to it."""
        if setting not in ("up", "down") or getattr(self.settings, setting) is not None:
            return setting, 0.0
        if self.settings.balancing is not None:
            return "balancing", 0.0
        spread = self.settings.spread_per_mwh or 0.0
        return "spot", spread if setting == "up" else -spread

    def is_constant(self, setting: str) -> bool:
        """Return whether a price is given as a number, and not as a series."""
        source, _ = self.source(setting)
        return isinstance(getattr(self.settings, source), float)

    def mean(self, setting: str) -> float:
        """Return a price's mean over its files, or its value if it is a constant."""
        source, added = self.source(setting)
        if self.is_constant(setting):
            return float(getattr(self.settings, source) + added)
        assert self.price_history is not None
        return float(self.price_history[source].mean() + added)

    def series(self, setting: str, times: pd.DatetimeIndex) -> Floats:
        """Return a price in each time step. It is NaN where its files lack it, or if it is not set."""
        source, added = self.source(setting)
        price = getattr(self.settings, source)
        if isinstance(price, Series):
            return on_steps(self.price_history, source, times, self.farm) + added
        return np.full(len(times), np.nan if price is None else price + added)

    def at(self, times: pd.DatetimeIndex) -> Prices:
        """Return the prices at which these time steps are settled, without any contract."""
        settings, market = self.settings, self.market
        return Prices(
            market=market,
            electricity_per_mwh=self.series("spot" if market else "electricity_per_mwh", times),
            imbalance_per_mwh=self.series("up" if market else "imbalance_per_mwh", times),
            surplus_per_mwh=self.series("down" if market else "surplus_per_mwh", times),
            subsidy_per_mwh=self.series("subsidy_per_mwh", times),
            hydrogen_per_kg=self.series("hydrogen_per_kg", times),
            hydrogen_storage_per_kg=self.series("hydrogen_storage_per_kg", times),
            hydrogen_incentive_per_mwh=self.series("hydrogen_incentive_per_mwh", times),
            heat_per_mwh=self.series("heat_per_mwh", times),
            heat_sale_per_mwh=settings.heat_sale_per_mwh,
            import_fee_per_mwh=settings.import_fee_per_mwh,
            firm_buys_surplus=not market and settings.surplus_per_mwh != 0,
            subsidy_at_negative_spot=settings.subsidy_at_negative_spot,
            hydrogen_premium_per_kg=settings.hydrogen_premium_per_kg,
        )
