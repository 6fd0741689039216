"""Break-even analysis: the price of hydrogen or power, or the battery CAPEX, at which the NPV is zero."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from operator import methodcaller
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import brentq

from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.history import History
from windh2_solvers.sizing.representative_years import ProjectYear
from windh2_solvers.sizing.repricing import POWER_ITEMS, with_hydrogen_price
from windh2_solvers.sizing.reshaping import YearOutlook, figures_of
from windh2_solvers.sizing.valuation import Valuation

Parameter = Literal["hydrogen_price", "spot_price", "battery_cost"]
_FACTORS = (1.25, 1.6, 2.5, 5.0, 20.0, np.inf)
"""The multiples and fractions of the current value that are tried to bracket a root, nearest first."""


class BreakEven(NamedTuple):
    """The value of one parameter at which the NPV changes sign.

    Attributes
    ----------
    of : Literal['hydrogen_price', 'spot_price', 'battery_cost']
        The parameter that was varied.
    value : float
        The price per kg or per MWh, or the battery CAPEX per kWh. NaN if the NPV never changes sign.
    loses : Literal['below', 'above', 'never', 'always']
        On which side of `value` the NPV is not positive.
    """

    of: Parameter
    value: float
    loses: Literal["below", "above", "never", "always"]


def of_hydrogen_price(valuation: Valuation, design: Design) -> BreakEven:
    """Return a design's break-even hydrogen price, replaying the history at each price that is tried.

    Parameters
    ----------
    valuation : Valuation
        The project's years and the costs.
    design : Design
        The design, whose sizes stay fixed.

    Returns
    -------
    BreakEven
        The mean price per kg: that of the offtake contract in the years that have one, or else the market's.
        Each of those years' prices moves in proportion.
    """
    has_contract = any(period.history.settled.offtake for period in valuation.projection.periods)

    def price(history: History) -> tuple[float, bool]:
        offtake = history.settled.offtake
        per_kg = offtake.price_per_kg if offtake else float(history.prices.hydrogen_per_kg.mean())
        return (per_kg, True) if bool(offtake) == has_contract else (0.0, False)

    prices, share_of_years = map(valuation.yearly_mean, valuation.projection.measured(price))
    current_per_kg = prices / share_of_years

    def npv(per_kg: float) -> float:
        change = partial(
            with_hydrogen_price, old_per_kg=current_per_kg, new_per_kg=per_kg, of_contract=has_contract
        )
        repriced = valuation.changed(methodcaller("repriced", change))
        return (valuation if per_kg == current_per_kg else repriced).npv(design)

    return _nearest_zero("hydrogen_price", cache(npv), current_per_kg)


def of_spot_price(valuation: Valuation, design: Design) -> BreakEven:
    """Return the mean price of power, the same in every year and case, at which a design's NPV is zero.

    Parameters
    ----------
    valuation : Valuation
        The project's years and the costs. Whatever else an outlook says of a year stays, such as its spread.
    design : Design
        The design, whose sizes stay fixed.

    Returns
    -------
    BreakEven
        The real price per MWh. A firm tariff that is followed by years on a market is not varied.
    """
    projection, terms = valuation.projection, valuation.terms
    markets = [period.history.settled.market for period in projection.periods]
    varies = [is_market or not any(markets) for is_market in markets]
    trends = {item: trend for item, trend in terms.trends.items() if item not in POWER_ITEMS}

    def npv(per_mwh: float) -> float:
        def flat(year: ProjectYear) -> ProjectYear:
            outlook = (year.outlook or YearOutlook(per_mwh))._replace(spot_mean_per_mwh=per_mwh)
            return year._replace(outlook=outlook) if varies[year.period] else year

        at_price = replace(projection, years=[list(map(flat, case)) for case in projection.years])
        changed = replace(valuation, projection=at_price, terms=replace(terms, trends=trends))
        return changed.representative.npv(design)

    means = [year.outlook.spot_mean_per_mwh for year in projection.distinct_years if year.outlook]
    current = np.mean(means or figures_of(projection.periods[varies.index(True)].history).spot_mean_per_mwh)
    return _nearest_zero("spot_price", cache(npv), max(float(current), 0.0))


def of_battery_cost(valuation: Valuation, design: Design) -> BreakEven:
    """Return a design's break-even battery CAPEX.

    Parameters
    ----------
    valuation : Valuation
        The project's years and the costs.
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

    # The NPV is linear in a CAPEX, so two valuations give it at any.
    current_per_kwh = float(valuation.parameters.battery_cost_per_kwh)
    at_zero, step_per_kwh = npv(0.0), current_per_kwh or 1.0
    slope = (npv(step_per_kwh) - at_zero) / step_per_kwh
    return _nearest_zero("battery_cost", lambda per_kwh: at_zero + slope * per_kwh, current_per_kwh)


def _nearest_zero(of: Parameter, npv: Callable[[float], float], current: float) -> BreakEven:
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
