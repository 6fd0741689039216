"""The expected profit, risk and binding limits of a commitment, from its wind scenarios."""

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.market.flows import Flows
from windh2_solvers.market.settlement import settle
from windh2_solvers.optimisation.day import DayPlan, Limits, Outlook
from windh2_solvers.optimisation.robust import (
    deviation_share,
    heat_lipschitz,
    hydrogen_lipschitz,
    robust_loss,
)
from windh2_solvers.plant.devices import Plant, TankLevels
from windh2_solvers.simulation.operator import PlantOperator

# Amounts within this share of the farm's capacity count as equal.
_TOLERANCE_PU = 1e-4


def run_scenarios(operator: PlantOperator, outlook: Outlook, commitment_mw: Floats) -> Flows:
    """Simulate each wind scenario under a commitment, by the merit order and at the expected prices.

    Parameters
    ----------
    operator : PlantOperator
        The plant's simulation.
    outlook : Outlook
        The day, its scenarios and the plant's initial state.
    commitment_mw : numpy.ndarray
        The position in each time step. [MW]

    Returns
    -------
    Flows
        The flows, with a row per scenario in each array.
    """
    runs = [
        operator.run(outlook.day, outlook.state, commitment_mw, wind_mw, at_gate=True)
        for wind_mw in outlook.farm.scenarios_mw
    ]
    return Flows(*map(np.array, zip(*runs, strict=True)))


def describe(
    plant: Plant, outlook: Outlook, limits: Limits, *, commitment_mw: Floats, flows: Flows
) -> DayPlan:
    """Summarise a commitment and its scenarios' flows as a day plan.

    Parameters
    ----------
    plant : Plant
        The farm and its devices.
    outlook : Outlook
        The day, whose expected prices settle each scenario.
    limits : Limits
        The limits that the plan holds.
    commitment_mw : numpy.ndarray
        The position in each time step. [MW]
    flows : Flows
        The flows under the commitment, with a row per scenario in each array.

    Returns
    -------
    DayPlan
        The plan, with its expected profit, its make-up and the limits that bind.
    """
    step_h, close = outlook.step_h, _TOLERANCE_PU * plant.capacity_mw
    runs = map(Flows._make, zip(*flows, strict=True))
    profits = [settle(run, outlook.prices, plant, outlook.state, step_h).profit.sum() for run in runs]
    needed = _make_up(plant, outlook, limits, flows)
    risk_shortfall_mwh = robust_loss(step_h * flows.shortfall_mw.sum(axis=1), 1.0, limits)

    at_ceiling = commitment_mw > outlook.ceiling_mw(plant.export_limit_mw) - close
    at_export_limit = commitment_mw + outlook.ppa_forecast_mw > plant.export_limit_mw - close
    tank_mwh = plant.hydrogen_tank.capacity_mwh
    fills_tank = flows.hydrogen_mwh.max(axis=1) > tank_mwh - close
    binds = {
        "hydrogen balance": limits.hydrogen_balance and needed.hydrogen_mwh > -10 * close,
        "heat balance": limits.heat_balance and needed.heat_mwh > -10 * close,
        "shortfall limit": limits.shortfall_limit and risk_shortfall_mwh > limits.tolerance_mwh - close,
        "export limit": at_export_limit.any(),
        "import limit": plant.import_limit_mw > 0 and (commitment_mw < close - plant.import_limit_mw).any(),
        "grid": (at_ceiling & ~at_export_limit).any(),
        "full hydrogen tank": tank_mwh > 0 and fills_tank.mean() >= 0.5,
    }

    forecast_mw = outlook.farm.forecast_mw.sum()
    wind_mwh = step_h * outlook.scenarios_mw.sum(axis=1)
    return DayPlan(
        commitment_mw=commitment_mw,
        flows=flows,
        availability_factor=float(commitment_mw.sum() / forecast_mw) if forecast_mw > 0 else np.nan,
        deviation_share=deviation_share(wind_mwh, step_h * max(commitment_mw.sum(), 0), limits),
        cost=-float(np.mean(profits)),
        expected_profit=float(np.mean(profits)),
        make_up=TankLevels(*(needed_mwh if needed_mwh > close else 0.0 for needed_mwh in needed)),
        risk_shortfall_mwh=risk_shortfall_mwh,
        binding=tuple(limit for limit, reached in binds.items() if reached),
    )


def _make_up(plant: Plant, outlook: Outlook, limits: Limits, flows: Flows) -> TankLevels:
    """Return what must be bought for each tank to end at its target, the day's purchases included.

    Where the tank's balance is held this is the robust loss, which is negative if there is some to spare.
    Otherwise it is the mean over the scenarios.
    """

    def needed_mwh(*, lacking_mwh: Floats, bought_mw: Floats, balanced: bool, lipschitz: float) -> float:
        bought_mwh = outlook.step_h * bought_mw.sum(axis=1)
        if balanced:
            return robust_loss(lacking_mwh + bought_mwh, lipschitz, limits)
        return float(np.mean(np.maximum(lacking_mwh, 0) + bought_mwh))

    # Under a contract the tank is there to be drawn on, and has a target only if its balance is held.
    has_target = limits.hydrogen_balance or outlook.prices.offtake is None
    return TankLevels(
        hydrogen_mwh=needed_mwh(
            lacking_mwh=(plant.hydrogen_tank.target_mwh if has_target else 0.0) - flows.hydrogen_mwh[:, -1],
            bought_mw=flows.hydrogen_bought_mw + flows.offtake_covered_mw,
            balanced=limits.hydrogen_balance,
            lipschitz=hydrogen_lipschitz(plant),
        ),
        heat_mwh=needed_mwh(
            lacking_mwh=plant.heat_tank.target_mwh - flows.heat_mwh[:, -1],
            bought_mw=flows.heat_bought_mw,
            balanced=limits.heat_balance,
            lipschitz=heat_lipschitz(plant),
        ),
    )
