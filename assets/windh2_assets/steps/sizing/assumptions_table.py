"""The table of sizing assumptions, each with its range and its source."""

from typing import Annotated

import pandas as pd

from windh2_assets.decorators.step import step
from windh2_assets.steps.sizing.assumptions import NEVER_H, SizingAssumptions
from windh2_assets.steps.sizing.ranges import PRICE_OF_PARAMETER
from windh2_data.settings.base import Section, Setting
from windh2_data.settings.defaults import SITE_FILE_SOURCE, source_of_default
from windh2_data.settings.offtake import OfftakeSettings
from windh2_data.settings.power_contract import PowerContractSettings
from windh2_data.settings.series import Series

_FILES = "The mean of the site's files."
_LABELS = {
    "electricity_price_per_mwh": ("Price of power", "money per MWh"),
    "imbalance_price_per_mwh": ("Extra cost of a shortfall", "money per MWh"),
    "subsidy_per_mwh": ("Subsidy on wind", "money per MWh"),
    "import_fee_per_mwh": ("Fee on imports", "money per MWh"),
    "grid_fee_per_kw_year": ("Grid fee on the import limit", "money per kW a year"),
    "long_term_wind": ("Factor on the history's wind in the long term", "share"),
    "heat_per_mwh": ("Price of bought heat", "money per MWh"),
    "hydrogen_price_per_kg": ("Price of hydrogen", "money per kg"),
    "hydrogen_storage_per_kg": ("Charge for storing hydrogen", "money per kg"),
    "hydrogen_incentive_per_mwh": ("Incentive on the electrolyser's power", "money per MWh"),
    "hydrogen_premium_per_kg": ("Premium on hydrogen", "money per kg"),
    "price_per_mwh": ("Price of the power contract", "money per MWh"),
    "kg_per_h": ("Hydrogen due to the customer", "kg an hour"),
    "price_per_kg": ("Price that the customer pays", "money per kg"),
    "cover_per_kg": ("Cost of hydrogen from elsewhere", "money per kg"),
    "electrolyser_cost_per_kw": ("Electrolyser's cost", "money per kW"),
    "electrolyser_efficiency": ("Electrolyser's efficiency on the lower heating value", "share"),
    "electrolyser_life_years": ("Electrolyser's life", "years"),
    "hydrogen_upkeep": ("Electrolyser's OPEX a year", "share"),
    "stack_share": ("Stack's part of the electrolyser's cost", "share"),
    "stack_life_h": ("Stack's life", "running hours"),
    "hydrogen_tank_cost_per_kg": ("Hydrogen tank's cost", "money per kg"),
    "hydrogen_tank_life_years": ("Hydrogen tank's life", "years"),
    "hydrogen_tank_upkeep": ("Hydrogen tank's OPEX a year", "share"),
    "heat_tank_cost_per_kwh": ("Heat tank's cost", "money per kWh"),
    "fuel_cell_cost_per_kw": ("Fuel cell's cost", "money per kW"),
    "fuel_cell_efficiency": ("Fuel cell's efficiency on the lower heating value", "share"),
    "fuel_cell_life_years": ("Fuel cell's life", "years"),
    "fuel_cell_upkeep": ("Fuel cell's OPEX a year", "share"),
    "battery_cost_per_kwh": ("Battery's cost of capacity", "money per kWh"),
    "battery_cost_per_kw": ("Battery's cost of power", "money per kW"),
    "battery_all_in_per_kwh": ("Battery's all-in cost", "money per kWh"),
    "battery_life_years": ("Battery's calendar life", "years"),
    "battery_cycles": ("Battery's life in use", "cycles"),
    "battery_upkeep": ("Battery's OPEX a year", "share"),
    "battery_round_trip": ("Battery's round trip", "share"),
    "depth_of_discharge": ("Battery's usable part", "share"),
    "horizon_years": ("Horizon", "years"),
    "construction_years": ("Construction", "years"),
    "grant_share": ("Grant's part of the investment", "share"),
    "other_cost_per_year": ("Other cost", "money a year"),
    "other_income_per_year": ("Other income", "money a year"),
    "discount_rate": ("Real discount rate", "share"),
    "tax_rate": ("Tax rate", "share"),
    "depreciation_years": ("Depreciation", "years"),
    "debt_share": ("Borrowed part of the investment", "share"),
    "interest_rate": ("Interest rate", "share"),
    "debt_years": ("Term of the loan", "years"),
    "inflation": ("Inflation", "share"),
    "electricity_trend": ("Real change a year in the price of power", "share"),
    "hydrogen_trend": ("Real change a year in the price of hydrogen", "share"),
    "subsidy_trend": ("Real change a year in subsidies", "share"),
    "heat_trend": ("Real change a year in the price of heat", "share"),
}
"""The label and the unit of each assumption, in the order in which they are shown."""
_OUTLOOK_COLUMNS = {
    "electricity_price_per_mwh": "spot_mean_per_mwh",
    "hydrogen_price_per_kg": "hydrogen_per_kg",
}
_ONLY_IF_GIVEN = (
    "grid_fee_per_kw_year",
    "hydrogen_premium_per_kg",
    "battery_all_in_per_kwh",
    "construction_years",
    "grant_share",
    "other_cost_per_year",
    "other_income_per_year",
)
_PLANT_SETTING = {
    "electrolyser_efficiency": ("electrolyser_kwh_per_kg", "electrolyser_efficiency"),
    "fuel_cell_efficiency": ("fuel_cell_efficiency",),
    "stack_life_h": ("electrolyser_stack_life_h",),
}


@step(stage="sizing", makes=["sizing_assumptions"], when=lambda site: site.has_forecast)
def list_assumptions(
    assumptions: SizingAssumptions,
    offtake: OfftakeSettings | None,
    offtake_history: pd.DataFrame | None,
    power_contract: PowerContractSettings | None,
    price_outlook: pd.DataFrame | None,
    defaults: Annotated[int, Setting("defaults")],
) -> pd.DataFrame:
    """List the prices, CAPEX, OPEX, lives and financial terms of sizing, each with its source."""
    sections: dict[str, Section] = {"sizing": assumptions.sizing, "finance": assumptions.finance}
    sections |= {
        "prices": assumptions.prices.settings,
        "plant": assumptions.plant,
        "project": assumptions.project,
    }
    has_offtake = offtake is not None and offtake.is_contract
    if offtake and has_offtake:
        sections["offtake"] = offtake
    if power_contract:
        sections["power_contract"] = power_contract
    is_lifelong = has_offtake and not any(
        "offtake" in change for change in assumptions.project.changes.values()
    )
    replaced = ["hydrogen_price_per_kg", "hydrogen_storage_per_kg"] if is_lifelong else []
    replaced += (
        ["battery_cost_per_kwh", "battery_cost_per_kw"] if assumptions.sizing.battery_all_in_per_kwh else []
    )
    ranges = {assumptions.setting_of(name): ends for name, ends in assumptions.ranges.items()}
    values = {assumptions.setting_of(name): value for name, value in assumptions.midpoints.items()} | {
        "depth_of_discharge": assumptions.depth_of_discharge,
        "battery_round_trip": assumptions.battery_round_trip,
        "fuel_cell_upkeep": assumptions.terms.fuel_cell_opex_share,
        "heat_per_mwh": assumptions.prices.mean("heat_per_mwh"),
    }
    in_outlook = [
        name
        for name, column in _OUTLOOK_COLUMNS.items()
        if price_outlook is not None and price_outlook[column].any()
    ]
    if offtake_history is not None:
        values["kg_per_h"] = offtake_history["kg_per_h"].mean()
    rows: list[tuple[object, ...]] = []
    for parameter, (label, unit) in _LABELS.items():
        setting = _setting_of(parameter, assumptions, sections)
        if setting is None or parameter in replaced:
            continue
        section, name = setting.split(".")
        given = getattr(sections[section], name)
        if parameter in _ONLY_IF_GIVEN and not given:
            continue
        if name in sections[section].model_fields_set:
            source = _FILES if isinstance(given, Series) else SITE_FILE_SOURCE
        else:
            source = source_of_default(setting, defaults)
        value = values.get(parameter, given)
        lowest, highest = ranges.get(parameter, (value, value))
        if parameter in in_outlook:  # The outlook gives the price, and the range is a factor on it.
            lowest, highest = (lowest / value, highest / value) if value else (1.0, 1.0)
            setting, label, value, unit = (
                "outlook.files",
                f"Factor on the outlook's {label.lower()}",
                1.0,
                "share",
            )
            source = SITE_FILE_SOURCE
        if value < NEVER_H:
            rows.append((parameter, setting, label, value, lowest, highest, unit, source, len(rows) + 1))
    columns = ["parameter", "setting", "meaning", "value", "lowest", "highest", "unit", "source", "place"]
    return pd.DataFrame(rows, columns=columns)


def _setting_of(parameter: str, assumptions: SizingAssumptions, sections: dict[str, Section]) -> str | None:
    """Return the dotted name of the setting that gave a parameter its value, if there is one."""
    if parameter in assumptions.sizing.model_fields_set:
        return f"sizing.{parameter}"
    if parameter == "battery_round_trip" and "battery_efficiency" in assumptions.sizing.model_fields_set:
        return "sizing.battery_efficiency"
    if parameter in PRICE_OF_PARAMETER:
        of_market = {"electricity_price_per_mwh": "spot", "imbalance_price_per_mwh": "up"}
        name = of_market.get(parameter) if assumptions.prices.market else None
        source, added = assumptions.prices.source(name or PRICE_OF_PARAMETER[parameter])
        return "prices.spread_per_mwh" if added else f"prices.{source}"
    for name in _PLANT_SETTING.get(parameter, ()):
        if name in assumptions.plant.model_fields_set:
            return f"plant.{name}"
    section_names = [name for name, section in sections.items() if parameter in type(section).model_fields]
    return f"{section_names[0]}.{parameter}" if section_names else None
