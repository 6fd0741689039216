"""The delivery day that is planned, with all that is known of it at gate closure."""

import datetime as dt
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from windh2_assets.decorators.inputs import When
from windh2_assets.steps.dispatch.grid import SiteGrid
from windh2_assets.steps.dispatch.levels import StartLevels
from windh2_assets.steps.dispatch.limits import site_limits
from windh2_assets.steps.forecast.market import Market
from windh2_assets.steps.inputs.days import Days, days_of, days_without_wind
from windh2_assets.steps.plant.model import plant_of, reliability_of
from windh2_data.errors import InputError, Note
from windh2_data.readers.records import ScenarioFile, read_scenarios
from windh2_data.settings.base import Setting
from windh2_data.settings.dispatch import DispatchSettings
from windh2_data.settings.plant import GridSettings
from windh2_solvers.arrays import Floats
from windh2_solvers.forecast.expectations import QUANTILE_LEVELS, quantiles_of
from windh2_solvers.optimisation.day import DayAhead, Limits, Outlook
from windh2_solvers.papers.si2021.availability_factor import FactorTerms
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.operator import PlantOperator


@dataclass(frozen=True, kw_only=True)
class PlannedDay:
    """A delivery day that is ready to plan: its plant, outlook and grid, and notes on its inputs."""

    date: dt.date
    times: pd.DatetimeIndex
    plant: Plant
    operator: PlantOperator
    outlook: Outlook
    grid: SiteGrid | None
    load_factors: Floats
    notes: list[Note]


@dataclass(frozen=True, kw_only=True)
class DayInputs:
    """The tables and settings from which a day is planned."""

    wind_scenarios: pd.DataFrame
    dispatch_plant: pd.DataFrame
    wind_history: Annotated[pd.DataFrame | None, When(lambda site: not site.scenarios.file)]
    scenario_file: Annotated[str | None, Setting("scenarios.file")]
    market: Market
    levels: StartLevels
    dispatch: DispatchSettings
    grid: GridSettings | None

    @property
    def limits(self) -> Limits:
        """The limits as the settings give them, before any policy's risk margin."""
        return site_limits(self.dispatch, self.market.farm.capacity_mw, market=self.market.prices.market)

    @property
    def factor_terms(self) -> FactorTerms:
        """The settings of the availability factor method."""
        return FactorTerms(
            lowest=self.dispatch.lowest_factor,
            highest=self.dispatch.highest_factor,
            deviation_per_mwh=self.dispatch.deviation_per_mwh,
            make_up_per_mwh=self.dispatch.make_up_per_mwh,
        )

    def planned_day(self) -> PlannedDay | None:
        """Return the day that the wind scenarios are for, or None if there are no scenarios."""
        scenarios, farm = self.wind_scenarios, self.market.farm
        if scenarios.empty:
            return None
        date, times = scenarios["day"].iloc[0].date(), pd.DatetimeIndex(scenarios["start_utc"].unique())
        given = read_scenarios(self.scenario_file, farm.capacity_mw) if self.scenario_file else None
        days, plant = self._days(date, times, given), plant_of(self.dispatch_plant)
        day, scenarios_mw = days.index(date), scenarios["wind_mw"].to_numpy(copy=True).reshape(-1, len(times))
        steps = days.calendar.steps(day)
        quantiles_mw = np.full((len(QUANTILE_LEVELS), len(days.times)), np.nan)
        quantiles_mw[:, steps] = quantiles_of(scenarios_mw)
        expectations = self.market.served_by(self.dispatch_plant).expectations(days, quantiles_mw)
        if not expectations.can_bid[day]:
            raise InputError(
                f"{farm.name}: a price series has no value for {date}, nor any before its gate, or the "
                "offtake has none for that day; extend its files, or plan another day"
            )
        grid = SiteGrid(self.grid, farm, self.dispatch.time_limit_s) if self.grid else None
        load_factors = grid.load_factors(times) if grid else np.ones(len(times))
        if grid and given and given.load_factor is not None:
            load_factors = load_factors * given.load_factor
        ahead = DayAhead(
            day=day,
            forecast_mw=given.forecast_mw if given else (days.capacity_mw * days.forecast_pu)[steps],
            scenarios_mw=scenarios_mw,
            grid=grid.scheduler.offer(load_factors, plant.export_limit_mw) if grid else None,
        )
        operator = PlantOperator(
            plant,
            expectations,
            new_on_day=day,
            reliability=reliability_of(self.dispatch_plant),
            offset_share=self.dispatch_plant["offset_share"].iloc[0],
        )
        state, notes = self.levels.on(date, plant)
        return PlannedDay(
            date=date,
            times=times,
            plant=plant,
            operator=operator,
            outlook=ahead.outlook(operator, state),
            grid=grid,
            load_factors=load_factors,
            notes=[*notes, *self.market.missing_price_notes(date, times)],
        )

    def _days(self, date: dt.date, times: pd.DatetimeIndex, given: ScenarioFile | None) -> Days:
        """Return the planned day together with the earlier days that its price forecast learns from."""
        market, clock = self.market, self.market.clock
        if given is None:
            first_wind = days_of(self.wind_history, market.farm, clock).date(0)
            return days_of(self.wind_history, market.farm, clock, market.first_day(first_wind))
        first, step = market.first_day(date), pd.Timedelta(hours=given.step_h)
        steps_before = (times[0] - clock.midnight_utc(first)) // step
        with_past = pd.date_range(times[0] - steps_before * step, times[-1], freq=step, unit="us")
        return days_without_wind(with_past, clock, first, date, step)
