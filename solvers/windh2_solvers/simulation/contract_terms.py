"""The terms of a `PowerContract`, as the compiled kernels apply them."""

from windh2_solvers.compiled import inlined
from windh2_solvers.simulation.records import TIE_BREAK_PER_MWH, UNBOUNDED, Record

_LEAST_EXPOSURE = 1e-9


@inlined
def ppa_power_mw(plant: Record, wind_mw: float) -> float:
    """Return the part of the wind that a pay-as-produced PPA takes: share × min(wind, export limit)."""
    return float(plant.ppa_share * min(wind_mw, plant.export_limit_mw))


@inlined
def top_up_per_mwh(plant: Record, spot_per_mwh: float) -> float:
    """Return what a CfD pays on a MWh of own export: share × (strike − spot), unless spot is negative."""
    return float(plant.cfd_share * (plant.strike_per_mwh - spot_per_mwh)) if spot_per_mwh >= 0 else 0.0


@inlined
def cfd_break_even_per_mwh(
    plant: Record, now: Record, per_mwh: float, sold_share: float, is_scheduled: bool
) -> float:
    """Return the lowest spot price at which an offer earns its own price under a CfD.

    Of the offer, a share w is exported and the rest saves an import. At a spot price p ≥ 0 it earns::

        p + (1 − w) × import fee + w × (subsidy + CfD's share × (strike − p))

    Below 0 the CfD pays nothing. Under a full CfD an export earns the same at every p ≥ 0, so it is bid
    from 0 or never.

    Parameters
    ----------
    plant, now : Record
        The `RATINGS`, and the time step's `CONDITIONS`.
    per_mwh : float
        What the offer asks behind the meter.
    sold_share : float
        The share w.
    is_scheduled : bool
        Whether the schedule takes the offer. That decides for one that asks just what a full CfD pays.

    Returns
    -------
    float
        The spot price, or `UNBOUNDED` if none is enough.
    """
    asked_per_mwh = per_mwh - (1 - sold_share) * plant.import_fee_per_mwh
    subsidy_per_mwh, hedged_share = sold_share * now.full_subsidy_per_mwh, sold_share * plant.cfd_share
    negative_per_mwh = asked_per_mwh - (subsidy_per_mwh if plant.subsidy_at_negative_spot else 0.0)
    if negative_per_mwh < 0:
        return float(negative_per_mwh)
    lacking_per_mwh = asked_per_mwh - subsidy_per_mwh - hedged_share * plant.strike_per_mwh
    if 1 - hedged_share > _LEAST_EXPOSURE:
        return float(max(lacking_per_mwh, 0.0) / (1 - hedged_share))
    return 0.0 if lacking_per_mwh <= (4 if is_scheduled else -4) * TIE_BREAK_PER_MWH else UNBOUNDED
