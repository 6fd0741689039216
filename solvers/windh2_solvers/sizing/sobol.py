"""Global sensitivity analysis by Sobol indices, computed with SALib."""

from collections.abc import Mapping

import numpy as np

from windh2_solvers.arrays import Floats

Ranges = Mapping[str, tuple[float, float]]
_RESAMPLES = 50


def _problem(ranges: Ranges) -> dict[str, object]:
    varying = {name: list(bounds) for name, bounds in ranges.items() if bounds[0] < bounds[1]}
    return {"num_vars": len(varying), "names": list(varying), "bounds": list(varying.values())}


def _varies(ranges: Ranges) -> list[bool]:
    return [low < high for low, high in ranges.values()]


def draw_cases(ranges: Ranges, samples: int, seed: int) -> Floats:
    """Draw the parameter values that a Sobol analysis needs.

    Parameters
    ----------
    ranges : Ranges
        The lowest and highest value of each parameter. Equal ends fix a parameter.
    samples : int
        The number of base samples.
    seed : int
        The seed of the scrambled Sobol sequence.

    Returns
    -------
    ndarray
        The values, indexed by sample, variant and parameter. Variant 0 is a plain uniform draw. If every
        parameter is fixed, there is one sample with one variant.
    """
    from SALib.sample import sobol as sobol_design  # Imported late: it takes most of a second.

    fixed = np.array([low for low, _ in ranges.values()], dtype=float)
    if not any(_varies(ranges)):
        return fixed[None, None, :]
    design = sobol_design.sample(_problem(ranges), samples, calc_second_order=False, seed=seed)
    cases = np.tile(fixed, (len(design), 1))
    cases[:, _varies(ranges)] = design
    return cases.reshape(samples, -1, len(fixed))


def analyse(ranges: Ranges, outputs: Floats, seed: int) -> dict[str, Floats] | None:
    """Return the first-order and total Sobol indices of an output Y.

    A parameter's first-order index is the share of the variance that it explains alone::

        S = Var(E[Y | parameter]) / Var(Y)

    Its total index adds what it explains through interactions with other parameters.

    Parameters
    ----------
    ranges : Ranges
        As given to `draw_cases`.
    outputs : ndarray
        The output of each case from `draw_cases`, indexed by sample and variant.
    seed : int
        The seed of the bootstrap that gives the confidence intervals.

    Returns
    -------
    dict[str, ndarray] or None
        The columns ``first_order`` and ``total``, each with the ``_low`` and ``_high`` end of its 95%
        confidence interval. They have one value per parameter, which is 0 for a fixed one. None if the output
        is constant.

    References
    ----------
    .. [1] Y. Zhang et al., "Balancing wind-power fluctuation via onsite storage under uncertainty:
       Power-to-hydrogen-to-power versus lithium battery", Renewable and Sustainable Energy Reviews 116,
       109465, 2019, Eq. 19.
    """
    from SALib.analyze import sobol as sobol_analysis

    if np.ptp(outputs[:, [0, -1]]) == 0:
        return None
    result = sobol_analysis.analyze(
        _problem(ranges), outputs.ravel(), calc_second_order=False, num_resamples=_RESAMPLES, seed=seed
    )
    columns: dict[str, Floats] = {}
    for name, key in (("first_order", "S1"), ("total", "ST")):
        index, margin = np.zeros((2, len(ranges)))
        index[_varies(ranges)], margin[_varies(ranges)] = result[key], result[f"{key}_conf"]
        columns |= {name: index, f"{name}_low": index - margin, f"{name}_high": index + margin}
    return columns
