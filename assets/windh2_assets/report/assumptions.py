"""The assumptions behind each answer of the report, in words and grouped by source."""

from collections import defaultdict
from typing import Any

from windh2_assets.report.version import Version
from windh2_assets.steps.wording import percent, rounded
from windh2_data.settings.defaults import SITE_FILE_SOURCE, source_of_default
from windh2_data.settings.site import default_value

BySource = dict[str, list[str]]
"""Assumptions in words, by the source of their values."""

_IRRELEVANT_WITHOUT = {
    "depreciation_years": "tax_rate",
    "interest_rate": "debt_share",
    "debt_years": "debt_share",
}
_DEVICE_SETTINGS = {
    "electrolyser_mw": {
        "plant.electrolyser_minimum_load": ("electrolyser's minimum load", "share"),
        "plant.electrolyser_degradation_per_1000_h": (
            "electrolyser's loss of efficiency in 1,000 hours",
            "share",
        ),
        "prices.heat_per_mwh": ("price of bought heat", "money per MWh"),
        "prices.hydrogen_incentive_per_mwh": ("incentive on the electrolyser's power", "money per MWh"),
    },
    "fuel_cell_mw": {"plant.fuel_cell_efficiency": ("fuel cell's efficiency", "share")},
    "battery_mw": {
        "plant.battery_round_trip": ("battery's round trip", "share"),
        "plant.battery_wear_per_mwh": ("battery's wear", "money per MWh"),
    },
    "import_limit_mw": {
        "plant.import_limit_mw": ("limit on imports", "MW"),
        "prices.import_fee_per_mwh": ("fee on imports", "money per MWh"),
    },
}
_SETTLEMENT_SETTINGS = {
    "firm": {
        "prices.electricity_per_mwh": ("price of power", "money per MWh"),
        "prices.imbalance_per_mwh": ("fine for a shortfall", "money per MWh"),
        "prices.surplus_per_mwh": ("pay for a surplus", "money per MWh"),
    },
    "market": {
        "prices.spot": ("spot price", "money per MWh"),
        "prices.up": ("price of a shortfall", "money per MWh"),
        "prices.down": ("price of a surplus", "money per MWh"),
        "prices.balancing": ("imbalance price", "money per MWh"),
        "prices.spot_forecast": ("forecast of spot", "money per MWh"),
    },
}
_OFFTAKE_SETTINGS = {
    "offtake.kg_per_h": ("hydrogen due to the customer", "kg an hour"),
    "offtake.price_per_kg": ("price that the customer pays", "money per kg"),
    "offtake.cover_per_kg": ("price of replacement hydrogen", "money per kg"),
}
_CONTROL_SETTINGS = {
    "control.electrolyser_ramp_per_min": ("electrolyser's ramp a minute", "share"),
    "control.electrolyser_start_s": ("electrolyser's start from cold", "seconds"),
    "control.electrolyser_standby_h": ("electrolyser's longest standby", "hours"),
    "control.electrolyser_standby_share": ("electrolyser's draw in standby", "share"),
}
_METHANOL_SETTINGS = {
    "control.methanol_minimum_load": ("methanol plant's minimum load", "share"),
    "control.methanol_restart_h": ("methanol plant's shortest stop", "hours"),
}


def sizing_assumptions(version: Version) -> BySource:
    """Return the recommendation's assumptions and their ranges, without terms that have no effect."""
    if "sizing_assumptions" not in version:
        return {}
    rows, by_source = version["sizing_assumptions"].sort_values("place"), defaultdict(list)
    values = dict(zip(rows["parameter"], rows["value"], strict=True))
    trends = rows[rows["parameter"].str.endswith("_trend")]
    for row in rows.drop(trends.index[trends["value"] == 0]).itertuples():
        if values.get(_IRRELEVANT_WITHOUT.get(row.parameter, "")) == 0:
            continue
        text = f"{row.meaning[0].lower()}{row.meaning[1:]} {_amount(row.value, row.unit, version)}"
        if row.lowest < row.highest:
            ends = map(percent if row.unit == "share" else rounded, (row.lowest, row.highest))
            text += f" ({' to '.join(ends)})"
        by_source[_source_label(row.source, row.setting, version)].append(text)
    if not trends["value"].any() and not version.setting("outlook"):
        by_source[trends["source"].iloc[0]].append("no real change in prices")
    return dict(by_source)


def plan_assumptions(version: Version) -> BySource:
    """Return the prices and device settings that the day plan and the backtest depend on."""
    if "dispatch_plant" not in version:
        return {}
    settings, plant = version.manifest.settings, version["dispatch_plant"].iloc[0]
    prices = settings["prices"]
    shown = dict(_SETTLEMENT_SETTINGS[prices["settlement"]])
    if prices["settlement"] == "market" and prices["up"] is None and prices["balancing"] is None:
        shown["prices.spread_per_mwh"] = ("imbalance prices either side of spot by", "money per MWh")
    shown["prices.subsidy_per_mwh"] = ("subsidy on wind", "money per MWh")
    if plant["supplies_offtake"]:
        shown |= _OFFTAKE_SETTINGS
    elif plant["electrolyser_mw"] + plant["fuel_cell_mw"] > 0:
        shown["prices.hydrogen_per_kg"] = ("price of hydrogen", "money per kg")
        shown["prices.hydrogen_storage_per_kg"] = ("charge for storing hydrogen", "money per kg")
    if plant["electrolyser_mw"] > 0:
        in_kwh = settings["plant"]["electrolyser_kwh_per_kg"] is not None
        name, unit = ("kwh_per_kg", "kWh per kg") if in_kwh else ("efficiency", "share")
        shown[f"plant.electrolyser_{name}"] = ("electrolyser's efficiency", unit)
    for size, device_settings in _DEVICE_SETTINGS.items():
        shown |= device_settings if plant[size] > 0 else {}
    shown["dispatch.gate"] = ("bids due the day before, by the market's clock, at", "time")
    sized = [name for name in shown if name.endswith(("efficiency", "kwh_per_kg", "trip"))]
    if "plant_design" not in version or not sized:
        return _by_source(shown, version)
    rest = {name: label for name, label in shown.items() if name not in sized}
    return _by_source(rest, version) | {"The sizing.": ["the efficiency of each device"]}


def control_assumptions(version: Version) -> BySource:
    """Return the device dynamics that the controller's run of the site's plant depends on."""
    offtake = version.setting("offtake") or {}
    shown = _CONTROL_SETTINGS | (_METHANOL_SETTINGS if offtake.get("use") == "methanol" else {})
    return _by_source(shown, version) if "Control" in version.manifest.findings else {}


def _by_source(shown: dict[str, tuple[str, str]], version: Version) -> BySource:
    """Describe each setting that has a value by its label and unit, and group the texts by source."""
    by_source, year = defaultdict(list), version.setting("defaults")
    for setting, (label, unit) in shown.items():
        value = version.setting(setting)
        if isinstance(value, dict):
            by_source["The site's files."].append(label)
        elif value is not None:
            is_default = str(value) == str(default_value(setting, year))
            source = source_of_default(setting, year) if is_default else SITE_FILE_SOURCE
            text = f"{label} {_amount(value, unit, version)}"
            by_source[_source_label(source, setting, version)].append(text)
    return dict(by_source)


def _source_label(source: str, setting: str, version: Version) -> str:
    is_assumed = {setting, setting.split(".")[0]} & set(version.setting("assumed"))
    return (
        "Assumed in the site file, and not confirmed."
        if source == SITE_FILE_SOURCE and is_assumed
        else source
    )


def _amount(value: Any, unit: str, version: Version) -> str:
    if unit == "time":
        return str(value).replace(":00:00", ":00")
    if unit == "share":
        return f"{100 * value:.3g}%"
    if unit.startswith("money"):
        return version.money(value) + unit.removeprefix("money")
    return f"{rounded(value)} {unit}"
