"""The sizing paper's study in full (Zhang et al. 2019, section 4)."""

import numpy as np
import pandas as pd

from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.papers.figure import PaperFigure, comparison_of
from windh2_assets.steps.sizing.paper_method import optimise, site_assumptions
from windh2_data.settings.sizing import SizingSettings
from windh2_solvers.constants import KW_PER_MW, LOWER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.papers.zhang2019.cash_flows import Finance
from windh2_solvers.papers.zhang2019.distribution import Assumptions
from windh2_solvers.papers.zhang2019.parameters import PARAMETERS, BatteryCase, HydrogenCase

_HYDROGEN_KG_PER_MWH = 1 / LOWER_HEATING_VALUE_MWH_PER_KG
_CO2_KG_PER_FUEL_CELL_KW = 37.0
_CO2_KG_PER_BATTERY_KWH = 166.0
_CO2_KG_PER_BOUGHT_HYDROGEN_KG = 8.9
_HIGH_NPV = 100_000
_BEST_HYDROGEN = HydrogenCase(
    electricity_price_per_mwh=43.7,
    subsidy_per_mwh=13.4,
    hydrogen_price_per_kg=6,
    electrolyser_efficiency=0.68,
    fuel_cell_efficiency=0.57,
    hydrogen_incentive_per_mwh=18,
    imbalance_price_per_mwh=227,
    hydrogen_storage_per_kg=1.46,
    fuel_cell_cost_per_kw=601.8,
    electrolyser_cost_per_kw=473.1,
    error_mean=0.17,
    error_sd=0.096,
    fuel_cell_life_years=2.7,
    electrolyser_life_years=9.1,
)
_BEST_BATTERY = BatteryCase(
    electricity_price_per_mwh=75.3,
    subsidy_per_mwh=46.8,
    imbalance_price_per_mwh=269.8,
    error_mean=0.28,
    error_sd=0.088,
    battery_cost_per_kwh=244,
    depth_of_discharge=0.71,
)
_LARGEST_BATTERY = BatteryCase(
    electricity_price_per_mwh=73.5,
    subsidy_per_mwh=18.3,
    imbalance_price_per_mwh=212.3,
    error_mean=0.25,
    error_sd=0.1,
    battery_cost_per_kwh=253,
    depth_of_discharge=0.68,
)
_TOP_FACTORS = ("hydrogen_price_per_kg", "error_sd", "error_mean", "hydrogen_storage_per_kg")
_SIDE_BY_SIDE = [
    "npv_per_mw",
    "reliability_gain",
    "lost_wind_share",
    "greenhouse_kg_per_mwh",
    "electrolyser_full_load_h",
    "fuel_cell_full_load_h",
    "battery_full_load_h",
]


@step(
    stage="sizing",
    makes=["paper_comparison", "sizing_breakdown", "sizing_conditions", "sizing_technologies"],
    when=lambda site: site.paper == "sizing",
)
def compare_sizing_paper(
    sizing_designs: pd.DataFrame,
    sobol_indices: pd.DataFrame,
    wind_fit: pd.DataFrame | None,
    sizing: SizingSettings,
) -> Result:
    """Break the cases down as the sizing paper's figures do, and compare its published numbers."""
    designs, assumptions = sizing_designs, site_assumptions(sizing, wind_fit)
    if assumptions is None:
        return Result()
    breakdown = _breakdown(designs, assumptions)
    designs = designs.assign(design=breakdown["design"])
    figures = _named_cases(assumptions) + _shares(designs) + _ranks(sobol_indices)
    return Result(
        {
            "paper_comparison": comparison_of("sizing", figures),
            "sizing_breakdown": breakdown,
            "sizing_conditions": _conditions(designs),
            "sizing_technologies": _technologies(breakdown),
        }
    )


def _breakdown(designs: pd.DataFrame, assumptions: Assumptions) -> pd.DataFrame:
    """Return each case's yearly income and costs against the base case, its use and its emissions.

    Money and energy are per MW of farm. These are the quantities of the paper's Figures 5, 9 and 12-14.
    """
    finance, is_hydrogen, case = assumptions.finance, designs["technology"] == "hydrogen", designs.fillna(0)
    # A battery that is too dear to build leaves the base case.
    too_dear = designs.assign(technology="battery", battery_cost_per_kwh=1e9, depth_of_discharge=1.0)
    base = optimise(too_dear, assumptions)

    charge, discharge = case["charge_mwh_per_mw"], case["discharge_mwh_per_mw"]
    sold, lost = case["wind_sold_mwh_per_mw"], case["lost_wind_mwh_per_mw"]
    delivered = sold + discharge
    shortfall_avoided = base["shortfall_mwh_per_mw"] - case["shortfall_mwh_per_mw"]
    price = case["electricity_price_per_mwh"] + case["subsidy_per_mwh"]
    made_kg = (_HYDROGEN_KG_PER_MWH * case["electrolyser_efficiency"] * charge).where(is_hydrogen, 0)
    used_kg = (_HYDROGEN_KG_PER_MWH * discharge / designs["fuel_cell_efficiency"]).fillna(0)
    electrolyser_kw, fuel_cell_kw = case["electrolyser_kw_per_mw"], case["fuel_cell_kw_per_mw"]
    battery_kw = case["depth_of_discharge"] * case["battery_kwh_per_mw"]
    design = np.select(
        [case["npv_per_mw"] == 0, ~is_hydrogen, electrolyser_kw >= fuel_cell_kw],
        ["nothing", "battery", "electrolyser"],
        default="fuel_cell",
    )
    return designs[["case", "technology", "npv_per_mw"]].assign(
        design=design,
        electricity_sales=price * (delivered - base["wind_sold_mwh_per_mw"]),
        imbalance_saved=case["imbalance_price_per_mwh"] * shortfall_avoided,
        hydrogen_trade=case["hydrogen_price_per_kg"] * (made_kg - used_kg),
        hydrogen_incentive=case["hydrogen_incentive_per_mwh"] * charge,
        hydrogen_storage=-case["hydrogen_storage_per_kg"] * made_kg,
        equipment=-_equipment_cost(case, finance) / finance.annuity,
        electrolyser_full_load_h=_full_load_h(charge, electrolyser_kw),
        fuel_cell_full_load_h=_full_load_h(discharge, fuel_cell_kw),
        battery_full_load_h=_full_load_h(discharge, battery_kw),
        lost_wind_share=lost / (lost + sold + charge),
        reliability_gain=case["reliability"] - case["base_reliability"],
        greenhouse_kg_per_mwh=_yearly_co2_kg(case, (used_kg - made_kg).clip(lower=0), finance) / delivered,
    )


def _full_load_h(energy_mwh: pd.Series, power_kw: pd.Series) -> pd.Series:
    """Return a device's full-load hours, or NaN where it is not built."""
    return KW_PER_MW * energy_mwh / power_kw.where(power_kw > 0)


def _whole_years(life_years: pd.Series, finance: Finance) -> pd.Series:
    """Round lives down, as the optimiser does. A device that is not there gets one year."""
    return np.clip(life_years + 1e-6, 1, finance.horizon_years).astype(int)


def _equipment_cost(case: pd.DataFrame, finance: Finance) -> pd.Series:
    """Return the present cost of the devices' CAPEX, OPEX and replacements."""
    hydrogen_factors = finance.cost_factors(finance.hydrogen_opex_share)
    battery_factors = finance.cost_factors(finance.battery_opex_share)
    electrolyser = case["electrolyser_kw_per_mw"] * case["electrolyser_cost_per_kw"]
    fuel_cell = case["fuel_cell_kw_per_mw"] * case["fuel_cell_cost_per_kw"]
    battery = case["battery_kwh_per_mw"] * case["battery_cost_per_kwh"]
    return (
        electrolyser * hydrogen_factors[_whole_years(case["electrolyser_life_years"], finance)]
        + fuel_cell * hydrogen_factors[_whole_years(case["fuel_cell_life_years"], finance)]
        + battery * battery_factors[_whole_years(case["battery_life_years"], finance)]
    )


def _yearly_co2_kg(case: pd.DataFrame, bought_hydrogen_kg: pd.Series, finance: Finance) -> pd.Series:
    """Return the yearly emissions embodied in the fuel cells, batteries and hydrogen that are bought."""

    def purchases_a_year(life_years: pd.Series) -> pd.Series:
        return np.ceil(finance.horizon_years / _whole_years(life_years, finance)) / finance.horizon_years

    fuel_cell_kw = case["fuel_cell_kw_per_mw"] * purchases_a_year(case["fuel_cell_life_years"])
    battery_kwh = case["battery_kwh_per_mw"] * purchases_a_year(case["battery_life_years"])
    return (
        _CO2_KG_PER_FUEL_CELL_KW * fuel_cell_kw
        + _CO2_KG_PER_BATTERY_KWH * battery_kwh
        + _CO2_KG_PER_BOUGHT_HYDROGEN_KG * bought_hydrogen_kg
    )


def _technologies(breakdown: pd.DataFrame) -> pd.DataFrame:
    """Return the percentiles of each quantity by technology, over the cases with a positive NPV."""
    paying = breakdown[breakdown["npv_per_mw"] > 0]
    values = paying.melt(id_vars="technology", value_vars=_SIDE_BY_SIDE, var_name="quantity").dropna()
    groups = values.groupby(["technology", "quantity"])["value"]
    spread = {"p10": groups.quantile(0.1), "median": groups.median(), "p90": groups.quantile(0.9)}
    return pd.DataFrame(spread).reset_index()


def _conditions(designs: pd.DataFrame) -> pd.DataFrame:
    """Return each parameter's range over the cases above each threshold of NPV (Figures 6 and 10)."""
    counts, rows = designs["technology"].value_counts(), []
    for threshold in (0, _HIGH_NPV, 2 * _HIGH_NPV, 4 * _HIGH_NPV):
        above = designs[designs["npv_per_mw"] > threshold]
        for (technology, design), cases in above.groupby(["technology", "design"]):
            rows += [
                {
                    "design": design,
                    "npv_above_per_mw": threshold,
                    "parameter": name,
                    "lowest": cases[name].min(),
                    "highest": cases[name].max(),
                    "case_share": len(cases) / counts[technology],
                }
                for name in PARAMETERS[technology]
            ]
    columns = ["design", "npv_above_per_mw", "parameter", "lowest", "highest", "case_share"]
    return pd.DataFrame(rows, columns=columns)


def _named_cases(assumptions: Assumptions) -> list[PaperFigure]:
    """Compare the three cases whose parameters the paper prints."""
    cases = pd.DataFrame([_BEST_HYDROGEN._asdict(), _BEST_BATTERY._asdict(), _LARGEST_BATTERY._asdict()])
    optima = optimise(cases.assign(technology=["hydrogen", "battery", "battery"]), assumptions)
    hydrogen, battery, largest = optima.to_dict("records")
    capped = "Lower than published: reliability is capped at 0.99 here, and the paper's seems to reach 3σ."
    solved = "The paper's case, solved here."
    misprint = "Not closely reproduced. The error's spread is read as 0.100; the paper prints 0.010."
    return [
        PaperFigure("best hydrogen case: NPV per MW", 600_000, hydrogen["npv_per_mw"], capped),
        PaperFigure(
            "best hydrogen case: electrolyser, kW per MW", 190, hydrogen["electrolyser_kw_per_mw"], capped
        ),
        PaperFigure("best battery case: NPV per MW", 307_000, battery["npv_per_mw"], solved),
        PaperFigure("best battery case: capacity, kWh per MW", 76, battery["battery_kwh_per_mw"], solved),
        PaperFigure("largest battery: NPV per MW", 144_000, largest["npv_per_mw"], misprint),
        PaperFigure("largest battery: capacity, kWh per MW", 88, largest["battery_kwh_per_mw"], misprint),
    ]


def _shares(designs: pd.DataFrame) -> list[PaperFigure]:
    """Compare the shares of the cases in which each design is the best."""
    hydrogen = designs[designs["technology"] == "hydrogen"]
    battery = designs[designs["technology"] == "battery"]
    electrolyser, fuel_cell = hydrogen["electrolyser_kw_per_mw"] > 0, hydrogen["fuel_cell_kw_per_mw"] > 0
    high_electrolyser = (hydrogen["design"] == "electrolyser") & (hydrogen["npv_per_mw"] > _HIGH_NPV)
    battery_pays, high_battery = battery["npv_per_mw"] > 0, battery["npv_per_mw"] > _HIGH_NPV
    dearest_per_kwh = battery["battery_cost_per_kwh"][battery_pays].max()
    sampled = "Over random draws of Table 1's ranges; the paper's come from 200 base samples."
    missed = (
        "Not reproduced: by the paper's own equations, a small battery that is replaced every year "
        "pays at far higher costs."
    )
    return [
        PaperFigure("hydrogen pays, share of cases", 0.986, (hydrogen["npv_per_mw"] > 0).mean(), sampled),
        PaperFigure("electrolyser built, share of cases", 0.78, electrolyser.mean(), sampled),
        PaperFigure("fuel cell built, share of cases", 0.43, fuel_cell.mean(), sampled),
        PaperFigure("both built, share of cases", 0.22, (electrolyser & fuel_cell).mean(), sampled),
        PaperFigure(
            "electrolyser-led with NPV over 100 k, share of cases", 0.09, high_electrolyser.mean(), sampled
        ),
        PaperFigure("battery NPV over 100 k, share of cases", 0.03, high_battery.mean(), sampled),
        PaperFigure("battery pays, share of cases", 0.24, battery_pays.mean(), missed),
        PaperFigure("highest battery cost that pays, per kWh", 760, dearest_per_kwh, missed),
    ]


def _ranks(indices: pd.DataFrame) -> list[PaperFigure]:
    """Compare the ranks of the paper's four most influential parameters."""
    hydrogen = indices[indices["technology"] == "hydrogen"].set_index("parameter")
    ranks = hydrogen["first_order"].rank(ascending=False)
    note = (
        "By first-order Sobol index. The paper's indices are mostly noise, and sum to 1.40, so only "
        "ranks are compared."
    )
    return [
        PaperFigure(f"top four hydrogen factors: rank of {name}", rank, ranks[name], note)
        for rank, name in enumerate(_TOP_FACTORS, 1)
    ]
