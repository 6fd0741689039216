"""A few years that stand for all of a project's, so that a search need not replay each of them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.sizing.reshaping import YearOutlook

_LEAST_WEIGHT = 1e-12


class ProjectYear(NamedTuple):
    """What sets one year of operation apart from the others."""

    period: int
    """The number of the settings that hold in it."""
    outlook: YearOutlook | None = None
    """Its prices. If None, they are the history's."""


def representative_years(years: Sequence[ProjectYear], weights: Floats, count: int) -> list[ProjectYear]:
    """Return the year that stands for each of these: the weighted mean of a group with like prices.

    Years with different settings are never grouped. The group whose prices vary most is split in two across
    its first principal component, until there are enough groups (Boley 1998).

    Parameters
    ----------
    years : Sequence[ProjectYear]
        Years that differ from each other.
    weights : ndarray
        What each counts for in the NPV.
    count : int
        The number of groups. There are more if the years have more settings than that.

    Returns
    -------
    list[ProjectYear]
        The representative of each year.
    """
    kinds, weights = defaultdict(list), np.maximum(weights, _LEAST_WEIGHT)
    for number, year in enumerate(years):
        kinds[year.period, *(figure is None for figure in year.outlook or ())].append(number)
    groups = [np.array(numbers) for numbers in kinds.values()]
    prices = np.array([_prices(year.outlook) for year in years])
    shares = prices / np.maximum(np.average(prices, axis=0, weights=weights), 1e-9)

    def deviations(group: Integers) -> Floats:
        centred = shares[group] - np.average(shares[group], axis=0, weights=weights[group])
        return np.asarray(centred * np.sqrt(weights[group, None]))

    while len(groups) < count:
        groups.sort(key=lambda group: np.square(deviations(group)).sum())
        widest = deviations(groups[-1])
        is_above = widest @ np.linalg.svd(widest, full_matrices=False).Vh[0] > 0
        if is_above.all() or not is_above.any():
            break
        groups[-1:] = [groups[-1][is_above], groups[-1][~is_above]]
    stand_ins = list(years)
    for group in groups:
        centre = _mean_year([years[number] for number in group], weights[group])
        for number in group:
            stand_ins[number] = centre
    return stand_ins


def _prices(outlook: YearOutlook | None) -> list[float]:
    """Return the prices by which years are compared: the mean, the spread, the wind's, and hydrogen's."""
    if outlook is None:
        return [0.0] * 4
    mean = outlook.spot_mean_per_mwh
    captured = mean * (outlook.wind_capture_rate or 1.0)
    return [mean, outlook.spot_spread_per_mwh or mean, captured, outlook.hydrogen_per_kg or 0.0]


def _mean_year(years: list[ProjectYear], weights: Floats) -> ProjectYear:
    outlooks = [year.outlook for year in years if year.outlook]
    if len(outlooks) < 2:
        return years[0]

    def mean(figures: tuple[Any, ...]) -> Any:
        if figures[0] is None:
            return None
        value = np.average(figures, axis=0, weights=weights)
        return tuple(value.tolist()) if np.ndim(value) else float(value)

    return ProjectYear(years[0].period, YearOutlook(*map(mean, zip(*outlooks, strict=True))))
