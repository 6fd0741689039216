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
    """The financial terms of the sizing paper.

    Attributes
    ----------
    horizon_years : int
        The period over which a design is valued.
    discount_rate : float
        The real discount rate, per year.
    hydrogen_opex_share, battery_opex_share : float
        The OPEX per year, as a share of the CAPEX.
    """

    horizon_years: int = 20
    discount_rate: float = 0.05
    hydrogen_opex_share: float = 0.04
    battery_opex_share: float = 0.01

    @cached_property
    def discount_factors(self) -> Floats:
        """The discount factor of each year from 0 to the horizon."""
        return np.asarray((1 + self.discount_rate) ** -np.arange(self.horizon_years + 1.0))

    @property
    def annuity(self) -> float:
        """The present value of 1 a year until the horizon."""
        return float(self.discount_factors[1:].sum())

    def replacements(self, life_years: int) -> Floats:
        """Return 1 in each year with a replacement: n + 1, 2n + 1, ... for a life of n years (Eq. 12)."""
        years = np.zeros(self.horizon_years + 1)
        years[life_years + 1 :: life_years] = 1
        return years

    def cost_factors(self, opex_share: float) -> Floats:
        """Return a device's present cost per unit of CAPEX, for each life in whole years.

        For a life of n years::

            factor = 1 + OPEX share × annuity + Σ discount factors of the years n + 1, 2n + 1, ...

        Parameters
        ----------
        opex_share : float
            The OPEX per year, as a share of the CAPEX.

        Returns
        -------
        ndarray
            The factors, indexed by the life from 0 to the horizon. That of a life of 0 is infinite.

        References
        ----------
        .. [1] Y. Zhang et al., "Balancing wind-power fluctuation via onsite storage under uncertainty:
           Power-to-hydrogen-to-power versus lithium battery", Renewable and Sustainable Energy Reviews 116,
           109465, 2019, Eq. 7-9 and 12.
        """
        replaced = [
            self.replacements(life) @ self.discount_factors for life in range(1, self.horizon_years + 1)
        ]
        return np.array([np.inf, *(1 + opex_share * self.annuity + cost for cost in replaced)])


@compiled_inner
def whole_years(life_years: float, horizon_years: int) -> int:
    """Round a life down to whole years, with a tolerance because optima lie on the edge of a year."""
    return int(min(life_years + 1e-6, horizon_years))
