"""A linear program, given once to HiGHS and then re-solved with other bounds and costs."""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.errors import SolveError

# The default pricing recomputes its weights for every new start, which costs more than it saves.
_DEVEX = 1
_THREADS_AS_THEY_ARE = 0


@dataclass(frozen=True)
class Solution:
    """An optimum. There is no other kind: a solve that falls short raises `SolveError`."""

    _values: Floats
    _columns: dict[str, Integers]

    def __getitem__(self, variable: str) -> Floats:
        return self._values[self._columns[variable]]


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """row_lower ≤ matrix × variables ≤ row_upper, with each variable between its own bounds."""

    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    columns: dict[str, Integers]
    """The columns of each variable by its name, shaped like its index sets."""


class Program:
    """Constraints that HiGHS keeps between solves.

    Data enter as variables held at one value, so the matrix never changes and each solve starts from the
    last basis. Variables are addressed by name. The constraints must have no constant term if ``unit`` is
    not 1: HiGHS then works in that unit, whatever the farm's size.
    """

    def __init__(self, constraints: Constraints, time_limit_s: float, unit: float = 1.0) -> None:
        self._columns, matrix = constraints.columns, constraints.matrix
        self._time_limit_s = time_limit_s
        self._unit = unit
        self._lower, self._upper = constraints.lower.copy(), constraints.upper.copy()
        self._loaded = np.full((3, len(self._lower)), np.nan)
        """The lower bounds, upper bounds and costs that HiGHS has."""
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        self._highs.addVars(len(self._lower), self._lower, self._upper)
        self._highs.addRows(  # HiGHS takes no keywords.
            len(constraints.row_lower),
            constraints.row_lower,
            constraints.row_upper,
            matrix.nnz,
            matrix.indptr,
            matrix.indices,
            matrix.data,
        )

    def bound(self, variable: str, lower: ArrayLike, upper: ArrayLike) -> None:
        self._lower[self._columns[variable]] = lower
        self._upper[self._columns[variable]] = upper

    def fix(self, variable: str, value: ArrayLike) -> None:
        self.bound(variable, value, value)

    def minimise(self, costs: dict[str, ArrayLike], afresh: bool = False) -> Solution:
        """Minimise the sum of cost × variable. A variable that is not named costs nothing.

        ``afresh`` drops the last basis, which lets HiGHS presolve.
        """
        highs, cost_vector = self._highs, np.zeros(len(self._lower))
        for variable, cost in costs.items():
            cost_vector[self._columns[variable]] = cost
        lower, upper, _ = wanted = np.array([self._lower / self._unit, self._upper / self._unit, cost_vector])
        changed, self._loaded = np.flatnonzero((wanted != self._loaded).any(axis=0)).astype(np.int32), wanted
        highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed])
        highs.changeColsCost(len(changed), changed, cost_vector[changed])
        if afresh:
            highs.clearSolver()
        if not self._run("simplex"):
            highs.clearSolver()  # After numerical trouble, start afresh with the other method.
            if not self._run("ipm"):
                status = highs.modelStatusToString(highs.getModelStatus()).lower()
                raise SolveError(f"HiGHS did not reach an optimum: {status}")
        values = np.clip(self._unit * np.array(highs.getSolution().col_value), self._lower, self._upper)
        return Solution(values, self._columns)

    def _run(self, method: str) -> bool:
        self._highs.setOptionValue("solver", method)
        # HiGHS counts its time limit over all of an instance's solves.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + self._time_limit_s)
        self._highs.run()
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
            # A process's first solve fixes its count of threads, and HiGHS refuses any other.
            self._highs.setOptionValue("threads", _THREADS_AS_THEY_ARE)
            self._highs.run()
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)
