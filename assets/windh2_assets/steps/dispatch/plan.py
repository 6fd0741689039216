"""The plan for one day, and its checks."""

from dataclasses import replace
from typing import Annotated

import numpy as np
import pandas as pd

from windh2_assets.decorators.check import check
from windh2_assets.decorators.inputs import When
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.dispatch.notes import plan_notes
from windh2_assets.steps.dispatch.planned_day import DayInputs, PlannedDay
from windh2_assets.steps.dispatch.policy_state import policy_state
from windh2_assets.steps.forecast.scenario_model import by_scenario
from windh2_assets.steps.plant.checks import HEAT_TANK, HYDROGEN_TANK, PLANT_CHECKS, SLACK, outside_tanks
from windh2_assets.steps.plant.flows import flow_columns
from windh2_data.errors import Note
from windh2_data.settings.dispatch import DispatchSettings
from windh2_data.settings.site import Site
from windh2_solvers.arrays import Floats
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.optimisation.day import DayPlan, Limits
from windh2_solvers.optimisation.grid.network import LOADING_TOLERANCE, VOLTAGE_TOLERANCE_PU
from windh2_solvers.optimisation.outcome import describe, run_scenarios
from windh2_solvers.optimisation.planner import Planner
from windh2_solvers.optimisation.policies import ROBUST_POLICIES, bid
from windh2_solvers.papers.si2021.availability_factor import plan_factor


@check(highest=SLACK)
def tank_bounds(steps: pd.DataFrame, dispatch_plant: pd.DataFrame, dispatch: DispatchSettings) -> Floats:
    """Both tanks stay between empty and full."""
    # As in the paper, a factor plan has no bounds on a tank whose balance is switched off.
    balances = {HYDROGEN_TANK: dispatch.hydrogen_balance, HEAT_TANK: dispatch.heat_balance}
    bounded = [tank for tank, balanced in balances.items() if balanced or dispatch.commitment != "factor"]
    return outside_tanks(steps, dispatch_plant, bounded)


@check(highest=1 + LOADING_TOLERANCE)
def line_ratings(power_flows: pd.DataFrame) -> pd.Series:
    """No line is above 101% of its rating."""
    return power_flows["max_loading"]


@check(highest=VOLTAGE_TOLERANCE_PU)
def voltage_limits(power_flows: pd.DataFrame) -> pd.Series:
    """Voltages are within 0.005 p.u. of their limits."""
    return power_flows["voltage_excess_pu"]


@check(lowest=0)
def curves_rise(bids: pd.DataFrame) -> pd.Series:
    """No bid curve's quantity falls as its price rises."""
    return bids.sort_values("price_per_mwh").groupby("start_utc")["quantity_mw"].diff()


def _learns_from_backtest(site: Site) -> bool:
    """Return whether a site's plan takes its policy or its risk margin from the backtest."""
    rules = site.dispatch
    radius_is_set = rules.radius_mwh is not None and rules.policy in ROBUST_POLICIES
    has_no_risk_margin = rules.commitment == "factor" or rules.policy in ("forecast", "priced")
    return not (site.scenarios.file or has_no_risk_margin or radius_is_set)


@step(
    stage="dispatch",
    makes=[
        "dispatch_plan",
        "dispatch_bids",
        "dispatch_steps",
        "dispatch_summary",
        "dispatch_units",
        "grid_check",
    ],
    checks={
        "dispatch_bids": [curves_rise],
        "dispatch_steps": [*PLANT_CHECKS, tank_bounds],
        "grid_check": [line_ratings, voltage_limits],
    },
    daily=True,
)
def plan_day(
    inputs: DayInputs, track_record: Annotated[pd.DataFrame | None, When(_learns_from_backtest)]
) -> Result:
    """Bid each time step of the day, simulate the wind scenarios under that bid, and schedule the grid."""
    day, rules = inputs.planned_day(), inputs.dispatch
    if day is None:
        return Result()
    outlook, planner, notes = day.outlook, Planner(day.plant, rules.time_limit_s), list(day.notes)
    if rules.commitment == "factor":
        method, limits = "factor", replace(inputs.limits, shortfall_limit=False)
        plan = plan_factor(planner, outlook, limits, inputs.factor_terms)
        curves = BidCurves.fixed(plan.commitment_mw, outlook.prices)
    else:
        method, risk_margin, limits, days = policy_state(track_record, rules.policy, day.date, inputs.limits)
        if track_record is not None and not days:
            too_short = "too short a history has been replayed, so its risk margin is the default"
            notes.append(Note(f"plan for {day.date}: {too_short}"))
        curves = bid(
            method, outlook, operator=day.operator, planner=planner, limits=limits, risk_margin=risk_margin
        )
        commitment_mw = curves.clear(outlook.prices.electricity_per_mwh)
        flows = run_scenarios(day.operator, outlook, commitment_mw)
        plan = describe(day.plant, outlook, limits, commitment_mw=commitment_mw, flows=flows)
    tables = _plan_tables(day, plan, curves)
    units_cost = tables["grid_check"]["units_cost"].sum() if day.grid else np.nan
    tables["dispatch_summary"] = _summary(day, plan, limits, units_cost).assign(method=method)
    dated = {name: rows.assign(day=pd.Timestamp(day.date)) for name, rows in tables.items()}
    return Result(dated, [*notes, *plan_notes(day, plan, limits)])


def _plan_tables(day: PlannedDay, plan: DayPlan, curves: BidCurves) -> dict[str, pd.DataFrame]:
    """Return the plan's tables by name, without the summary and the column ``day``."""
    outlook, wind_mw = day.outlook, day.outlook.farm.scenarios_mw
    low_mw, high_mw = np.quantile(wind_mw, [0.05, 0.95], axis=0)
    by_time = {
        "start_utc": day.times,
        "forecast_mw": outlook.farm.forecast_mw,
        "commitment_mw": plan.commitment_mw,
        "wind_p05_mw": low_mw,
        "wind_p95_mw": high_mw,
        "expected_price_per_mwh": outlook.prices.electricity_per_mwh,
    }
    points = {
        "start_utc": day.times[curves.step],
        "price_per_mwh": curves.price_per_mwh,
        "quantity_mw": curves.quantity_mw,
    }
    flows = flow_columns(wind_mw, plan.flows, outlook.step_h)
    tables = {
        "dispatch_plan": pd.DataFrame(by_time),
        "dispatch_bids": pd.DataFrame(points),
        "dispatch_steps": by_scenario(day.date, day.times, len(wind_mw), **flows),
    }
    if day.grid:
        injected_mw = plan.commitment_mw + outlook.ppa_forecast_mw
        tables["dispatch_units"], tables["grid_check"] = day.grid.schedule_tables(
            day.times, load_factors=day.load_factors, commitment_mw=injected_mw, step_h=outlook.step_h
        )
    return tables


def _summary(day: PlannedDay, plan: DayPlan, limits: Limits, units_cost: float) -> pd.DataFrame:
    """Return the row of ``dispatch_summary``, without its method and day."""
    outlook = day.outlook

    def mean_mwh(power_mw: Floats) -> float:
        return outlook.step_h * float(power_mw.sum(axis=1).mean())

    row = {
        "availability_factor": plan.availability_factor,
        "deviation_share": plan.deviation_share,
        "expected_profit": plan.expected_profit,
        "risk_shortfall_mwh": plan.risk_shortfall_mwh,
        "cost": plan.cost + np.nan_to_num(units_cost),
        "units_cost": units_cost,
        "hydrogen_change_mwh": plan.flows.hydrogen_mwh[:, -1].mean() - outlook.state.hydrogen_mwh,
        "heat_change_mwh": plan.flows.heat_mwh[:, -1].mean() - outlook.state.heat_mwh,
        "commitment_mwh": outlook.step_h * plan.commitment_mw.sum(),
        "forecast_mwh": outlook.step_h * outlook.farm.forecast_mw.sum(),
        "radius_mwh": limits.radius_mwh,
        "tolerance_mwh": limits.tolerance_mwh,
        "hydrogen_make_up_mwh": plan.make_up.hydrogen_mwh,
        "heat_make_up_mwh": plan.make_up.heat_mwh,
        "hydrogen_start_mwh": outlook.state.hydrogen_mwh,
        "heat_start_mwh": outlook.state.heat_mwh,
        "battery_start_mwh": outlook.state.battery_mwh,
        "hydrogen_bought_mwh": mean_mwh(plan.flows.hydrogen_bought_mw),
        "heat_bought_mwh": mean_mwh(plan.flows.heat_bought_mw),
        "offtake_covered_kg": mean_mwh(plan.flows.offtake_covered_mw) / HIGHER_HEATING_VALUE_MWH_PER_KG,
        "binding_limits": ", ".join(plan.binding) or None,
    }
    return pd.DataFrame([row])
