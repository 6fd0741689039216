"""The simulation, the day plan's program and perfect foresight have the same device balances."""

from dataclasses import replace

import numpy as np
import pytest

from random_trading import random_trading
from windh2_solvers.optimisation.model import build
from windh2_solvers.optimisation.program import Program
from windh2_solvers.optimisation.shape import ModelShape
from windh2_solvers.optimisation.standard_form import constraints_of
from windh2_solvers.plant.efficiency import DAYS_PER_YEAR


def linear_trading(seed):
    """A random plant and market, without the part load and stack wear that a day plan leaves out."""
    trading = random_trading(seed)
    electrolyser = replace(trading.plant.electrolyser, part_load_curve=(), degradation_per_1000_h=0)
    return replace(trading, plant=replace(trading.plant, electrolyser=electrolyser))


def assert_day_program_agrees(trading, flows, start):
    """Fix each day's powers and trades in the day plan's program: its balances must give the same levels."""
    calendar, first = trading.expectations.calendar, 0
    for day in trading.days:
        steps = calendar.steps(day)
        count = steps.stop - steps.start
        of_day = flows._make(values[first : first + count] for values in flows)
        plant = trading.plant.aged((day - trading.days[0]) / DAYS_PER_YEAR)
        shape = ModelShape(
            plant=plant,
            scenarios=1,
            steps=count,
            step_h=calendar.step_h,
            risk=0.05,
            hydrogen_balance=False,
            heat_balance=False,
            sells_surplus=True,
        )
        given = {
            "wind": trading.expectations.wind_mw[steps] - of_day.ppa_mw,
            "offtake": trading.prices.offtake_mw[steps],
            "heat_demand": plant.heat_demand_mw,
            "commitment": of_day.commitment_mw,
            "shortfall": of_day.shortfall_mw,
            "surplus_sold": of_day.surplus_sold_mw,
            "electrolyser": of_day.electrolyser_mw,
            "fuel_cell": of_day.fuel_cell_mw,
            "hydrogen.start": start.hydrogen_mwh,
            "hydrogen.bought": of_day.hydrogen_bought_mw + of_day.offtake_covered_mw,
            "hydrogen.released": of_day.hydrogen_sold_mw,
            "heat.start": start.heat_mwh,
            "heat.bought": of_day.heat_bought_mw,
            "heat.released": of_day.heat_sold_mw + of_day.heat_dumped_mw,
        }
        expected = {
            "spilled": of_day.curtailed_mw,
            "hydrogen.level": of_day.hydrogen_mwh,
            "heat.level": of_day.heat_mwh,
        }
        if shape.has_battery:
            given["battery.start"] = start.battery_mwh
            given["battery.charge"] = of_day.battery_charge_mw
            given["battery.discharge"] = of_day.battery_discharge_mw
            expected["battery.level"] = of_day.battery_mwh
        program = Program(constraints_of(build(shape)), time_limit_s=60)
        for variable, values in given.items():
            program.fix(variable, values)
        for variable in expected:
            program.bound(variable, -np.inf, np.inf)
        solution = program.minimise({})
        for variable, values in expected.items():
            np.testing.assert_allclose(solution[variable][0], values, rtol=0, atol=1e-6, err_msg=variable)
        start, first = of_day.state_after(-1), first + count


@pytest.mark.parametrize("seed", range(15))
def test_the_day_program_has_the_balances_of_the_simulation(seed):
    trading = linear_trading(seed)
    assert_day_program_agrees(trading, trading.committing_the_forecast(), trading.start)


@pytest.mark.parametrize("seed", range(15))
def test_the_day_program_has_the_balances_of_perfect_foresight(seed):
    trading = linear_trading(seed)
    assert_day_program_agrees(trading, *trading.perfect())
