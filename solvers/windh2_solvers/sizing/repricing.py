"""Which prices, and which items of the income, move with each of the sizing's price parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from windh2_solvers.market.prices import Prices


class _Moves(NamedTuple):
    prices: tuple[str, ...]
    items: tuple[str, ...]


def _moves(prices: Prices) -> dict[str, _Moves]:
    """On a market the imbalance prices move with spot. A contract replaces the prices of hydrogen."""
    power = _Moves(("electricity_per_mwh", "surplus_per_mwh"), ("energy_sales",))
    fine = _Moves(("imbalance_per_mwh",), ("imbalance",))
    moves = {
        "electricity_price_per_mwh": power,
        "imbalance_price_per_mwh": fine,
        "subsidy_per_mwh": _Moves(("subsidy_per_mwh",), ("subsidy",)),
        "hydrogen_incentive_per_mwh": _Moves(("hydrogen_incentive_per_mwh",), ("hydrogen_incentive",)),
        "hydrogen_price_per_kg": _Moves(("hydrogen_per_kg",), ("hydrogen_sales", "hydrogen_purchases")),
        "hydrogen_storage_per_kg": _Moves(("hydrogen_storage_per_kg",), ("hydrogen_storage",)),
    }
    if prices.market:
        moves["electricity_price_per_mwh"] = _Moves(power.prices + fine.prices, power.items + fine.items)
        del moves["imbalance_price_per_mwh"]
    if prices.offtake:
        del moves["hydrogen_price_per_kg"], moves["hydrogen_storage_per_kg"]
    return moves


def items_priced_by(prices: Prices) -> dict[str, tuple[str, ...]]:
    return {name: own.items for name, own in _moves(prices).items()}


def repriced(prices: Prices, *, old: Mapping[str, float], new: Mapping[str, float]) -> Prices:
    """The prices with other values of their parameters. A series is scaled, or from a value of 0 shifted."""
    changed = {}
    for parameter, moves in _moves(prices).items():
        if parameter in new and new[parameter] != old[parameter]:
            for name in moves.prices:
                series, value = getattr(prices, name), new[parameter]
                changed[name] = series * (value / old[parameter]) if old[parameter] else series + value
    return replace(prices, **changed)


def with_hydrogen_price(prices: Prices, *, old_per_kg: float, new_per_kg: float) -> Prices:
    """The prices with another price of the contract, or if there is none, of hydrogen."""
    if prices.offtake:
        return replace(prices, offtake=replace(prices.offtake, price_per_kg=new_per_kg))
    name = "hydrogen_price_per_kg"
    return repriced(prices, old={name: old_per_kg}, new={name: new_per_kg})
