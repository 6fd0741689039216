"""Sobol indices of the optimal NPV over the uncertain parameters (Zhang et al. 2019, Eq. 19).

A parameter's first-order index, Var(E[NPV | parameter]) / Var(NPV), is the share of the variance that it
explains alone. Its total index adds what it explains together with others.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from windh2_solvers.arrays import Floats

Ranges = Mapping[str, tuple[float, float]]
_RESAMPLES = 50


@dataclass(frozen=True)
class Indices:
    """One value per parameter. A margin is half the width of the 95% confidence interval."""

    first_order: Floats
    first_order_margin: Floats
    total: Floats
    total_margin: Floats


def _problem(ranges: Ranges) -> dict[str, object]:
    varying = {name: list(bounds) for name, bounds in ranges.items() if bounds[0] < bounds[1]}
    return {"num_vars": len(varying), "names": list(varying), "bounds": list(varying.values())}


def _varies(ranges: Ranges) -> list[bool]:
    return [low < high for low, high in ranges.values()]


def draw_cases(ranges: Ranges, samples: int, seed: int) -> Floats:
    """SALib's design, indexed by sample, then variant, then parameter. Variant 0 is a plain draw."""
    from SALib.sample import sobol as sobol_design  # It takes most of a second, which a plan is spared.

    fixed = np.array([low for low, _ in ranges.values()], dtype=float)
    if not any(_varies(ranges)):
        return fixed[None, None, :]
    design = sobol_design.sample(_problem(ranges), samples, calc_second_order=False, seed=seed)
    cases = np.tile(fixed, (len(design), 1))
    cases[:, _varies(ranges)] = design
    return cases.reshape(samples, -1, len(fixed))


def analyse(ranges: Ranges, outputs: Floats, seed: int) -> Indices | None:
    """The indices of the outputs of `draw_cases`, 0 for a fixed parameter. None for a constant output."""
    from SALib.analyze import sobol as sobol_analysis

    if np.ptp(outputs[:, [0, -1]]) == 0:
        return None
    result = sobol_analysis.analyze(
        _problem(ranges), outputs.ravel(), calc_second_order=False, num_resamples=_RESAMPLES, seed=seed
    )

    def with_fixed(of_varying: Floats) -> Floats:
        values = np.zeros(len(ranges))
        values[_varies(ranges)] = of_varying
        return values

    return Indices(
        first_order=with_fixed(result["S1"]),
        first_order_margin=with_fixed(result["S1_conf"]),
        total=with_fixed(result["ST"]),
        total_margin=with_fixed(result["ST_conf"]),
    )
