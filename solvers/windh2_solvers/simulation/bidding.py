"""From a day's schedule and merit orders to its bid curves."""

from windh2_solvers.compiled import compiled_inner, inlined
from windh2_solvers.forecast.imbalance import LEAST_SPREAD_PER_MWH
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.simulation.contract_terms import cfd_break_even_per_mwh
from windh2_solvers.simulation.flexibility import find_flexibility
from windh2_solvers.simulation.merit_order import CHARGE, DISCHARGE, ELECTROLYSER, NEGLIGIBLE_MW, WIND
from windh2_solvers.simulation.records import (
    TIE_BREAK_PER_MWH,
    UNBOUNDED,
    KernelWorkspace,
    Record,
    RecordArray,
)
from windh2_solvers.simulation.storage_values import insert

_BATTERY_SHARES = 0.9
"""How much of a surprise in spot the neighbouring hours share, among which a battery chooses."""
_TANK_SHARES = 0.5
"""How much of that surprise the rest of the day shares, in which a contract's hydrogen may be made."""
_LOWEST_BID_PER_MWH = -500.0
"""The price of a quantity that is bid at any price: the floor of Europe's day-ahead auction."""


@compiled_inner
def write_curves(workspace: KernelWorkspace, steps: RecordArray, rows: RecordArray) -> None:
    """Write a day's merit orders to ``workspace.curves``, as bid curves that pass through its schedule.

    Parameters
    ----------
    workspace : KernelWorkspace
        The plant, with the merit order of each time step.
    steps : RecordArray
        The `CONDITIONS` of the day's time steps at gate closure.
    rows : RecordArray
        The `FLOWS` of the day's start, and then the schedule: how the plant runs at the expected spot.
    """
    plant, flexibilities = workspace.ratings[0], workspace.flexibilities
    ranked, pieces = workspace.scratch_orders[0], workspace.scratch_orders[1]
    if plant.electrolyser_mw + plant.fuel_cell_mw > 0:
        find_flexibility(plant, steps, rows, flexibilities)
    for t in range(len(steps)):
        now, order, floor_mw = steps[t], workspace.orders[t], 0.0
        for offer in range(order.length):
            floor_mw -= order.amount[offer] if order.device[offer] <= CHARGE else 0.0
        highest_mw = plant.export_limit_mw - rows[t + 1].ppa_mw
        _rank_offers(plant, now, order, flexibilities[t], floor_mw, ranked)
        _cut_pieces(plant, now, order, flexibilities[t], floor_mw, highest_mw, ranked, pieces)
        _write_curve(now, max(floor_mw, -plant.import_limit_mw), highest_mw, pieces, workspace.curves, t)


@inlined
def _rank_offers(
    plant: Record, now: Record, order: Record, flexibility: Record, export_mw: float, ranked: Record
) -> None:
    """Fill `ranked` with a merit order's offers, which raise `export_mw`, in the order of their bids.

    That order decides which offers meet the grid connection's limits, and which the import fee. An offer has
    a part that the schedule takes and one that it leaves. In place of a device, a part has twice its offer's
    index, plus 1 if it is scheduled.
    """
    ranked.length = 0
    for offer in range(order.length):
        per_mwh, device, taken_mw = order.per_mwh[offer], order.device[offer], order.taken_mw[offer]
        for is_scheduled, amount_mw in ((True, taken_mw), (False, order.amount[offer] - taken_mw)):
            if amount_mw > 0:
                asked_per_mwh = _at_the_meter(plant, now, per_mwh, export_mw < 0, is_scheduled)
                markup_per_mwh = (
                    _bid_price(plant, now, flexibility, device, asked_per_mwh, is_scheduled) - asked_per_mwh
                )
                insert(ranked, per_mwh + markup_per_mwh, amount_mw, 2 * offer + is_scheduled)
                export_mw += amount_mw


@inlined
def _cut_pieces(
    plant: Record,
    now: Record,
    order: Record,
    flexibility: Record,
    export_mw: float,
    highest_mw: float,
    ranked: Record,
    pieces: Record,
) -> None:
    """Fill `pieces` with the parts of the ranked offers that the grid connection allows, by bid price."""
    pieces.length = 0
    for rank in range(ranked.length):
        offer, is_scheduled = ranked.device[rank] // 2, ranked.device[rank] % 2 == 1
        device, next_mw = order.device[offer], export_mw + ranked.amount[rank]
        bought_mw = min(next_mw, 0.0) - max(export_mw, -plant.import_limit_mw)
        sold_mw = min(next_mw, highest_mw) - max(export_mw, 0.0)
        buying_per_mwh = _at_the_meter(plant, now, order.per_mwh[offer], True, is_scheduled)
        selling_per_mwh = _at_the_meter(plant, now, order.per_mwh[offer], False, is_scheduled)
        if min(bought_mw, sold_mw) > 0 and selling_per_mwh < buying_per_mwh:
            # Nothing is exported before the import has ended, so the two parts go together.
            if plant.cfd_share > 0:
                sold_share = sold_mw / (bought_mw + sold_mw)
                selling_per_mwh = cfd_break_even_per_mwh(
                    plant, now, order.per_mwh[offer], sold_share, is_scheduled
                )
            else:
                selling_per_mwh += (buying_per_mwh - selling_per_mwh) * bought_mw / (bought_mw + sold_mw)
            buying_per_mwh = selling_per_mwh
        for per_mwh, amount_mw in ((buying_per_mwh, bought_mw), (selling_per_mwh, sold_mw)):
            if amount_mw > NEGLIGIBLE_MW:
                insert(
                    pieces,
                    _bid_price(plant, now, flexibility, device, per_mwh, is_scheduled),
                    amount_mw,
                    device,
                )
        export_mw = next_mw


@inlined
def _at_the_meter(plant: Record, now: Record, per_mwh: float, imports: bool, is_scheduled: bool) -> float:
    """Return an offer's price less the import fee where it saves an import, or else less its support."""
    if imports:
        return float(per_mwh - plant.import_fee_per_mwh)
    if plant.cfd_share > 0:
        return cfd_break_even_per_mwh(plant, now, per_mwh, 1.0, is_scheduled)
    selling_per_mwh = per_mwh - now.full_subsidy_per_mwh
    if selling_per_mwh < 0 and not plant.subsidy_at_negative_spot:
        return min(per_mwh, 0.0)
    return float(selling_per_mwh)


@inlined
def _bid_price(
    plant: Record, now: Record, flexibility: Record, device: int, per_mwh: float, is_scheduled: bool
) -> float:
    """Return the spot price from which an offer is taken.

    A store earns from differences in price, and a dear hour mostly has dear neighbours. If its value moves by
    a share s of a surprise in spot, it switches at::

        expected spot + (its price − expected spot) / (1 − s)

    Among equal prices a store's offers all ask just the expected spot, so their price cannot tell in which
    time steps they are meant. The schedule does: its offers ask less than the expected spot, and the others
    more. A departure lies beyond the prices at which the schedule is held, unless the hydrogen tank covers
    it. The battery covers none, since its offers are priced against each other, and would all clear at once.
    """
    if device == WIND:
        return per_mwh
    spot_per_mwh, price, margin_per_mwh = now.spot_per_mwh, per_mwh, TIE_BREAK_PER_MWH
    is_battery, has_tank_value = (
        device in (CHARGE, DISCHARGE),
        plant.has_offtake and plant.hydrogen_tank_mwh > 0,
    )
    if is_battery or (device == ELECTROLYSER and has_tank_value):
        stretch = 1 / (1 - _BATTERY_SHARES) if is_battery else 1 / (1 - _TANK_SHARES)
        price = max(spot_per_mwh + (per_mwh - spot_per_mwh) * stretch, min(per_mwh, 0.0))
        margin_per_mwh = LEAST_SPREAD_PER_MWH
    # A limit or the electrolyser's minimum load can force the schedule to go against an offer's price.
    is_forced = (per_mwh - spot_per_mwh if is_scheduled else spot_per_mwh - per_mwh) > TIE_BREAK_PER_MWH
    is_held = (
        is_battery
        or is_forced
        or not (flexibility.less[device] if is_scheduled else flexibility.more[device])
    )
    if is_scheduled:
        return float(min(price, now.held_from_per_mwh if is_held else spot_per_mwh - margin_per_mwh))
    price = max(price, now.held_to_per_mwh if is_held else spot_per_mwh + margin_per_mwh)
    is_matched = device == ELECTROLYSER and (plant.matches_hourly or plant.matches_monthly)
    if is_matched and not is_forced and per_mwh <= now.exempt_up_to_per_mwh + TIE_BREAK_PER_MWH:
        # This may be power that the wind does not match, which is barred at any higher price.
        price = min(price, now.exempt_up_to_per_mwh + 2 * TIE_BREAK_PER_MWH)
    return float(price)


@inlined
def _write_curve(
    now: Record, total_mw: float, highest_mw: float, pieces: Record, curves: BidCurves, step: int
) -> None:
    """Write a time step's curve, which rises from `total_mw` by `pieces`. The earlier ones are complete."""
    begin, end = 0, pieces.length
    while begin < end and pieces.per_mwh[begin] <= -UNBOUNDED:
        total_mw += pieces.amount[begin]
        begin += 1
    while begin < end and pieces.per_mwh[end - 1] >= UNBOUNDED:
        end -= 1

    starts, price_per_mwh, quantity_mw = curves
    first = point = starts[step]
    if abs(total_mw) > NEGLIGIBLE_MW:
        next_per_mwh = min(pieces.per_mwh[begin], now.spot_per_mwh) if begin < end else now.spot_per_mwh
        price_per_mwh[point] = min(_LOWEST_BID_PER_MWH, next_per_mwh - 1)
        quantity_mw[point] = min(total_mw, highest_mw)
        point += 1
    elif begin == end:
        price_per_mwh[point], quantity_mw[point] = 0.0, 0.0
        point += 1
    for piece in range(begin, end):
        total_mw += pieces.amount[piece]
        if point == first or pieces.per_mwh[piece] > price_per_mwh[point - 1]:
            price_per_mwh[point] = pieces.per_mwh[piece]
            point += 1
        quantity_mw[point - 1] = min(total_mw, highest_mw)
    starts[step + 1] = point
