"""The real-time rule: value the stores, then meet each time step's wind with its merit order."""

from windh2_solvers.arrays import Floats
from windh2_solvers.compiled import compiled_inner, inlined
from windh2_solvers.simulation.balances import close_balances, matching_credit_mwh
from windh2_solvers.simulation.bidding import write_curves
from windh2_solvers.simulation.contract_terms import ppa_power_mw
from windh2_solvers.simulation.merit_order import NEGLIGIBLE_MW, WIND, choose, offer_battery, offer_hydrogen
from windh2_solvers.simulation.records import UNBOUNDED, InformationSet, KernelWorkspace, Record, RecordArray
from windh2_solvers.simulation.storage_values import insert, plan_electrolyser, value_battery, value_hydrogen


@compiled_inner
def _set_evenly(curve: Record, capacity_mwh: float, per_mwh: Floats) -> None:
    """Set a value curve to segments of equal width."""
    curve.segments = len(per_mwh) if capacity_mwh > 0 else 0
    for segment in range(curve.segments):
        curve.upper_mwh[segment] = capacity_mwh * (segment + 1) / len(per_mwh)
        curve.per_mwh[segment] = per_mwh[segment]


@compiled_inner
def _value_stores(
    workspace: KernelWorkspace,
    known: InformationSet,
    day: int,
    steps: RecordArray,
    position_mw: Floats,
    hydrogen_mwh: float,
) -> None:
    """Fill in the workspace's storage value curves. With no contract, hydrogen is worth its sale."""
    plant, moves, end = workspace.ratings[0], workspace.scratch_orders[0], len(steps)
    hydrogen, battery, load_mw = workspace.hydrogen, workspace.battery, workspace.load_mw
    if plant.has_offtake and plant.hydrogen_tank_mwh > 0:
        _set_evenly(hydrogen[end], plant.hydrogen_tank_mwh, known.hydrogen_end_per_mwh[day])
        value_hydrogen(plant, steps, hydrogen, moves)
    else:
        for t in range(end):
            curve = hydrogen[t + 1]
            curve.segments = 1 if plant.hydrogen_tank_mwh > 0 else 0
            curve.upper_mwh[0], curve.per_mwh[0] = plant.hydrogen_tank_mwh, steps[t].spare_hydrogen_per_mwh
    if plant.battery_mw > 0:
        if plant.electrolyser_mw > 0:
            plan_electrolyser(plant, steps, hydrogen, hydrogen_mwh, moves, load_mw)
        _set_evenly(battery[end], steps[0].battery_capacity_mwh, known.battery_end_per_mwh[day])
        value_battery(plant, steps, load_mw, position_mw, battery, moves)


@inlined
def hold_position(plant: Record, now: Record, position_mw: float, ppa_mw: float, meter: Record) -> None:
    """Set the meter to a cleared position, with the expected imbalance prices on either side of it.

    The export may range over the grid connection's limits. Where a surplus cannot be sold, it may not exceed
    the position, or 0 if that is a purchase.

    Parameters
    ----------
    plant, now : Record
        The `RATINGS`, and the time step's `CONDITIONS`.
    position_mw : float
        The cleared position, in MW. Negative is a purchase.
    ppa_mw : float
        The part of the export limit that a pay-as-produced PPA takes, in MW.
    meter : Record
        The `METER` to write.
    """
    meter.lowest_mw, meter.highest_mw = -plant.import_limit_mw, plant.export_limit_mw - ppa_mw
    meter.position_mw, meter.up_per_mwh, meter.down_per_mwh = position_mw, now.up_per_mwh, now.down_per_mwh
    if not plant.sells_surplus:
        meter.highest_mw = min(max(position_mw, 0.0), meter.highest_mw)


@inlined
def matched_power_mw(plant: Record, now: Record, state: Record, wind_mw: float, bidding: bool) -> float:
    """Return the most power that the electrolyser may take under RFNBO temporal correlation.

    Under hourly correlation that is the wind. Under monthly correlation it is the wind, plus the month's
    unclaimed output divided by the length of the time step.

    Parameters
    ----------
    plant, now, state : Record
        The `RATINGS`, the time step's `CONDITIONS`, and the `FLOWS` of the time step before.
    wind_mw : float
        The wind that is there for the plant, in MW.
    bidding : bool
        Whether the auction is still to come. If so, a low spot price does not lift the limit.

    Returns
    -------
    float
        The limit, in MW. It is `UNBOUNDED` if no correlation is required, or if the auction is over and the
        hour's price exempts it.
    """
    if (plant.matches_hourly or plant.matches_monthly) and (bidding or not now.is_exempt):
        return wind_mw + (matching_credit_mwh(now, state) / plant.step_h if plant.matches_monthly else 0.0)
    return UNBOUNDED


@inlined
def take_offers(
    plant: Record, now: Record, order: Record, meter: Record, matched_mw: float, out: Record
) -> None:
    """Dispatch a merit order for the highest income, within the electrolyser's minimum load.

    If the best dispatch would run the electrolyser below its minimum load, the better of two is taken: with
    the electrolyser off, or at its minimum load or more.

    Parameters
    ----------
    plant, now, order, meter : Record
        The `RATINGS`, and the time step's `CONDITIONS`, `ORDER` and `METER`.
    matched_mw : float
        The result of `matched_power_mw`, in MW. Wind that RFNBO temporal correlation needs is not curtailed.
    out : Record
        The `FLOWS` to which the export, the curtailment and each device's power are written.
    """
    choose(plant, now, order, meter, 0.0, plant.electrolyser_mw, out)
    if 0 < out.electrolyser_mw < plant.minimum_load_mw - NEGLIGIBLE_MW:
        running = choose(plant, now, order, meter, plant.minimum_load_mw, plant.electrolyser_mw, out)
        if choose(plant, now, order, meter, 0.0, 0.0, out) < running and matched_mw >= plant.minimum_load_mw:
            choose(plant, now, order, meter, plant.minimum_load_mw, plant.electrolyser_mw, out)
    if matched_mw < UNBOUNDED:  # Wind that matches the electrolyser's power must not be curtailed.
        needed_mw = min(max(out.electrolyser_mw - matched_mw + out.curtailed_mw, 0.0), out.curtailed_mw)
        out.curtailed_mw, out.export_mw = out.curtailed_mw - needed_mw, out.export_mw + needed_mw


@compiled_inner
def run_steps(
    workspace: KernelWorkspace,
    known: InformationSet,
    day: int,
    first_step: int,
    wind_mw: Floats,
    position_mw: Floats,
    rows: RecordArray,
) -> None:
    """Run the plant by its merit order from a time step to the end of its day, or else bid that day.

    Parameters
    ----------
    workspace : KernelWorkspace
        The plant, and scratch arrays.
    known : InformationSet
        The prices and terminal values on which to act.
    day, first_step : int
        The calendar's indices of the day and of the first time step to run.
    wind_mw : ndarray
        The available wind in each time step that is left of the day, in MW.
    position_mw : ndarray
        The cleared position in those time steps, in MW. If it is empty, the auction is still to come: all
        power trades at the expected spot, and the bid around that schedule goes to ``workspace.curves``.
    rows : RecordArray
        `FLOWS`, with the starting state in the first row. Time step t is written to row t + 1.
    """
    steps = known.steps[first_step : first_step + len(wind_mw)]
    _value_stores(workspace, known, day, steps, position_mw, rows[0].hydrogen_mwh)
    plant, meter = workspace.ratings[0], workspace.meters[0]
    bands, hydrogen, battery = workspace.bands, workspace.hydrogen, workspace.battery
    bidding = len(position_mw) == 0
    for t in range(len(steps)):
        now, state, out = steps[t], rows[t], rows[t + 1]
        out.ppa_mw = ppa_power_mw(plant, wind_mw[t])
        free_mw = wind_mw[t] - out.ppa_mw
        if bidding:
            meter.lowest_mw, meter.highest_mw = -plant.import_limit_mw, plant.export_limit_mw - out.ppa_mw
            meter.position_mw, meter.up_per_mwh, meter.down_per_mwh = 0.0, now.spot_per_mwh, now.spot_per_mwh
        else:
            hold_position(plant, now, position_mw[t], out.ppa_mw, meter)

        matched_mw = matched_power_mw(plant, now, state, free_mw, bidding)
        unmatched_per_mwh = now.exempt_up_to_per_mwh + plant.import_fee_per_mwh if bidding else -UNBOUNDED

        order = workspace.orders[t] if bidding else workspace.scratch_orders[0]
        order.length = 0
        if plant.electrolyser_mw + plant.fuel_cell_mw > 0:
            offer_hydrogen(plant, bands, now, state, hydrogen[t + 1], matched_mw, unmatched_per_mwh, order)
        if plant.battery_mw > 0:
            offer_battery(plant, now, state, battery[t + 1], free_mw, order)
        insert(order, 0.0, free_mw, WIND)

        take_offers(plant, now, order, meter, matched_power_mw(plant, now, state, free_mw, False), out)
        out.commitment_mw = out.export_mw if bidding else position_mw[t]
        close_balances(plant, workspace.points, now, state, wind_mw[t], out)
    if bidding:
        write_curves(workspace, steps, rows)
