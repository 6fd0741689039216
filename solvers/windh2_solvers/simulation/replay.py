"""The real-time rule over a stretch of one day, and over a whole history."""

from typing import NamedTuple

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.compiled import compiled_inner
from windh2_solvers.market.bids import clear_curves
from windh2_solvers.simulation.records import RecordArray
from windh2_solvers.simulation.rule import operate, price_stores


class InformationSet(NamedTuple):
    """What is known of every day at one moment: at its gate, or once it has begun."""

    steps: RecordArray
    hydrogen_end_per_mwh: Floats
    battery_end_per_mwh: Floats


class KernelWorkspace(NamedTuple):
    """A plant as the kernels take it, and their scratch arrays, which hold the longest day."""

    ratings: RecordArray
    bands: RecordArray
    points: RecordArray
    hydrogen: RecordArray
    battery: RecordArray
    load_mw: Floats
    orders: RecordArray
    meters: RecordArray
    rows: RecordArray
    bid_starts: Integers
    bid_per_mwh: Floats
    bid_mw: Floats


class HistoryArrays(NamedTuple):
    """A history's days, and the series of all its time steps."""

    starts: Integers
    steps_after_gate: Integers
    """For each day, how many time steps of the day before are still to come at its gate."""
    median_wind_mw: Floats
    bid_wind_mw: Floats
    wind_mw: Floats
    spot_per_mwh: Floats


@compiled_inner
def run_stretch(
    own: KernelWorkspace,
    known: InformationSet,
    day: int,
    first_step: int,
    wind_mw: Floats,
    position_mw: Floats,
    rows: RecordArray,
) -> None:
    """Run a day from `first_step` to its end, from the state in `rows[0]`. With no position, bid it."""
    steps = known.steps[first_step : first_step + len(wind_mw)]
    price_stores(
        own.ratings,
        steps,
        position_mw,
        rows[0].hydrogen_mwh,
        known.hydrogen_end_per_mwh[day],
        known.battery_end_per_mwh[day],
        own.hydrogen,
        own.battery,
        own.load_mw,
        own.orders,
    )
    operate(
        own.ratings,
        own.bands,
        own.points,
        steps,
        wind_mw,
        position_mw,
        own.hydrogen,
        own.battery,
        own.orders,
        own.meters,
        rows,
        own.bid_starts,
        own.bid_per_mwh,
        own.bid_mw,
    )


@compiled_inner
def run_days(
    own: KernelWorkspace,
    at_gate: InformationSet,
    on_the_day: InformationSet,
    history: HistoryArrays,
    days: Integers,
    bidding: bool,
    position_mw: Floats,
    rows: RecordArray,
) -> None:
    """Run these days one after the other against `position_mw`, which `priced` fills in if it is `bidding`.

    A bid starts from the state at its gate, and runs from there to midnight on the expected wind.
    """
    done = 0
    for place in range(len(days)):
        day = days[place]
        first, last = history.starts[day], history.starts[day + 1]
        today_mw = position_mw[done : done + last - first]
        if bidding:
            to_come = history.steps_after_gate[day] if place and days[place - 1] == day - 1 else 0
            own.rows[0] = rows[done - to_come]
            if to_come:
                wind_mw, held_mw = (
                    history.median_wind_mw[first - to_come : first],
                    position_mw[done - to_come : done],
                )
                run_stretch(own, on_the_day, day - 1, first - to_come, wind_mw, held_mw, own.rows)
                own.rows[0] = own.rows[to_come]
            run_stretch(own, at_gate, day, first, history.bid_wind_mw[first:last], today_mw[:0], own.rows)
            clear_curves(
                own.bid_starts, own.bid_per_mwh, own.bid_mw, history.spot_per_mwh[first:last], today_mw
            )
        run_stretch(own, on_the_day, day, first, history.wind_mw[first:last], today_mw, rows[done:])
        done += last - first
