"""A site: one farm, with its files, prices and plant."""

import datetime as dt
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from windh2_data import limits
from windh2_data.settings.base import Number, OrNone, Section, ZoneName, is_off
from windh2_data.settings.control import ControlSettings
from windh2_data.settings.dated import DatedSettings
from windh2_data.settings.defaults import default_set, fill_defaults, is_given
from windh2_data.settings.dispatch import BacktestSettings, DispatchSettings, ScenarioSettings
from windh2_data.settings.farm import Farm, MarketClock
from windh2_data.settings.finance import FinanceSettings
from windh2_data.settings.offtake import OfftakeSettings
from windh2_data.settings.outlook import OutlookSettings
from windh2_data.settings.plant import GridSettings, PlantSettings
from windh2_data.settings.power_contract import PowerContractSettings
from windh2_data.settings.prices import PriceSettings
from windh2_data.settings.project import ProjectSettings
from windh2_data.settings.series import Texts
from windh2_data.settings.sizing import SizingSettings
from windh2_data.settings.trading import AlertSettings, IssueSettings, MeterSettings
from windh2_data.settings.wind import HOW_TO_GET_A_FORECAST, WindSettings

_SPACES = "[\xa0\u2000-\u200d\u202f\u3000]"
_SIZING_AND_PLANT_TWINS = (
    ("sizing.electrolyser_efficiency", "plant.electrolyser_efficiency"),
    ("sizing.electrolyser_efficiency", "plant.electrolyser_kwh_per_kg"),
    ("sizing.fuel_cell_efficiency", "plant.fuel_cell_efficiency"),
    ("sizing.battery_efficiency", "plant.battery_round_trip"),
)


def _as_year(value: Any) -> Any:
    return int(value) if isinstance(value, str) and value.isdecimal() else value


class Site(Section):
    """A site's settings. Only `name`, `capacity_mw` and `wind.actual` are required."""

    name: str = Field(min_length=1, max_length=100)
    """Names the site in every table."""
    capacity_mw: Annotated[Number, Field(ge=1e-4, le=1e7)]
    """The farm's rated power."""
    timezone: ZoneName = "UTC"
    """The zone of timestamps without an offset: a name like Europe/Berlin, or an offset like +01:00."""
    market_timezone: ZoneName | None = None
    """The zone of market days and gate closure, such as CET for Europe's auction. Default: `timezone`."""
    defaults: Annotated[Literal[2019, 2025], BeforeValidator(_as_year)] = 2019
    """The set of values for the settings that are left out. 2019 has the papers', and 2025 today's."""
    step: Literal["1h", "15min"] = "1h"
    """The length of a time step of the history and of plans."""
    assumed: Texts = ()
    """The settings that `windh2 init` had to guess.

    Runs warn until you confirm each by taking it off this list.
    """
    paper: Literal["dispatch", "sizing", "control"] | None = None
    """Reproduce this paper's study, and compare the results with it."""
    wind: WindSettings | None = None
    prices: PriceSettings = PriceSettings()
    plant: PlantSettings = PlantSettings()
    offtake: OrNone[OfftakeSettings] = None
    power_contract: OrNone[PowerContractSettings] = None
    grid: OrNone[GridSettings] = None
    scenarios: ScenarioSettings = ScenarioSettings()
    dispatch: DispatchSettings = DispatchSettings()
    backtest: BacktestSettings = BacktestSettings()
    sizing: SizingSettings = SizingSettings()
    finance: FinanceSettings = FinanceSettings()
    project: ProjectSettings = ProjectSettings()
    outlook: OrNone[OutlookSettings] = None
    control: ControlSettings = ControlSettings()
    issue: IssueSettings = IssueSettings()
    meters: MeterSettings | None = None
    alerts: AlertSettings = Field(default=AlertSettings(), exclude=True)
    _code_page: str | None = PrivateAttr(None)

    @field_validator("name", mode="before")
    @classmethod
    def _printable(cls, name: Any) -> Any:
        name = str(name) if isinstance(name, int | float | dt.date) else name
        # Spaces other than the plain one count as unprintable.
        if isinstance(name, str) and not (re.sub(_SPACES, " ", name).isprintable() and name.strip()):
            raise ValueError("must be text on one line")
        return name

    @field_validator("grid", mode="before")
    @classmethod
    def _short_form(cls, grid: Any) -> Any:
        return {"case": grid} if isinstance(grid, str) and not is_off(grid) else grid

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.wind is None and self.paper is None and self.scenarios.file is None:
            raise ValueError("wind.actual is required: the files of the farm's production")
        fill_defaults(self, self.defaults)
        self.prices.require_complete()
        self._require_consistent_project()
        self.clock.require_gate_in_day_before()
        if isinstance(self.dispatch.day, str):
            day = self.clock.today() + dt.timedelta(days=self.dispatch.day == "tomorrow")
            vars(self)["dispatch"] = self.dispatch.model_copy(update={"day": day})
        if self.dispatch.commitment == "factor" and (
            self.has_offtake or self.plant.battery_mw or self.plant.import_limit_mw
        ):
            raise ValueError(
                "dispatch.commitment: factor is the dispatch paper's way, which has no battery, import or "
                "offtake; use per_step"
            )
        self.plant.require_levels_within_tanks(self.capacity_mw)
        counts = {"scenarios.count": self.scenarios.count, "backtest.scenarios": self.backtest.scenarios}
        most = int(limits.SCENARIO_STEPS * self.farm.step_h / 24)
        for name, count in counts.items():
            if count > most:
                raise ValueError(f"{name} is above the limit of {most:,} for steps of {self.step}")
        if self.plant.recommended and not self.has_forecast:
            raise ValueError(
                f"plant: recommended needs a forecast to make its design; {HOW_TO_GET_A_FORECAST}"
            )
        for sizing_name, plant_name in _SIZING_AND_PLANT_TWINS:
            if self.plant.recommended and is_given(self, sizing_name) and is_given(self, plant_name):
                raise ValueError(
                    f"the recommended plant is sized with {sizing_name}, so remove it or {plant_name}"
                )
        vars(self)["control"] = self.control.for_site(
            has_offtake=self.has_offtake, has_forecast=self.has_forecast
        )
        return self

    def _require_consistent_project(self) -> None:
        DatedSettings.of(self.prices, self.offtake, self.power_contract, self.plant).after(
            self.project.changes
        )
        if self.outlook and self.finance.electricity_trend:
            if "outlook" not in self.assumed:
                raise ValueError(
                    "finance.electricity_trend and outlook both give the future price of power; remove one"
                )
            # A made-up outlook, such as the demo's, gives way to the user's own trend.
            vars(self).update(outlook=None, assumed=tuple(name for name in self.assumed if name != "outlook"))

    def read_as(self, code_page: str | None) -> Self:
        """Record the code page in which the site file was read, and return the site."""
        self._code_page = code_page
        return self

    @property
    def code_page(self) -> str | None:
        """The encoding of the site file, if it had to be guessed."""
        return self._code_page

    @property
    def farm(self) -> Farm:
        return Farm(name=self.name, capacity_mw=self.capacity_mw, timezone=self.timezone, step=self.step)

    @property
    def clock(self) -> MarketClock:
        return MarketClock(
            timezone=self.timezone, market_timezone=self.market_timezone, gate_time=self.dispatch.gate
        )

    @property
    def has_forecast(self) -> bool:
        """Whether the site has a forecast: from its files, or from persistence under later defaults."""
        return self.wind is not None and (self.wind.forecast_files is not None or self.defaults != 2019)

    @property
    def has_offtake(self) -> bool:
        """Whether the site has a contract to deliver hydrogen."""
        return self.offtake is not None and self.offtake.is_contract

    def for_day(self, day: dt.date | None) -> "Site":
        """Return a copy of the settings that plans another market day."""
        return self.model_copy(update={"dispatch": self.dispatch.model_copy(update={"day": day})})


def default_value(setting: str, year: int) -> Any:
    """Return the default of ``section.setting`` in a year's set, or None if it has none."""
    section, name = setting.split(".")
    field_default = getattr(Site.model_fields[section].get_default(call_default_factory=True), name, None)
    return {default.setting: default.value for default in default_set(year)}.get(setting, field_default)
