"""The Wasserstein limits in closed form, for given scenarios (Si et al. 2021, Eq. 11 and 20)."""

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.optimisation.day import Limits
from windh2_solvers.plant.devices import Plant


def conditional_value_at_risk(losses: Floats, risk: float) -> float:
    """The mean of the worst ``risk`` share of equally likely losses."""
    worst_first = np.sort(losses)[::-1]
    tail_size = risk * len(losses)
    weights = np.clip(tail_size - np.arange(len(losses)), 0, 1)
    return float(weights @ worst_first / tail_size)


def robust_loss(losses: Floats, lipschitz: float, limits: Limits) -> float:
    """The bound that a loss keeps with probability 1 - risk, under every distribution within the radius."""
    return conditional_value_at_risk(losses, limits.risk) + limits.radius_mwh * lipschitz / limits.risk


def hydrogen_lipschitz(plant: Plant) -> float:
    """The most that one MWh of wind can change the hydrogen tank's last level, in MWh."""
    return 1 / plant.fuel_cell.efficiency


def heat_lipschitz(plant: Plant) -> float:
    """The most that one MWh of wind can change the heat tank's last level, in MWh."""
    return max(plant.electrolyser_heat_share, plant.fuel_cell_heat_share)


def deviation_share(wind_mwh: Floats, committed_mwh: float, limits: Limits) -> float:
    """The smallest share, at least 0, that meets the tracking limit (Eq. 10 and 20).

    The loss and its Lipschitz constant both scale with 1 - share, so no solver is needed.
    """
    robust_wind_mwh = robust_loss(wind_mwh, 1.0, limits)
    return max(0.0, 1 - committed_mwh / robust_wind_mwh) if robust_wind_mwh > 0 else 0.0
