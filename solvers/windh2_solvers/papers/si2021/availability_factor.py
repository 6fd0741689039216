"""The commitment of Si et al. 2021: one availability factor on the forecast for the whole day.

The paper's study uses it, and so does a site that sets ``dispatch.commitment: factor``.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar

from windh2_solvers.arrays import Floats
from windh2_solvers.market.flows import Flows
from windh2_solvers.optimisation.day import DayPlan, GridOffer, Limits, Outlook
from windh2_solvers.optimisation.outcome import describe
from windh2_solvers.optimisation.planner import Planner
from windh2_solvers.optimisation.program import Program, Solution
from windh2_solvers.optimisation.robust import deviation_share
from windh2_solvers.plant.devices import Plant

_SCAN_SPACING = 0.025
_MINIMA_REFINED = 3
_TIE_BREAK_PER_MWH = 0.01
# Costs that agree to this many decimals are equal, and the highest factor scanned wins among them.
_COST_DECIMALS = 6


@dataclass(frozen=True, kw_only=True)
class FactorTerms:
    """The settings that only the availability factor method has.

    Attributes
    ----------
    lowest, highest : float
        The range of the factor.
    deviation_per_mwh : float
        The price of the tracking deviation.
    make_up_per_mwh : float
        The price of hydrogen or heat that a tank's balance lacks.
    """

    lowest: float = 0.0
    highest: float = 1.0
    deviation_per_mwh: float = 10.0
    make_up_per_mwh: float = 10_000.0


def plan_factor(planner: Planner, outlook: Outlook, limits: Limits, terms: FactorTerms) -> DayPlan:
    """Return the plan that commits factor × forecast, at the availability factor that costs least.

    One linear program runs the scenarios at each factor that is tried. With energies in MWh::

        cost = - price × commitment + shortfall cost × mean shortfall - what the grid's units save
               + deviation price × deviation share × forecast + make-up price × make-up

    Parameters
    ----------
    planner : Planner
        The plant and its cached programs.
    outlook : Outlook
        The day's forecast, scenarios, expected prices and initial state.
    limits : Limits
        The balances to hold, the risk and the radius. A shortfall limit is ignored.
    terms : FactorTerms
        The factor's range, and the prices of deviation and make-up.

    Returns
    -------
    DayPlan
        The plan. Its flows are those of the linear program.

    References
    ----------
    Y. Si et al., "Modeling the Heat-Hydrogen Balance Characteristic of Hydrogen Energy Storage and
    Cooperative Dispatch of Wind-Hydrogen Hybrid System", Front. Energy Res. 9:791829, 2021,
    Eq. 9 and 12.
    """
    limits = replace(limits, shortfall_limit=False)
    program = _load(planner, outlook, limits)
    ceiling_mw = outlook.ceiling_mw(planner.plant.export_limit_mw)
    solve = partial(_solve, program, planner.plant, outlook, limits, terms)
    costs: dict[float, float] = {}

    def commitment_at(factor: float) -> Floats:
        return np.minimum(factor * outlook.forecast_mw, ceiling_mw)

    def cost_at(factor: float) -> float:
        commitment_mw = commitment_at(factor)
        _, cost = solve(commitment_mw)
        if outlook.grid is not None:
            cost -= (
                outlook.step_h
                * _grid_saving_per_h(outlook.grid, commitment_mw + outlook.ppa_forecast_mw).sum()
            )
        costs[factor] = round(cost, _COST_DECIMALS)
        return cost

    # The cost need not be convex in the factor: scan, then refine around each local minimum.
    scan = np.linspace(terms.highest, terms.lowest, round((terms.highest - terms.lowest) / _SCAN_SPACING) + 2)
    scanned = np.array([np.inf, *map(cost_at, scan), np.inf]).round(_COST_DECIMALS)
    minima = np.flatnonzero((scanned[1:-1] < scanned[:-2]) & (scanned[1:-1] <= scanned[2:]))
    for minimum in minima[np.argsort(scanned[minima + 1], kind="stable")][:_MINIMA_REFINED]:
        bounds = scan[min(minimum + 1, len(scan) - 1)], scan[max(minimum - 1, 0)]
        minimize_scalar(cost_at, bounds=bounds, method="bounded", options={"xatol": 1e-6})
    factor = float(min(costs, key=costs.__getitem__))

    commitment_mw = commitment_at(factor)
    solution, cost = solve(commitment_mw)
    flows = _flows(solution, planner.plant, outlook)
    plan = describe(planner.plant, outlook, limits, commitment_mw=commitment_mw, flows=flows)
    return replace(plan, availability_factor=factor, cost=cost)


def _grid_saving_per_h(grid: GridOffer, commitment_mw: Floats) -> Floats:
    """Return the cost per hour that a commitment saves the grid's units in each time step."""
    starts_mw = grid.segment_mw * np.arange(grid.saving_per_mwh.shape[1])
    filled_mw = np.clip(commitment_mw[:, None] - starts_mw, 0, grid.segment_mw)
    return np.asarray((filled_mw * grid.saving_per_mwh).sum(axis=1))


def _balances(limits: Limits) -> dict[str, bool]:
    """Return whether each tank's balance is held, by its block in the model."""
    return {"hydrogen": limits.hydrogen_balance, "heat": limits.heat_balance}


def _load(planner: Planner, outlook: Outlook, limits: Limits) -> Program:
    """Load the day. Only make-up may top up a balanced tank, and any other is unbounded, as in the paper."""
    program = planner.load(planner.shape(outlook, limits), outlook, limits)
    program.fix("hydrogen.released", 0)
    for tank, is_balanced in _balances(limits).items():
        if is_balanced:
            program.fix(f"{tank}.purchase_allowance", 0)
        else:
            program.bound(f"{tank}.level", -np.inf, np.inf)
            program.fix(f"{tank}.bought", 0)
    return program


def _solve(
    program: Program,
    plant: Plant,
    outlook: Outlook,
    limits: Limits,
    terms: FactorTerms,
    commitment_mw: Floats,
) -> tuple[Solution, float]:
    """Return the scenarios' operation under a commitment, and its cost before the grid's saving."""
    prices, step_h = outlook.prices, outlook.step_h
    surplus_mw = outlook.scenarios_mw - commitment_mw
    deficit_mw = np.maximum(-surplus_mw, 0)
    program.fix("commitment", commitment_mw)
    program.bound("electrolyser", 0, np.clip(surplus_mw, 0, plant.electrolyser.power_mw))
    program.bound("fuel_cell", 0, np.minimum(deficit_mw, plant.fuel_cell.power_mw))
    program.bound("shortfall", 0, deficit_mw)
    weight_h = step_h / len(surplus_mw)
    # Among equal costs the devices run as early, and the tanks trade as late, as they can. The weight falls
    # through the day, and a little faster in each further scenario, since scenarios share the make-up.
    scenario, step = np.indices(surplus_mw.shape)
    earliness = 1 - np.sqrt((step + 1) / surplus_mw.shape[1] * (1 + scenario / len(surplus_mw))) / 5
    tie_break = _TIE_BREAK_PER_MWH * earliness
    make_ups = [f"{tank}.make_up" for tank, is_balanced in _balances(limits).items() if is_balanced]
    solution = program.minimise(
        {
            "shortfall": prices.shortfall_cost_per_mwh + tie_break,
            "electrolyser": -tie_break,
            "heat.released": tie_break,
            "hydrogen.bought": 10 * tie_break,
            "heat.bought": 10 * tie_break,
            **dict.fromkeys(make_ups, terms.make_up_per_mwh / weight_h),
        }
    )
    share = deviation_share(step_h * outlook.scenarios_mw.sum(axis=1), step_h * commitment_mw.sum(), limits)
    cost = (
        -step_h * prices.commitment_value_per_mwh @ commitment_mw
        + weight_h * (prices.shortfall_cost_per_mwh * solution["shortfall"]).sum()
        + terms.deviation_per_mwh * share * step_h * outlook.forecast_mw.sum()
        + terms.make_up_per_mwh * sum(solution[name] for name in make_ups)
    )
    return solution, float(cost)


def _flows(solution: Solution, plant: Plant, outlook: Outlook) -> Flows:
    """Return a solution as the plant's flows, with a row per scenario."""
    electrolyser_mw, fuel_cell_mw = solution["electrolyser"], solution["fuel_cell"]
    heat_made_mw = plant.electrolyser_heat_share * electrolyser_mw + plant.fuel_cell_heat_share * fuel_cell_mw
    commitment_mw = np.broadcast_to(solution["commitment"], electrolyser_mw.shape)
    nothing = Flows(*np.zeros((len(Flows._fields), *outlook.scenarios_mw.shape)))
    return nothing._replace(
        commitment_mw=commitment_mw,
        export_mw=commitment_mw - solution["shortfall"],
        ppa_mw=outlook.farm.scenarios_mw - outlook.scenarios_mw,
        own_export_mw=commitment_mw - solution["shortfall"],
        curtailed_mw=solution["spilled"],
        electrolyser_mw=electrolyser_mw,
        fuel_cell_mw=fuel_cell_mw,
        shortfall_mw=solution["shortfall"],
        surplus_mw=solution["spilled"],
        hydrogen_made_mw=plant.electrolyser.efficiency * electrolyser_mw,
        hydrogen_used_mw=fuel_cell_mw / plant.fuel_cell.efficiency,
        hydrogen_sold_mw=solution["hydrogen.released"],
        hydrogen_bought_mw=solution["hydrogen.bought"],
        hydrogen_mwh=solution["hydrogen.level"],
        heat_made_mw=heat_made_mw,
        heat_dumped_mw=solution["heat.released"],
        heat_bought_mw=solution["heat.bought"],
        heat_mwh=solution["heat.level"],
    )
