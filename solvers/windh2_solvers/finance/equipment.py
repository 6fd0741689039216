"""CAPEX, OPEX, replacement and degradation of equipment over the project's horizon.

Lives are real numbers, so that no result jumps when a life passes a whole year.

An `Amount` is a number, or a column with one row per case of the outlook or per random draw. A yearly series
has one value for each year from 0 to the horizon along its last axis.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.compiled import compiled_inner

Amount = float | Floats
_SHORTEST_LIFE_YEARS = 0.1
_LONGEST_LIFE_YEARS = 1e9


class Costs(NamedTuple):
    """The yearly cash flows of one CAPEX item. Payments are negative."""

    capex: Floats
    replacement: Floats
    residual_value: Floats
    opex: Floats


@dataclass(frozen=True, kw_only=True)
class CapexItem:
    """A device, or a component of one that is replaced separately.

    Attributes
    ----------
    cost : float or ndarray
        The CAPEX of each purchase, in the site's currency.
    life_years : float or ndarray
        The time between purchases.
    opex_share : float
        The fixed OPEX per year, as a share of `cost`.
    """

    cost: Amount
    life_years: Amount
    opex_share: float

    def costs(self, horizon_years: int) -> Costs:
        """Return the item's CAPEX, replacements, residual value and OPEX in each year.

        An item with life L is bought at the times 0, L, 2L, ... before the horizon H. A purchase between two
        year ends is split between them, and the nearer one takes more. The unused share of the last purchase
        is credited at the horizon::

            residual value = cost × (ceil(H / L) − H / L)

        Parameters
        ----------
        horizon_years : int
            The project's horizon H.

        Returns
        -------
        Costs
            Yearly series, in the site's currency.
        """
        years, life_years = np.arange(horizon_years + 1.0), _clip_life(self.life_years)
        purchases = _purchases(life_years, horizon_years)
        replaced_by_year = np.zeros_like(years * life_years)
        for replacement in range(1, int(np.max(purchases))):
            paid_share = np.clip(years + 1 - replacement * life_years, 0, 1)
            replaced_by_year += paid_share * (replacement < purchases) * (years > 0)
        unused_share = np.maximum(purchases - horizon_years / life_years, 0)
        return Costs(
            capex=np.where(years == 0, -self.cost, 0.0),
            replacement=-self.cost * np.diff(replaced_by_year, prepend=0),
            residual_value=np.where(years == horizon_years, self.cost * unused_share, 0.0),
            opex=np.where(years > 0, -self.opex_share * self.cost, 0.0),
        )

    def reserve(self, horizon_years: int) -> Floats:
        """Return the even yearly saving that pays for each replacement: cost / life, until the last one."""
        years, life_years = np.arange(horizon_years + 1.0), _clip_life(self.life_years)
        lives_saved = np.minimum(years / life_years, _purchases(life_years, horizon_years) - 1)
        return np.asarray(self.cost * np.diff(lives_saved, prepend=0))


def mean_state_of_health(decay_per_year: Amount, life_years: Amount, horizon_years: int) -> Floats:
    """Return each year's mean state of health of a component that is replaced at the end of each life.

    The state of health is 1 when the component is new, and falls exponentially with its age::

        state of health = exp(−decay × age)

    Parameters
    ----------
    decay_per_year : float or ndarray
        The continuous rate of degradation.
    life_years : float or ndarray
        The time between replacements.
    horizon_years : int
        The project's horizon.

    Returns
    -------
    ndarray
        A yearly series of shares between 0 and 1. Year 0 has the value 1.
    """
    years, life_years = np.arange(horizon_years + 1.0), _clip_life(life_years)
    decay = np.maximum(decay_per_year, 1e-15)

    def integral(age_years: Floats) -> Floats:
        return np.asarray(-np.expm1(-decay * age_years) / decay)

    lives, age_years = np.divmod(years, life_years)
    return np.diff(lives * integral(life_years) + integral(age_years), prepend=-1)


@compiled_inner
def battery_cycles(depth_of_discharge: float) -> float:
    """Return the cycle life of a lithium battery at a depth of discharge (DOD).

    The empirical fit is::

        cycles = 33000 exp(−6.576 DOD) + 3277

    Parameters
    ----------
    depth_of_discharge : float
        The share of the nameplate capacity that a cycle uses.

    Returns
    -------
    float
        The number of cycles until the end of the battery's life.

    References
    ----------
    .. [1] Y. Zhang et al., "Balancing wind-power fluctuation via onsite storage under uncertainty:
       Power-to-hydrogen-to-power versus lithium battery", Renewable and Sustainable Energy Reviews 116,
       109465, 2019, Eq. 10-11.
    """
    return float(33000 * np.exp(-6.576 * depth_of_discharge) + 3277)


def _purchases(life_years: Floats, horizon_years: int) -> Floats:
    return np.asarray(np.maximum(np.ceil(horizon_years / life_years - 1e-9), 1))


def _clip_life(life_years: Amount) -> Floats:
    return np.asarray(np.clip(life_years, _SHORTEST_LIFE_YEARS, _LONGEST_LIFE_YEARS))
