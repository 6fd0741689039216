"""A linear program that is passed to HiGHS once, and then solved repeatedly with other bounds and costs."""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.errors import SolveError

# The default pricing recomputes its weights for every new start, which costs more than it saves.
_DEVEX = 1
_EXISTING_THREAD_POOL = 0


@dataclass(frozen=True)
class Solution:
    """An optimal solution, indexed by variable name. A solve that is not optimal raises `SolveError`."""

    _values: Floats
    _columns: dict[str, Integers]

    def __getitem__(self, variable: str) -> Floats:
        return self._values[self._columns[variable]]


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """The constraints row_lower ≤ matrix × variables ≤ row_upper and lower ≤ variables ≤ upper."""

    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    columns: dict[str, Integers]
    """The columns of each variable by its name, shaped like its index sets."""


class Program:
    """A linear program that HiGHS keeps between solves, with variables addressed by name.

    Data enter as variables fixed at one value, so the matrix never changes and each solve is warm-started
    from the last basis. The last bits of a solution depend on that basis.

    Parameters
    ----------
    constraints : Constraints
        The matrix and the initial bounds.
    time_limit_s : float
        The time allowed for each run of the solver. [s]
    unit : float, default 1
        The unit in which HiGHS sees the variables. Unless it is 1, no constraint may have a constant term.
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
        """Set a variable's bounds for the following solves."""
        self._lower[self._columns[variable]] = lower
        self._upper[self._columns[variable]] = upper

    def fix(self, variable: str, value: ArrayLike) -> None:
        """Fix a variable at a value for the following solves."""
        self.bound(variable, value, value)

    def minimise(self, costs: dict[str, ArrayLike], cold_start: bool = False) -> Solution:
        """Minimise the sum of cost × variable.

        Parameters
        ----------
        costs : dict of str to array_like
            The cost of one unit of each variable. A variable that is not named costs nothing.
        cold_start : bool, default False
            Whether to drop the last basis, which lets HiGHS presolve.

        Returns
        -------
        Solution
            The optimum, clipped to the variables' bounds.

        Raises
        ------
        SolveError
            If neither the simplex nor the interior-point method reaches an optimum.
        """
        highs, cost_vector = self._highs, np.zeros(len(self._lower))
        for variable, cost in costs.items():
            cost_vector[self._columns[variable]] = cost
        lower, upper, _ = wanted = np.array([self._lower / self._unit, self._upper / self._unit, cost_vector])
        changed, self._loaded = np.flatnonzero((wanted != self._loaded).any(axis=0)).astype(np.int32), wanted
        highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed])
        highs.changeColsCost(len(changed), changed, cost_vector[changed])
        if cold_start:
            highs.clearSolver()
        if not self._run("simplex"):
            highs.clearSolver()  # After numerical trouble, start cold with the other method.
            if not self._run("ipm"):
                status = highs.modelStatusToString(highs.getModelStatus()).lower()
                raise SolveError(f"HiGHS did not reach an optimum: {status}")
        values = np.clip(self._unit * np.array(highs.getSolution().col_value), self._lower, self._upper)
        return Solution(values, self._columns)

    def _run(self, method: str) -> bool:
        """Run HiGHS with one method, and return whether it reached an optimum."""
        self._highs.setOptionValue("solver", method)
        # HiGHS counts its time limit over all of an instance's solves.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + self._time_limit_s)
        self._highs.run()
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
            # A process's first solve fixes its count of threads, and HiGHS refuses any other.
            self._highs.setOptionValue("threads", _EXISTING_THREAD_POOL)
            self._highs.run()
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)
