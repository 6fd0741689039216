"""A linear program whose variables and constraints repeat in every time step of a period."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.optimisation.program import Constraints, Program

Terms = Mapping[str, Floats | float]
"""A linear expression in each time step: the coefficient of each variable, by its name."""

_NEGLIGIBLE_SHARE = 1e-7


class _Family(NamedTuple):
    """Like constraints, as each variable's block of the matrix."""

    blocks: dict[str, sparse.sparray]
    value: Floats
    equal: bool


class PeriodProgram:
    """Maximises income over variables that are never negative.

    A variable whose upper bound is always 0 is left out, and so are the terms that name it. An absent device
    therefore costs no time, and the constraints can be written as if every device were there.
    """

    def __init__(self, steps: int) -> None:
        self._steps = steps
        self._columns: dict[str, Integers] = {}
        self._families: list[_Family] = []
        self._upper: dict[str, Floats] = {}
        self._income: dict[str, Floats] = {}
        self._opposed: list[tuple[list[str], list[str]]] = []

    def variable(self, name: str, upper: Floats | float, income: Floats | float = 0.0) -> None:
        """Add a variable for each time step, with its upper bound and what one unit of it earns."""
        self._upper[name] = self._each(upper)
        if self._upper[name].any():
            self._columns[name] = self._steps * len(self._columns) + np.arange(self._steps)
            self._income[name] = self._each(income)

    def equal(self, terms: Terms, value: Floats | float) -> None:
        self._families.append(_Family(self._blocks(terms), self._each(value), equal=True))

    def at_most(self, terms: Terms, value: Floats | float) -> None:
        self._families.append(_Family(self._blocks(terms), self._each(value), equal=False))

    def total_at_most(self, terms: Terms, value: Floats, period: Integers) -> None:
        """Hold `at_most` only for the sum over each period. Periods are numbered from 0."""
        total = sparse.csr_array((np.ones(self._steps), (period, np.arange(self._steps))))
        blocks = {name: total @ block for name, block in self._blocks(terms).items()}
        self._families.append(_Family(blocks, total @ value, equal=False))

    def store(self, level: str, inflow: Terms, drain: Floats | float = 0.0, leaks: bool = False) -> None:
        """Require level = the level before + inflow − drain, or at most that if it `leaks`.

        The level before the first time step is the one after the last.
        """
        blocks = self._blocks({level: 1.0} | {name: -np.asarray(share) for name, share in inflow.items()})
        if level in blocks:
            blocks[level] -= blocks[level][np.roll(np.arange(self._steps), 1)]
        self._families.append(_Family(blocks, -self._each(drain), equal=not leaks))

    def oppose(self, one: list[str], other: list[str]) -> None:
        """Let at most one of two groups of variables be positive in a time step.

        The constraint is its convex hull: Σ one / Σ their bounds + Σ other / Σ their bounds ≤ 1. `solve` does
        the rest.
        """
        bounds = [np.sum([self._upper[name] for name in group], axis=0) for group in (one, other)]
        if all(bound.any() for bound in bounds):
            self._opposed.append((one, other))
            shares = [np.divide(1, bound, out=np.zeros(self._steps), where=bound > 0) for bound in bounds]
            self.at_most(dict.fromkeys(one, shares[0]) | dict.fromkeys(other, shares[1]), 1.0)

    def solve(self, time_limit_s: float) -> dict[str, Floats]:
        """The value of every variable. Where opposed groups both run, bar the smaller and solve again."""
        values = {name: np.zeros(self._steps) for name in self._upper}
        if not self._columns:
            return values
        program = Program(self._constraints(), time_limit_s)
        while True:
            for name in self._columns:
                program.bound(name, 0.0, self._upper[name])
            solution = program.minimise({name: -income for name, income in self._income.items()})
            values |= {name: solution[name] for name in self._columns}
            if not sum(self._bar_smaller(one, other, values) for one, other in self._opposed):
                return values

    def _bar_smaller(self, one: list[str], other: list[str], values: dict[str, Floats]) -> int:
        """Bar the smaller group wherever both run, and count those time steps."""
        first, second = (np.sum([values[name] for name in group], axis=0) for group in (one, other))
        both = np.minimum(first, second) > _NEGLIGIBLE_SHARE * max(first.max(), second.max())
        for group, smaller in ((one, first < second), (other, first >= second)):
            for name in group:
                self._upper[name][both & smaller] = 0.0
        return int(both.sum())

    def _each(self, value: Floats | float) -> Floats:
        return np.full(self._steps, value, dtype=float)

    def _blocks(self, terms: Terms) -> dict[str, sparse.sparray]:
        return {
            name: sparse.diags_array(self._each(coefficients), format="csr")
            for name, coefficients in terms.items()
            if name in self._columns
        }

    def _constraints(self) -> Constraints:
        """A row with no variable is left out."""
        families, count = self._families, self._steps * len(self._columns)
        matrix = sparse.block_array(
            [
                [
                    own.blocks.get(name, sparse.csr_array((len(own.value), self._steps)))
                    for name in self._columns
                ]
                for own in families
            ],
            format="csr",
        )
        matrix.eliminate_zeros()
        used = np.diff(matrix.indptr) > 0
        return Constraints(
            matrix=matrix[used],
            row_lower=np.concatenate([np.where(own.equal, own.value, -np.inf) for own in families])[used],
            row_upper=np.concatenate([own.value for own in families])[used],
            lower=np.zeros(count),
            upper=np.full(count, np.inf),
            columns=self._columns,
        )
