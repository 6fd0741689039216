"""The ranges of the sizing's uncertain parameters, around the site's own prices."""

from windh2_assets.steps.inputs.prices import SitePrices
from windh2_data.errors import InputError
from windh2_data.settings.sizing import PAPER_RANGES, SizingSettings

PRICE_OF_PARAMETER = {
    "electricity_price_per_mwh": "electricity_per_mwh",
    "subsidy_per_mwh": "subsidy_per_mwh",
    "imbalance_price_per_mwh": "imbalance_per_mwh",
    "hydrogen_price_per_kg": "hydrogen_per_kg",
    "hydrogen_storage_per_kg": "hydrogen_storage_per_kg",
    "hydrogen_incentive_per_mwh": "hydrogen_incentive_per_mwh",
}
"""The price of the site that each of the paper's price parameters stands for."""
_PRICES_OF_POWER = ("electricity_price_per_mwh", "subsidy_per_mwh", "imbalance_price_per_mwh")


def price_parameters(prices: SitePrices) -> dict[str, float]:
    """The site's mean prices. Under market, the electricity price is spot, and the fine is up less spot."""
    means = {parameter: prices.mean(setting) for parameter, setting in PRICE_OF_PARAMETER.items()}
    if prices.market:
        means["electricity_price_per_mwh"] = prices.mean("spot")
        means["imbalance_price_per_mwh"] = prices.mean("up") - prices.mean("spot")
    return {parameter: max(mean, 0) for parameter, mean in means.items()}


def ranges_of(
    sizing: SizingSettings, prices: SitePrices, *, own_incentive: bool = False
) -> dict[str, tuple[float, float]]:
    """Each parameter's range. A price with none gets the paper's, scaled to have the site's in its middle.

    A site that sets no hydrogen incentive has none, but the paper's method counts the paper's range of it.
    """
    middles = price_parameters(prices)
    if not own_incentive and "hydrogen_incentive_per_mwh" not in prices.settings.model_fields_set:
        del middles["hydrogen_incentive_per_mwh"]
    ranges = {}
    for name, (low, high) in PAPER_RANGES.items():
        scale = middles[name] / ((low + high) / 2) if name in middles else 1
        ranges[name] = getattr(sizing, name) or (scale * low, scale * high)
    if not any(max(ranges[name]) for name in _PRICES_OF_POWER):
        raise InputError(
            f"{prices.farm.name}: the electricity price, subsidy and imbalance price are all 0; set prices"
        )
    return ranges
