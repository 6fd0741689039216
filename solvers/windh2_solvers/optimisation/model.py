"""The plant's day as Pyomo constraints, shared by the per-step commitment and the availability factor.

Wind, starting levels and the like are variables that a solve holds fixed, so one build serves every day.
Flows are in MW and levels in MWh. The index k counts scenarios, and t time steps of h hours.
"""

import pyomo.environ as pyo

from windh2_solvers.optimisation.robust import heat_lipschitz, hydrogen_lipschitz
from windh2_solvers.optimisation.shape import ModelShape


def build(shape: ModelShape) -> pyo.ConcreteModel:
    """Build the constraints of a day's two-stage stochastic program. Each solve sets bounds and costs.

    The commitment is the first stage, and the devices' operation in each wind scenario is the second.

    Parameters
    ----------
    shape : ModelShape
        The plant, the day's size and the limits that need rows.

    Returns
    -------
    pyomo.environ.ConcreteModel
        A model of one scenario, which `constraints_of` repeats far faster than Pyomo would build them all.

    References
    ----------
    Y. Si et al., "Modeling the Heat-Hydrogen Balance Characteristic of Hydrogen Energy Storage and
    Cooperative Dispatch of Wind-Hydrogen Hybrid System", Front. Energy Res. 9:791829, 2021.
    Equation numbers in this module are the paper's.
    """
    model = pyo.ConcreteModel()
    model.scenarios = pyo.RangeSet(0, 0)
    model.steps = pyo.RangeSet(0, shape.steps - 1)
    model.radius = pyo.Var()
    if shape.has_battery:
        _add_battery(model, shape)
    _add_power_balance(model, shape)
    if shape.meters_import:
        _add_import(model, shape)
    _add_hydrogen_tank(model, shape)
    _add_heat_tank(model, shape)
    for store, segments in shape.end_segments:
        _add_end_value(model, model.component(store), segments)
    if shape.shortfall_limit:
        _add_tolerance(model, "shortfall_limit", model.shortfall, 1.0, shape)
    if shape.offtake_limit:
        efficiency = shape.plant.electrolyser.efficiency
        _add_tolerance(model, "offtake_limit", model.hydrogen.bought, efficiency, shape)
    if shape.heat_limit:
        _add_tolerance(model, "heat_limit", model.heat.bought, heat_lipschitz(shape.plant), shape)
    if shape.grid_segments:
        _add_grid_value(model, shape)
    return model


def _per_step(model: pyo.ConcreteModel) -> pyo.Var:
    return pyo.Var(model.scenarios, model.steps, bounds=(0, None))


def _add_battery(m: pyo.ConcreteModel, shape: ModelShape) -> None:
    """Add the battery: level[t] = level[t - 1] + h (η charge - discharge / η), with η² the round trip."""
    m.battery = battery = pyo.Block()
    battery.start, efficiency = pyo.Var(), shape.plant.battery.one_way_efficiency
    battery.level, battery.charge, battery.discharge = (_per_step(m) for _ in range(3))

    def change(_: pyo.Block, k: int, t: int) -> object:
        before = battery.level[k, t - 1] if t else battery.start
        inflow = efficiency * battery.charge[k, t] - battery.discharge[k, t] / efficiency
        return before + shape.step_h * inflow == battery.level[k, t]

    battery.change = pyo.Constraint(m.scenarios, m.steps, rule=change)


def _add_power_balance(m: pyo.ConcreteModel, shape: ModelShape) -> None:
    """Add the power balance: wind + the devices' net output + shortfall - surplus = commitment.

    The surplus is spilled, or where it has a price sold, as far as the export limit allows.
    """
    m.commitment = pyo.Var(m.steps)
    m.wind, m.electrolyser, m.fuel_cell, m.shortfall, m.spilled = (_per_step(m) for _ in range(5))
    if shape.sells_surplus:
        m.surplus_sold = _per_step(m)
    if shape.surplus_limit:
        m.export_limit = pyo.Var(m.steps)
        m.export = pyo.Constraint(
            m.scenarios,
            m.steps,
            rule=lambda m, k, t: m.commitment[t] + m.surplus_sold[k, t] <= m.export_limit[t],
        )

    def balance(m: pyo.ConcreteModel, k: int, t: int) -> object:
        surplus = m.spilled[k, t] + (m.surplus_sold[k, t] if shape.sells_surplus else 0)
        supply = m.wind[k, t] + m.fuel_cell[k, t] - m.electrolyser[k, t]
        if shape.has_battery:
            supply += m.battery.discharge[k, t] - m.battery.charge[k, t]
        return supply + m.shortfall[k, t] - surplus - m.commitment[t] == 0

    m.power_balance = pyo.Constraint(m.scenarios, m.steps, rule=balance)


def _add_import(m: pyo.ConcreteModel, shape: ModelShape) -> None:
    """Add the import, which is at least minus the export: commitment - shortfall + surplus sold."""
    m.imported = _per_step(m)

    def meter(m: pyo.ConcreteModel, k: int, t: int) -> object:
        export = m.commitment[t] - m.shortfall[k, t] + (m.surplus_sold[k, t] if shape.sells_surplus else 0)
        return export + m.imported[k, t] >= 0

    m.meter = pyo.Constraint(m.scenarios, m.steps, rule=meter)


def _add_hydrogen_tank(m: pyo.ConcreteModel, shape: ModelShape) -> None:
    """Add the hydrogen tank (Eq. 3) and, if it is held, its end-of-day balance (Eq. 13).

    The tank gains electrolyser × its efficiency, and loses fuel cell / its efficiency and the offtake.
    Replacement hydrogen for the offtake counts as bought.
    """
    plant, m.offtake = shape.plant, pyo.Var(m.steps)
    inflow = {
        (k, t): plant.electrolyser.efficiency * m.electrolyser[k, t]
        - m.fuel_cell[k, t] / plant.fuel_cell.efficiency
        - m.offtake[t]
        for k, t in m.wind
    }
    m.hydrogen = pyo.Block()
    _add_tank(m, m.hydrogen, inflow, shape)
    if shape.hydrogen_balance:
        _add_balance(m, m.hydrogen, hydrogen_lipschitz(plant), shape)


def _add_heat_tank(m: pyo.ConcreteModel, shape: ModelShape) -> None:
    """Add the heat tank (Eq. 4 and 5) and, if it is held, its end-of-day balance (Eq. 14 and 15).

    The tank gains each device's power × its heat share, and loses the heat demand. `Plant` gives all three.
    """
    from_electrolyser, from_fuel_cell = shape.plant.electrolyser_heat_share, shape.plant.fuel_cell_heat_share
    m.heat_demand = pyo.Var()
    inflow = {
        (k, t): from_electrolyser * m.electrolyser[k, t] + from_fuel_cell * m.fuel_cell[k, t] - m.heat_demand
        for k, t in m.wind
    }
    m.heat = pyo.Block()
    _add_tank(m, m.heat, inflow, shape)
    if shape.heat_balance:
        _add_balance(m, m.heat, heat_lipschitz(shape.plant), shape)


def _add_tank(
    m: pyo.ConcreteModel, tank: pyo.Block, inflow: dict[tuple[int, int], pyo.Expression], shape: ModelShape
) -> None:
    """Add level[t] = level[t - 1] + h (inflow + bought - released). To release is to sell or dump."""
    tank.start = pyo.Var()
    tank.level, tank.bought, tank.released = (_per_step(m) for _ in range(3))

    def change(_: pyo.Block, k: int, t: int) -> object:
        before = tank.level[k, t - 1] if t else tank.start
        net_inflow = inflow[k, t] + tank.bought[k, t] - tank.released[k, t]
        return before + shape.step_h * net_inflow == tank.level[k, t]

    tank.change = pyo.Constraint(m.scenarios, m.steps, rule=change)


def _add_balance(m: pyo.ConcreteModel, tank: pyo.Block, lipschitz: float, shape: ModelShape) -> None:
    """Require a tank to end at its target without purchases, or else make-up to supply the difference.

    The robust limit holds the loss, target - last level + all that was bought, to the make-up.
    """
    tank.target = pyo.Var()
    tank.make_up = pyo.Var(bounds=(0, None))
    tank.purchase_allowance = pyo.Var()
    bought = [shape.step_h * pyo.quicksum(tank.bought[k, t] for t in m.steps) for k in m.scenarios]
    tank.purchases = pyo.Constraint(
        m.scenarios, rule=lambda _, k: bought[k] <= tank.make_up + tank.purchase_allowance
    )
    losses = [tank.target - tank.level[k, shape.steps - 1] + bought[k] for k in m.scenarios]
    _add_robust_limit(m, tank, losses=losses, lipschitz=lipschitz, limit=tank.make_up, shape=shape)


def _add_end_value(m: pyo.ConcreteModel, store: pyo.Block, segments: int) -> None:
    """Split a store's last level into the segments of its terminal value. The dearest fill first."""
    store.segments = pyo.RangeSet(0, segments - 1)
    store.at_end = pyo.Var(m.scenarios, store.segments)
    store.split = pyo.Constraint(
        m.scenarios,
        rule=lambda _, k: (
            store.level[k, m.steps.last()] == pyo.quicksum(store.at_end[k, s] for s in store.segments)
        ),
    )


def _add_tolerance(
    m: pyo.ConcreteModel, name: str, lacking: pyo.Var, lipschitz: float, shape: ModelShape
) -> None:
    """Add a block whose robust limit holds the day's sum of `lacking` to a tolerance plus a priced slack."""
    m.add_component(name, block := pyo.Block())
    block.tolerance, block.excess = pyo.Var(), pyo.Var(bounds=(0, None))
    losses = [shape.step_h * pyo.quicksum(lacking[k, t] for t in m.steps) for k in m.scenarios]
    _add_robust_limit(
        m, block, losses=losses, lipschitz=lipschitz, limit=block.tolerance + block.excess, shape=shape
    )


def _add_robust_limit(
    m: pyo.ConcreteModel,
    block: pyo.Block,
    *,
    losses: list[pyo.Expression],
    lipschitz: float,
    limit: pyo.Expression,
    shape: ModelShape,
) -> None:
    """Require CVaR of the loss + radius × Lipschitz constant / risk ≤ limit (Eq. 11 and 20)."""
    block.threshold = pyo.Var()
    block.tail = pyo.Var(m.scenarios, bounds=(0, None))
    block.tails = pyo.Constraint(m.scenarios, rule=lambda _, k: block.tail[k] >= losses[k] - block.threshold)
    mean_tail = pyo.quicksum(block.tail.values()) / shape.scenarios
    block.robust = pyo.Constraint(
        expr=block.threshold + (mean_tail + lipschitz * m.radius) / shape.risk <= limit
    )


def _add_grid_value(m: pyo.ConcreteModel, shape: ModelShape) -> None:
    """Split commitment + purchase into segments, each of which saves the grid's units a known cost."""
    m.segments = pyo.RangeSet(0, shape.grid_segments - 1)
    m.segment = pyo.Var(m.steps, m.segments)
    m.purchase = pyo.Var(m.steps, bounds=(0, shape.plant.import_limit_mw))
    m.split = pyo.Constraint(
        m.steps,
        rule=lambda m, t: (
            m.commitment[t] + m.purchase[t] == pyo.quicksum(m.segment[t, s] for s in m.segments)
        ),
    )
