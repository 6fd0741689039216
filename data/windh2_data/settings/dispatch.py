"""The settings of the scenarios, the day-ahead plan and the backtest."""

import datetime as dt
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from windh2_data import limits
from windh2_data.settings.base import Count, NotNegative, Number, Positive, Section, Share, as_list
from windh2_data.settings.series import beside_site

PlanningPolicy = Literal["forecast", "quantile", "robust", "self_sufficient", "adaptive", "priced", "best"]
PolicyName = Literal[PlanningPolicy, "no_plant", "perfect"]
POLICIES: tuple[PolicyName, ...] = get_args(PolicyName)
ALWAYS_REPLAYED = ("forecast", "robust", "priced", "best", "no_plant", "perfect")
Policies = Annotated[tuple[PolicyName, ...], BeforeValidator(as_list)]
ScenarioCount = Annotated[Count, Field(ge=1, le=limits.SCENARIOS)]


class ScenarioSettings(Section):
    """The wind scenarios of a day."""

    model: Literal["history", "paper"] = "history"
    """The error model: history is fitted to the site's past, and paper draws independent errors."""
    count: ScenarioCount = 100
    """The number of scenarios in the day plan."""
    seed: Annotated[Count, Field(ge=0, lt=2**32)] = 1
    """The random seed. With the day, it decides every draw."""
    error_bound: Annotated[Positive, Field(le=1)] = 0.2
    """For the model paper: the largest relative forecast error, which is three standard deviations."""
    file: str | None = None
    """A file with one day's forecast and scenarios, to plan on in place of the site's.

    If count or seed is set too, the scenarios are drawn anew.
    """

    @field_validator("file")
    @classmethod
    def _absolute(cls, path: str | None, info: ValidationInfo) -> str | None:
        return path and beside_site(path, info)


class DispatchSettings(Section):
    """The day-ahead plan."""

    commitment: Literal["per_step", "factor"] = "per_step"
    """per_step commits each time step separately; factor commits one share of the day's forecast."""
    policy: PlanningPolicy = "robust"
    """Under per_step: the bidding policy that makes the day plan."""
    hydrogen_balance: bool = False
    """Hold the hydrogen tank at its target without purchases, as a robust constraint."""
    heat_balance: bool = False
    """Hold the heat tank at its target without purchases, as a robust constraint."""
    radius_mwh: Annotated[
        NotNegative | None, BeforeValidator(lambda value: None if value == "auto" else value)
    ] = None
    """The Wasserstein radius. Default, or auto: the backtest's; without one, 0.2 per 90 MW of capacity."""
    risk: Annotated[Number, Field(ge=0.001, lt=1)] = 0.05
    """The chance, α, with which a robust constraint may fail, and the share of days that may be missed."""
    tolerance_share: Share = 0.02
    """The shortfall above which a day is missed, as a share of 24 hours at capacity.

    Under market a shortfall has its price, so plans hold to this limit only if you set it.
    """
    day: dt.date | Literal["today", "tomorrow"] | None = None
    """The market day to plan. Default: tomorrow.

    With old files it is the day after the last reading, or else the last with a full forecast.
    """
    gate: dt.time = dt.time(12)
    """Gate closure: when bids are due on the day before. In market time, unless it has an offset."""
    oldest_forecast_h: Positive = 48.0
    """A forecast issued longer than this before gate closure is stale, and is not used."""
    lowest_factor: Share = 0.0
    """Under factor: the lowest share of the forecast that may be committed."""
    highest_factor: Annotated[Positive, Field(le=2)] = 1.0
    """Under factor: the highest share of the forecast that may be committed."""
    deviation_per_mwh: NotNegative = 10.0
    """Under factor: the price on the tracking deviation."""
    make_up_per_mwh: Annotated[Number, Field(ge=1)] = 10_000.0
    """Under factor: the price of hydrogen or heat that a balance lacks."""
    time_limit_s: Positive = 120.0
    """The solver's time limit for each solve. A solve that reaches it fails the run."""

    @field_validator("gate", mode="before")
    @classmethod
    def _clock_time(cls, value: Any) -> Any:
        return f"{value:02}:00" if isinstance(value, int) else str(value).zfill(5)

    @field_validator("day", mode="before")
    @classmethod
    def _date_as_text(cls, value: Any) -> Any:
        if isinstance(value, str) and value.strip().lower() in ("today", "tomorrow"):
            return value.strip().lower()
        text = str(value) if isinstance(value, int) else value
        try:
            return value and TypeAdapter(dt.date).validate_python(text)
        except ValidationError:
            raise ValueError("must be a valid date such as 2025-03-31, or today, or tomorrow") from None

    @model_validator(mode="after")
    def _factors_in_order(self) -> Self:
        if self.lowest_factor >= self.highest_factor:
            raise ValueError("lowest_factor must be below highest_factor")
        return self


class BacktestSettings(Section):
    """The replay of past days."""

    scenarios: ScenarioCount = 40
    """The number of scenarios in each replayed day's plan."""
    training_days: Annotated[Count, Field(ge=0)] = 90
    """The number of days at the start of the history that are used only for training."""
    policies: Policies = ("forecast", "quantile", "robust", "self_sufficient", "adaptive", "perfect")
    """The policies to replay, beside forecast, robust, priced, best, no_plant, perfect and the day plan's."""
    grid: bool = False
    """Whether the replayed plans respect the grid's constraints."""
