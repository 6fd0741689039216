"""Which departures from a day's schedule the hydrogen tank can cover, whatever else clears.

The auction clears each time step by itself. Offers that draw on the same hydrogen, or fill the same room, may
therefore all clear together. Going back from the day's end, a device's departure is covered if what the
schedule leaves unused in the tank, at that time step and at all later ones, has not been given to another.
"""

from windh2_solvers.compiled import compiled_inner, inlined
from windh2_solvers.simulation.merit_order import ELECTROLYSER, FUEL_CELL
from windh2_solvers.simulation.records import UNBOUNDED, Record, RecordArray

_ROUNDING_SHARE = 1e-9


@inlined
def _claim(unused_mwh: float, wanted_mwh: float) -> tuple[bool, float]:
    """Return whether a store covers a departure in full, and what it then has left."""
    is_covered = wanted_mwh * (1 - _ROUNDING_SHARE) <= unused_mwh
    return is_covered, unused_mwh - wanted_mwh if is_covered else unused_mwh


@compiled_inner
def find_flexibility(
    plant: Record, steps: RecordArray, rows: RecordArray, flexibilities: RecordArray
) -> None:
    """Find the time steps in which the electrolyser and the fuel cell can depart from their schedule.

    Without a contract, hydrogen that the tank cannot hold is sold at its full value, so there is always room.
    Under monthly RFNBO temporal correlation, more power for the electrolyser also needs the month's credit.

    Parameters
    ----------
    plant, steps : Record, RecordArray
        The `RATINGS`, and the `CONDITIONS` of the day's time steps.
    rows : RecordArray
        The `FLOWS` of the day's start, and then those of the schedule.
    flexibilities : RecordArray
        The `FLEXIBILITY` of each time step is written here.
    """
    step_h, kept_mwh = plant.step_h, 0.0
    for t in range(len(steps)):
        kept_mwh += step_h * (rows[t + 1].hydrogen_made_mw - rows[t + 1].hydrogen_sold_mw)
    has_tank = plant.hydrogen_tank_mwh > 0
    content_mwh = room_mwh = credit_mwh = UNBOUNDED
    for t in range(len(steps) - 1, -1, -1):
        now, planned, flexibility = steps[t], rows[t + 1], flexibilities[t]
        if has_tank:
            content_mwh = min(content_mwh, planned.hydrogen_mwh) + step_h * planned.hydrogen_sold_mw
        if has_tank and plant.has_offtake:
            room_mwh = min(room_mwh, plant.hydrogen_tank_mwh - planned.hydrogen_mwh)
            room_mwh += step_h * planned.offtake_covered_mw
        if plant.matches_monthly:
            credit_mwh = min(credit_mwh, planned.matching_credit_mwh)

        flexibility.more[ELECTROLYSER], content_mwh = _claim(content_mwh, step_h * planned.hydrogen_made_mw)
        kept_mwh -= step_h * (planned.hydrogen_made_mw - planned.hydrogen_sold_mw)
        # A price that starts the fuel cell may well stop the electrolyser, so its hydrogen is not counted on.
        idle_mwh = step_h * (plant.fuel_cell_mw - planned.fuel_cell_mw) / now.fuel_cell_efficiency
        has_fuel, _ = _claim(content_mwh - max(kept_mwh, 0.0), idle_mwh)
        content_mwh -= idle_mwh * has_fuel
        flexibility.more[FUEL_CELL] = has_fuel or (plant.buys_hydrogen and rows[t].hydrogen_mwh <= 0)

        flexibility.less[FUEL_CELL], room_mwh = _claim(room_mwh, step_h * planned.hydrogen_used_mw)
        idle_mwh = step_h * (plant.electrolyser_mw - planned.electrolyser_mw)
        most_mw = plant.electrolyser_mw * now.electrolyser_efficiency * plant.full_load_factor
        has_room, room_mwh = _claim(room_mwh, step_h * max(most_mw - planned.hydrogen_made_mw, 0.0))
        has_credit, credit_mwh = _claim(credit_mwh, idle_mwh)
        flexibility.less[ELECTROLYSER] = has_room and has_credit
