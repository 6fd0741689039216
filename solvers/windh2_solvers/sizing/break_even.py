"""Break-even analysis: the hydrogen price or the battery CAPEX at which a design's NPV is zero."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import brentq

from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.repricing import with_hydrogen_price
from windh2_solvers.sizing.valuation import Valuation

_FACTORS = (1.25, 1.6, 2.5, 5.0, 20.0, np.inf)
"""The multiples and fractions of the current value that are tried to bracket a root, nearest first."""


class BreakEven(NamedTuple):
    """The value of one parameter at which the NPV changes sign.

    Attributes
    ----------
    of : Literal['hydrogen_price', 'battery_cost']
        The parameter that was varied.
    value : float
        The hydrogen price per kg, or the battery CAPEX per kWh. NaN if the NPV never changes sign.
    loses : Literal['below', 'above', 'never', 'always']
        On which side of `value` the NPV is not positive.
    """

    of: Literal["hydrogen_price", "battery_cost"]
    value: float
    loses: Literal["below", "above", "never", "always"]


def of_hydrogen_price(valuation: Valuation, design: Design) -> BreakEven:
    """Return a design's break-even hydrogen price, replaying the history at each price that is tried.

    Parameters
    ----------
    valuation : Valuation
        The history and the costs.
    design : Design
        The design, whose sizes stay fixed.

    Returns
    -------
    BreakEven
        The price per kg: that of the offtake contract if there is one, and otherwise the mean market price.
    """
    history = valuation.history
    prices = history.settled[history.steps]
    current_per_kg = prices.offtake.price_per_kg if prices.offtake else float(prices.hydrogen_per_kg.mean())

    def npv(per_kg: float) -> float:
        change = partial(with_hydrogen_price, old_per_kg=current_per_kg, new_per_kg=per_kg)
        return valuation.on(history if per_kg == current_per_kg else history.repriced(change)).npv(design)

    return _nearest_zero("hydrogen_price", cache(npv), current_per_kg)


def of_battery_cost(valuation: Valuation, design: Design) -> BreakEven:
    """Return a design's break-even battery CAPEX.

    Parameters
    ----------
    valuation : Valuation
        The history and the costs.
    design : Design
        The design, whose sizes and operation stay fixed.

    Returns
    -------
    BreakEven
        The CAPEX per kWh of nameplate capacity.
    """

    def npv(per_kwh: float) -> float:
        parameters = valuation.parameters._replace(battery_cost_per_kwh=per_kwh)
        return replace(valuation, parameters=parameters).npv(design)

    return _nearest_zero("battery_cost", npv, float(valuation.parameters.battery_cost_per_kwh))


def _nearest_zero(
    of: Literal["hydrogen_price", "battery_cost"], npv: Callable[[float], float], current: float
) -> BreakEven:
    """Return the root of `npv` that is nearest to the current value.

    Both sides are searched, since a fuel cell gains from cheap hydrogen and an electrolyser from dear.
    """
    pays, scale = npv(current) > 0, current or 1.0
    lower = higher = current
    for factor in _FACTORS:
        for inner, outer in ((lower, current / factor), (higher, scale * min(factor, 100))):
            if (npv(outer) > 0) != pays:
                value = brentq(npv, inner, outer, xtol=1e-4 * scale)
                return BreakEven(of, float(value), "below" if (outer < current) == pays else "above")
        lower, higher = current / factor, scale * factor
    return BreakEven(of, np.nan, "never" if pays else "always")
