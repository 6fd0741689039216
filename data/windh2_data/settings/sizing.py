"""The settings of sizing: uncertain prices, CAPEX, OPEX and lifetimes, and the bounds of the search."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from windh2_data import limits
from windh2_data.settings.base import Count, Efficiency, NotNegative, Number, Positive, Section, Share

PAPER_RANGES = {
    "electricity_price_per_mwh": (40.0, 100.0),
    "subsidy_per_mwh": (13.0, 60.0),
    "hydrogen_price_per_kg": (2.0, 6.0),
    "electrolyser_efficiency": (0.62, 0.82),
    "fuel_cell_efficiency": (0.5, 0.6),
    "hydrogen_incentive_per_mwh": (0.0, 20.0),
    "imbalance_price_per_mwh": (195.0, 300.0),
    "hydrogen_storage_per_kg": (1.0, 3.0),
    "fuel_cell_cost_per_kw": (200.0, 1500.0),
    "electrolyser_cost_per_kw": (370.0, 1100.0),
    "error_mean": (-0.3, 0.3),
    "error_sd": (0.01, 0.1),
    "fuel_cell_life_years": (2.0, 7.0),
    "electrolyser_life_years": (7.0, 12.0),
    "battery_cost_per_kwh": (238.0, 1500.0),
    "depth_of_discharge": (0.5, 1.0),
}
"""The range of each uncertain parameter in Zhang et al. 2019, Table 1."""

PAPER_BOUNDS = dict.fromkeys(PAPER_RANGES, (0.0, 1e9)) | {
    "electrolyser_efficiency": (0.01, 1.0),
    "fuel_cell_efficiency": (0.01, 1.0),
    "depth_of_discharge": (0.01, 1.0),
    "electrolyser_life_years": (1.0, 1e9),
    "fuel_cell_life_years": (1.0, 1e9),
    "error_mean": (-1.0, 0.9),
    "error_sd": (1e-4, 1.0),
}
"""The lowest and highest valid value of each of the paper's parameters."""

SITE_BOUNDS = {
    "stack_life_h": (1000.0, 1e9),
    "hydrogen_tank_cost_per_kg": (0.0, 1e9),
    "hydrogen_tank_life_years": (1.0, 1e9),
    "battery_cost_per_kw": (0.0, 1e9),
    "battery_life_years": (1.0, 1e9),
    "battery_cycles": (100.0, 1e9),
    "battery_all_in_per_kwh": (0.0, 1e9),
    "long_term_wind": (0.5, 1.5),
}
"""The lowest and highest valid value of each parameter that only a site's recommendation has."""

ERROR_REACH_SD = 7
ERROR_REMEDY = (
    "error_mean + 7 × error_sd must not exceed 1, since the actual output is forecast / (1 - error)"
)


def _in_order(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError("a range is [lowest, highest]")
    return ends


Range = Annotated[
    tuple[Number, Number],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else (value, value)),
    AfterValidator(_in_order),
]
Reliability = Annotated[Number, Field(ge=0.01, le=0.999)]
Samples = Annotated[Count, Field(ge=16, le=limits.SOBOL_SAMPLES)]


class DesignSettings(Section):
    """Sizes that are fixed, such as those of an offer or of a device that you have. The rest is searched."""

    electrolyser_mw: NotNegative | None = None
    """The electrolyser's rated power; 0 if only the fuel cell is given."""
    fuel_cell_mw: NotNegative | None = None
    """The fuel cell's rated power; 0 if only the electrolyser is given."""
    hydrogen_tank_kg: NotNegative | None = None
    """The hydrogen tank's capacity."""
    battery_mwh: NotNegative | None = None
    """The battery's nameplate capacity."""
    battery_mw: NotNegative | None = None
    """The battery's rated power."""
    reliability: Reliability | None = None
    """The chance that the wind covers the bid's wind part. Default: the best."""
    offset_share: Share | None = None
    """The share of the discharge power that is added to every bid. Default: the best."""


class SizingSettings(Section):
    """A parameter is `[lowest, highest]`, or one number that fixes it. The recommendation uses the middle."""

    electricity_price_per_mwh: Range | None = None
    """The price of electricity.

    Default, as for each price here: the paper's range, scaled so that its middle is the site's price.
    """
    subsidy_per_mwh: Range | None = None
    """The premium on each MWh delivered."""
    imbalance_price_per_mwh: Range | None = None
    """The imbalance penalty for each MWh of shortfall."""
    hydrogen_price_per_kg: Range | None = None
    """The price at which hydrogen is sold and bought."""
    hydrogen_storage_per_kg: Range | None = None
    """The cost of storing the hydrogen made."""
    hydrogen_incentive_per_mwh: Range | None = None
    """The incentive for each MWh into the electrolyser."""
    long_term_wind: Range = (0.9, 1.1)
    """The farm's output over the project's life, as a multiple of its output in the history."""
    electrolyser_efficiency: Range = PAPER_RANGES["electrolyser_efficiency"]
    """The electrolyser's efficiency, on the lower heating value (LHV)."""
    fuel_cell_efficiency: Range = PAPER_RANGES["fuel_cell_efficiency"]
    """The fuel cell's efficiency, on the lower heating value (LHV)."""
    electrolyser_cost_per_kw: Range = PAPER_RANGES["electrolyser_cost_per_kw"]
    """The electrolyser's CAPEX, paid at first and at each replacement."""
    fuel_cell_cost_per_kw: Range = PAPER_RANGES["fuel_cell_cost_per_kw"]
    """The fuel cell's CAPEX, paid at first and at each replacement."""
    battery_cost_per_kwh: Range = PAPER_RANGES["battery_cost_per_kwh"]
    """The battery's CAPEX per kWh of nameplate capacity, paid at first and at each replacement."""
    electrolyser_life_years: Range = PAPER_RANGES["electrolyser_life_years"]
    """The electrolyser's lifetime. The distribution method rounds it down to whole years."""
    fuel_cell_life_years: Range = PAPER_RANGES["fuel_cell_life_years"]
    """The fuel cell's lifetime. The distribution method rounds it down to whole years."""
    stack_life_h: Range | None = None
    """The running hours after which the electrolyser's stack is replaced. Default: the plant's."""
    stack_share: Share = 0.13
    """The stack's share of the electrolyser's CAPEX."""
    hydrogen_tank_cost_per_kg: Range = (450.0, 750.0)
    """The hydrogen tank's CAPEX, paid at first and at each replacement."""
    hydrogen_tank_life_years: Range = (20.0, 20.0)
    """The hydrogen tank's lifetime, after which it is replaced."""
    heat_tank_cost_per_kwh: NotNegative = 0.0
    """The CAPEX of the heat tank that `plant` gives, which comes with any hydrogen device."""
    heat_tank_life_years: Annotated[Number, Field(ge=1)] = 40.0
    """The heat tank's lifetime, after which it is replaced."""
    battery_cost_per_kw: Range = (0.0, 0.0)
    """The battery's CAPEX for power, on top of that for capacity."""
    battery_all_in_per_kwh: Range | None = None
    """A supplier's quote for the whole battery. It replaces battery_cost_per_kwh and battery_cost_per_kw."""
    battery_life_years: Range = (15.0, 15.0)
    """The battery's calendar life. It is replaced sooner if its cycles run out."""
    battery_cycles: Range | None = None
    """The battery's cycle life, in discharges of its usable capacity.

    Default: the paper's fit to the depth of discharge.
    """
    depth_of_discharge: Range = PAPER_RANGES["depth_of_discharge"]
    """The share of the battery's nameplate capacity that is used. It decides the default cycle life."""
    error_mean: Range = PAPER_RANGES["error_mean"]
    """The mean of the forecast's relative error. For the distribution method only."""
    error_sd: Range = PAPER_RANGES["error_sd"]
    """The standard deviation of the forecast's relative error. For the distribution method only."""
    horizon_years: Annotated[Count, Field(ge=1, le=100)] = 20
    """The project's lifetime, over which the NPV is summed."""
    discount_rate: Share = 0.05
    """The real discount rate: money is in today's prices."""
    hydrogen_upkeep: Share = 0.04
    """The yearly OPEX of the electrolyser and the fuel cell, as a share of their CAPEX."""
    fuel_cell_upkeep: Share | None = None
    """The yearly OPEX of the recommended fuel cell, as a share of its CAPEX. Default: hydrogen_upkeep."""
    hydrogen_tank_upkeep: Share = 0.02
    """The hydrogen tank's yearly OPEX, as a share of its CAPEX."""
    battery_upkeep: Share = 0.01
    """The battery's yearly OPEX, as a share of its CAPEX."""
    battery_efficiency: Efficiency = 0.95
    """The battery's round-trip efficiency. If unset, the recommendation uses plant.battery_round_trip."""
    battery_power_per_mwh: Positive | Literal["best"] | None = None
    """The recommended battery's C-rate, in MW per MWh, or best to search it.

    Default: the depth of discharge.
    """
    battery_degradation_per_year: Annotated[Number, Field(ge=0, le=0.5)] = 0.0
    """The share of its capacity that the battery loses each year, for the recommendation."""
    reliability: Annotated[tuple[Reliability, Reliability], AfterValidator(_in_order)] = (0.5, 0.99)
    """The range searched for the chance that the wind covers the bid's wind part.

    It bounds the recommendation only if you set it.
    """
    largest_electrolyser_pu: NotNegative = 1.0
    """The largest electrolyser that the recommendation searches, in MW per MW of farm."""
    largest_fuel_cell_pu: NotNegative = 0.25
    """The largest fuel cell that is searched, in MW per MW of farm."""
    largest_battery_h: NotNegative = 4.0
    """The largest battery capacity that the recommendation searches, in MWh per MW of farm."""
    largest_battery_pu: NotNegative = 2.0
    """The largest battery power, where that is searched, in MW per MW of farm."""
    largest_hydrogen_tank_kg_per_mw: NotNegative = 10_000.0
    """The largest hydrogen tank that is searched, in kg per MW of farm."""
    design: DesignSettings = DesignSettings()
    weibull_shape: Annotated[Number, Field(ge=0.2, le=20)] | None = None
    """The Weibull shape of the farm's output, for the distribution method.

    Default: the site's fit, or the paper's 2.14 where there is no wind.
    """
    weibull_scale: Positive | None = None
    """The Weibull scale of the farm's output per unit, for the distribution method.

    Default: the site's fit, or the paper's 0.34 where there is no wind.
    """
    hydrogen_samples: Samples = 2**15
    """Base samples of the hydrogen Sobol indices, a power of 2. Each costs 16 cases."""
    battery_samples: Samples = 2**13
    """Base samples of the battery's Sobol indices, a power of 2. Each costs 9 cases."""
    spread_samples: Samples = 512
    """Draws of the uncertain parameters for the recommended design's spread of NPV."""
    seed: Annotated[Count, Field(ge=1, lt=2**32)] = 1
    """The random seed of the Sobol design and the search. It starts at 1, as SALib takes 0 for none."""

    @field_validator(*PAPER_BOUNDS, *SITE_BOUNDS)
    @classmethod
    def _within_bounds(cls, ends: tuple[float, float] | None, info: ValidationInfo) -> Any:
        lowest, highest = (PAPER_BOUNDS | SITE_BOUNDS)[str(info.field_name)]
        if ends and not lowest <= ends[0] <= ends[1] <= highest:
            raise ValueError(f"must be between {lowest:g} and {highest:g}")
        return ends

    @field_validator("hydrogen_samples", "battery_samples")
    @classmethod
    def _power_of_two(cls, samples: int) -> int:
        if samples & (samples - 1):
            raise ValueError(f"must be a power of 2, such as {2 ** samples.bit_length()}")
        return samples

    @model_validator(mode="after")
    def _output_stays_finite(self) -> Self:
        if self.error_mean[1] + ERROR_REACH_SD * self.error_sd[1] > 1 + 1e-9:
            raise ValueError(ERROR_REMEDY)
        if self.reliability[0] == self.reliability[1]:
            raise ValueError("reliability must be a range; to fix it, set sizing.design.reliability")
        return self
