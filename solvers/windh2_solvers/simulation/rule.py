"""The one real-time rule: price the stores, then meet each time step's wind with its merit order."""

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.compiled import compiled_inner, inlined
from windh2_solvers.market.temporal_correlation import EXEMPT_SPOT_PER_MWH
from windh2_solvers.simulation.balances import close_balances, matching_credit_mwh
from windh2_solvers.simulation.bidding import write_curve
from windh2_solvers.simulation.merit_order import NEGLIGIBLE_MW, WIND, choose, offer_battery, offer_hydrogen
from windh2_solvers.simulation.records import UNBOUNDED, Record, RecordArray
from windh2_solvers.simulation.storage_values import insert, plan_electrolyser, value_battery, value_hydrogen


@compiled_inner
def _set_evenly(curve: Record, capacity_mwh: float, per_mwh: Floats) -> None:
    curve.segments = len(per_mwh) if capacity_mwh > 0 else 0
    for segment in range(curve.segments):
        curve.upper_mwh[segment] = capacity_mwh * (segment + 1) / len(per_mwh)
        curve.per_mwh[segment] = per_mwh[segment]


@compiled_inner
def price_stores(
    ratings: RecordArray,
    steps: RecordArray,
    position_mw: Floats,
    hydrogen_mwh: float,
    hydrogen_end_per_mwh: Floats,
    battery_end_per_mwh: Floats,
    hydrogen: RecordArray,
    battery: RecordArray,
    load_mw: Floats,
    orders: RecordArray,
) -> None:
    """Fill `hydrogen` and `battery` with the stores' curves before each time step, and after the last.

    With no contract, hydrogen is worth what it sells for. `load_mw` and `orders` are scratch.
    """
    plant, moves, end = ratings[0], orders[0], len(steps)
    if plant.has_offtake and plant.hydrogen_tank_mwh > 0:
        _set_evenly(hydrogen[end], plant.hydrogen_tank_mwh, hydrogen_end_per_mwh)
        value_hydrogen(plant, steps, hydrogen, moves)
    else:
        for t in range(end):
            curve = hydrogen[t + 1]
            curve.segments = 1 if plant.hydrogen_tank_mwh > 0 else 0
            curve.upper_mwh[0], curve.per_mwh[0] = plant.hydrogen_tank_mwh, steps[t].spare_hydrogen_per_mwh
    if plant.battery_mw > 0:
        if plant.electrolyser_mw > 0:
            plan_electrolyser(plant, steps, hydrogen, hydrogen_mwh, moves, load_mw)
        _set_evenly(battery[end], steps[0].battery_capacity_mwh, battery_end_per_mwh)
        value_battery(plant, steps, load_mw, position_mw, battery, moves)


@inlined
def hold_position(plant: Record, now: Record, position_mw: float, meter: Record) -> None:
    """Set the meter to a cleared position, with the expected imbalance prices on either side of it."""
    meter.lowest_mw, meter.highest_mw = -plant.import_limit_mw, plant.export_limit_mw
    meter.position_mw, meter.up_per_mwh, meter.down_per_mwh = position_mw, now.up_per_mwh, now.down_per_mwh
    if not plant.sells_surplus:
        meter.highest_mw = min(max(position_mw, 0.0), plant.export_limit_mw)


@inlined
def matched_power_mw(plant: Record, now: Record, state: Record, wind_mw: float, bidding: bool) -> float:
    """The most that the electrolyser may take under the contract's matching, or `UNBOUNDED`."""
    if (plant.matches_hourly or plant.matches_monthly) and (
        bidding or now.spot_per_mwh > EXEMPT_SPOT_PER_MWH
    ):
        return wind_mw + (matching_credit_mwh(now, state) / plant.step_h if plant.matches_monthly else 0.0)
    return UNBOUNDED


@inlined
def take_offers(
    plant: Record, now: Record, order: Record, meter: Record, matched_mw: float, out: Record
) -> None:
    """Write the powers that earn most to `out`, with the electrolyser off or at its minimum load at least."""
    choose(plant, now, order, meter, 0.0, plant.electrolyser_mw, out)
    if 0 < out.electrolyser_mw < plant.minimum_load_mw - NEGLIGIBLE_MW:
        running = choose(plant, now, order, meter, plant.minimum_load_mw, plant.electrolyser_mw, out)
        if choose(plant, now, order, meter, 0.0, 0.0, out) < running:
            choose(plant, now, order, meter, plant.minimum_load_mw, plant.electrolyser_mw, out)
    if matched_mw < UNBOUNDED:  # Wind that matches the electrolyser's power must not be curtailed.
        needed_mw = min(max(out.electrolyser_mw - matched_mw + out.curtailed_mw, 0.0), out.curtailed_mw)
        out.curtailed_mw, out.export_mw = out.curtailed_mw - needed_mw, out.export_mw + needed_mw


@compiled_inner
def operate(
    ratings: RecordArray,
    bands: RecordArray,
    points: RecordArray,
    steps: RecordArray,
    wind_mw: Floats,
    position_mw: Floats,
    hydrogen: RecordArray,
    battery: RecordArray,
    orders: RecordArray,
    meters: RecordArray,
    flows: RecordArray,
    bid_starts: Integers,
    bid_per_mwh: Floats,
    bid_mw: Floats,
) -> None:
    """Run the time steps from the state in `flows[0]`, and write time step t to `flows[t + 1]`.

    With an empty `position_mw` the auction is still to come. Then all power trades at the expected spot, and
    each merit order is also written out as a bid curve. `orders` and `meters` are scratch.
    """
    plant, order, meter = ratings[0], orders[0], meters[0]
    bidding = len(position_mw) == 0
    for t in range(len(steps)):
        now, state, out = steps[t], flows[t], flows[t + 1]
        if bidding:
            meter.lowest_mw, meter.highest_mw = -plant.import_limit_mw, plant.export_limit_mw
            meter.position_mw, meter.up_per_mwh, meter.down_per_mwh = 0.0, now.spot_per_mwh, now.spot_per_mwh
        else:
            hold_position(plant, now, position_mw[t], meter)

        matched_mw = matched_power_mw(plant, now, state, wind_mw[t], bidding)
        unmatched_per_mwh = EXEMPT_SPOT_PER_MWH + plant.import_fee_per_mwh if bidding else -UNBOUNDED

        order.length = 0
        if plant.electrolyser_mw + plant.fuel_cell_mw > 0:
            offer_hydrogen(plant, bands, now, state, hydrogen[t + 1], matched_mw, unmatched_per_mwh, order)
        if plant.battery_mw > 0:
            offer_battery(plant, now, state, battery[t + 1], wind_mw[t], order)
        insert(order, 0.0, wind_mw[t], WIND)
        if bidding:
            bid_starts[t + 1] = write_curve(plant, now, order, orders[1], bid_per_mwh, bid_mw, bid_starts[t])

        take_offers(plant, now, order, meter, matched_mw, out)
        out.commitment_mw = out.export_mw if bidding else position_mw[t]
        close_balances(plant, points, now, state, wind_mw[t], out)
