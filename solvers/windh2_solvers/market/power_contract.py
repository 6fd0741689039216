"""The contract under which the farm sells its power: a CfD, a pay-as-produced PPA or a baseload PPA."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from windh2_solvers.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class PowerContract:
    """A contract for difference (CfD) or a power purchase agreement (PPA). Each hour it pays::

        cfd:              share × (price − spot) × own export, and nothing while spot is negative
        pay_as_produced:  price × share × min(wind, export limit)
        baseload:         (price − spot) × mw

    Under firm settlement, spot is the electricity price.
    """

    kind: Literal["cfd", "pay_as_produced", "baseload"]
    price_per_mwh: float
    """The strike price of a CfD, or the price of a PPA."""
    share: float = 1.0
    """The share of the farm's power that a CfD or a pay-as-produced PPA covers."""
    mw: float = 0.0
    """The power of a baseload PPA."""

    @property
    def cfd_share(self) -> float:
        """The share of the farm's own export that a CfD covers."""
        return self.share if self.kind == "cfd" else 0.0

    @property
    def ppa_share(self) -> float:
        """The share of the farm's output that a pay-as-produced PPA takes."""
        return self.share if self.kind == "pay_as_produced" else 0.0

    def top_up_per_mwh(self, spot_per_mwh: Floats) -> Floats:
        """Return what a CfD pays on each MWh of the farm's own export, at these spot prices."""
        return np.where(spot_per_mwh >= 0, self.cfd_share * (self.price_per_mwh - spot_per_mwh), 0.0)

    def ppa_mw(self, wind_mw: Floats, export_limit_mw: float) -> Floats:
        """Return the power that a pay-as-produced PPA takes: its share of what the farm alone can export."""
        return self.ppa_share * np.clip(wind_mw, 0, export_limit_mw)

    def income_per_h(self, spot_per_mwh: Floats, own_export_mw: Floats, ppa_mw: Floats) -> Floats:
        """Return all that the contract pays in each time step, per hour."""
        if self.kind == "cfd":
            return self.top_up_per_mwh(spot_per_mwh) * own_export_mw
        if self.kind == "pay_as_produced":
            return self.price_per_mwh * ppa_mw
        return self.mw * (self.price_per_mwh - spot_per_mwh)


NO_CONTRACT = PowerContract(kind="pay_as_produced", price_per_mwh=0.0, share=0.0)
"""Terms that cover no power, and pay nothing."""
