"""The ranges of sizing's uncertain parameters, centred on the site's prices."""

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
"""The setting under `prices` that each price parameter stands for."""
_PRICES_OF_POWER = ("electricity_price_per_mwh", "subsidy_per_mwh", "imbalance_price_per_mwh")


def price_parameters(prices: SitePrices) -> dict[str, float]:
    """Return the site's mean prices. On a market, electricity is spot, and imbalance is up less spot."""
    means = {parameter: prices.mean(setting) for parameter, setting in PRICE_OF_PARAMETER.items()}
    if prices.market:
        means["electricity_price_per_mwh"] = prices.mean("spot")
        means["imbalance_price_per_mwh"] = prices.mean("up") - prices.mean("spot")
    return {parameter: max(mean, 0) for parameter, mean in means.items()}


def ranges_of(
    sizing: SizingSettings, prices: SitePrices, *, use_site_incentive: bool = False
) -> dict[str, tuple[float, float]]:
    """Return the range of each parameter of the sizing paper.

    Parameters
    ----------
    sizing : SizingSettings
        The settings. A range that they give is used as it is.
    prices : SitePrices
        The site's prices. A price without a range gets the paper's, scaled so that its midpoint is the site's
        mean.
    use_site_incentive : bool, default False
        Whether a site that sets no hydrogen incentive has none. Otherwise it gets the paper's range.

    Returns
    -------
    dict[str, tuple[float, float]]
        The lowest and highest value of each parameter.

    Raises
    ------
    InputError
        If the electricity price, the subsidy and the imbalance price are all 0.
    """
    midpoints = price_parameters(prices)
    if not use_site_incentive and "hydrogen_incentive_per_mwh" not in prices.settings.model_fields_set:
        del midpoints["hydrogen_incentive_per_mwh"]
    ranges = {}
    for name, (low, high) in PAPER_RANGES.items():
        scale = midpoints[name] / ((low + high) / 2) if name in midpoints else 1
        ranges[name] = getattr(sizing, name) or (scale * low, scale * high)
    if not any(max(ranges[name]) for name in _PRICES_OF_POWER):
        raise InputError(
            f"{prices.farm.name}: the electricity price, subsidy and imbalance price are all 0; set prices"
        )
    return ranges
