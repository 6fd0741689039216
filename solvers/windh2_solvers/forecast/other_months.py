"""Leave-one-month-out wind quantiles, for days with too little history before them."""

from collections.abc import Iterable, Iterator

import numpy as np

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.forecast.analogues import fit_analogues
from windh2_solvers.forecast.scenarios import ScenarioModel


def quantiles_from_other_months(
    model: ScenarioModel, month: Integers, days: Iterable[int], levels: Floats
) -> Iterator[tuple[int, Floats]]:
    """Yield each day's wind quantiles from an analogue ensemble that is fitted to all other months.

    That is hindsight on the climate, though not on the day's weather. So it suits sizing, but not a backtest.

    Parameters
    ----------
    model : ScenarioModel
        Gives the calendar, the output and the forecast.
    month : ndarray of int
        The month of each time step.
    days : Iterable[int]
        The days wanted. One is skipped if the other months have too little data.
    levels : ndarray
        The probabilities of the quantiles.

    Yields
    ------
    day : int
        The day's index.
    quantiles_pu : ndarray
        Its output per unit of capacity, with one row per level.
    """
    calendar, analogues = model.calendar, {}
    for day in days:
        steps = calendar.steps(day)
        held_out = month[steps.start]
        if held_out not in analogues:
            unseen_pu = np.where(month == held_out, np.nan, model.actual_pu)
            analogues[held_out] = fit_analogues(calendar, unseen_pu, model.forecast_pu, range(len(calendar)))
        if fitted := analogues[held_out]:
            probabilities = np.repeat(levels[:, None], steps.stop - steps.start, axis=1)
            yield day, np.clip(fitted.quantiles(model.forecast_pu[steps], probabilities), 0, 1)
