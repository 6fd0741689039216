"""One time step's merit order.

Begin with every load at its most, every generator off and the wind curtailed. Each offer then raises the
export by its amount, at its price: a load gives up what its product is worth, a generator pays for its fuel,
and wind costs nothing. By rising price, the offers are the plant's supply curve behind the meter.
"""

import math

import numpy as np

from windh2_solvers.compiled import compiled_inner
from windh2_solvers.simulation.records import DEVICES, TIE_BREAK_PER_MWH, UNBOUNDED, Record, RecordArray
from windh2_solvers.simulation.storage_values import insert

ELECTROLYSER, CHARGE, WIND, DISCHARGE, FUEL_CELL = np.arange(DEVICES)
"""Who makes an offer. The first two are the loads. Numba would compile anew for each plain integer."""
NEGLIGIBLE_MW = 1e-11
_NEGLIGIBLE_PER_MWH = 1e-9


@compiled_inner
def stack_efficiency(plant: Record, now: Record, state: Record) -> float:
    """Return the electrolyser's efficiency after degradation, before any part-load factor.

    The stack degrades with its running hours::

        efficiency = efficiency at the day's age × (1 − loss per 1,000 h) ^ (running hours / 1,000)

    Parameters
    ----------
    plant, now, state : Record
        The `RATINGS`, the time step's `CONDITIONS`, and the `FLOWS` of the time step before.

    Returns
    -------
    float
        Hydrogen out per power in, on the higher heating value.
    """
    return float(now.electrolyser_efficiency * math.exp(-plant.stack_decay_per_h * state.stack_h))


@compiled_inner
def _heat_per_mwh(plant: Record, now: Record, state: Record, most_mw: float) -> float:
    """Return the mean value of a device's heat, which saves a purchase up to the tank's target or is sold."""
    wanted_mw = plant.heat_demand_mw + (plant.heat_target_mwh - state.heat_mwh) / plant.step_h
    wanted_share = (
        min(max(wanted_mw, 0.0) / most_mw, 1.0) if most_mw > 0 and plant.heat_demand_mw > 0 else 0.0
    )
    return float(wanted_share * now.heat_per_mwh + (1 - wanted_share) * max(plant.heat_sale_per_mwh, 0.0))


@compiled_inner
def offer_hydrogen(
    plant: Record,
    bands: RecordArray,
    now: Record,
    state: Record,
    curve: Record,
    matched_mw: float,
    unmatched_per_mwh: float,
    order: Record,
) -> None:
    """Add the offers of the electrolyser and the fuel cell to a merit order.

    The electrolyser pays efficiency × (hydrogen's value + the premium), plus the incentive and the value of
    its heat. The fuel cell asks hydrogen's value / efficiency, less the value of its heat, and always more
    than the electrolyser pays. So the two never run at once.

    Parameters
    ----------
    plant, now, state : Record
        The `RATINGS`, the time step's `CONDITIONS`, and the `FLOWS` of the time step before.
    bands : RecordArray
        The electrolyser's load bands.
    curve : Record
        The hydrogen tank's value `CURVE` at the end of the time step.
    matched_mw : float
        The most power that meets RFNBO temporal correlation, in MW.
    unmatched_per_mwh : float
        The most that the electrolyser pays beyond that. At −`UNBOUNDED` it takes no more.
    order : Record
        The `ORDER` to add to.
    """
    # The offtake comes first. Below an empty tank hydrogen is missing, and above a full one it is spare.
    start_mwh = state.hydrogen_mwh - now.offtake_mw * plant.step_h
    first = -1 if start_mwh < 0 else 0
    while 0 <= first < curve.segments and curve.upper_mwh[first] <= start_mwh:
        first += 1

    efficiency = stack_efficiency(plant, now, state)
    heat_share = plant.exchanger_efficiency * (1 - efficiency * (1 + plant.preheat_share))
    bonus_per_mwh = now.incentive_per_mwh + heat_share * _heat_per_mwh(
        plant, now, state, heat_share * plant.electrolyser_mw
    )
    most_mw = min(plant.electrolyser_mw, matched_mw if unmatched_per_mwh == -UNBOUNDED else UNBOUNDED)
    load_mw, level_mwh, segment, band, dearest = 0.0, start_mwh, first, 0, 0.0
    while load_mw < most_mw and most_mw >= plant.minimum_load_mw:
        if segment < 0:
            upper_mwh, per_mwh = 0.0, now.missing_hydrogen_per_mwh
        elif segment < curve.segments:
            upper_mwh, per_mwh = curve.upper_mwh[segment], curve.per_mwh[segment]
        else:
            upper_mwh, per_mwh = UNBOUNDED, now.spare_hydrogen_per_mwh
        made_per_mw = efficiency * bands[band].factor
        full_at_mw = load_mw + (upper_mwh - level_mwh) / (max(made_per_mw, 1e-9) * plant.step_h)
        next_mw = min(min(full_at_mw, bands[band].upper_mw), most_mw)
        price = made_per_mw * (per_mwh + plant.hydrogen_premium_per_mwh) + bonus_per_mwh
        if load_mw < matched_mw:
            next_mw = min(next_mw, matched_mw)
        else:
            price = min(price, unmatched_per_mwh)
        insert(order, price, next_mw - load_mw, ELECTROLYSER)
        level_mwh += (next_mw - load_mw) * made_per_mw * plant.step_h
        segment += next_mw >= full_at_mw
        band += next_mw >= bands[band].upper_mw
        load_mw, dearest = next_mw, max(dearest, price)

    efficiency = now.fuel_cell_efficiency
    heat_share = plant.exchanger_efficiency * (1 / efficiency - 1)
    bonus_per_mwh = heat_share * _heat_per_mwh(plant, now, state, heat_share * plant.fuel_cell_mw)
    grid_share = state.hydrogen_from_grid_mwh / state.hydrogen_mwh if state.hydrogen_mwh > 0 else 0.0
    left_mw = plant.fuel_cell_mw
    if not plant.buys_hydrogen:
        left_mw = min(left_mw, state.hydrogen_mwh * efficiency / plant.step_h)
    level_mwh, segment = start_mwh, min(first, curve.segments - 1)
    while left_mw > 0:
        if segment < 0:
            power_mw, per_mwh, grid_share = left_mw, now.missing_hydrogen_per_mwh, 1.0
        else:
            lower_mwh = curve.upper_mwh[segment - 1] if segment > 0 else 0.0
            power_mw = min(left_mw, (level_mwh - lower_mwh) * efficiency / plant.step_h)
            level_mwh, per_mwh = lower_mwh, curve.per_mwh[segment]
        price = per_mwh / efficiency + grid_share * now.support_per_mwh - bonus_per_mwh
        insert(order, max(price, dearest + TIE_BREAK_PER_MWH), power_mw, FUEL_CELL)
        left_mw, segment = left_mw - power_mw, segment - 1


@compiled_inner
def offer_battery(
    plant: Record, now: Record, state: Record, curve: Record, wind_mw: float, order: Record
) -> None:
    """Add the battery's offers to a merit order: to charge at η × value, and discharge at value / η + wear.

    A charge beyond the wind is worth less by the support that it cannot earn. Discharging asks more than
    charging ever pays, so the two never happen at once.

    Parameters
    ----------
    plant, now, state : Record
        The `RATINGS`, the time step's `CONDITIONS`, and the `FLOWS` of the time step before.
    curve : Record
        The battery's value `CURVE` at the end of the time step.
    wind_mw : float
        The wind that is there for the plant, in MW.
    order : Record
        The `ORDER` to add to.
    """
    efficiency, level_mwh = plant.battery_efficiency, state.battery_mwh
    forgone_per_mwh = now.support_per_mwh * efficiency * efficiency
    power_mw, dearest = 0.0, 0.0
    for segment in range(curve.segments):
        next_mw = min((curve.upper_mwh[segment] - level_mwh) / (efficiency * plant.step_h), plant.battery_mw)
        if next_mw > power_mw:
            price = efficiency * curve.per_mwh[segment] + TIE_BREAK_PER_MWH
            split_mw = min(max(wind_mw, power_mw), next_mw) if forgone_per_mwh > 0 else next_mw
            insert(order, price, split_mw - power_mw, CHARGE)
            insert(order, price - forgone_per_mwh, next_mw - split_mw, CHARGE)
            power_mw, dearest = next_mw, max(dearest, price)
    power_mw = 0.0
    for segment in range(curve.segments - 1, -1, -1):
        lower_mwh = curve.upper_mwh[segment - 1] if segment > 0 else 0.0
        next_mw = min((level_mwh - lower_mwh) * efficiency / plant.step_h, plant.battery_mw)
        if next_mw > power_mw:
            price = curve.per_mwh[segment] / efficiency + plant.battery_wear_per_mwh
            insert(order, max(price, dearest + TIE_BREAK_PER_MWH), next_mw - power_mw, DISCHARGE)
            power_mw = next_mw


@compiled_inner
def choose(
    plant: Record, now: Record, order: Record, meter: Record, least_mw: float, most_mw: float, out: Record
) -> float:
    """Take a merit order's offers up to the export that earns most.

    At the meter, an export x against a position c earns::

        (up if x < c, else down) × (x − c) + (import fee if x < 0, else support) × x

    Both that and the offers' cost are piecewise linear, so the best export is at a corner of one of them.

    Parameters
    ----------
    plant, now, order, meter : Record
        The `RATINGS`, and the time step's `CONDITIONS`, `ORDER` and `METER`.
    least_mw, most_mw : float
        The electrolyser's range, in MW. The upper end is 0 or its rating.
    out : Record
        The `FLOWS` to which the export, the curtailment and each device's power are written.

    Returns
    -------
    float
        The income per hour at that export, less the cost of the offers.
    """
    floor_mw, cost, sheddable_mw = 0.0, 0.0, -least_mw
    for offer in range(order.length):
        device, amount_mw = order.device[offer], order.amount[offer]
        if device == CHARGE or (device == ELECTROLYSER and most_mw > 0):
            floor_mw, cost = floor_mw - amount_mw, cost - order.per_mwh[offer] * amount_mw
            sheddable_mw += amount_mw if device == ELECTROLYSER else 0.0

    # Of exports that earn the same the lowest is taken, and no rounding error may decide otherwise.
    fee_per_mwh = plant.import_fee_per_mwh - _NEGLIGIBLE_PER_MWH
    support_per_mwh = now.support_per_mwh - _NEGLIGIBLE_PER_MWH
    best, best_mw, export_mw = -UNBOUNDED * UNBOUNDED, 0.0, floor_mw
    for offer in range(order.length):
        device, amount_mw = order.device[offer], order.amount[offer]
        if device == ELECTROLYSER:
            amount_mw = max(min(amount_mw, sheddable_mw), 0.0)
            sheddable_mw -= amount_mw
        elif device == FUEL_CELL and least_mw > 0:
            amount_mw = 0.0
        order.usable_mw[offer] = amount_mw
        low_mw, high_mw = max(export_mw, meter.lowest_mw), min(export_mw + amount_mw, meter.highest_mw)
        if low_mw <= high_mw + NEGLIGIBLE_MW:
            for corner_mw in (low_mw, min(meter.position_mw, 0.0), max(meter.position_mw, 0.0), high_mw):
                at_mw = min(max(corner_mw, low_mw), high_mw)
                deviation_mw = at_mw - meter.position_mw
                income = (meter.up_per_mwh if deviation_mw < 0 else meter.down_per_mwh) * deviation_mw
                income += (fee_per_mwh if at_mw < 0 else support_per_mwh) * at_mw
                income -= cost + order.per_mwh[offer] * (at_mw - export_mw)
                if income > best:
                    best, best_mw = income, at_mw
        export_mw, cost = export_mw + amount_mw, cost + order.per_mwh[offer] * amount_mw

    out.export_mw, left_mw = best_mw, best_mw - floor_mw
    out.electrolyser_mw = out.battery_charge_mw = out.curtailed_mw = 0.0
    out.battery_discharge_mw = out.fuel_cell_mw = 0.0
    for offer in range(order.length):
        device, usable_mw = order.device[offer], order.usable_mw[offer]
        taken_mw = usable_mw if left_mw > usable_mw - NEGLIGIBLE_MW else left_mw * (left_mw > NEGLIGIBLE_MW)
        left_mw -= taken_mw
        if device == ELECTROLYSER and most_mw == 0:
            taken_mw = order.amount[offer]
        order.taken_mw[offer] = taken_mw
        if device == ELECTROLYSER:
            out.electrolyser_mw += order.amount[offer] - taken_mw
        elif device == CHARGE:
            out.battery_charge_mw += usable_mw - taken_mw
        elif device == WIND:
            out.curtailed_mw = usable_mw - taken_mw
        elif device == DISCHARGE:
            out.battery_discharge_mw += taken_mw
        elif device == FUEL_CELL:
            out.fuel_cell_mw += taken_mw
    return best
