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
    """A family of constraints of one form, as each variable's block of the matrix."""

    blocks: dict[str, sparse.sparray]
    rhs: Floats
    equal: bool


class PeriodProgram:
    """A linear program that maximises income over non-negative variables, one of each per time step.

    A variable whose upper bound is always 0 is left out, and so are the terms that name it. An absent device
    therefore costs no time, and the constraints can be written as if every device were there.

    Parameters
    ----------
    steps : int
        The number of time steps.
    """

    def __init__(self, steps: int) -> None:
        self._steps = steps
        self._columns: dict[str, Integers] = {}
        self._families: list[_Family] = []
        self._upper: dict[str, Floats] = {}
        self._income: dict[str, Floats] = {}
        self._exclusive: list[tuple[list[str], list[str]]] = []

    def variable(self, name: str, upper: Floats | float, income: Floats | float = 0.0) -> None:
        """Add a variable for each time step, with its upper bound and what one unit of it earns."""
        self._upper[name] = self._per_step(upper)
        if self._upper[name].any():
            self._columns[name] = self._steps * len(self._columns) + np.arange(self._steps)
            self._income[name] = self._per_step(income)

    def equal(self, terms: Terms, value: Floats | float) -> None:
        """Require the sum of the terms to equal a value in each time step."""
        self._families.append(_Family(self._blocks(terms), self._per_step(value), equal=True))

    def at_most(self, terms: Terms, value: Floats | float) -> None:
        """Require the sum of the terms to be at most a value in each time step."""
        self._families.append(_Family(self._blocks(terms), self._per_step(value), equal=False))

    def total_at_most(self, terms: Terms, value: Floats, period: Integers) -> None:
        """Require `at_most` of the totals over each period. `period` numbers each time step's, from 0."""
        total = sparse.csr_array((np.ones(self._steps), (period, np.arange(self._steps))))
        blocks = {name: total @ block for name, block in self._blocks(terms).items()}
        self._families.append(_Family(blocks, total @ value, equal=False))

    def store(self, level: str, inflow: Terms, drain: Floats | float = 0.0, leaks: bool = False) -> None:
        """Add a cyclic storage balance: level = the level before + inflow − drain, or at most if it `leaks`.

        The level before the first time step is the one after the last.
        """
        blocks = self._blocks({level: 1.0} | {name: -np.asarray(share) for name, share in inflow.items()})
        if level in blocks:
            blocks[level] -= blocks[level][np.roll(np.arange(self._steps), 1)]
        self._families.append(_Family(blocks, -self._per_step(drain), equal=not leaks))

    def exclusive(self, one: list[str], other: list[str]) -> None:
        """Make two groups of variables mutually exclusive: at most one is positive in a time step.

        The constraint is the convex hull, Σ one / Σ their bounds + Σ other / Σ their bounds ≤ 1, and `solve`
        rounds the time steps in which both still run.
        """
        bounds = [np.sum([self._upper[name] for name in group], axis=0) for group in (one, other)]
        if all(bound.any() for bound in bounds):
            self._exclusive.append((one, other))
            shares = [np.divide(1, bound, out=np.zeros(self._steps), where=bound > 0) for bound in bounds]
            self.at_most(dict.fromkeys(one, shares[0]) | dict.fromkeys(other, shares[1]), 1.0)

    def solve(self, time_limit_s: float) -> dict[str, Floats]:
        """Solve the program. Where exclusive groups both run, fix the smaller at 0 and solve again.

        Parameters
        ----------
        time_limit_s : float
            The time allowed for each solve. [s]

        Returns
        -------
        dict of str to numpy.ndarray
            The value of every variable in each time step, including those that were left out.
        """
        values = {name: np.zeros(self._steps) for name in self._upper}
        if not self._columns:
            return values
        program = Program(self._constraints(), time_limit_s)
        while True:
            for name in self._columns:
                program.bound(name, 0.0, self._upper[name])
            solution = program.minimise({name: -income for name, income in self._income.items()})
            values |= {name: solution[name] for name in self._columns}
            if not sum(self._fix_smaller_at_zero(one, other, values) for one, other in self._exclusive):
                return values

    def _fix_smaller_at_zero(self, one: list[str], other: list[str], values: dict[str, Floats]) -> int:
        """Fix the smaller group at 0 wherever both run, and return the number of those time steps."""
        first, second = (np.sum([values[name] for name in group], axis=0) for group in (one, other))
        both = np.minimum(first, second) > _NEGLIGIBLE_SHARE * max(first.max(), second.max())
        for group, smaller in ((one, first < second), (other, first >= second)):
            for name in group:
                self._upper[name][both & smaller] = 0.0
        return int(both.sum())

    def _per_step(self, value: Floats | float) -> Floats:
        return np.full(self._steps, value, dtype=float)

    def _blocks(self, terms: Terms) -> dict[str, sparse.sparray]:
        return {
            name: sparse.diags_array(self._per_step(coefficients), format="csr")
            for name, coefficients in terms.items()
            if name in self._columns
        }

    def _constraints(self) -> Constraints:
        """Assemble the matrix, without the rows that have no variable."""
        families, count = self._families, self._steps * len(self._columns)
        blocks = [
            [
                family.blocks.get(name, sparse.csr_array((len(family.rhs), self._steps)))
                for name in self._columns
            ]
            for family in families
        ]
        matrix = sparse.block_array(blocks, format="csr")
        matrix.eliminate_zeros()
        row_lower = np.concatenate([np.where(family.equal, family.rhs, -np.inf) for family in families])
        used = np.diff(matrix.indptr) > 0
        return Constraints(
            matrix=matrix[used],
            row_lower=row_lower[used],
            row_upper=np.concatenate([family.rhs for family in families])[used],
            lower=np.zeros(count),
            upper=np.full(count, np.inf),
            columns=self._columns,
        )
