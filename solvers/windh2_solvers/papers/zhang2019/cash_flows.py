"""The sizing paper's cash flows, whose lives are whole years (Zhang et al. 2019, Eq. 1 and 7-12).

Money is real, and is paid at each year's end.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.compiled import compiled_inner


@dataclass(frozen=True)
class Finance:
    horizon_years: int = 20
    discount_rate: float = 0.05
    hydrogen_upkeep: float = 0.04
    """Operation and maintenance a year, as a share of the investment."""
    battery_upkeep: float = 0.01

    @cached_property
    def discount_factors(self) -> Floats:
        """For the years from 0 to the horizon."""
        return np.asarray((1 + self.discount_rate) ** -np.arange(self.horizon_years + 1.0))

    @property
    def annuity(self) -> float:
        """The present value of 1 a year until the horizon."""
        return float(self.discount_factors[1:].sum())

    def replacements(self, life_years: int) -> Floats:
        """1 in each year with a replacement: n + 1, 2n + 1, ... for a life of n whole years (Eq. 12)."""
        years = np.zeros(self.horizon_years + 1)
        years[life_years + 1 :: life_years] = 1
        return years

    def cost_factors(self, upkeep: float) -> Floats:
        """A device's present cost per unit invested, indexed by its life in whole years.

        It is 1 + upkeep × annuity + the discount factors of the years with a replacement (Eq. 7-9).
        """
        replaced = [
            self.replacements(life) @ self.discount_factors for life in range(1, self.horizon_years + 1)
        ]
        return np.array([np.inf, *(1 + upkeep * self.annuity + cost for cost in replaced)])


@compiled_inner
def whole_years(life_years: float, horizon_years: int) -> int:
    """Round a life down. Optima sit on the edge of a year, hence the allowance."""
    return int(min(life_years + 1e-6, horizon_years))


@compiled_inner
def battery_cycles(depth_of_discharge: float) -> float:
    """The cycles until a battery is spent: 33000 × exp(-6.576 × depth of discharge) + 3277.

    The depth is the share of its capacity that a cycle uses. The fit is that of Eq. 10-11.
    """
    return float(33000 * np.exp(-6.576 * depth_of_discharge) + 3277)
