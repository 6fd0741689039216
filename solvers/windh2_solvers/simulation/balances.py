"""The device balances of a time step. The replay, metered days and the fine-step controller share them."""

from windh2_solvers.compiled import compiled_inner, inlined
from windh2_solvers.simulation.merit_order import stack_efficiency
from windh2_solvers.simulation.records import Record, RecordArray


@compiled_inner
def matching_credit_mwh(now: Record, state: Record) -> float:
    """Return the farm's output in this month that the electrolyser has not yet claimed.

    Monthly RFNBO temporal correlation lets the electrolyser draw on this credit until the month ends.

    Parameters
    ----------
    now, state : Record
        The time step's `CONDITIONS`, and the `FLOWS` of the time step before.

    Returns
    -------
    float
        The credit, in MWh. It is 0 at the start of a month.
    """
    return float(state.matching_credit_mwh) if state.matching_month == now.month else 0.0


@compiled_inner
def factor_at(points: RecordArray, load_mw: float) -> float:
    """Return the factor on a device's efficiency at part load.

    The curve is linear between its points, and constant beyond the first and the last.

    Parameters
    ----------
    points : RecordArray
        The part-load curve, by rising load: each point's power ``upper_mw`` and its ``factor``.
    load_mw : float
        The device's power, in MW.

    Returns
    -------
    float
        The factor, which has no unit.
    """
    factor = points[0].factor
    for point in range(1, len(points)):
        low, high = points[point - 1], points[point]
        if load_mw > low.upper_mw:
            share = min((load_mw - low.upper_mw) / (high.upper_mw - low.upper_mw), 1.0)
            factor = low.factor + share * (high.factor - low.factor)
    return float(factor)


@inlined
def balance_meter(out: Record) -> None:
    """Set the shortfall and the surplus in a time step's `FLOWS`, from its export and its commitment."""
    out.shortfall_mw = max(out.commitment_mw - out.export_mw, 0.0)
    out.surplus_sold_mw = max(out.export_mw - out.commitment_mw, 0.0)
    out.surplus_mw = out.surplus_sold_mw + out.curtailed_mw


@inlined
def balance_stores(plant: Record, now: Record, state: Record, out: Record) -> float:
    """Set the levels of the hydrogen tank, the heat tank and the battery after a time step.

    Over a time step of length Δt, with a one-way battery efficiency η::

        hydrogen += Δt × (made − used − offtake)
        heat += Δt × (exchanger efficiency × waste heat − heat demand)
        battery += Δt × (η × charge − discharge / η)

    What a tank cannot hold is sold or dumped, and what it lacks is bought or replaced.

    Parameters
    ----------
    plant, now : Record
        The `RATINGS`, and the time step's `CONDITIONS`.
    state : Record
        The `FLOWS` of the time step before.
    out : Record
        This time step's `FLOWS`, with the devices' powers and the hydrogen made and used, in MW.

    Returns
    -------
    float
        The hydrogen that the tank lacked, in MW.

    References
    ----------
    Si et al. 2021, Eq. 3-5.
    """
    step_h, made_mw, used_mw = plant.step_h, out.hydrogen_made_mw, out.hydrogen_used_mw
    unbounded_mwh = state.hydrogen_mwh + step_h * (made_mw - used_mw - now.offtake_mw)
    missing_mw = max(-unbounded_mwh, 0.0) / step_h
    out.hydrogen_mwh = min(max(unbounded_mwh, 0.0), plant.hydrogen_tank_mwh)
    out.hydrogen_sold_mw = max(unbounded_mwh - out.hydrogen_mwh, 0.0) / step_h
    out.hydrogen_bought_mw = missing_mw if plant.buys_hydrogen else 0.0
    out.offtake_covered_mw = min(missing_mw, now.offtake_mw)
    out.offtake_delivered_mw = now.offtake_mw - out.offtake_covered_mw

    waste_mw = out.electrolyser_mw - made_mw * (1 + plant.preheat_share) + used_mw - out.fuel_cell_mw
    out.heat_made_mw = plant.exchanger_efficiency * waste_mw
    unbounded_mwh = state.heat_mwh + step_h * (out.heat_made_mw - plant.heat_demand_mw)
    out.heat_mwh = min(max(unbounded_mwh, 0.0), plant.heat_tank_mwh)
    out.heat_bought_mw = max(-unbounded_mwh, 0.0) / step_h
    overflow_mw = max(unbounded_mwh - out.heat_mwh, 0.0) / step_h
    out.heat_sold_mw = overflow_mw if plant.heat_sale_per_mwh > 0 else 0.0
    out.heat_dumped_mw = overflow_mw - out.heat_sold_mw

    stored_mwh = step_h * out.battery_charge_mw * plant.battery_efficiency
    drawn_mwh = step_h * out.battery_discharge_mw / plant.battery_efficiency
    out.battery_mwh = max(state.battery_mwh + stored_mwh - drawn_mwh, 0.0)
    return float(missing_mw)


@compiled_inner
def close_balances(
    plant: Record, points: RecordArray, now: Record, state: Record, wind_mw: float, out: Record
) -> None:
    """Complete a simulated time step's flows from the devices' powers.

    Beside the meter and the stores, this updates the stack's running hours, the credit for RFNBO temporal
    correlation, and how much of each store came from the grid. For that, the farm's power goes to the meter
    first, and each store mixes what it is given.

    Parameters
    ----------
    plant, now : Record
        The `RATINGS`, and the time step's `CONDITIONS`.
    points : RecordArray
        The electrolyser's part-load curve.
    state : Record
        The `FLOWS` of the time step before.
    wind_mw : float
        The available wind, in MW.
    out : Record
        This time step's `FLOWS`, with the commitment, the export, the PPA's power, the curtailment and the
        devices' powers.
    """
    step_h, electrolyser_mw = plant.step_h, out.electrolyser_mw
    made_mw = electrolyser_mw * stack_efficiency(plant, now, state) * factor_at(points, electrolyser_mw)
    used_mw = out.fuel_cell_mw / now.fuel_cell_efficiency
    out.hydrogen_made_mw, out.hydrogen_used_mw = made_mw, used_mw
    balance_meter(out)
    balance_stores(plant, now, state, out)

    produced_mw = wind_mw - out.ppa_mw - out.curtailed_mw
    battery_share = (
        min(state.battery_from_grid_mwh / state.battery_mwh, 1.0) if state.battery_mwh > 0 else 0.0
    )
    tank_share = (
        min(state.hydrogen_from_grid_mwh / state.hydrogen_mwh, 1.0) if state.hydrogen_mwh > 0 else 0.0
    )
    from_wind_mw = produced_mw + (1 - battery_share) * out.battery_discharge_mw
    from_wind_mw += (1 - tank_share) * max(used_mw - out.hydrogen_bought_mw, 0.0) * now.fuel_cell_efficiency
    out.own_export_mw = min(max(out.export_mw, 0.0), from_wind_mw)
    load_mw = out.electrolyser_mw + out.battery_charge_mw
    load_share = max(1 - (from_wind_mw - out.own_export_mw) / load_mw, 0.0) if load_mw > 0 else 0.0
    stored_mwh = step_h * out.battery_charge_mw * plant.battery_efficiency
    out.battery_from_grid_mwh = battery_share * (out.battery_mwh - stored_mwh) + load_share * stored_mwh
    if made_mw > 0:
        tank_share += (load_share - tank_share) * step_h * made_mw / (state.hydrogen_mwh + step_h * made_mw)
    out.hydrogen_from_grid_mwh = tank_share * out.hydrogen_mwh

    stack_h = state.stack_h + (step_h if out.electrolyser_mw > 0 else 0.0)
    out.stack_h = stack_h if stack_h < plant.stack_life_h else 0.0
    claimed_mw = 0.0 if now.is_exempt else out.electrolyser_mw
    out.matching_credit_mwh = max(matching_credit_mwh(now, state) + step_h * (produced_mw - claimed_mw), 0.0)
    out.matching_month = now.month
