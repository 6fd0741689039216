"""Prices and contracts, as every model takes them. Each has the name of the setting that gives it."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from windh2_solvers.arrays import Booleans, Floats, Integers
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.market.power_contract import NO_CONTRACT, PowerContract


@dataclass(frozen=True, kw_only=True)
class Offtake:
    """A contract to deliver hydrogen."""

    kg_per_h: Floats
    """The rate at which hydrogen is due in each time step."""
    price_per_kg: float
    """The contract's price, which is paid on all the hydrogen that is due."""
    cover_per_kg: float
    """The cost of replacement hydrogen: each kg that is due, and must come from elsewhere."""
    surplus_per_kg: float = 0.0
    """The price of hydrogen that is sold beyond the contract."""


@dataclass(frozen=True, kw_only=True)
class Prices:
    """The prices of a run of time steps, and how a commitment is settled at them.

    Under firm settlement the electricity price is paid on what is delivered of the commitment, the imbalance
    price is a fine on the rest, and a surplus is lost. Under market settlement the electricity price (spot)
    is paid on the whole commitment, a shortfall is bought back at the imbalance price (up), and a surplus
    sells at the surplus price (down).
    """

    market: bool
    """Whether settlement is by the market, and not firm."""
    electricity_per_mwh: Floats
    imbalance_per_mwh: Floats
    surplus_per_mwh: Floats
    subsidy_per_mwh: Floats
    hydrogen_per_kg: Floats
    hydrogen_storage_per_kg: Floats
    hydrogen_incentive_per_mwh: Floats
    heat_per_mwh: Floats
    heat_sale_per_mwh: float = 0.0
    """The sale price of heat that the heat tank cannot hold."""
    import_fee_per_mwh: float = 0.0
    """The fee on each MWh drawn from the grid, on top of the electricity price."""
    firm_buys_surplus: bool = False
    """Whether, under firm settlement, a surplus sells at the surplus price instead of being lost."""
    subsidy_at_negative_spot: bool = True
    """Whether the subsidy is paid while the electricity price is negative."""
    offtake: Offtake | None = None
    """The offtake contract, if any. Its prices replace the price of hydrogen and of its storage."""
    power_contract: PowerContract | None = None
    """The contract under which the farm sells its power, if any."""
    hydrogen_premium_per_kg: float = 0.0
    """The support on each kg of hydrogen made."""
    matching: Literal["none", "monthly", "hourly"] = "none"
    """RFNBO temporal correlation: the period in which the electrolyser may take only what the farm made."""
    matching_threshold_per_mwh: float = 20.0
    """In an hour whose mean electricity price is at most this, any power counts as temporally correlated."""

    @classmethod
    def flat(cls, steps: int, *, market: bool = False, **prices: float) -> "Prices":
        """Return the same prices in every time step. Those that are not given are 0."""
        values: dict[str, Any] = dict(prices)
        values |= {name: np.full(steps, float(prices.get(name, 0.0))) for name in PRICE_FIELDS}
        return cls(market=market, **values)

    def __getitem__(self, steps: slice | Booleans | Integers) -> "Prices":
        offtake = self.offtake and replace(self.offtake, kg_per_h=self.offtake.kg_per_h[steps])
        return replace(self, offtake=offtake, **{name: getattr(self, name)[steps] for name in PRICE_FIELDS})

    @property
    def known(self) -> Booleans:
        """The time steps that have every price, and the offtake's quantity."""
        series = [self.offtake_mw, *(getattr(self, name) for name in PRICE_FIELDS)]
        return np.asarray(np.isfinite(series).all(axis=0))

    @property
    def sells_surplus(self) -> bool:
        """Whether the grid takes power beyond the commitment."""
        return self.market or self.firm_buys_surplus

    @cached_property
    def paid_subsidy_per_mwh(self) -> Floats:
        """The subsidy, or 0 where a negative electricity price suspends it."""
        if self.subsidy_at_negative_spot:
            return self.subsidy_per_mwh
        return np.where(self.electricity_per_mwh < 0, 0.0, self.subsidy_per_mwh)

    @property
    def contract_terms(self) -> PowerContract:
        """The power contract, or else one that covers no power."""
        return self.power_contract or NO_CONTRACT

    @cached_property
    def top_up_per_mwh(self) -> Floats:
        """What a CfD pays on each MWh of the farm's own export. It is negative above the strike."""
        return self.contract_terms.top_up_per_mwh(self.electricity_per_mwh)

    @cached_property
    def support_per_mwh(self) -> Floats:
        """What the farm's own export earns beyond the price of power: the subsidy and a CfD's top-up."""
        if not self.contract_terms.cfd_share:
            return self.paid_subsidy_per_mwh
        return self.paid_subsidy_per_mwh + self.top_up_per_mwh

    @property
    def hydrogen_premium_per_mwh(self) -> float:
        """The premium on one MWh of hydrogen made."""
        return self.hydrogen_premium_per_kg / HIGHER_HEATING_VALUE_MWH_PER_KG

    @cached_property
    def offtake_mw(self) -> Floats:
        """The hydrogen that is due under the contract."""
        if self.offtake is None:
            return np.zeros_like(self.electricity_per_mwh)
        return self.offtake.kg_per_h * HIGHER_HEATING_VALUE_MWH_PER_KG

    @cached_property
    def spare_hydrogen_per_mwh(self) -> Floats:
        """What hydrogen that nobody is owed brings: the contract's surplus price, or else its sale."""
        if self.offtake is None:
            return self.hydrogen_value_per_mwh
        return np.full_like(self.offtake_mw, self.offtake.surplus_per_kg / HIGHER_HEATING_VALUE_MWH_PER_KG)

    @cached_property
    def missing_hydrogen_per_mwh(self) -> Floats:
        """What hydrogen that the tank lacks costs: the price of replacement hydrogen, or else a purchase."""
        if self.offtake is None:
            return self.hydrogen_cost_per_mwh
        return np.full_like(self.offtake_mw, self.offtake.cover_per_kg / HIGHER_HEATING_VALUE_MWH_PER_KG)

    @cached_property
    def commitment_value_per_mwh(self) -> Floats:
        """The income from one more MWh that is committed and delivered."""
        return self.electricity_per_mwh + self.support_per_mwh

    @cached_property
    def shortfall_cost_per_mwh(self) -> Floats:
        """The income lost when one MWh of the commitment is not delivered."""
        forgone = self.support_per_mwh if self.market else self.commitment_value_per_mwh
        return self.imbalance_per_mwh + forgone

    @cached_property
    def surplus_value_per_mwh(self) -> Floats:
        """The income from one MWh beyond the commitment. The farm curtails rather than pay to deliver."""
        if not self.sells_surplus:
            return np.zeros_like(self.electricity_per_mwh)
        return np.maximum(self.surplus_per_mwh + self.support_per_mwh, 0)

    @cached_property
    def hydrogen_cost_per_mwh(self) -> Floats:
        """What one MWh of hydrogen costs to buy."""
        return self.hydrogen_per_kg / HIGHER_HEATING_VALUE_MWH_PER_KG

    @cached_property
    def hydrogen_value_per_mwh(self) -> Floats:
        """What one MWh of hydrogen sells for, once its storage is paid."""
        return self.hydrogen_cost_per_mwh - self.hydrogen_storage_per_kg / HIGHER_HEATING_VALUE_MWH_PER_KG


PRICE_FIELDS = tuple(field.name for field in fields(Prices) if field.type == Floats)
"""The prices that have a value in each time step."""
