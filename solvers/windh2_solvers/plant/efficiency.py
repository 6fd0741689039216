"""How the devices' efficiencies depend on load and age."""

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
    """The factor on the efficiency at these shares of the rated power: linear between the curve's points."""
    loads, factors = np.transpose(electrolyser.part_load_curve or [(1.0, 1.0)])
    return np.asarray(np.interp(load, loads, factors))


def load_bands(electrolyser: Electrolyser) -> LoadBands:
    """A concave, piecewise linear curve that lies on or just above load × `part_load_factor`.

    It is the upper hull of the true curve at a few loads, raised until no load between them beats it. So a
    merit order can rank the bands, and a linear program that uses them is a ceiling.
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
    lift = max(
        np.max(fine * part_load_factor(electrolyser, fine) / np.interp(fine, hull_loads, hull_outputs)), 1
    )
    return LoadBands(
        upper_load=np.array(hull_loads[1:]), factor=lift * np.diff(hull_outputs) / np.diff(hull_loads)
    )


def share_left(degradation_per_year: float, age_days: Floats) -> Floats:
    """What is left of an efficiency or a capacity: (1 − degradation per year) ^ years."""
    return np.asarray((1 - degradation_per_year) ** (np.maximum(age_days, 0) / DAYS_PER_YEAR))
