"""The limits that a site sets on its plans, in the backtest and for the day alike."""

from typing import Annotated

from windh2_data.settings.base import Setting
from windh2_data.settings.dispatch import DispatchSettings
from windh2_data.settings.plant import PAPER_CAPACITY_MW
from windh2_solvers.optimisation.day import Limits

_PAPER_RADIUS_MWH = 0.2
_FACTOR_ONLY = ("lowest_factor", "highest_factor", "deviation_per_mwh", "make_up_per_mwh")
PolicyRules = Annotated[DispatchSettings, Setting("dispatch", without=("day", "commitment", *_FACTOR_ONLY))]
"""The dispatch settings on which the backtest depends."""


def site_limits(rules: DispatchSettings, capacity_mw: float, *, market: bool) -> Limits:
    """Return the robust limits that a site's settings ask for.

    Parameters
    ----------
    rules : DispatchSettings
        The site's dispatch settings.
    capacity_mw : float
        The farm's rated power, which scales the tolerance and the default radius. [MW]
    market : bool
        Whether settlement is on a market. A shortfall then has its price, so it is limited only if the user
        sets a tolerance.

    Returns
    -------
    Limits
        The limits, before any policy's risk margin.
    """
    default_radius_mwh = _PAPER_RADIUS_MWH * capacity_mw / PAPER_CAPACITY_MW
    return Limits(
        risk=rules.risk,
        tolerance_mwh=rules.tolerance_share * 24 * capacity_mw,
        radius_mwh=default_radius_mwh if rules.radius_mwh is None else rules.radius_mwh,
        radius_is_fixed=rules.radius_mwh is not None,
        hydrogen_balance=rules.hydrogen_balance,
        heat_balance=rules.heat_balance,
        shortfall_limit=not market or "tolerance_share" in rules.model_fields_set,
        supply_tolerance_share=rules.tolerance_share,
    )
