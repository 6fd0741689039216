"""The one description of a plant: a wind farm, and the devices behind its meter.

Every model takes a `Plant`, and each paper is a set of values for it. A device that is not there has a size
of 0. Hydrogen, and every efficiency, is on the higher heating value.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from windh2_solvers.constants import FEED_WATER_HEAT_PER_K

HYDROGEN_TARGET_SHARE, HEAT_TARGET_SHARE = 0.5, 0.1
"""The default level of each tank at the end of a day, as a share of its capacity."""


@dataclass(frozen=True, kw_only=True)
class Electrolyser:
    """An electrolyser. The day plan's linear program uses only its rating and its rated efficiency."""

    power_mw: float = 0.0
    """The rated electrical input."""
    efficiency: float = 1.0
    """Hydrogen out per power in."""
    minimum_load: float = 0.0
    """The share of its power below which it stays off."""
    part_load_curve: tuple[tuple[float, float], ...] = ()
    """Pairs of a share of its power, in rising order, and the factor on its efficiency there."""
    degradation_per_year: float = 0.0
    """The share of its efficiency that it loses each year."""
    degradation_per_1000_h: float = 0.0
    """The share of its efficiency that it loses in 1,000 running hours, until the stack is renewed."""
    stack_life_h: float = math.inf
    """The running hours after which the stack is renewed."""

    def aged(self, years: float) -> "Electrolyser":
        """Return this electrolyser with its efficiency degraded for so many years."""
        return replace(self, efficiency=self.efficiency * (1 - self.degradation_per_year) ** years)


@dataclass(frozen=True, kw_only=True)
class FuelCell:
    """A fuel cell, which makes power from hydrogen."""

    power_mw: float = 0.0
    """The rated electrical output."""
    efficiency: float = 1.0
    """Power out per hydrogen in."""
    degradation_per_year: float = 0.0
    """The share of its efficiency that it loses each year."""

    def aged(self, years: float) -> "FuelCell":
        """Return this fuel cell with its efficiency degraded for so many years."""
        return replace(self, efficiency=self.efficiency * (1 - self.degradation_per_year) ** years)


@dataclass(frozen=True, kw_only=True)
class HydrogenTank:
    """A hydrogen tank."""

    capacity_mwh: float = 0.0
    """The energy that the tank holds when full."""
    target_mwh: float = 0.0
    """The level at which a day should end."""
    has_supply: bool = False
    """Whether hydrogen can be bought."""


@dataclass(frozen=True, kw_only=True)
class HeatTank:
    """A heat tank, which stores the waste heat of the electrolyser and the fuel cell and keeps both warm."""

    capacity_mwh: float = 0.0
    """The energy that the tank holds when full."""
    target_mwh: float = 0.0
    """The level at which a day should end."""
    exchanger_efficiency: float = 0.0
    """The share of the waste heat that is recovered."""
    temperature_rise_k: float = 0.0
    """How far above their surroundings the two devices are kept."""
    loss_per_k: float = 0.0
    """The two devices' standing loss per K, as a share of their rated power."""
    load_mw: float = 0.0
    """Heat supplied to others."""


@dataclass(frozen=True, kw_only=True)
class Battery:
    """A battery."""

    power_mw: float = 0.0
    """The rated power, for charging and for discharging."""
    capacity_mwh: float = 0.0
    """The usable energy capacity."""
    round_trip: float = 1.0
    """The round-trip efficiency: energy out per energy in."""
    degradation_per_year: float = 0.0
    """The share of its capacity that it loses each year."""
    wear_per_mwh: float = 0.0
    """The cost of each MWh that it discharges."""

    @property
    def one_way_efficiency(self) -> float:
        """The efficiency of charging, and also of discharging: the square root of the round trip."""
        return math.sqrt(self.round_trip)

    def aged(self, years: float) -> "Battery":
        """Return this battery with its capacity degraded for so many years."""
        return replace(self, capacity_mwh=self.capacity_mwh * (1 - self.degradation_per_year) ** years)


@dataclass(frozen=True, kw_only=True)
class OxygenTank:
    """A tank for the electrolyser's oxygen, which feeds a methanol plant."""

    capacity_mol: float = 0.0
    """The oxygen that the tank holds when full."""
    has_supply: bool = False
    """Whether oxygen can be bought."""


@dataclass(frozen=True, kw_only=True)
class MethanolPlant:
    """A plant that gasifies coal with the electrolyser's oxygen, and makes methanol with its hydrogen."""

    feed_mol_per_s: float = 0.0
    """The set-point: what the plant takes of each of the two gases."""
    methanol_per_feed: float = 0.5
    """Mol of methanol per mol of hydrogen fed."""


class TankLevels(NamedTuple):
    """An amount of energy for each of the hydrogen and heat tanks."""

    hydrogen_mwh: float
    heat_mwh: float


@dataclass(frozen=True, kw_only=True)
class Plant:
    """A wind farm and the devices behind its meter.

    Attributes
    ----------
    capacity_mw : float
        The farm's rated power. [MW]
    export_limit_mw, import_limit_mw : float
        The most that the grid connection takes and gives. [MW]
    electrolyser, fuel_cell, hydrogen_tank, heat_tank, battery, oxygen_tank, methanol
        The devices. Each has a size of 0 by default.

    References
    ----------
    Y. Si et al., "Modeling the Heat-Hydrogen Balance Characteristic of Hydrogen Energy Storage and
    Cooperative Dispatch of Wind-Hydrogen Hybrid System", Front. Energy Res. 9:791829, 2021.
    The heat terms follow its Eq. 1-5.
    """

    capacity_mw: float
    export_limit_mw: float
    import_limit_mw: float = 0.0
    electrolyser: Electrolyser = field(default_factory=Electrolyser)
    fuel_cell: FuelCell = field(default_factory=FuelCell)
    hydrogen_tank: HydrogenTank = field(default_factory=HydrogenTank)
    heat_tank: HeatTank = field(default_factory=HeatTank)
    battery: Battery = field(default_factory=Battery)
    oxygen_tank: OxygenTank = field(default_factory=OxygenTank)
    methanol: MethanolPlant = field(default_factory=MethanolPlant)

    def aged(self, years: float) -> "Plant":
        """Return this plant with its devices degraded for so many years."""
        return replace(
            self,
            electrolyser=self.electrolyser.aged(years),
            fuel_cell=self.fuel_cell.aged(years),
            battery=self.battery.aged(years),
        )

    def without_devices(self) -> "Plant":
        """Return the farm and its meter with nothing built. A heat load remains, and its heat is bought."""
        return Plant(
            capacity_mw=self.capacity_mw,
            export_limit_mw=self.export_limit_mw,
            import_limit_mw=self.import_limit_mw,
            heat_tank=HeatTank(load_mw=self.heat_tank.load_mw),
        )

    @property
    def targets(self) -> TankLevels:
        """The levels at which the tanks should end a day."""
        return TankLevels(self.hydrogen_tank.target_mwh, self.heat_tank.target_mwh)

    @property
    def preheat_share(self) -> float:
        """The heat that warms the feed water, per MWh of hydrogen made."""
        return FEED_WATER_HEAT_PER_K * self.heat_tank.temperature_rise_k

    @property
    def electrolyser_heat_share(self) -> float:
        """Heat recovered per MWh into the electrolyser: exchanger × (1 - efficiency × (1 + preheat))."""
        wasted = 1 - self.electrolyser.efficiency * (1 + self.preheat_share)
        return self.heat_tank.exchanger_efficiency * wasted

    @property
    def fuel_cell_heat_share(self) -> float:
        """Heat recovered per MWh out of the fuel cell: exchanger × (1 / efficiency - 1)."""
        return self.heat_tank.exchanger_efficiency * (1 / self.fuel_cell.efficiency - 1)

    @property
    def heat_demand_mw(self) -> float:
        """The heat load, plus the standing loss: exchanger × temperature rise × loss per K × rated power."""
        tank, devices_mw = self.heat_tank, self.electrolyser.power_mw + self.fuel_cell.power_mw
        standing_mw = tank.exchanger_efficiency * tank.temperature_rise_k * tank.loss_per_k * devices_mw
        return standing_mw + tank.load_mw
