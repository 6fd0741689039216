"""A model of one scenario, repeated, is the model that Pyomo builds for all of them."""

import numpy as np
import pyomo.environ as pyo

from windh2_solvers.optimisation.standard_form import constraints_of


def model_of(scenarios):
    m = pyo.ConcreteModel()
    m.scenarios, m.steps = pyo.RangeSet(0, scenarios - 1), pyo.RangeSet(0, 1)
    m.common, m.recourse = pyo.Var(m.steps, bounds=(-1, 2)), pyo.Var(m.scenarios, m.steps, bounds=(0, None))
    m.block = pyo.Block()
    m.block.tail, m.block.level = pyo.Var(m.scenarios), pyo.Var()
    m.each = pyo.Constraint(
        m.scenarios, m.steps, rule=lambda m, k, t: (t + 2) * m.recourse[k, t] == m.common[t]
    )
    m.block.tails = pyo.Constraint(m.scenarios, rule=lambda _, k: m.block.tail[k] >= m.recourse[k, 1] - 7)
    m.total = pyo.Constraint(expr=5 * pyo.quicksum(m.block.tail.values()) + 3 * m.block.level <= 4)
    return m


def by_names(constraints):
    """The bounds of the columns, and the rows in any order."""
    order = np.concatenate([columns.ravel() for columns in constraints.columns.values()])
    rows = np.column_stack(
        [constraints.matrix.toarray()[:, order], constraints.row_lower, constraints.row_upper]
    )
    return constraints.lower[order].tolist(), constraints.upper[order].tolist(), sorted(rows.tolist())


def test_a_repeated_scenario_gives_the_whole_model():
    repeated = constraints_of(model_of(1), 3)
    assert by_names(repeated) == by_names(constraints_of(model_of(3)))
    assert repeated.columns["recourse"].shape == (3, 2)
