"""Storage values: what a store's content is worth during a day, by backward induction.

The value V of a store is concave and piecewise linear in its level, and so is the income R of a time step
in what is moved into the store. Then::

    V_t(level) = max over moves of R_t(move) + V_t+1(level + move)

is exactly the two sets of segments merged by falling slope, and cut to the store's range. Prices are per MWh
in the store.

References
----------
Rockafellar 1970, Convex Analysis, section 5: the infimal convolution.
"""

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.compiled import compiled_inner
from windh2_solvers.simulation.contract_terms import ppa_power_mw
from windh2_solvers.simulation.records import (
    MOST_OFFERS,
    MOST_SEGMENTS,
    TIE_BREAK_PER_MWH,
    UNBOUNDED,
    Record,
    RecordArray,
)


@compiled_inner
def insert(order: Record, per_mwh: float, amount: float, device: int | np.integer) -> None:
    """Insert an offer into a list that is sorted by rising price, after those of the same price.

    Parameters
    ----------
    order : Record
        The `ORDER` to add to. If it has `MOST_OFFERS` already, the offer is dropped.
    per_mwh : float
        The offer's price.
    amount : float
        The offer's size: MW in a merit order, and MWh in a store's moves. One of 0 or less is dropped.
    device : int
        Who makes the offer, such as `merit_order.WIND`.
    """
    place = order.length
    if amount <= 0 or place == MOST_OFFERS:
        return
    while place > 0 and order.per_mwh[place - 1] > per_mwh:
        order.per_mwh[place] = order.per_mwh[place - 1]
        order.amount[place] = order.amount[place - 1]
        order.device[place] = order.device[place - 1]
        place -= 1
    order.per_mwh[place], order.amount[place], order.device[place] = per_mwh, amount, device
    order.length += 1


@compiled_inner
def step_back(after: Record, moves: Record, lowest_mwh: float, capacity_mwh: float, before: Record) -> None:
    """Compute a store's value curve before a time step from the one after it.

    Parameters
    ----------
    after : Record
        The value `CURVE` after the time step.
    moves : Record
        An `ORDER` of the time step's chances to change the level, in MWh.
    lowest_mwh : float
        Minus the most that the level can rise in the time step.
    capacity_mwh : float
        The store's capacity.
    before : Record
        The `CURVE` to write.
    """
    level_mwh, reached_mwh = lowest_mwh, 0.0
    segment, move, count = 0, moves.length - 1, 0
    # A sum that misses the capacity by a rounding error must not take in one more segment.
    full_mwh = capacity_mwh * (1 - 1e-12)
    while level_mwh < full_mwh and (segment < after.segments or move >= 0):
        if move < 0 or (segment < after.segments and after.per_mwh[segment] >= moves.per_mwh[move]):
            per_mwh = after.per_mwh[segment]
            level_mwh += after.upper_mwh[segment] - reached_mwh
            reached_mwh = after.upper_mwh[segment]
            segment += 1
        else:
            per_mwh = moves.per_mwh[move]
            level_mwh += moves.amount[move]
            move -= 1
        if level_mwh > (before.upper_mwh[count - 1] if count > 0 else 0.0):
            # A sliver joins the segment below it, which bounds the number of segments.
            lower_mwh = before.upper_mwh[count - 2] if count > 1 else 0.0
            is_sliver = (level_mwh - lower_mwh) * MOST_SEGMENTS < 2 * full_mwh
            if count > 0 and (is_sliver or per_mwh == before.per_mwh[count - 1]):
                share = (level_mwh - before.upper_mwh[count - 1]) / (level_mwh - lower_mwh)
                before.per_mwh[count - 1] += share * (per_mwh - before.per_mwh[count - 1])
            else:
                before.per_mwh[count] = per_mwh
                count += 1
            before.upper_mwh[count - 1] = level_mwh
    if count > 0:
        before.upper_mwh[count - 1] = capacity_mwh
    before.segments = count


@compiled_inner
def hydrogen_moves(plant: Record, now: Record, wind_mw: float, moves: Record) -> float:
    """List a time step's chances to make hydrogen by their cost.

    They are wind that the grid cannot take, wind that it would pay for, and imports. Each cost is net of
    the premium, and none lies outside what spare hydrogen brings and what missing hydrogen costs.

    Parameters
    ----------
    plant, now : Record
        The `RATINGS`, and the time step's `CONDITIONS`.
    wind_mw : float
        The available wind, in MW.
    moves : Record
        The `ORDER` to write, in MWh of hydrogen.

    Returns
    -------
    float
        The most hydrogen that can be made, in MWh.
    """
    efficiency = now.electrolyser_efficiency * plant.full_load_factor
    wind_per_mwh = max(now.spot_per_mwh + now.support_per_mwh, 0.0)
    import_per_mwh = now.spot_per_mwh + plant.import_fee_per_mwh
    barred = plant.matches_hourly and not now.is_exempt
    from_wind_mw = min(wind_mw - ppa_power_mw(plant, wind_mw), plant.electrolyser_mw)
    spilled_mw = min(max(wind_mw - plant.export_limit_mw, 0.0), from_wind_mw)
    import_mw = 0.0 if barred else min(plant.import_limit_mw, plant.electrolyser_mw - from_wind_mw)
    moves.length = 0
    for power_per_mwh, power_mw in (
        (0.0, spilled_mw),
        (wind_per_mwh, from_wind_mw - spilled_mw),
        (import_per_mwh, import_mw),
    ):
        per_mwh = (power_per_mwh - now.incentive_per_mwh) / efficiency - plant.hydrogen_premium_per_mwh
        per_mwh = min(per_mwh, now.missing_hydrogen_per_mwh)
        per_mwh = max(per_mwh, now.spare_hydrogen_per_mwh + TIE_BREAK_PER_MWH)
        insert(moves, per_mwh, power_mw * efficiency * plant.step_h, moves.length)
    return float((from_wind_mw + import_mw) * efficiency * plant.step_h)


@compiled_inner
def value_hydrogen(plant: Record, steps: RecordArray, curves: RecordArray, moves: Record) -> None:
    """Compute the hydrogen tank's value curves over a day, on the expected wind.

    Parameters
    ----------
    plant : Record
        The `RATINGS`.
    steps : RecordArray
        The `CONDITIONS` of the time steps.
    curves : RecordArray
        The `CURVE` before each time step is written here, backwards from the one after the last.
    moves : Record
        A scratch `ORDER`.
    """
    for t in range(len(steps) - 1, -1, -1):
        now = steps[t]
        most_mwh = hydrogen_moves(plant, now, now.expected_wind_mw, moves)
        due_mwh = now.offtake_mw * plant.step_h
        insert(moves, now.missing_hydrogen_per_mwh, due_mwh, moves.length)
        step_back(curves[t + 1], moves, -most_mwh, plant.hydrogen_tank_mwh, curves[t])


@compiled_inner
def plan_electrolyser(
    plant: Record, steps: RecordArray, curves: RecordArray, level_mwh: float, moves: Record, load_mw: Floats
) -> None:
    """Compute the power that the electrolyser is expected to take, which the battery must plan around.

    Parameters
    ----------
    plant, steps, curves, moves
        As `value_hydrogen` takes them, with the curves filled in.
    level_mwh : float
        The hydrogen tank's level before the first time step.
    load_mw : ndarray
        The power of each time step is written here, in MW.
    """
    for t in range(len(steps)):
        now, curve, made_mwh = steps[t], curves[t + 1], 0.0
        hydrogen_moves(plant, now, now.expected_wind_mw, moves)
        level_mwh -= now.offtake_mw * plant.step_h
        for move in range(moves.length):
            wanted_mwh = 0.0
            for segment in range(curve.segments):
                if curve.per_mwh[segment] > moves.per_mwh[move]:
                    wanted_mwh = curve.upper_mwh[segment]
            if moves.per_mwh[move] <= now.spare_hydrogen_per_mwh + TIE_BREAK_PER_MWH:
                wanted_mwh = UNBOUNDED
            if moves.per_mwh[move] < now.missing_hydrogen_per_mwh or wanted_mwh == UNBOUNDED:
                made_mwh += min(max(wanted_mwh - level_mwh - made_mwh, 0.0), moves.amount[move])
        level_mwh = min(max(level_mwh + made_mwh, 0.0), plant.hydrogen_tank_mwh)
        load_mw[t] = made_mwh / (now.electrolyser_efficiency * plant.full_load_factor * plant.step_h)


@compiled_inner
def value_battery(
    plant: Record,
    steps: RecordArray,
    load_mw: Floats,
    position_mw: Floats,
    curves: RecordArray,
    moves: Record,
) -> None:
    """Compute the battery's value curves over a day, on the expected wind.

    Power is worth spot. Once there is a position it is worth up where the plant will clearly be short, and
    down where it will clearly be long. An import also costs its fee, and the support that it cannot earn.

    Parameters
    ----------
    plant, steps, curves, moves
        As `value_hydrogen` takes them.
    load_mw : ndarray
        The power that the electrolyser is expected to take in each time step, in MW.
    position_mw : ndarray
        The cleared position in each time step, in MW. It is empty before the auction.
    """
    efficiency = plant.battery_efficiency
    for t in range(len(steps) - 1, -1, -1):
        now = steps[t]
        ppa_mw = ppa_power_mw(plant, now.expected_wind_mw)
        wind_mw, limit_mw = now.expected_wind_mw - ppa_mw, plant.export_limit_mw - ppa_mw
        if now.spot_per_mwh + max(now.support_per_mwh, plant.import_fee_per_mwh) < 0:
            # Importing pays, so the wind is curtailed but for what the loads can take beyond the import.
            wind_mw = min(wind_mw, max(load_mw[t] + plant.battery_mw - plant.import_limit_mw, 0.0))
        idle_mw = max(wind_mw - load_mw[t], -plant.import_limit_mw)
        short_below_mw, long_above_mw = -UNBOUNDED, UNBOUNDED
        if len(position_mw):
            short_below_mw, long_above_mw = (
                position_mw[t] - now.wind_error_mw,
                position_mw[t] + now.wind_error_mw,
            )
        export_mw = max(idle_mw - plant.battery_mw, -plant.import_limit_mw)
        highest_mw = max(min(idle_mw + plant.battery_mw, limit_mw), idle_mw)
        most_mwh = (idle_mw - export_mw) * efficiency * plant.step_h
        moves.length = 0
        while export_mw < highest_mw:
            next_mw = highest_mw
            for edge_mw in (0.0, idle_mw, short_below_mw, long_above_mw, limit_mw):
                if export_mw < edge_mw < next_mw:
                    next_mw = edge_mw
            per_mwh = now.up_per_mwh if export_mw < short_below_mw else now.spot_per_mwh
            if export_mw >= long_above_mw:
                per_mwh = now.down_per_mwh if plant.sells_surplus else -now.support_per_mwh
            if export_mw < 0:
                per_mwh += plant.import_fee_per_mwh + now.support_per_mwh * efficiency * efficiency
            else:
                per_mwh = max(per_mwh + now.support_per_mwh, 0.0) if export_mw < limit_mw else 0.0
            energy_mwh = (next_mw - export_mw) * plant.step_h
            if export_mw < idle_mw:
                per_mwh, energy_mwh = per_mwh / efficiency, energy_mwh * efficiency
            else:
                per_mwh, energy_mwh = (
                    (per_mwh - plant.battery_wear_per_mwh) * efficiency,
                    energy_mwh / efficiency,
                )
            insert(moves, per_mwh, energy_mwh, moves.length)
            export_mw = next_mw
        step_back(curves[t + 1], moves, -most_mwh, now.battery_capacity_mwh, curves[t])
