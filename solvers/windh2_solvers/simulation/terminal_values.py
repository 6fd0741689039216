"""Terminal values: what the stores' contents are worth at the end of a day, in segments of equal width."""

import math

import numpy as np

from windh2_solvers.arrays import Booleans, Floats, Integers
from windh2_solvers.compiled import compiled_inner
from windh2_solvers.forecast.spot import NIGHT_H
from windh2_solvers.simulation.contract_terms import top_up_per_mwh
from windh2_solvers.simulation.records import CONDITIONS, CURVE, ORDER, TIE_BREAK_PER_MWH, Record, RecordArray
from windh2_solvers.simulation.storage_values import hydrogen_moves, value_battery

END_SEGMENTS = 8
_PRICE_POINTS = 40
_PAST_DAYS = 28


def hydrogen_end_values(
    ratings: RecordArray, steps: RecordArray, wind_mw: Floats, starts: Integers, known: Booleans
) -> Floats:
    """Return the terminal values of the hydrogen tank under an offtake contract.

    This is the water value of hydropower planning. Each of the last 28 known days is taken in turn as the
    start of the future, which runs on through those days and round again. On such a path, the level L above
    which hydrogen is worth less than a price p obeys::

        L_day(p) = clip(L_day+1(p) + offtake − hydrogen that the day can make for less than p, 0, tank)

    The value at a level is the mean over the paths, so it counts lulls and dear spells at the length that
    they had. With no past day, it falls in a straight line from the price of replacement hydrogen to the
    surplus price.

    Parameters
    ----------
    ratings, steps : RecordArray
        The `RATINGS`, and the `CONDITIONS` of every time step as they were known on the day.
    wind_mw : ndarray
        The wind that came in every time step, in MW.
    starts : ndarray
        The first time step of each day, and then the number of time steps.
    known : ndarray of bool
        Whether each day has its wind and prices.

    Returns
    -------
    ndarray
        The value per MWh: a row for each number of days that have ended, and a column for each segment.
    """
    lowest, highest = steps["spare_hydrogen_per_mwh"][0], steps["missing_hydrogen_per_mwh"][0]
    lowest, highest = lowest + TIE_BREAK_PER_MWH, max(highest, lowest + 2 * TIE_BREAK_PER_MWH)
    # The prices lie closer together at the low end, so a far-off replacement price does not blur them.
    edges = lowest + (highest - lowest) * np.linspace(0, 1, _PRICE_POINTS + 1) ** 2
    days = np.flatnonzero(known)
    draw_mwh = np.zeros((len(days), _PRICE_POINTS))
    _daily_draws(ratings, steps, wind_mw, starts, days, edges, np.zeros(1, ORDER), draw_mwh)
    shares = np.zeros((len(days) + 1, END_SEGMENTS))
    _mean_over_paths(
        draw_mwh, np.diff(edges), float(ratings["hydrogen_tank_mwh"][0]), np.zeros(_PRICE_POINTS), shares
    )
    values = lowest + np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
    values[0] = np.linspace(highest, lowest, 2 * END_SEGMENTS + 1)[1::2]
    return np.asarray(values[np.concatenate([[0], np.cumsum(known)])])


@compiled_inner
def _daily_draws(
    ratings: RecordArray,
    steps: RecordArray,
    wind_mw: Floats,
    starts: Integers,
    days: Integers,
    edges_per_mwh: Floats,
    orders: RecordArray,
    draw_mwh: Floats,
) -> None:
    """Fill in what each day draws from the tank, if hydrogen is made whenever it costs under each price."""
    plant, moves = ratings[0], orders[0]
    lowest, highest = edges_per_mwh[0], edges_per_mwh[_PRICE_POINTS]
    for row in range(len(days)):
        for t in range(starts[days[row]], starts[days[row] + 1]):
            draw_mwh[row, 0] += steps[t].offtake_mw * plant.step_h
            hydrogen_moves(plant, steps[t], wind_mw[t], moves)
            for move in range(moves.length):
                share = max(moves.per_mwh[move] - lowest, 0.0) / (highest - lowest)
                point = int(_PRICE_POINTS * np.sqrt(share) + 0.5)
                if point < _PRICE_POINTS:
                    draw_mwh[row, point] -= moves.amount[move]
        for point in range(1, _PRICE_POINTS):
            draw_mwh[row, point] += draw_mwh[row, point - 1]


@compiled_inner
def _mean_over_paths(
    draw_mwh: Floats, rise_per_mwh: Floats, tank_mwh: float, level: Floats, drop_per_mwh: Floats
) -> None:
    """Fill in by how much the value drops after each segment. `level` is scratch, counted in segments."""
    per_mwh = END_SEGMENTS / tank_mwh
    for ended in range(1, len(drop_per_mwh)):
        paths = min(ended, _PAST_DAYS)
        for point in range(_PRICE_POINTS):
            level[point] = END_SEGMENTS / 2
        for lap in range(2):  # The first lap only forgets where it began.
            for day in range(ended - 1, ended - 1 - paths, -1):
                for point in range(_PRICE_POINTS):
                    level[point] = min(max(level[point] + per_mwh * draw_mwh[day, point], 0.0), END_SEGMENTS)
                for point in range(_PRICE_POINTS if lap else 0):
                    if level[point] <= 0:
                        break
                    segment = min(int(level[point]), END_SEGMENTS - 1)
                    part, weight = level[point] - segment, rise_per_mwh[point] / paths
                    drop_per_mwh[ended, segment] += part * weight
                    if segment > 0:
                        drop_per_mwh[ended, segment - 1] += (1 - part) * weight


def battery_end_values(
    ratings: RecordArray, steps: RecordArray, starts: Integers, cleared_per_mwh: Floats
) -> Floats:
    """Return the terminal values of the battery, supposing that each day is followed by one like it.

    That second day starts from where the first one ends, so its night is moved by the change in spot from
    one midnight to the next, which fades as it does in `forecast_spot`. The move takes the first price no
    further than to the last. What is left after the second day is worth its mean price, less the loss and
    the wear of discharging.

    Parameters
    ----------
    ratings, steps : RecordArray
        The `RATINGS`, and the `CONDITIONS` of every time step.
    starts : ndarray
        The first time step of each day, and then the number of time steps.
    cleared_per_mwh : ndarray
        The real spot price in every time step, or NaN. A day reads only the last price of the day before.

    Returns
    -------
    ndarray
        The value per MWh of charge: a row for each day, and a column for each segment.
    """
    values = np.zeros((len(starts) - 1, END_SEGMENTS))
    longest = np.diff(starts).max()
    first_per_mwh, last_per_mwh = steps["spot_per_mwh"][[starts[:-1], starts[1:] - 1]]
    change_per_mwh = np.nan_to_num(last_per_mwh - np.append(np.nan, cleared_per_mwh[starts[1:-1] - 1]))
    most_per_mwh = last_per_mwh - first_per_mwh
    _battery_end_values(
        ratings,
        steps,
        starts,
        np.clip(change_per_mwh, np.minimum(most_per_mwh, 0), np.maximum(most_per_mwh, 0)),
        np.zeros(longest, CONDITIONS),
        np.zeros(longest + 1),
        np.zeros(longest + 1, CURVE),
        np.zeros(1, ORDER),
        values,
    )
    # At equal prices either side of midnight, the sale that is sure comes first.
    return values - TIE_BREAK_PER_MWH / 2


@compiled_inner
def _battery_end_values(
    ratings: RecordArray,
    steps: RecordArray,
    starts: Integers,
    change_per_mwh: Floats,
    following: RecordArray,
    zeros: Floats,
    curves: RecordArray,
    orders: RecordArray,
    values: Floats,
) -> None:
    """Fill in the rows of `battery_end_values`. `following`, `curves` and `orders` are scratch."""
    plant = ratings[0]
    fading = math.exp(-plant.step_h / NIGHT_H)
    for day in range(len(values)):
        day_steps = following[: starts[day + 1] - starts[day]]
        shift_per_mwh, mean_per_mwh = change_per_mwh[day], 0.0
        for t in range(len(day_steps)):
            day_steps[t] = steps[starts[day] + t]
            now, shift_per_mwh = day_steps[t], shift_per_mwh * fading
            now.support_per_mwh -= top_up_per_mwh(plant, now.spot_per_mwh)
            now.spot_per_mwh += shift_per_mwh
            now.support_per_mwh += top_up_per_mwh(plant, now.spot_per_mwh)
            mean_per_mwh += max(now.spot_per_mwh + now.support_per_mwh, 0.0) / len(day_steps)
        last, capacity_mwh = curves[len(day_steps)], day_steps[0].battery_capacity_mwh
        last.segments, last.upper_mwh[0] = 1, capacity_mwh
        last.per_mwh[0] = max(mean_per_mwh - plant.battery_wear_per_mwh, 0.0) * plant.battery_efficiency
        last.per_mwh[0] += TIE_BREAK_PER_MWH
        value_battery(plant, day_steps, zeros, zeros[:0], curves, orders[0])
        _resample(curves[0], capacity_mwh, values[day])


@compiled_inner
def _resample(curve: Record, capacity_mwh: float, values: Floats) -> None:
    """Fill `values` with a curve's value at the middle of each of `END_SEGMENTS` equal segments."""
    segment = 0
    for part in range(END_SEGMENTS):
        while (
            segment < curve.segments - 1
            and curve.upper_mwh[segment] * END_SEGMENTS < (part + 0.5) * capacity_mwh
        ):
            segment += 1
        values[part] = curve.per_mwh[segment]
