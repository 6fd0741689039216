"""The devices' part-load efficiency and degradation."""

from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.plant.devices import Electrolyser

DAYS_PER_YEAR = 365.25


class LoadBands(NamedTuple):
    """An electrolyser's range, cut into bands that each yield less hydrogen per MW than the one below."""

    upper_load: Floats
    """Where each band ends, as a share of the rated power."""
    factor: Floats
    """The hydrogen from one more MW in the band, as a multiple of the rated efficiency."""


def part_load_factor(electrolyser: Electrolyser, load: Floats) -> Floats:
    """Return the factor on an electrolyser's rated efficiency at part load.

    Parameters
    ----------
    electrolyser : Electrolyser
        The device. Without a part-load curve the factor is 1.
    load : numpy.ndarray
        The power, as a share of the rated power.

    Returns
    -------
    numpy.ndarray
        The factor: linear between the curve's points, and constant beyond them.
    """
    loads, factors = np.transpose(electrolyser.part_load_curve or [(1.0, 1.0)])
    return np.asarray(np.interp(load, loads, factors))


def load_bands(electrolyser: Electrolyser) -> LoadBands:
    """Return a concave, piecewise linear curve on or just above an electrolyser's load × `part_load_factor`.

    It is the upper hull of the true curve at a few loads, raised until no load between them beats it. So a
    merit order can rank the bands, and a linear program that uses them gives an upper bound.

    Parameters
    ----------
    electrolyser : Electrolyser
        The device, with its part-load curve and minimum load.

    Returns
    -------
    LoadBands
        The end and the slope of each segment of the curve.
    """
    if not electrolyser.part_load_curve:
        return LoadBands(upper_load=np.ones(1), factor=np.ones(1))
    lowest = electrolyser.minimum_load
    corners = [load for load, _ in electrolyser.part_load_curve]
    loads = np.unique(np.clip([*corners, lowest, 0.25, 0.5, 0.75, 1.0], max(lowest, 1e-3), 1))
    outputs = loads * part_load_factor(electrolyser, loads)
    hull_loads, hull_outputs = [0.0], [0.0]
    while (beyond := loads > hull_loads[-1]).any():
        slopes = (outputs[beyond] - hull_outputs[-1]) / (loads[beyond] - hull_loads[-1])
        steepest = np.flatnonzero(slopes >= slopes.max() - 1e-12)[-1]
        hull_loads.append(loads[beyond][steepest])
        hull_outputs.append(outputs[beyond][steepest])
    fine = np.linspace(loads[0], 1, 500)
    true_outputs = fine * part_load_factor(electrolyser, fine)
    lift = max(np.max(true_outputs / np.interp(fine, hull_loads, hull_outputs)), 1)
    factor = lift * np.diff(hull_outputs) / np.diff(hull_loads)
    return LoadBands(upper_load=np.array(hull_loads[1:]), factor=factor)


def state_of_health(degradation_per_year: float, age_days: Floats) -> Floats:
    """Return a device's state of health: (1 − degradation per year) ^ years.

    Parameters
    ----------
    degradation_per_year : float
        The share of the efficiency or capacity that is lost each year.
    age_days : numpy.ndarray
        The device's age. A negative one counts as 0. [d]

    Returns
    -------
    numpy.ndarray
        The share of the new device's efficiency or capacity that is left.
    """
    return np.asarray((1 - degradation_per_year) ** (np.maximum(age_days, 0) / DAYS_PER_YEAR))
