"""The controller's settings: its presets, the control paper's plant, and the site's device dynamics."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from windh2_data.settings.base import Efficiency, NotNegative, Positive, Section, Share, as_list
from windh2_data.settings.series import BY_FORM, PLAIN, SECTION, Power, Series

Preset = Literal["paper", "physical", "recommended", "site", "site_priority"]
SITE_PRESETS: tuple[Preset, ...] = ("site", "site_priority")
"""The presets that run the site's plant. The others run the control paper's."""
TankScales = Annotated[
    tuple[Annotated[Positive, Field(ge=0.1)], ...], BeforeValidator(as_list), Field(max_length=20)
]
PAPER_PLANT_SETTINGS = (
    "electrolyser_mw",
    "electrolyser_efficiency",
    "fuel_cell_mw",
    "methanol_mol_per_s",
    "hydrogen_tank_m3",
    "oxygen_tank_m3",
    "tank_rating_pa",
    "upper_soc",
    "lower_soc",
    "fuel_cell_soc",
    "trip_soc",
    "hysteresis",
    "buys_oxygen",
    "schedule_first",
)
"""The settings that describe the control paper's plant and its priority rule."""


class ControlSettings(Section):
    """The fine-step controller. The site presets run the `plant`; the sizes here are for the others.

    Those sizes default to the control paper's, × farm / 10 MW.
    """

    presets: Annotated[tuple[Preset, ...], BeforeValidator(as_list), Field(min_length=1)] = (
        "physical",
        "recommended",
    )
    """The presets to compare. With an offtake and a forecast, site and site_priority join the default."""
    farm_mw: Positive | None = None
    """The capacity of the farm that feeds the paper's plant, to which the wind is scaled.

    Default: the site's capacity.
    """
    electrolyser_mw: NotNegative | None = None
    """The electrolyser's rated power. Default: 99% of the farm."""
    electrolyser_efficiency: Efficiency = 0.8
    """The Faraday efficiency: the share of the electrolyser's current that makes gas, at 2 V a cell."""
    fuel_cell_mw: NotNegative | None = None
    """The fuel cell's rated power. Default: 2% of the farm."""
    methanol_mol_per_s: NotNegative | None = None
    """The methanol plant's feed of each gas. Default: 5.134 per 10 MW, and 40% of that for recommended."""
    methanol_per_feed: Positive = 0.5
    """Mol of methanol per mol of hydrogen fed."""
    hydrogen_tank_m3: Positive | None = None
    """The hydrogen tank's volume. Default: 60 per 10 MW."""
    oxygen_tank_m3: Positive | None = None
    """The oxygen tank's volume. Default: 60 per 10 MW."""
    tank_rating_pa: Positive = 5e6
    """The pressure of a full tank."""
    hydrogen_start_pa: NotNegative | None = None
    """The hydrogen tank's initial pressure. Default: 89.98% of the rating, as in the paper."""
    oxygen_start_pa: NotNegative | None = None
    """The oxygen tank's initial pressure. Default: 89.98% of the rating."""
    upper_soc: Share = 0.9
    """Above this mean state of charge, priority is 1: the grid comes first."""
    lower_soc: Share = 0.2
    """Below this mean state of charge, priority is 3: the electrolyser comes first."""
    fuel_cell_soc: Share = 0.31
    """Below this state of charge, the fuel cell stays off."""
    trip_soc: Share = 0.98
    """The electrolyser trips when both tanks are this full."""
    hysteresis: Annotated[NotNegative, Field(lt=0.5)] | None = None
    """The hysteresis on upper_soc, lower_soc and fuel_cell_soc. Default: 0.05 for recommended, else 0."""
    buys_oxygen: bool | None = None
    """Whether the plant buys oxygen when it is short of it. Default: only for recommended."""
    schedule_first: bool | None = None
    """Whether priority 2 serves the schedule before the electrolyser. Default: only for recommended."""
    load_mw: Power | None = None
    """The local load: a number or a series. Default: 10% of the farm."""
    schedule: Annotated[
        Annotated[Literal["commitments", "forecast", "flat"], PLAIN] | Annotated[Series, SECTION], BY_FORM
    ] = "commitments"
    """What is promised to the grid: the backtest's robust commitments, the forecast, flat, or a series."""
    flat_schedule_mw: NotNegative | None = None
    """The power of a flat schedule.

    Default: 40% of the mean wind, less the load and the methanol set-point.
    """
    step_s: Positive = 300.0
    """The controller's time step. It must divide the site's step."""
    trace_s: Positive | None = None
    """The length of a row of control_steps, a multiple of the step.

    Default: the step, or 300 if that is less.
    """
    longest_gap_h: NotNegative = 6.0
    """Gaps in the readings up to this long are interpolated linearly. Longer ones are left out."""
    sweep_tank_scales: TankScales = (1, 2, 4, 8, 16, 32)
    """The multiples of both tanks that the design sweep tries."""
    electrolyser_ramp_per_min: Positive | None = 0.1
    """Site presets: the electrolyser's ramp-up limit, as a share of its rating a minute. null for none."""
    electrolyser_start_s: NotNegative = 1200.0
    """Site presets: how long the electrolyser's cold start draws the minimum load, with no hydrogen."""
    electrolyser_standby_h: NotNegative = 4.0
    """Site presets: how long the electrolyser stays in hot standby after it stops."""
    electrolyser_standby_share: Share = 0.01
    """Site presets: the share of its rating that the electrolyser draws in hot standby."""
    fuel_cell_ramp_per_min: Positive | None = 0.1
    """Site presets: the fuel cell's ramp-up limit, as a share of its rating a minute. null for none."""
    fuel_cell_polarisation: bool = True
    """Site presets: whether the fuel cell's efficiency rises at part load, with its stack's voltage."""
    avoids_venting: bool = True
    """Preset site: whether to avoid venting hydrogen, even where a negative price would pay for it."""
    methanol_minimum_load: Share = 0.3
    """Site presets: the share of the offtake below which a methanol offtaker stops."""
    methanol_restart_h: NotNegative = 2.0
    """Site presets: the minimum downtime of a methanol offtaker that has stopped."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.lower_soc < self.upper_soc:
            raise ValueError("lower_soc must be below upper_soc")
        for name in ("hydrogen_start_pa", "oxygen_start_pa"):
            if (getattr(self, name) or 0) > self.tank_rating_pa:
                raise ValueError(
                    f"{name} is {getattr(self, name):g}, above the tank's rating of "
                    f"{self.tank_rating_pa:g} Pa; lower it, or raise control.tank_rating_pa"
                )
        return self

    @property
    def paper_presets(self) -> list[Preset]:
        """The chosen presets that run the control paper's plant."""
        return [preset for preset in self.presets if preset not in SITE_PRESETS]

    @property
    def site_presets(self) -> list[Preset]:
        """The chosen presets that run the site's plant, each once."""
        return [preset for preset in dict.fromkeys(self.presets) if preset in SITE_PRESETS]

    def for_site(self, *, has_offtake: bool, has_forecast: bool) -> Self:
        """Add the site presets to the default ones if the site can run them. They do not count as set."""
        if self.site_presets and not has_forecast:
            raise ValueError(
                f"control.presets: {self.site_presets[0]} runs against the backtest's positions, which need "
                "wind.forecast"
            )
        if "presets" in self.model_fields_set or self.site_presets or not (has_offtake and has_forecast):
            return self
        joined = self.model_copy(update={"presets": (*self.presets, *SITE_PRESETS)})
        joined.model_fields_set.discard("presets")
        return joined

    @property
    def start_pa(self) -> tuple[float, float]:
        """The initial pressures of the hydrogen tank and the oxygen tank."""
        hydrogen, oxygen = (
            0.8998 * self.tank_rating_pa if pressure is None else pressure
            for pressure in (self.hydrogen_start_pa, self.oxygen_start_pa)
        )
        return hydrogen, oxygen
