"""What devices cost over the years, and how they age. Lives are real numbers, so no figure has a cliff.

An amount is a number, or a column with a row for each draw of the uncertain parameters. A series has a value
for each year from 0 to the horizon along its last axis.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats

Amount = float | Floats
_SHORTEST_LIFE_YEARS = 0.1
_LONGEST_LIFE_YEARS = 1e9


class Costs(NamedTuple):
    """One part's series. What is paid is negative."""

    investment: Floats
    replacement: Floats
    residual_value: Floats
    upkeep: Floats


@dataclass(frozen=True, kw_only=True)
class CapexItem:
    """A device, or a part of one that has a life of its own."""

    cost: Amount
    """Each time that it is bought."""
    life_years: Amount
    upkeep: float
    """A year, as a share of its cost."""

    def costs(self, horizon_years: int) -> Costs:
        """It is bought at the times 0, L, 2L, ... before the horizon H, where L is its life.

        A purchase between two year ends is split between them, the nearer one taking more. At the horizon the
        unused share of the last purchase is credited: residual value = cost × (ceil(H / L) − H / L).
        """
        years, life_years = np.arange(horizon_years + 1.0), _possible(self.life_years)
        purchases = np.maximum(np.ceil(horizon_years / life_years - 1e-9), 1)
        renewed_by_year = np.zeros_like(years * life_years)
        for renewal in range(1, int(np.max(purchases))):
            paid_share = np.clip(years + 1 - renewal * life_years, 0, 1)
            renewed_by_year += paid_share * (renewal < purchases) * (years > 0)
        unused_share = np.maximum(purchases - horizon_years / life_years, 0)
        return Costs(
            investment=np.where(years == 0, -self.cost, 0.0),
            replacement=-self.cost * np.diff(renewed_by_year, prepend=0),
            residual_value=np.where(years == horizon_years, self.cost * unused_share, 0.0),
            upkeep=np.where(years > 0, -self.upkeep * self.cost, 0.0),
        )


def mean_condition(decay_per_year: Amount, life_years: Amount, horizon_years: int) -> Floats:
    """The series of each year's mean of exp(−decay × age), for a part that is new again after each life.

    Year 0 has 1.
    """
    years, life_years = np.arange(horizon_years + 1.0), _possible(life_years)
    decay = np.maximum(decay_per_year, 1e-15)

    def integral(age_years: Floats) -> Floats:
        return np.asarray(-np.expm1(-decay * age_years) / decay)

    lives, age_years = np.divmod(years, life_years)
    return np.diff(lives * integral(life_years) + integral(age_years), prepend=-1)


def _possible(life_years: Amount) -> Floats:
    return np.asarray(np.clip(life_years, _SHORTEST_LIFE_YEARS, _LONGEST_LIFE_YEARS))
