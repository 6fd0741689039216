"""Wasserstein distributionally robust limits, in closed form for given scenarios."""

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.optimisation.day import Limits
from windh2_solvers.plant.devices import Plant


def conditional_value_at_risk(losses: Floats, risk: float) -> float:
    """Return the conditional value at risk (CVaR) of equally likely losses.

    Parameters
    ----------
    losses : numpy.ndarray
        The loss in each scenario.
    risk : float
        The share α of the scenarios that forms the tail. It may take in part of a scenario.

    Returns
    -------
    float
        The mean of the worst share α of the losses.
    """
    worst_first = np.sort(losses)[::-1]
    tail_size = risk * len(losses)
    weights = np.clip(tail_size - np.arange(len(losses)), 0, 1)
    return float(weights @ worst_first / tail_size)


def robust_loss(losses: Floats, lipschitz: float, limits: Limits) -> float:
    """Return the bound that a loss keeps with probability 1 - α under every distribution within radius ε.

    The bound is CVaR_α(loss) + ε L / α.

    Parameters
    ----------
    losses : numpy.ndarray
        The loss in each scenario. [MWh]
    lipschitz : float
        The most, L, that one MWh of wind can change the loss. [MWh/MWh]
    limits : Limits
        The risk α and the Wasserstein radius ε.

    Returns
    -------
    float
        The bound. [MWh]

    References
    ----------
    Y. Si et al., "Modeling the Heat-Hydrogen Balance Characteristic of Hydrogen Energy Storage and
    Cooperative Dispatch of Wind-Hydrogen Hybrid System", Front. Energy Res. 9:791829, 2021,
    Eq. 11 and 20.
    """
    return conditional_value_at_risk(losses, limits.risk) + limits.radius_mwh * lipschitz / limits.risk


def hydrogen_lipschitz(plant: Plant) -> float:
    """Return the Lipschitz constant of the hydrogen tank's last level with respect to the wind.

    One MWh of missing wind takes 1 / the fuel cell's efficiency of hydrogen to replace. That is more than the
    electrolyser makes from one MWh.

    Parameters
    ----------
    plant : Plant
        The plant, with the fuel cell's efficiency.

    Returns
    -------
    float
        The most that one MWh of wind can change the level: L in `robust_loss`. [MWh/MWh]
    """
    return 1 / plant.fuel_cell.efficiency


def heat_lipschitz(plant: Plant) -> float:
    """Return the Lipschitz constant of the heat tank's last level with respect to the wind.

    It is the larger of the heat recovered per MWh into the electrolyser and per MWh out of the fuel cell.

    Parameters
    ----------
    plant : Plant
        The plant, with the efficiencies of both devices and of the heat exchanger.

    Returns
    -------
    float
        The most that one MWh of wind can change the level: L in `robust_loss`. [MWh/MWh]
    """
    return max(plant.electrolyser_heat_share, plant.fuel_cell_heat_share)


def deviation_share(wind_mwh: Floats, committed_mwh: float, limits: Limits) -> float:
    """Return the smallest share Δ ≥ 0 of the wind that must be given up to meet the tracking limit.

    The limit holds the robust loss of (1 - Δ) × wind - commitment to 0. The loss and its Lipschitz constant
    both scale with 1 - Δ, so no solver is needed.

    Parameters
    ----------
    wind_mwh : numpy.ndarray
        The day's wind energy in each scenario. [MWh]
    committed_mwh : float
        The day's committed energy. [MWh]
    limits : Limits
        The risk and the Wasserstein radius.

    Returns
    -------
    float
        The share Δ.

    References
    ----------
    Y. Si et al., "Modeling the Heat-Hydrogen Balance Characteristic of Hydrogen Energy Storage and
    Cooperative Dispatch of Wind-Hydrogen Hybrid System", Front. Energy Res. 9:791829, 2021,
    Eq. 10 and 20.
    """
    robust_wind_mwh = robust_loss(wind_mwh, 1.0, limits)
    return max(0.0, 1 - committed_mwh / robust_wind_mwh) if robust_wind_mwh > 0 else 0.0
