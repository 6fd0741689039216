"""Prices, and how a commitment is settled."""

from typing import Literal

from pydantic import Field

from windh2_data.settings.base import NotNegative, Section
from windh2_data.settings.series import Cost, HydrogenPrice, Price, Series

PRICE_NAMES = (
    "electricity_per_mwh",
    "subsidy_per_mwh",
    "imbalance_per_mwh",
    "spot",
    "up",
    "down",
    "spot_forecast",
    "hydrogen_per_kg",
    "hydrogen_storage_per_kg",
    "hydrogen_incentive_per_mwh",
    "heat_per_mwh",
    "balancing",
    "surplus_per_mwh",
)
"""The prices that may be a series."""
AUCTIONED = ("electricity_per_mwh", "spot", "up", "down", "balancing", "spot_forecast")
"""The prices that may come from a power market."""
_FIRM_ONLY = ("electricity_per_mwh", "imbalance_per_mwh", "surplus_per_mwh")
_OPTIONAL = ("grid_fee_per_kw_year", "hydrogen_premium_per_kg")
"""Amounts that most sites do not have, so that their default of 0 needs no mention."""
_MARKET_ONLY = ("spot", "up", "down", "balancing", "spread_per_mwh", "spot_forecast")


class PriceSettings(Section):
    """Most prices are a number or a series. Money has no fixed currency; the defaults are in euros."""

    currency: str = Field(default="", max_length=12, pattern=r"^[^\x00-\x1f]*$")
    """A label for sums of money, such as EUR. Nothing is converted."""
    settlement: Literal["firm", "market"] = "firm"
    """firm pays a fixed price and penalises a shortfall; market settles at spot and imbalance prices."""
    electricity_per_mwh: Price = 70.0
    """Under firm: the price of each MWh delivered of the commitment."""
    subsidy_per_mwh: Price = 36.5
    """The premium on each MWh of the farm's wind that reaches the grid, directly or through storage."""
    subsidy_at_negative_spot: bool = True
    """Whether the subsidy is paid while the price of electricity is negative."""
    imbalance_per_mwh: Cost = 247.5
    """Under firm: the imbalance penalty for each MWh of shortfall."""
    surplus_per_mwh: Price = 0.0
    """Under firm: the price of each MWh beyond the commitment. At 0 a surplus is lost."""
    spot: Price | None = None
    """Under market: the day-ahead price, per MWh."""
    up: Price | None = None
    """Under market: the up-regulation price, which a shortfall costs, per MWh."""
    down: Price | None = None
    """Under market: the down-regulation price, which a surplus earns, per MWh."""
    balancing: Price | None = None
    """Under market: a single imbalance price for both directions, in place of up and down."""
    spread_per_mwh: NotNegative | None = None
    """Under market, with no imbalance prices: up and down are this far either side of spot."""
    spot_forecast: Price | None = None
    """Under market: the forecast of spot at gate closure. Default: one that is fitted to past prices."""
    import_fee_per_mwh: NotNegative = 0.0
    """The grid fee for each MWh imported, on top of its price."""
    grid_fee_per_kw_year: NotNegative = 0.0
    """The yearly grid fee on each kW of plant.import_limit_mw, charged to any plant that sizing builds."""
    hydrogen_per_kg: HydrogenPrice = 4.0
    """With no offtake: the price at which hydrogen is bought, and sold before its storage is paid for."""
    hydrogen_storage_per_kg: HydrogenPrice = 2.0
    """The cost of storing hydrogen that is sold."""
    hydrogen_incentive_per_mwh: Cost = 0.0
    """The incentive for each MWh into the electrolyser. If unset, sizing uses the paper's 0 to 20."""
    hydrogen_premium_per_kg: NotNegative = 0.0
    """The support paid on each kg of hydrogen made. Under offtake.matching, only matched hydrogen is made."""
    heat_per_mwh: Cost = 100.0
    """The price of heat that must be bought."""
    heat_sale_per_mwh: NotNegative = 0.0
    """The price paid for waste heat that the plant neither needs nor stores."""

    def require_complete(self) -> None:
        """Raise `ValueError` if market settlement lacks a price, or has conflicting imbalance prices."""
        if self.settlement != "market":
            return
        if self.balancing is not None and (self.up, self.down) != (None, None):
            raise ValueError("prices: give balancing, or up and down, but not both")
        absent = [name for name in ("up", "down") if getattr(self, name) is None]
        if len(absent) == 2 and (self.balancing, self.spread_per_mwh) != (None, None):
            absent = []
        if self.spot is None:
            absent.insert(0, "spot")
        if absent:
            raise ValueError(
                f"prices: market settlement needs {' and '.join(absent)}, each a number or a series; "
                "balancing, or spread_per_mwh, can stand for both up and down"
            )

    @property
    def electricity_name(self) -> str:
        """The name of the setting at whose price electricity is settled."""
        return "spot" if self.settlement == "market" else "electricity_per_mwh"

    @property
    def unused(self) -> list[str]:
        """The names of the settings that the chosen settlement does not read."""
        if self.settlement == "firm":
            return list(_MARKET_ONLY)
        has_imbalance_prices = (self.up, self.balancing) != (None, None)
        return [*_FIRM_ONLY, "spread_per_mwh"] if has_imbalance_prices else list(_FIRM_ONLY)

    @property
    def series(self) -> dict[str, Series]:
        """The prices that are given as series."""
        return {name: price for name, price in self if isinstance(price, Series)}

    @property
    def left_at_default(self) -> list[str]:
        """The names of the prices that are in use, and that the site file does not set."""
        return [
            name
            for name, value in self
            if isinstance(value, float)
            and name not in self.model_fields_set
            and name not in self.unused
            and name not in _OPTIONAL
        ]
