"""The site's plant under its controller, compared with the backtest of the same days."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
import pandas as pd

from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.control.readings import fine_wind_mw
from windh2_assets.steps.control.site_checks import power_balance, within_limits
from windh2_assets.steps.controller import controller_of, mass_balance, record_times, steps_per_record
from windh2_assets.steps.forecast.market import Market
from windh2_assets.steps.forecast.past_scenarios import PastScenarios
from windh2_assets.steps.inputs.days import Days
from windh2_assets.steps.papers.control_history import control_history
from windh2_assets.steps.papers.control_inputs import PaperPlantInputs
from windh2_assets.steps.plant.model import plant_of
from windh2_data.errors import Note, counted
from windh2_data.history import SeriesReader
from windh2_data.settings.base import Setting, duration_text
from windh2_data.settings.control import ControlSettings
from windh2_data.settings.series import Series
from windh2_solvers.market.flows import PlantState
from windh2_solvers.market.prices import Prices
from windh2_solvers.market.settlement import by_source, settle
from windh2_solvers.simulation.control.dynamics import Dynamics
from windh2_solvers.simulation.control.run import SimulationInputs, SiteRun, run_site
from windh2_solvers.simulation.control.settings import Controller
from windh2_solvers.simulation.control.summary import site_totals, site_trace
from windh2_solvers.simulation.operator import PlantOperator

_TABLES = ("control_steps", "control_summary")


@dataclass(frozen=True, kw_only=True)
class SiteInputs:
    """The tables and settings from which the backtest's days are run again, in finer steps."""

    backtest_steps: pd.DataFrame
    backtest_days: pd.DataFrame
    dispatch_plant: pd.DataFrame
    wind: PastScenarios
    site_market: Market
    reader: SeriesReader
    control: ControlSettings
    actual: Annotated[Series, Setting("wind.actual")]
    policy: Annotated[str, Setting("dispatch.policy")]
    training_days: Annotated[int, Setting("backtest.training_days")]

    @cached_property
    def market(self) -> Market:
        """The market, without the offtake contract if the plant does not supply it."""
        return self.site_market.served_by(self.dispatch_plant)

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The rows of ``backtest_steps`` of the site's policy."""
        return self.backtest_steps[self.backtest_steps["policy"] == self.policy]

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.steps["start_utc"])

    @cached_property
    def settled(self) -> Prices:
        """The realised prices, which settle a run. The controller does not see them."""
        return self.market.settled(self.times)

    @cached_property
    def days(self) -> Days:
        """The history in market days, from the first with wind or prices."""
        return self.wind.days_with_prices(self.market)

    @cached_property
    def operator(self) -> PlantOperator:
        """The backtest's operator, with the same plant and the same expectations of each day."""
        days = self.days
        quantiles_mw = self.wind.quantiles_mw(days, days.after_training(self.training_days))
        return PlantOperator(
            plant_of(self.dispatch_plant),
            self.market.expectations(days, quantiles_mw),
            new_on_day=days.index(self.steps["day"].iloc[0].date()),
        )

    @property
    def makes_methanol(self) -> bool:
        offtake = self.market.offtake
        return offtake is not None and offtake.is_contract and offtake.use == "methanol"

    @property
    def dynamics(self) -> Dynamics:
        """The devices' dynamic limits. Only a methanol plant has a minimum load and a downtime."""
        settings = self.control
        return Dynamics(
            electrolyser_ramp_per_min=settings.electrolyser_ramp_per_min or math.inf,
            electrolyser_start_s=settings.electrolyser_start_s,
            electrolyser_standby_h=settings.electrolyser_standby_h,
            electrolyser_standby_share=settings.electrolyser_standby_share,
            fuel_cell_ramp_per_min=settings.fuel_cell_ramp_per_min or math.inf,
            fuel_cell_polarisation=settings.fuel_cell_polarisation,
            avoids_venting=settings.avoids_venting,
            methanol_minimum_load=settings.methanol_minimum_load if self.makes_methanol else 0.0,
            methanol_restart_h=settings.methanol_restart_h if self.makes_methanol else 0.0,
        )

    def simulation_inputs(self, ticks_per_step: int) -> SimulationInputs:
        """Return the backtest's days and positions, with the wind at its finest usable resolution."""
        farm = self.market.farm
        readings = self.reader.read(self.actual, "wind.actual", farm.capacity_mw)
        wind_mw = fine_wind_mw(readings, self.times, self.steps["wind_mw"].to_numpy(), farm, ticks_per_step)
        return SimulationInputs(
            days=np.array([self.days.index(day.date()) for day in self.steps["day"].unique()]),
            position_mw=self.steps["commitment_mw"].to_numpy(),
            wind_mw=wind_mw.ravel(),
            start=PlantState.at_start(self.operator.plant, self.settled),
        )


@step(
    stage="control",
    makes=_TABLES,
    checks={"control_steps": [mass_balance, power_balance, within_limits]},
    when=lambda site: site.control.site_presets,
    alongside=True,
)
def control_site(paper: PaperPlantInputs, site_inputs: SiteInputs) -> Result:
    """Run the site's plant in fine steps against the backtest's positions, beside the paper's presets."""
    results = [control_history(paper)] if site_inputs.control.paper_presets else []
    results.append(_run_site_presets(site_inputs))
    with_rows = [result.tables for result in results if result.tables]
    return Result(
        {name: pd.concat([tables[name] for tables in with_rows]) for name in _TABLES if with_rows},
        [note for result in results for note in result.notes],
    )


def _run_site_presets(inputs: SiteInputs) -> Result:
    settings, farm, times = inputs.control, inputs.market.farm, inputs.times
    if times.empty:
        text = "control: the site's own plant was not run, because the backtest has no day to give positions"
        return Result(notes=[Note(text, warning=True)])
    per_record = steps_per_record(settings, farm.step_s, len(times))
    per_step = round(farm.step_s / settings.step_s)
    series, plant = inputs.simulation_inputs(per_step), inputs.operator.plant
    controller = controller_of(settings, Controller())
    reading_s = farm.step_s * len(times) // len(series.wind_mw)
    shared = _backtest_figures(inputs) | {
        "policy": inputs.policy,
        "reading_s": reading_s,
        "electrolyser_mw": plant.electrolyser.power_mw,
        "bridged_hours": 0.0,
        "left_out_hours": (times[-1] - times[0]) / pd.Timedelta(hours=1) - farm.step_h * (len(times) - 1),
    }
    traces, summaries = [], []
    for preset in settings.site_presets:
        by_priority = preset == "site_priority"
        run = run_site(
            inputs.operator,
            series,
            dynamics=inputs.dynamics,
            controller=controller,
            by_priority=by_priority,
            ticks_per_step=per_step,
            ticks_per_record=per_record,
        )
        keys = {"preset": preset, "experiment": "history"}
        trace = pd.DataFrame(site_trace(run, plant, controller) | keys)
        trace = trace.assign(**record_times(times, farm.step_s, len(trace), per_record, settings.step_s))
        traces.append(trace if by_priority else trace.drop(columns="priority"))
        totals = site_totals(run, plant, settings.methanol_per_feed if inputs.makes_methanol else 0.0)
        summaries.append(keys | shared | totals | _settled_figures(run, series.start, inputs))
    text = (
        f"control: the site's own plant ran the backtest's {counted(len(series.days), 'day')} against the "
        f"positions of policy {inputs.policy}, on wind readings of {duration_text(reading_s)}"
    )
    tables = {"control_steps": pd.concat(traces), "control_summary": pd.DataFrame(summaries)}
    return Result(tables, [Note(text)])


def _settled_figures(run: SiteRun, start: PlantState, inputs: SiteInputs) -> dict[str, Any]:
    flows, step_h = run.flows, inputs.market.farm.step_h
    income = settle(flows, inputs.settled, inputs.operator.plant, start, step_h)
    return {
        "profit": income.profit.sum(),
        "imbalance_mwh": step_h * (flows.shortfall_mw + flows.surplus_sold_mw).sum(),
        "imbalance_cost": -by_source(income, flows, inputs.settled, step_h).imbalance.sum(),
    }


def _backtest_figures(inputs: SiteInputs) -> dict[str, Any]:
    steps, step_h = inputs.steps, inputs.market.farm.step_h
    days = inputs.backtest_days[inputs.backtest_days["policy"] == inputs.policy]
    at_spot = step_h * (inputs.settled.electricity_per_mwh * steps["export_mw"]).sum()
    return {
        "backtest_profit": days["profit"].sum(),
        "backtest_imbalance_mwh": step_h * steps.eval("shortfall_mw + surplus_sold_mw").sum(),
        "backtest_imbalance_cost": at_spot - days.eval("energy_sales + imbalance").sum(),
        "backtest_offtake_covered_kg": days["offtake_covered_kg"].sum(),
        "backtest_electrolyser_starts": days["electrolyser_starts"].sum(),
    }
