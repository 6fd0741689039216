"""The effect of sizing's price parameters on the price series."""

from collections.abc import Mapping
from dataclasses import replace

from windh2_solvers.market.prices import Prices

POWER_ITEMS = ("energy_sales", "imbalance")
"""The items that follow a trend in the price of power."""


def _prices_of_parameters(prices: Prices) -> dict[str, tuple[str, ...]]:
    """Return the fields of `Prices` that scale with each price parameter that applies.

    On a market the imbalance prices move with spot. An offtake contract replaces the prices of hydrogen.
    """
    power = ("electricity_per_mwh", "surplus_per_mwh")
    names: dict[str, tuple[str, ...]] = {
        "electricity_price_per_mwh": (*power, "imbalance_per_mwh") if prices.market else power,
        "subsidy_per_mwh": ("subsidy_per_mwh",),
        "hydrogen_incentive_per_mwh": ("hydrogen_incentive_per_mwh",),
    }
    if not prices.market:
        names["imbalance_price_per_mwh"] = ("imbalance_per_mwh",)
    if not prices.offtake:
        names["hydrogen_price_per_kg"] = ("hydrogen_per_kg",)
        names["hydrogen_storage_per_kg"] = ("hydrogen_storage_per_kg",)
    return names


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
    for parameter, names in _prices_of_parameters(prices).items():
        if parameter in new and new[parameter] != old[parameter]:
            for name in names:
                series, value = getattr(prices, name), new[parameter]
                changed[name] = series * (value / old[parameter]) if old[parameter] else series + value
    return replace(prices, **changed)


def with_hydrogen_price(prices: Prices, *, old_per_kg: float, new_per_kg: float, of_contract: bool) -> Prices:
    """Return the prices with a new price of hydrogen, on a contract or on the market.

    Parameters
    ----------
    prices : Prices
        The price series.
    old_per_kg, new_per_kg : float
        The mean prices, over all the project's years, that `prices` and the result stand for.
    of_contract : bool
        Whether they are an offtake contract's. Prices without a contract are then left as they are.

    Returns
    -------
    Prices
        The prices with the contract's price or the hydrogen series changed as `repriced` does.
    """
    if not of_contract:
        name = "hydrogen_price_per_kg"
        return repriced(prices, old={name: old_per_kg}, new={name: new_per_kg})
    if prices.offtake is None:
        return prices
    per_kg = prices.offtake.price_per_kg * new_per_kg / old_per_kg if old_per_kg else new_per_kg
    return replace(prices, offtake=replace(prices.offtake, price_per_kg=per_kg))
