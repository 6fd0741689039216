"""The effect of sizing's price parameters on the price series and on the income."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from windh2_solvers.market.prices import Prices


class PriceEffect(NamedTuple):
    """The fields of `Prices`, and the items of `Income`, that scale with one price parameter."""

    prices: tuple[str, ...]
    items: tuple[str, ...]


def price_effects(prices: Prices) -> dict[str, PriceEffect]:
    """Return what scales with each price parameter that applies to these prices.

    On a market the imbalance prices move with spot. An offtake contract replaces the prices of hydrogen.

    Parameters
    ----------
    prices : Prices
        The prices, of which only the kind of settlement and the presence of a contract are read.

    Returns
    -------
    dict[str, PriceEffect]
        The fields of `Prices` and the items of `Income` that scale, by the parameter's name.
    """
    power = PriceEffect(("electricity_per_mwh", "surplus_per_mwh"), ("energy_sales",))
    imbalance = PriceEffect(("imbalance_per_mwh",), ("imbalance",))
    effects = {
        "electricity_price_per_mwh": power,
        "imbalance_price_per_mwh": imbalance,
        "subsidy_per_mwh": PriceEffect(("subsidy_per_mwh",), ("subsidy",)),
        "hydrogen_incentive_per_mwh": PriceEffect(("hydrogen_incentive_per_mwh",), ("hydrogen_incentive",)),
        "hydrogen_price_per_kg": PriceEffect(("hydrogen_per_kg",), ("hydrogen_sales", "hydrogen_purchases")),
        "hydrogen_storage_per_kg": PriceEffect(("hydrogen_storage_per_kg",), ("hydrogen_storage",)),
    }
    if prices.market:
        effects["electricity_price_per_mwh"] = PriceEffect(
            power.prices + imbalance.prices, power.items + imbalance.items
        )
        del effects["imbalance_price_per_mwh"]
    if prices.offtake:
        del effects["hydrogen_price_per_kg"], effects["hydrogen_storage_per_kg"]
    return effects


def repriced(prices: Prices, *, old: Mapping[str, float], new: Mapping[str, float]) -> Prices:
    """Return the prices with new values of their parameters.

    A series is scaled by new / old. If the old value is 0, the series is shifted by the new value.

    Parameters
    ----------
    prices : Prices
        The price series.
    old, new : Mapping[str, float]
        The value of each price parameter, by name. A parameter that `new` lacks is not changed.

    Returns
    -------
    Prices
        The changed price series.
    """
    changed = {}
    for parameter, effect in price_effects(prices).items():
        if parameter in new and new[parameter] != old[parameter]:
            for name in effect.prices:
                series, value = getattr(prices, name), new[parameter]
                changed[name] = series * (value / old[parameter]) if old[parameter] else series + value
    return replace(prices, **changed)


def with_hydrogen_price(prices: Prices, *, old_per_kg: float, new_per_kg: float) -> Prices:
    """Return the prices with a new offtake price or, without a contract, a new mean hydrogen price.

    Parameters
    ----------
    prices : Prices
        The price series.
    old_per_kg : float
        The mean hydrogen price that `prices` stand for. It is not used under a contract.
    new_per_kg : float
        The new price.

    Returns
    -------
    Prices
        The prices with the contract's price replaced, or else with the hydrogen series `repriced`.
    """
    if prices.offtake:
        return replace(prices, offtake=replace(prices.offtake, price_per_kg=new_per_kg))
    name = "hydrogen_price_per_kg"
    return repriced(prices, old={name: old_per_kg}, new={name: new_per_kg})
