"""Heuristic scores for how much a column's values look like a wind farm's output."""

import numpy as np
import pandas as pd

_MIN_VALUES = 12


def wind_power_score(values: pd.Series, hours: pd.Series) -> float:
    """Score how much a column looks like wind power.

    Wind power is often near zero, hardly ever below it, and nearly independent of the time of day.

    Parameters
    ----------
    values : pandas.Series
        The column's values, in any unit.
    hours : pandas.Series
        Each value's hour of the day, from 0 to 23.

    Returns
    -------
    float
        The sum of the weights of the rules that hold: 2 at most, and negative for another quantity.
    """
    known = values.dropna()
    if known.nunique() <= 1:
        return -6.0 if known.any() else -3.0
    if len(known) < _MIN_VALUES:
        return 0.0
    low, tenth, middle, high = known.quantile([0.02, 0.1, 0.5, 0.99])
    by_hour = known.groupby(hours).transform("mean")
    days = len(known) / max(hours.nunique(), 1)
    rules = (
        (tenth <= 0.12 * high, 1.5),  # Calm spells.
        (tenth <= 0.03 * high, 0.5),  # The cut-in speed, which wind speeds and directions lack.
        (low > 0.3 * high, -3.0),  # A load, a temperature or a voltage.
        (low < -0.1 * high, -4.0),  # A wind's component, or an exchange.
        (days >= 3 and by_hour.var() > 0.5 * known.var(), -5.0),  # The sun, or a load.
        (not known[(hours <= 3) | (hours >= 22)].any() and hours.nunique() == 24, -3.0),
        (8 <= high <= 40 and tenth > 0.08 * high and 0.25 < middle / high < 0.6, -1.0),  # A wind speed.
        (345 <= known.max() <= 360, -1.5),  # A direction.
        (known.nunique() <= min(5, len(known) / 8), -4.0),  # A state, or a name.
        (bool((np.diff(known) >= 0).mean() > 0.97), -1.0),  # A counter.
    )
    return sum(weight for holds, weight in rules if holds)
