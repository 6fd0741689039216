"""From a time step's merit order to its bid curve."""

from windh2_solvers.compiled import compiled_inner
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.simulation.merit_order import CHARGE, DISCHARGE, ELECTROLYSER, NEGLIGIBLE_MW
from windh2_solvers.simulation.records import Record
from windh2_solvers.simulation.storage_values import insert

_BATTERY_SHARES = 0.9
"""How much of a surprise in spot the neighbouring hours share, among which a battery chooses."""
_TANK_SHARES = 0.5
"""How much of that surprise the rest of the day shares, in which a contract's hydrogen may be made."""
_LOWEST_BID_PER_MWH = -500.0
"""The price of a purchase that stands at any lower price too: the floor of Europe's day-ahead auction."""


@compiled_inner
def write_curve(
    plant: Record, now: Record, order: Record, pieces: Record, curves: BidCurves, step: int
) -> None:
    """Write a time step's merit order as a bid curve, within the grid connection's limits.

    An offer is bid at its price less the import fee where it saves an import, and less the subsidy where it
    is exported. A store earns from differences in price, and a dear hour mostly has dear neighbours. If its
    value moves by a share s of a surprise in spot, it switches at::

        expected spot + (its price − expected spot) / (1 − s)

    Parameters
    ----------
    plant, now : Record
        The `RATINGS`, and the time step's `CONDITIONS` at gate closure.
    order : Record
        The merit order, as an `ORDER`.
    pieces : Record
        A scratch `ORDER`.
    curves : BidCurves
        The day's curves, which are complete up to this time step.
    step : int
        The time step's index within its day.
    """
    export_mw = 0.0
    for offer in range(order.length):
        export_mw -= order.amount[offer] if order.device[offer] <= CHARGE else 0.0
    total_mw = max(export_mw, -plant.import_limit_mw)

    pieces.length = 0
    for offer in range(order.length):
        per_mwh, device, next_mw = order.per_mwh[offer], order.device[offer], export_mw + order.amount[offer]
        selling_per_mwh = per_mwh - now.full_subsidy_per_mwh
        if selling_per_mwh < 0 and not plant.subsidy_at_negative_spot:
            selling_per_mwh = min(per_mwh, 0.0)
        shared = _BATTERY_SHARES if device in (CHARGE, DISCHARGE) else 0.0
        if device == ELECTROLYSER and plant.has_offtake and plant.hydrogen_tank_mwh > 0:
            shared = _TANK_SHARES
        for price, amount_mw in (
            (per_mwh - plant.import_fee_per_mwh, min(next_mw, 0.0) - max(export_mw, -plant.import_limit_mw)),
            (selling_per_mwh, min(next_mw, plant.export_limit_mw) - max(export_mw, 0.0)),
        ):
            if shared > 0:
                price = max(now.spot_per_mwh + (price - now.spot_per_mwh) / (1 - shared), min(price, 0.0))
            if amount_mw > NEGLIGIBLE_MW:
                insert(pieces, price, amount_mw, device)
        export_mw = next_mw

    starts, price_per_mwh, quantity_mw = curves
    first = point = starts[step]
    if pieces.length == 0:
        price_per_mwh[point], quantity_mw[point] = 0.0, 0.0
        point += 1
    elif total_mw < 0:
        price_per_mwh[point], quantity_mw[point] = min(_LOWEST_BID_PER_MWH, pieces.per_mwh[0] - 1), total_mw
        point += 1
    for piece in range(pieces.length):
        total_mw += pieces.amount[piece]
        if point == first or pieces.per_mwh[piece] > price_per_mwh[point - 1]:
            price_per_mwh[point] = pieces.per_mwh[piece]
            point += 1
        quantity_mw[point - 1] = min(total_mw, plant.export_limit_mw)
    starts[step + 1] = point
