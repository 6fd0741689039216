"""A Pyomo model, compiled once into HiGHS and then re-solved with other bounds and costs."""

from dataclasses import dataclass

import highspy
import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.errors import SolveError

# The default pricing recomputes its weights for every new start, which costs more than it saves.
_DEVEX = 1
_THREADS_AS_THEY_ARE = 0
# How Pyomo's standard form marks a row's inequality.
_AT_MOST, _AT_LEAST = 1, -1


@dataclass(frozen=True)
class Solution:
    """An optimum. There is no other kind: a solve that falls short raises `SolveError`."""

    _values: Floats
    _columns: dict[str, Integers]

    def __getitem__(self, variable: str) -> Floats:
        return self._values[self._columns[variable]]


def _axis_lengths(variable: pyo.Var) -> list[int]:
    return [len(axis) for axis in variable.index_set().subsets()] if variable.is_indexed() else []


class Program:
    """The constraints of a Pyomo model, as a matrix that HiGHS keeps between solves.

    Data enter as variables held at one value, so the matrix never changes and each solve starts from the
    last basis. Variables are addressed by name, as arrays shaped like their index sets. The constraints
    must have no constant term if ``unit`` is not 1: HiGHS then works in that unit, whatever the farm's size.
    """

    def __init__(self, model: pyo.ConcreteModel, time_limit_s: float, unit: float = 1.0) -> None:
        variables = list(model.component_objects(pyo.Var))
        order = [entry for variable in variables for entry in variable.values()]
        # The compiler drops a variable that appears nowhere.
        model.every_variable = pyo.Objective(expr=pyo.quicksum(order))
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM, column_order=order
        )
        position = {id(entry): column for column, entry in enumerate(form.columns)}
        self._columns = {
            variable.name: np.array([position[id(entry)] for entry in variable.values()], dtype=int).reshape(
                _axis_lengths(variable)
            )
            for variable in variables
        }
        self._time_limit_s = time_limit_s
        self._unit = unit
        self._lower = np.array([-np.inf if entry.lb is None else entry.lb for entry in form.columns], float)
        self._upper = np.array([np.inf if entry.ub is None else entry.ub for entry in form.columns], float)
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        self._highs.addVars(len(order), self._lower, self._upper)
        sense = np.array([row.bound_type for row in form.rows])
        rhs = np.array(form.rhs, dtype=float)
        matrix = form.A.tocsr()
        self._highs.addRows(  # HiGHS takes no keywords.
            len(rhs),
            np.where(sense == _AT_MOST, -np.inf, rhs),
            np.where(sense == _AT_LEAST, np.inf, rhs),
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
        highs, count = self._highs, len(self._lower)
        columns, cost_vector = np.arange(count, dtype=np.int32), np.zeros(count)
        for variable, cost in costs.items():
            cost_vector[self._columns[variable]] = cost
        highs.changeColsBounds(count, columns, self._lower / self._unit, self._upper / self._unit)
        highs.changeColsCost(count, columns, cost_vector)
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
