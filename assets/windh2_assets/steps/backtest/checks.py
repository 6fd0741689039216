"""The checks of the backtest's money, and of what only its time steps must obey."""

import numpy as np
import pandas as pd

from windh2_assets.decorators.check import check
from windh2_assets.steps.forecast.market import Market
from windh2_assets.steps.plant.checks import HEAT_TANK, HYDROGEN_TANK, SLACK, outside_tanks
from windh2_data.schema.dispatch import GAINS, INCOME
from windh2_solvers.arrays import Floats
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG


@check(highest=SLACK)
def tank_bounds(steps: pd.DataFrame, dispatch_plant: pd.DataFrame) -> Floats:
    """Both tanks stay between empty and full."""
    return outside_tanks(steps, dispatch_plant, [HYDROGEN_TANK, HEAT_TANK])


@check(lowest=-SLACK, highest=SLACK)
def contract_kept(steps: pd.DataFrame, market: Market, dispatch_plant: pd.DataFrame) -> pd.Series:
    """The hydrogen delivered and the replacement hydrogen add up to what is due."""
    market = market.served_by(dispatch_plant)
    due_mwh = market.farm.step_h * market.settled(pd.DatetimeIndex(steps["start_utc"])).offtake_mw
    met_mwh = HIGHER_HEATING_VALUE_MWH_PER_KG * steps.eval("offtake_delivered_kg + offtake_covered_kg")
    return (met_mwh - np.where(steps["policy"] == "no_plant", 0, due_mwh)) / market.farm.capacity_mw


def _share_off(total: pd.Series, parts: pd.DataFrame) -> pd.Series:
    """Return by how much each total differs from the sum of its parts, relative to their size."""
    return (total - parts.sum(axis=1)) / (1 + parts.abs().sum(axis=1))


@check(lowest=-1e-9, highest=1e-9)
def profit_adds_up(days: pd.DataFrame) -> pd.Series:
    """A day's profit is the sum of its parts."""
    return _share_off(days["profit"], days[[column.name for column in INCOME]])


@check(
    highest=1e-4,
    warning="the backtest differs from the track record that plans learn from on {count} of its days, by up "
    "to {worst:.2%} of the largest daily profit; a solver may have found another, equally good plan",
)
def matches_track_record(days: pd.DataFrame, track_record: pd.DataFrame) -> pd.Series:
    """Each day of the track record has the same profit in the backtest."""
    recorded = track_record.set_index(["policy", "day"])["profit"]
    replayed = days.set_index(["policy", "day"])["profit"].reindex(recorded.index, fill_value=0.0)
    return (replayed - recorded).abs() / (1 + recorded.abs().max())


@check(lowest=-1e-7, highest=1e-7)
def gain_adds_up(summary: pd.DataFrame) -> pd.Series:
    """A policy's gain is the sum of its sources."""
    gap = summary["gain"] - summary[[column.name for column in GAINS]].sum(axis=1)
    return gap / (1 + summary["profit"].abs().max())


@check(lowest=-1e-7, highest=1e-7)
def profit_recomputed(
    days: pd.DataFrame, backtest_steps: pd.DataFrame, dispatch_plant: pd.DataFrame, market: Market
) -> pd.Series:
    """A day's profit follows from its stored time steps and the site's prices."""
    # To be an independent check, this uses none of the settlement's code.
    steps, step_h, settings = backtest_steps, market.farm.step_h, market.prices.settings
    prices = market.prices.at(pd.DatetimeIndex(steps["start_utc"]))
    kg_per_mw = step_h / HIGHER_HEATING_VALUE_MWH_PER_KG
    subsidised = settings.subsidy_at_negative_spot | (prices.electricity_per_mwh >= 0)
    paid_mw = steps["commitment_mw"] if prices.market else steps.eval("commitment_mw - shortfall_mw")
    spare_per_kg = prices.hydrogen_per_kg - prices.hydrogen_storage_per_kg
    parts = {
        "sales": step_h
        * (prices.electricity_per_mwh * paid_mw + prices.surplus_per_mwh * steps["surplus_sold_mw"]),
        "shortfall": -step_h * prices.imbalance_per_mwh * steps["shortfall_mw"],
        "subsidy": step_h * subsidised * prices.subsidy_per_mwh * steps.eval("own_export_mw + ppa_mw"),
        "fees": step_h * settings.import_fee_per_mwh * steps["export_mw"].clip(upper=0),
        "wear": -step_h * dispatch_plant["battery_wear_per_mwh"].iloc[0] * steps["battery_discharge_mw"],
        "incentive": step_h * prices.hydrogen_incentive_per_mwh * steps["electrolyser_mw"],
        "heat": step_h
        * (
            settings.heat_sale_per_mwh * steps["heat_sold_mw"] - prices.heat_per_mwh * steps["heat_bought_mw"]
        ),
        "purchases": -kg_per_mw * prices.hydrogen_per_kg * steps["hydrogen_bought_mw"],
        "premium": kg_per_mw * settings.hydrogen_premium_per_kg * steps["hydrogen_made_mw"],
    }
    if terms := market.power_contract:
        difference_per_mwh = terms.price_per_mwh - prices.electricity_per_mwh
        hedged_mw = (prices.electricity_per_mwh >= 0) * terms.share * steps["own_export_mw"]
        sold_mw = terms.share * steps["wind_mw"].clip(0, dispatch_plant["export_limit_mw"].iloc[0])
        per_h = {
            "cfd": difference_per_mwh * hedged_mw,
            "pay_as_produced": terms.price_per_mwh * sold_mw,
            "baseload": difference_per_mwh * (terms.mw or 0),
        }
        parts["power_contract"] = step_h * per_h[terms.kind]
    if (contract := market.served_by(dispatch_plant).offtake) and contract.is_contract:
        spare_per_kg = np.full(len(steps), contract.surplus_per_kg)
        due_kg = steps.eval("offtake_delivered_kg + offtake_covered_kg")
        parts["contract"] = (
            contract.price_per_kg * due_kg - contract.cover_per_kg * steps["offtake_covered_kg"]
        )
    by_day = days.set_index(["policy", "day"])
    began_mwh = by_day["hydrogen_start_mwh"].reindex(pd.MultiIndex.from_frame(steps[["policy", "day"]]))
    before_mwh = (
        steps.groupby(["policy", "day"])["hydrogen_mwh"].shift().fillna(pd.Series(began_mwh.to_numpy()))
    )
    stored_kg = (steps["hydrogen_mwh"] - before_mwh) / HIGHER_HEATING_VALUE_MWH_PER_KG
    parts["hydrogen"] = spare_per_kg * (kg_per_mw * steps["hydrogen_sold_mw"] + stored_kg)
    return _share_off(by_day["profit"], pd.DataFrame(parts).groupby([steps["policy"], steps["day"]]).sum())
