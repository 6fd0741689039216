"""The plant that is dispatched, and the grid that it feeds."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from windh2_data.settings.base import (
    Count,
    Efficiency,
    NotNegative,
    Number,
    Positive,
    Section,
    Share,
    as_list,
)
from windh2_data.settings.series import Level, beside_site

PAPER_CAPACITY_MW = 90.0
_PAPER_SIZES = {
    "electrolyser_mw": 9.0,
    "fuel_cell_mw": 9.0,
    "hydrogen_tank_mwh": 200.0,
    "heat_tank_mwh": 100.0,
}
_TANK_OF_LEVEL = {
    "hydrogen_target_mwh": "hydrogen_tank_mwh",
    "hydrogen_start_mwh": "hydrogen_tank_mwh",
    "heat_target_mwh": "heat_tank_mwh",
    "heat_start_mwh": "heat_tank_mwh",
    "battery_start_mwh": "battery_mwh",
}
DESIGNED_SIZES = (
    "electrolyser_mw",
    "fuel_cell_mw",
    "hydrogen_tank_mwh",
    "hydrogen_tank_kg",
    "battery_mw",
    "battery_mwh",
)
START_LEVELS = ("hydrogen_start_mwh", "heat_start_mwh", "battery_start_mwh")
_EXCLUSIVE_PAIRS = (
    ("electrolyser_efficiency", "electrolyser_kwh_per_kg"),
    ("hydrogen_tank_mwh", "hydrogen_tank_kg"),
)
YearlyLoss = Annotated[Number, Field(ge=0, le=0.5)]
LoadFactors = Annotated[tuple[Annotated[NotNegative, Field(le=10)], ...], BeforeValidator(as_list)]


class PlantSettings(Section):
    """The plant of the day plan and the backtest.

    Under `defaults: 2019`, the hydrogen and heat sizes default to the dispatch paper's, × capacity / 90 MW.
    """

    recommended: bool = False
    """Take the sizes from the sizing's recommendation. `plant: recommended` is short for this."""
    technology: Literal["hydrogen", "battery", "combined", "best"] = "hydrogen"
    """The row of the recommendation to take. best is the one that is marked as recommended."""
    electrolyser_mw: NotNegative | None = None
    """The electrolyser's rated power. Default: 10% of capacity."""
    fuel_cell_mw: NotNegative | None = None
    """The fuel cell's rated power. Default: 10% of capacity."""
    electrolyser_efficiency: Efficiency = 0.6
    """The electrolyser's hydrogen energy out per electricity in, on the basis of `heating_value`."""
    electrolyser_kwh_per_kg: Annotated[Positive, Field(le=1000)] | None = None
    """The electrolyser's specific consumption at the meter, with compression. Or give its efficiency."""
    fuel_cell_efficiency: Efficiency = 0.6
    """The fuel cell's electricity out per hydrogen energy in, on the basis of `heating_value`."""
    heating_value: Literal["higher", "lower"] = "higher"
    """The basis, HHV or LHV, of the efficiencies and hydrogen MWh set here. Results are on the HHV."""
    exchanger_efficiency: Share = 0.8
    """The share of waste heat that is recovered."""
    temperature_rise_k: Annotated[NotNegative, Field(le=1000)] = 60.0
    """How far above their surroundings the devices are kept."""
    heat_loss_per_k: Annotated[NotNegative, Field(le=0.1)] = 0.001
    """Standing heat loss per K, as a share of the devices' power."""
    heat_load_mw: NotNegative = 0.0
    """The heat that the plant supplies to others."""
    hydrogen_tank_mwh: NotNegative | None = None
    """The hydrogen tank's capacity. Default: 200 per 90 MW of capacity."""
    hydrogen_tank_kg: NotNegative | None = None
    """The hydrogen tank's capacity by mass, in place of hydrogen_tank_mwh."""
    heat_tank_mwh: NotNegative | None = None
    """The heat tank's capacity. Default: 100 per 90 MW of capacity."""
    hydrogen_target_mwh: NotNegative | None = None
    """The tank level that the hydrogen balance holds. Default: half the tank."""
    heat_target_mwh: NotNegative | None = None
    """The heat tank's level at which a day should end. Default: a tenth of the tank."""
    hydrogen_start_mwh: Level | None = None
    """The hydrogen tank's level today, or a series whose last reading before gate closure counts.

    Default: the target.
    """
    heat_start_mwh: Level | None = None
    """The heat tank's level today, or a series of readings. Default: the target."""
    hydrogen_supply: bool = True
    """With no offtake: whether hydrogen can be bought for the fuel cell."""
    battery_mw: NotNegative = 0.0
    """The battery's rated power, for both charge and discharge."""
    battery_mwh: NotNegative = 0.0
    """The battery's usable capacity."""
    battery_round_trip: Efficiency = 0.95
    """The battery's round-trip efficiency. Charge and discharge each have its square root."""
    battery_wear_per_mwh: NotNegative = 0.0
    """The battery's degradation cost for each MWh discharged."""
    battery_start_mwh: Level | None = None
    """The energy in the battery today, or a series of readings. Default: empty."""
    export_limit_mw: Positive | None = None
    """The grid connection's limit on the power committed or delivered. Default: the capacity."""
    import_limit_mw: NotNegative = 0.0
    """The grid connection's limit on the power bought or drawn."""
    electrolyser_minimum_load: Share = 0.0
    """The share of its rated power below which the electrolyser stays off."""
    electrolyser_part_load: dict[Share, Annotated[Positive, Field(le=1.5)]] = Field(default_factory=dict)
    """The electrolyser's part-load curve: a factor on efficiency by load, such as `{0.2: 1.1, 1: 1}`."""
    electrolyser_degradation_per_year: YearlyLoss = 0.0
    """The share of its efficiency that the electrolyser loses each year."""
    electrolyser_degradation_per_1000_h: Annotated[NotNegative, Field(le=0.05)] = 0.0
    """The share of its efficiency that the electrolyser loses in 1,000 running hours on one stack."""
    electrolyser_stack_life_h: Annotated[Number, Field(ge=1000)] | None = None
    """The running hours after which the electrolyser's stack is replaced. Default: never."""
    fuel_cell_degradation_per_year: YearlyLoss = 0.0
    """The share of its efficiency that the fuel cell loses each year."""

    @model_validator(mode="before")
    @classmethod
    def _short_form(cls, value: Any) -> Any:
        if isinstance(value, str) and value != "recommended":
            raise ValueError("must be a section of settings, or the word recommended")
        return {"recommended": True} if value == "recommended" else value

    @model_validator(mode="after")
    def _recommendation_is_not_overruled(self) -> Self:
        devices = {"electrolyser_mw", "fuel_cell_mw", "battery_mw", "battery_mwh"}
        if self.recommended and (clash := sorted(devices & self.model_fields_set)):
            raise ValueError(
                f"{clash[0]} comes from sizing when the plant is recommended; remove one of the two, or "
                "fix it under sizing.design"
            )
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = {name for name in self.model_fields_set if getattr(self, name) is not None}
        for one, other in _EXCLUSIVE_PAIRS:
            if {one, other} <= given:
                raise ValueError(f"give {one} or {other}, but not both")
        if (self.battery_mw > 0) != (self.battery_mwh > 0):
            raise ValueError("a battery needs both battery_mw and battery_mwh above 0")
        peak = self.electrolyser_efficiency * max(self.electrolyser_part_load.values(), default=1)
        if "electrolyser_efficiency" in given and peak > 1:
            raise ValueError(
                f"electrolyser_part_load makes the electrolyser {peak:.0%} efficient; lower it, or "
                "electrolyser_efficiency"
            )
        return self

    def size(self, name: str, capacity_mw: float) -> float:
        """Return a rating or a tank's size: as set, or else the dispatch paper's, scaled to the farm."""
        given: float | None = getattr(self, name)
        return _PAPER_SIZES[name] * capacity_mw / PAPER_CAPACITY_MW if given is None else given

    def require_levels_within_tanks(self, capacity_mw: float) -> None:
        """Raise `ValueError` if a start or target level exceeds its tank.

        A tank that is given in kg, or that comes from sizing, is checked later, when the plant is built.
        """
        for level, tank in _TANK_OF_LEVEL.items():
            level_mwh = getattr(self, level)
            if (tank == "hydrogen_tank_mwh" and self.hydrogen_tank_kg is not None) or self.recommended:
                continue
            if isinstance(level_mwh, float) and level_mwh > self.size(tank, capacity_mw) * (1 + 1e-9):
                raise ValueError(f"plant.{level} is more than the tank holds; see plant.{tank}")


class GridSettings(Section):
    """A network whose generators are scheduled against the commitment. Default: `grid: none`."""

    case: str = "case30"
    """One of PYPOWER's cases, such as case14, case30, case57 or case118, or the path of a MATPOWER file."""
    bus: Count = 12
    """The number of the farm's bus in the case."""
    load_factor: LoadFactors = (1.0,)
    """A factor on every bus load: one number, or 24 for the hours of the local day."""

    @field_validator("case")
    @classmethod
    def _name_or_path(cls, case: str, info: ValidationInfo) -> str:
        return case if re.fullmatch(r"case\w+", case) else beside_site(case, info)

    @field_validator("load_factor")
    @classmethod
    def _one_or_hourly(cls, factors: tuple[float, ...]) -> tuple[float, ...]:
        if len(factors) not in (1, 24):
            raise ValueError(f"needs one number or 24, not {len(factors)}")
        return factors

    @property
    def is_file(self) -> bool:
        """Whether ``case`` is the path of a file, and not the name of one of PYPOWER's cases."""
        return not re.fullmatch(r"case\w+", self.case)
