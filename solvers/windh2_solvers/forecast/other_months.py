"""The wind's quantiles on days that have too little history before them, learnt from the other months."""

from collections.abc import Iterable, Iterator

import numpy as np

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.forecast.analogues import fit_on_days
from windh2_solvers.forecast.scenarios import ScenarioModel


def quantiles_from_other_months(
    model: ScenarioModel, month: Integers, days: Iterable[int], levels: Floats
) -> Iterator[tuple[int, Floats]]:
    """Each day with its output at these probabilities, a row for each, per unit of capacity.

    `month` has a value for each time step. A day is left out if the other months are too few. This is
    hindsight on the climate but not on the day's weather, so it suits sizing and no backtest.
    """
    calendar, analogues = model.calendar, {}
    for day in days:
        steps = calendar.steps(day)
        own = month[steps.start]
        if own not in analogues:
            unseen_pu = np.where(month == own, np.nan, model.actual_pu)
            analogues[own] = fit_on_days(calendar, unseen_pu, model.forecast_pu, range(len(calendar)))
        if fitted := analogues[own]:
            probabilities = np.repeat(levels[:, None], steps.stop - steps.start, axis=1)
            yield day, np.clip(fitted.quantiles(model.forecast_pu[steps], probabilities), 0, 1)
