"""The conversion of a Pyomo model's constraints to a sparse matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy.sparse import csr_array

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.optimisation.program import Constraints

# How Pyomo's standard form marks a row's inequality.
_AT_MOST, _AT_LEAST = 1, -1


def constraints_of(model: pyo.ConcreteModel, scenarios: int = 1) -> Constraints:
    """Compile a Pyomo model's constraints, repeating its single scenario.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        A linear model with no objective. One is added to it.
    scenarios : int, default 1
        The number of copies of every variable and constraint whose first index is the model's set
        ``scenarios``. A constraint that is common to the scenarios takes each one's copy of a variable, so
        a sum over that set runs over all of them.

    Returns
    -------
    Constraints
        The matrix, its bounds and the columns of each variable.
    """
    variables = list(model.component_objects(pyo.Var))
    order = [entry for variable in variables for entry in variable.values()]
    # The compiler drops a variable that appears nowhere.
    model.every_variable = pyo.Objective(expr=pyo.quicksum(order))
    form = LinearStandardFormCompiler().write(
        model, format=StandardFormFormat.MIXED_STANDARD_FORM, column_order=order
    )
    columns = _indices(model, form.columns, scenarios)
    rows = _indices(model, [row.constraint for row in form.rows], scenarios)
    single, position = form.A.tocoo(), {id(entry): column for column, entry in enumerate(form.columns)}
    # A common variable's entry in a common constraint is there once.
    once = (rows[0] == rows[-1])[single.row] & (columns[0] == columns[-1])[single.col]
    counted = ~(once & (np.arange(scenarios) > 0)[:, None])
    entries = (
        np.broadcast_to(single.data, counted.shape)[counted],
        (rows[:, single.row][counted], columns[:, single.col][counted]),
    )
    sense, rhs = np.array([row.bound_type for row in form.rows]), np.array(form.rhs, dtype=float)
    by_name = {}
    for variable in variables:
        indices = columns[:, [position[id(entry)] for entry in variable.values()]]
        lengths = [len(axis) for axis in _axes(variable)]
        by_name[variable.name] = (
            indices.reshape(-1, *lengths[1:]) if _repeats(model, variable) else indices[0].reshape(lengths)
        )
    return Constraints(
        matrix=csr_array(entries, shape=(rows.max() + 1, columns.max() + 1)),
        row_lower=_spread(np.where(sense == _AT_MOST, -np.inf, rhs), rows),
        row_upper=_spread(np.where(sense == _AT_LEAST, np.inf, rhs), rows),
        lower=_spread([-np.inf if entry.lb is None else entry.lb for entry in form.columns], columns),
        upper=_spread([np.inf if entry.ub is None else entry.ub for entry in form.columns], columns),
        columns=by_name,
    )


def _indices(model: pyo.ConcreteModel, entries: Sequence[Any], scenarios: int) -> Integers:
    """Return the matrix index of each variable or constraint, with a row for each scenario."""
    repeats = np.array([_repeats(model, entry.parent_component()) for entry in entries])
    later = len(entries) + np.cumsum(repeats) - 1 + repeats.sum() * np.arange(scenarios - 1)[:, None]
    first = np.arange(len(entries))
    return np.vstack([first, np.where(repeats, later, first)])


def _spread(values: ArrayLike, indices: Integers) -> Floats:
    """Return the single scenario's values, copied to their indices in every scenario."""
    spread = np.empty(indices.max() + 1)
    spread[indices] = values
    return spread


def _repeats(model: pyo.ConcreteModel, component: pyo.Component) -> bool:
    """Return whether a component's first index is the scenario."""
    return any(axis is model.component("scenarios") for axis in _axes(component)[:1])


def _axes(component: pyo.Component) -> list[pyo.Set]:
    return list(component.index_set().subsets()) if component.is_indexed() else []
