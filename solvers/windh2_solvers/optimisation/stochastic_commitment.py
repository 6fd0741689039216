"""The day-ahead commitment of each time step, by two-stage stochastic linear programming."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from windh2_solvers.arrays import Floats
from windh2_solvers.market.prices import Prices
from windh2_solvers.market.temporal_correlation import exempt_steps
from windh2_solvers.optimisation.day import Limits, Outlook
from windh2_solvers.optimisation.planner import Planner
from windh2_solvers.optimisation.program import Program
from windh2_solvers.optimisation.shape import ModelShape
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.operator import ValueCurve

# The penalty and the tie-breaks are multiples of the day's largest price.
_EXCESS_PENALTY = 1000.0
_TIE_BREAK = 2e-5
# HiGHS's tolerance on costs is absolute, so the day's largest price is scaled to this in each time step and
# scenario. The tie-breaks then stay far above that tolerance in any currency, step length and scenario count.
_SCALED_LARGEST_PRICE = 100.0
# The solver's rounding error is in about the 15th digit, and depends on the basis that it started from.
_COMMITMENT_DIGITS = 11

_MOST_SCENARIOS_FOR_COLD_START = 150
_SAMPLE_EVERY = 3


def commit_per_step(
    planner: Planner, outlook: Outlook, limits: Limits, shortfall_weight: float = 1.0
) -> Floats:
    """Return the commitment with the highest mean profit over the wind scenarios, within the robust limits.

    One linear program has the constraints of `model.build`, the profit of `settlement.settle` and the
    terminal value of each store. The commitment is the same in all scenarios, and the devices run as suits
    each.

    Parameters
    ----------
    planner : Planner
        The plant and its cached programs.
    outlook : Outlook
        The day's scenarios, expected prices and initial state.
    limits : Limits
        The robust limits to hold. Each has a priced slack, so there is always a plan.
    shortfall_weight : float, default 1
        The factor on the cost of a shortfall.

    Returns
    -------
    numpy.ndarray
        The commitment in each time step, negative for a purchase. [MW]

    Notes
    -----
    Among equally profitable plans, the one that commits least and earliest is chosen. The commitment is then
    rounded to at most 1e-10 of the farm's capacity, so that it does not depend on what was solved before.
    """
    plant = planner.plant
    # The k-th windiest scenario of one day runs much like that of the next, which shortens a warm start.
    by_energy = np.argsort(outlook.scenarios_mw.sum(axis=1), kind="stable")
    outlook = replace(outlook, scenarios_mw=outlook.scenarios_mw[by_energy])
    terminal_values = _terminal_values(plant, outlook, limits)
    shape = _shape(planner, outlook, planner.widest or limits, terminal_values)
    program = planner.load(shape, outlook, limits)
    _bound_devices(program, shape, outlook, limits)
    _bound_stores(program, shape, outlook, terminal_values)
    _set_tolerances(program, shape, outlook, limits)
    costs = _costs(shape, outlook, limits, terminal_values, shortfall_weight)
    if len(by_energy) > _MOST_SCENARIOS_FOR_COLD_START:
        # Given the commitment the scenarios are all but independent, and quick to solve. So start from
        # the commitment of a sample of them: freeing it then takes few pivots.
        sample = replace(outlook, scenarios_mw=outlook.scenarios_mw[_SAMPLE_EVERY // 2 :: _SAMPLE_EVERY])
        program.fix("commitment", commit_per_step(planner, sample, limits, shortfall_weight))
        program.minimise(costs, cold_start=True)
    # What no scenario can deliver or take is never committed, even where an imbalance is cheap.
    most_mw = outlook.scenarios_mw.max(axis=0) + plant.fuel_cell.power_mw + plant.battery.power_mw
    loads_mw = plant.electrolyser.power_mw + plant.battery.power_mw
    lowest_mw = -min(plant.import_limit_mw, loads_mw)
    highest_mw = np.minimum(outlook.ceiling_mw(plant.export_limit_mw), most_mw)
    program.bound("commitment", lowest_mw, highest_mw)
    # The simulation has thresholds, at which a commitment's last bit can change a day's profit.
    decimals = _COMMITMENT_DIGITS - math.ceil(math.log10(plant.capacity_mw))
    return np.clip(program.minimise(costs)["commitment"].round(decimals), lowest_mw, highest_mw)


def _terminal_values(plant: Plant, outlook: Outlook, limits: Limits) -> dict[str, ValueCurve]:
    """Return the terminal value curve of each of the plant's stores, by its block in the model."""
    curves = {"hydrogen": outlook.end_values.hydrogen, "heat": outlook.end_values.heat}
    tank, prices = plant.hydrogen_tank, outlook.prices
    if prices.offtake is None and (tank.has_supply or limits.hydrogen_balance):
        # What a day takes from below the target must sooner or later be bought.
        curves["hydrogen"] = ValueCurve(
            width_mwh=np.diff([0.0, tank.target_mwh, tank.capacity_mwh]),
            value_per_mwh=np.array(
                [prices.missing_hydrogen_per_mwh.mean(), prices.spare_hydrogen_per_mwh.mean()]
            ),
        )
    if plant.battery.power_mw > 0:
        curves["battery"] = outlook.end_values.battery
    return curves


def _shape(
    planner: Planner, outlook: Outlook, limits: Limits, terminal_values: dict[str, ValueCurve]
) -> ModelShape:
    """Return the shape of the day's program, with rows for these limits."""
    plant, prices, protects_supply = planner.plant, outlook.prices, limits.supply_tolerance_share is not None
    most_wind_mw = max(plant.capacity_mw, outlook.scenarios_mw.max())
    most_mw = most_wind_mw + plant.fuel_cell.power_mw + plant.battery.power_mw
    return replace(
        planner.shape(outlook, limits),
        shortfall_limit=limits.shortfall_limit,
        offtake_limit=protects_supply and prices.offtake is not None,
        heat_limit=protects_supply and prices.market and plant.heat_tank.load_mw > 0,
        sells_surplus=prices.sells_surplus,
        surplus_limit=prices.sells_surplus and (outlook.grid is not None or most_mw > plant.export_limit_mw),
        end_segments=tuple((store, len(curve.width_mwh)) for store, curve in terminal_values.items()),
        grid_segments=0 if outlook.grid is None else outlook.grid.saving_per_mwh.shape[1],
    )


def _bound_devices(program: Program, shape: ModelShape, outlook: Outlook, limits: Limits) -> None:
    """Bound the electrolyser, the fuel cell, curtailment and the meter."""
    plant, prices, wind_mw = shape.plant, outlook.prices, outlook.scenarios_mw
    most_mw = wind_mw + plant.import_limit_mw + plant.battery.power_mw
    if prices.matching == "hourly":
        most_mw = np.where(exempt_steps(prices, outlook.step_h), most_mw, wind_mw)
    least_mw, fuel_cell_mw = np.zeros_like(wind_mw), np.full(shape.steps, plant.fuel_cell.power_mw)
    if limits.shortfall_limit:
        # The plant runs on prices alone, so the limit must not count on a device that runs at a loss.
        income_per_mwh = plant.electrolyser.efficiency * _hydrogen_value(outlook)
        income_per_mwh = income_per_mwh + _electrolysis_support_per_mwh(plant, prices)
        least_mw = np.where(income_per_mwh > prices.shortfall_cost_per_mwh, wind_mw, 0.0)
        fuel_cost_per_mwh = prices.missing_hydrogen_per_mwh / plant.fuel_cell.efficiency
        fuel_cell_mw[prices.shortfall_cost_per_mwh <= fuel_cost_per_mwh] = 0.0
    rated_mw = plant.electrolyser.power_mw
    program.bound("electrolyser", np.minimum(least_mw, rated_mw), np.minimum(most_mw, rated_mw))
    program.bound("fuel_cell", 0, fuel_cell_mw)
    program.bound("spilled", 0, wind_mw)
    if shape.surplus_limit:
        program.fix("export_limit", outlook.ceiling_mw(plant.export_limit_mw))
    if shape.meters_import:
        # An import that costs nothing more may as well be at its limit, which saves a third of the pivots.
        least_mw = np.where(_import_cost_per_mwh(prices) > 0, 0.0, plant.import_limit_mw)
        program.bound("imported", least_mw, plant.import_limit_mw)
    if outlook.grid is not None:
        program.bound("segment", 0, outlook.grid.free_mw(outlook.ppa_forecast_mw))


def _electrolysis_support_per_mwh(plant: Plant, prices: Prices) -> Floats:
    """Return the incentive and the hydrogen premium on one MWh into the electrolyser."""
    return prices.hydrogen_incentive_per_mwh + plant.electrolyser.efficiency * prices.hydrogen_premium_per_mwh


def _import_cost_per_mwh(prices: Prices) -> Floats:
    """Return the import fee beyond the support, which the other costs already charge on an import."""
    return np.maximum(prices.import_fee_per_mwh - prices.support_per_mwh, 0)


def _hydrogen_value(outlook: Outlook) -> Floats | float:
    """Return the marginal value of hydrogen at the tank's initial level, per MWh."""
    if outlook.prices.offtake is None:
        return outlook.prices.spare_hydrogen_per_mwh
    curve = outlook.end_values.hydrogen
    segment = np.searchsorted(np.cumsum(curve.width_mwh)[:-1], outlook.state.hydrogen_mwh)
    return float(curve.value_per_mwh[segment])


def _bound_stores(
    program: Program, shape: ModelShape, outlook: Outlook, terminal_values: dict[str, ValueCurve]
) -> None:
    """Bound the offtake, hydrogen purchases, the battery and the segments of the terminal values."""
    plant, prices = shape.plant, outlook.prices
    program.fix("offtake", prices.offtake_mw)
    if prices.offtake is not None or not plant.hydrogen_tank.has_supply:
        program.bound("hydrogen.bought", 0, prices.offtake_mw)
    if "battery" in terminal_values:
        capacity_mwh = terminal_values["battery"].width_mwh.sum()
        program.fix("battery.start", min(outlook.state.battery_mwh, capacity_mwh))
        program.bound("battery.level", 0, capacity_mwh)
        program.bound("battery.charge", 0, plant.battery.power_mw)
        # Where buying pays, the program would charge and discharge at once, to buy more than fits.
        buying_pays = (plant.import_limit_mw > 0) & (
            prices.commitment_value_per_mwh + _import_cost_per_mwh(prices) < 0
        )
        program.bound("battery.discharge", 0, np.where(buying_pays, 0.0, plant.battery.power_mw))
    for store, curve in terminal_values.items():
        program.bound(f"{store}.at_end", 0, curve.width_mwh)


def _set_tolerances(program: Program, shape: ModelShape, outlook: Outlook, limits: Limits) -> None:
    """Set each robust limit's tolerance. That of a limit which this plan does not hold is unbounded."""
    protects_supply = limits.supply_tolerance_share is not None
    share_h = (limits.supply_tolerance_share or 0) * outlook.step_h
    heat_mwh = share_h * shape.steps * shape.plant.heat_tank.load_mw
    for block, has_rows, is_held, most_mwh in (
        ("shortfall_limit", shape.shortfall_limit, limits.shortfall_limit, limits.tolerance_mwh),
        ("offtake_limit", shape.offtake_limit, protects_supply, share_h * outlook.prices.offtake_mw.sum()),
        ("heat_limit", shape.heat_limit, protects_supply, heat_mwh),
    ):
        if has_rows:
            program.bound(f"{block}.tolerance", most_mwh, most_mwh if is_held else np.inf)


def _costs(
    shape: ModelShape,
    outlook: Outlook,
    limits: Limits,
    terminal_values: dict[str, ValueCurve],
    shortfall_weight: float,
) -> dict[str, ArrayLike]:
    """Return each variable's scaled cost: minus the profit and the terminal values, plus the tie-breaks."""
    plant, prices, step_h = shape.plant, outlook.prices, outlook.step_h
    weight_h = step_h / shape.scenarios
    # The plant does not trade hydrogen or heat between the hours of a day.
    purchase, sale = prices.missing_hydrogen_per_mwh.mean(), prices.spare_hydrogen_per_mwh.mean()
    heat = max(prices.heat_per_mwh.mean(), prices.heat_sale_per_mwh)
    largest_value = np.abs(prices.commitment_value_per_mwh).max()
    largest_price = max([largest_value, prices.shortfall_cost_per_mwh.max(), purchase, heat, 1.0])
    # Equal profits are common. Slightly unequal costs pick the same optimum from any starting basis.
    tie_break = _TIE_BREAK * largest_price * (1 + np.sqrt(np.arange(shape.steps) / shape.steps))
    delay_tie_break = tie_break[::-1]  # Tanks are topped up and drawn off as late as can be.
    # Power from bought hydrogen earns no support. A CfD's payback that it avoids is left out, since it
    # could make hydrogen cheaper to buy than to sell.
    support_per_mwh = prices.paid_subsidy_per_mwh.mean() + max(prices.top_up_per_mwh.mean(), 0)
    lost_support = 0 if prices.offtake else plant.fuel_cell.efficiency * support_per_mwh
    # A plan never gains from a shortfall, or from a surplus that a shortfall pays for.
    surplus_value = prices.surplus_per_mwh + prices.support_per_mwh
    shortfall_cost = np.maximum(prices.shortfall_cost_per_mwh, prices.commitment_value_per_mwh)
    if shape.sells_surplus:
        shortfall_cost = np.maximum(shortfall_cost, surplus_value)
    shortfall_cost = shortfall_cost + (shortfall_weight - 1) * np.abs(shortfall_cost)
    costs: dict[str, ArrayLike] = {
        "commitment": step_h * (tie_break - prices.commitment_value_per_mwh),
        "shortfall": weight_h * (shortfall_cost + tie_break),
        "electrolyser": -weight_h * _electrolysis_support_per_mwh(plant, prices),
        "hydrogen.bought": weight_h * (purchase + delay_tie_break + lost_support),
        "hydrogen.released": weight_h * (delay_tie_break - sale),
        "heat.bought": weight_h * (heat + delay_tie_break),
        "heat.released": weight_h * (delay_tie_break - prices.heat_sale_per_mwh),
    }
    for store, curve in terminal_values.items():
        costs[f"{store}.at_end"] = -curve.value_per_mwh / shape.scenarios
    if shape.sells_surplus:
        costs["surplus_sold"] = -weight_h * surplus_value
    if shape.meters_import:
        costs["imported"] = weight_h * _import_cost_per_mwh(prices)
    if "battery" in terminal_values:
        costs["battery.discharge"] = weight_h * (plant.battery.wear_per_mwh + tie_break)
    # Make-up is needed only in the worst share of the scenarios.
    if limits.hydrogen_balance:
        costs["hydrogen.make_up"] = shape.risk * purchase
    if limits.heat_balance:
        costs["heat.make_up"] = shape.risk * heat
    for block in ("shortfall_limit", "offtake_limit", "heat_limit"):
        if getattr(shape, block):
            costs[f"{block}.excess"] = _EXCESS_PENALTY * largest_price
    if outlook.grid is not None:
        costs["segment"] = -step_h * outlook.grid.saving_per_mwh
        costs["purchase"] = step_h * (outlook.grid.saving_per_mwh.max(axis=1) + tie_break)
    scale = _SCALED_LARGEST_PRICE / (largest_price * weight_h)
    return {variable: np.multiply(scale, cost) for variable, cost in costs.items()}
