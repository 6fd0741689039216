"""The distribution of the margin X between actual output and the bid's wind part.

With forecast P, relative error d = μ + σ ξ and the reliability's normal score z,

    X = P / (1 - d) - P / (1 - μ + σ z) = unit × U,    U = P̂ (ξ + z) / (1 - s ξ),

where ξ is standard normal, s = σ / (1 - μ), and P̂ is P over its Weibull scale (Zhang et al. 2019,
Eq. 13-16). X and P are per unit of the farm's capacity. So one table of E[(U - u)⁺] over s, z and u serves
every case, and each of the paper's energy integrals is a difference of two of its values.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gamma, gammaincc, ndtri

from windh2_solvers.arrays import Floats
from windh2_solvers.compiled import inlined

ERROR_REACH_SD = 7.0
_SPREADS = 12
_SCORES = 40
_LEVELS = 160
_SHARES = 256
_QUADRATURE_POINTS = 64


class Tail(NamedTuple):
    """The upper tail of U beyond a level u."""

    excess: float
    """E[(U - u)⁺]."""
    chance: float
    """P(U > u)."""


_TAIL_RECORD = np.dtype([(name, float) for name in Tail._fields], align=True)


class MarginTable(NamedTuple):
    """The tail of U, tabulated over the level u, the score z and the spread s."""

    tails: Any
    """Records with the fields of `Tail`, indexed by u, z and s."""
    cells: NDArray[np.uint8]
    """Where to start looking for a quantile: the level below it, by z, s and P(U > u | U > 0)."""
    levels: Floats
    finest_level: float
    levels_per_log: float
    lowest_score: float
    score_spacing: float
    mean_gain: Floats
    """E[1 / (1 - s ξ)] at each s."""
    mean_margin: Floats
    """E[ξ / (1 - s ξ)] at each s."""
    mean_forecast: float
    """E[P̂]."""


class Stencil(NamedTuple):
    """The first of four neighbouring nodes, and their weights in a cubic through them."""

    first: int
    weights: tuple[float, float, float, float]


@functools.lru_cache(maxsize=8)
def margin_table(shape: float, zero_share: float, lowest_score: float, highest_score: float) -> MarginTable:
    """Tabulate the distribution of U by Gauss-Legendre quadrature over the error.

    Parameters
    ----------
    shape : float
        The Weibull shape of the forecast.
    zero_share : float
        The share of the time in which the forecast is exactly 0.
    lowest_score, highest_score : float
        The range of normal scores z to cover.

    Returns
    -------
    MarginTable
        The table. The last eight are cached.
    """
    spreads = np.linspace(0, 1 / ERROR_REACH_SD, _SPREADS)[:, None]
    scores = np.linspace(lowest_score, highest_score, _SCORES)
    # Geometric levels follow both the steep start and the long tail of a low Weibull shape.
    finest = 0.01 * min(np.log(2) ** (1 / shape), shape**2)
    levels_per_log = (_LEVELS - 1) / np.log1p(15 * 20 ** (1 / shape) / finest)
    levels = finest * np.expm1(np.arange(_LEVELS) / levels_per_log)
    mean_forecast = float(gamma(1 + 1 / shape))
    # Expectations over P have a closed form. Its incomplete gamma function is slow, so it is interpolated.
    log_nodes = np.linspace(-45, 5, 20_001)
    tail_means = mean_forecast * gammaincc(1 + 1 / shape, np.exp(log_nodes))
    excess, chance = np.empty((2, _LEVELS, _SCORES, _SPREADS))
    for column, score in enumerate(scores):
        errors, weights = _normal_quadrature(-score)  # U is positive beyond the kink.
        slopes = (errors + score) / (1 - spreads * errors)
        log_exceedance = shape * (np.log(np.maximum(levels, 1e-300))[:, None, None] - np.log(slopes))
        survival = np.exp(-np.exp(np.minimum(log_exceedance, 6))) @ weights
        tail_mean = (slopes * np.interp(log_exceedance, log_nodes, tail_means)) @ weights
        excess[:, column], chance[:, column] = tail_mean - levels[:, None] * survival, survival
    errors, weights = _normal_quadrature(-ERROR_REACH_SD)
    gains = 1 / (1 - spreads * errors)
    windy = 1 - zero_share
    tails = np.empty(excess.shape, _TAIL_RECORD)
    tails["excess"], tails["chance"] = windy * excess, windy * chance
    return MarginTable(
        tails=tails,
        cells=_cells_by_share(chance),
        levels=levels,
        finest_level=finest,
        levels_per_log=levels_per_log,
        lowest_score=lowest_score,
        score_spacing=float(scores[1] - scores[0]),
        mean_gain=gains @ weights,
        mean_margin=(errors * gains) @ weights,
        mean_forecast=windy * mean_forecast,
    )


def _cells_by_share(survival: Floats) -> NDArray[np.uint8]:
    shares, cells = (np.arange(_SHARES) + 0.5) / _SHARES, np.empty((_SCORES, _SPREADS, _SHARES), np.uint8)
    for z, s in np.ndindex(_SCORES, _SPREADS):
        cells[z, s] = np.searchsorted(-survival[1:-1, z, s], -shares * survival[0, z, s])
    return cells


def table_for(shape: float, zero_share: float, reliabilities: Floats) -> MarginTable:
    """Return a `MarginTable` that spans these reliabilities.

    Its range of normal scores is rounded outward to whole numbers, and takes in 0 to 3 at least, so that one
    cached table serves many calls.

    Parameters
    ----------
    shape : float
        The Weibull shape of the forecast.
    zero_share : float
        The share of the time in which the forecast is exactly 0.
    reliabilities : ndarray
        The bid reliabilities that the table must span, as probabilities.

    Returns
    -------
    MarginTable
        The tail of the scaled margin U.
    """
    scores = ndtri(reliabilities)
    lowest, highest = min(np.floor(scores.min()), 0.0), max(np.ceil(scores.max()), 3.0)
    return margin_table(float(shape), float(zero_share), float(lowest), float(highest))


def _normal_quadrature(lowest: float) -> tuple[Floats, Floats]:
    """Return nodes and weights for an integral against the standard normal density, from ``lowest`` up."""
    nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_POINTS)
    half = (ERROR_REACH_SD - lowest) / 2
    errors = lowest + half * (nodes + 1)
    return errors, half * weights * np.exp(-(errors**2) / 2) / np.sqrt(2 * np.pi)


@inlined
def _stencil(position: float, nodes: int) -> Stencil:
    first = min(max(int(position) - 1, 0), nodes - 4)
    a, b, c, d = position - first, position - first - 1, position - first - 2, position - first - 3
    return Stencil(first, (-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6))


@inlined
def spread_stencil(spread: float) -> Stencil:
    """Return the interpolation stencil of a spread s."""
    return _stencil(spread * ERROR_REACH_SD * (_SPREADS - 1), _SPREADS)


@inlined
def score_stencil(table: MarginTable, score: float) -> Stencil:
    """Return the interpolation stencil of a normal score z."""
    return _stencil((score - table.lowest_score) / table.score_spacing, _SCORES)


@inlined
def blend(by_spread: Floats, spread: Stencil) -> float:
    """Interpolate values that are tabulated at each s."""
    total = 0.0
    for i in range(4):
        total += spread.weights[i] * by_spread[spread.first + i]
    return total


@inlined
def node(table: MarginTable, spread: Stencil, score: Stencil, level: int) -> Tail:
    """Return the tail of the scaled margin U beyond one of the table's levels, interpolated in s and z.

    Parameters
    ----------
    table : MarginTable
        The tabulated distribution of U.
    spread, score : Stencil
        The cubic interpolation stencils of the spread s and of the normal score z.
    level : int
        The index of the level u in ``table.levels``.

    Returns
    -------
    Tail
        E[(U - u)⁺] and P(U > u).
    """
    w0, w1, w2, w3 = spread.weights
    tails, i = table.tails, np.uint64(spread.first)  # Unsigned indices skip the test for negative ones.
    one, u = np.uint64(1), np.uint64(level)
    j, k, m = i + one, i + one + one, i + one + one + one
    excess = chance = 0.0
    for row in range(4):
        z, weight = np.uint64(score.first + row), score.weights[row]
        a, b, c, d = tails[u, z, i], tails[u, z, j], tails[u, z, k], tails[u, z, m]
        excess += weight * (w0 * a.excess + w1 * b.excess + w2 * c.excess + w3 * d.excess)
        chance += weight * (w0 * a.chance + w1 * b.chance + w2 * c.chance + w3 * d.chance)
    return Tail(excess, chance)


@inlined
def _between(low: Tail, high: Tail, width: float) -> tuple[float, float, float]:
    """Return the coefficients of t, t² and t³ in the Hermite cubic of the excess between two nodes."""
    rise, first, last = high.excess - low.excess, -low.chance * width, -high.chance * width
    return first, 3 * rise - 2 * first - last, first + last - 2 * rise


@inlined
def tail_at(table: MarginTable, spread: Stencil, score: Stencil, level: float) -> Tail:
    """Return the tail of the scaled margin U beyond any level.

    Between two of the table's levels, the expected excess is a Hermite cubic. The probability is minus its
    slope, since d/du E[(U - u)⁺] = -P(U > u).

    Parameters
    ----------
    table : MarginTable
        The tabulated distribution of U.
    spread, score : Stencil
        The cubic interpolation stencils of the spread s and of the normal score z.
    level : float
        The level u, in units of U. It must be 0 or more.

    Returns
    -------
    Tail
        E[(U - u)⁺] and P(U > u). Both are 0 from the table's highest level on.
    """
    levels = table.levels
    if level >= levels[-1]:
        return Tail(0.0, 0.0)
    cell = min(int(np.log(1 + level / table.finest_level) * table.levels_per_log), _LEVELS - 2)
    low, width = node(table, spread, score, cell), levels[cell + 1] - levels[cell]
    a, b, c = _between(low, node(table, spread, score, cell + 1), width)
    t = (level - levels[cell]) / width
    return Tail(low.excess + t * (a + t * (b + t * c)), -(a + t * (2 * b + 3 * t * c)) / width)


@inlined
def _nearest(stencil: Stencil) -> int:
    return stencil.first + (1 if stencil.weights[1] > stencil.weights[2] else 2)


@inlined
def level_exceeded(table: MarginTable, spread: Stencil, score: Stencil, chance: float) -> tuple[float, float]:
    """Return the level that the scaled margin U exceeds with a given probability. This inverts `tail_at`.

    Parameters
    ----------
    table : MarginTable
        The tabulated distribution of U.
    spread, score : Stencil
        The cubic interpolation stencils of the spread s and of the normal score z.
    chance : float
        The probability P(U > u), which must be below P(U > 0). At 0 or less, u is the table's highest level.

    Returns
    -------
    level : float
        The level u, in units of U.
    excess : float
        E[(U - u)⁺].
    """
    if chance <= 0:
        return float(table.levels[-1]), 0.0
    z, s = _nearest(score), _nearest(spread)
    cell = int(table.cells[z, s, int(min(chance / table.tails[0, z, s].chance * _SHARES, _SHARES - 1))])
    low, high = node(table, spread, score, cell), node(table, spread, score, cell + 1)
    while low.chance <= chance and cell > 0:
        cell -= 1
        low, high = node(table, spread, score, cell), low
    while high.chance > chance and cell < _LEVELS - 2:
        cell += 1
        low, high = high, node(table, spread, score, cell + 1)
    width = table.levels[cell + 1] - table.levels[cell]
    a, b, c = _between(low, high, width)
    t = (low.chance - chance) / (low.chance - high.chance) if low.chance > chance >= high.chance else 0.5
    curvature = 2 * b + 6 * t * c
    if curvature > 0:  # One Newton step on the cubic's slope.
        t = min(max(t - (a + t * (2 * b + 3 * t * c) + chance * width) / curvature, 0.0), 1.0)
    return table.levels[cell] + t * width, low.excess + t * (a + t * (b + t * c))
