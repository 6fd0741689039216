"""The decision variables of sizing."""

from typing import NamedTuple

HYDROGEN_SIZES = ("electrolyser_mw", "hydrogen_tank_kg", "fuel_cell_mw")
BATTERY_SIZES = ("battery_mw", "battery_mwh")
SIZES = (*HYDROGEN_SIZES, *BATTERY_SIZES)


class Design(NamedTuple):
    """The sizes of a plant's devices, and its bidding rule under firm settlement.

    The default design builds nothing.

    Attributes
    ----------
    electrolyser_mw : float
        The rated electrical input of the electrolyser.
    hydrogen_tank_kg : float
        The capacity of the hydrogen tank.
    fuel_cell_mw : float
        The rated electrical output of the fuel cell.
    battery_mw : float
        The rated power of the battery.
    battery_mwh : float
        The battery's nameplate capacity. Its usable capacity is this times the depth of discharge.
    reliability : float or None
        The probability that the wind covers its part of a bid. If None, each time step's prices decide.
    offset_share : float
        The share of the fuel cell's and the battery's power that is added to every bid.
    """

    electrolyser_mw: float = 0.0
    hydrogen_tank_kg: float = 0.0
    fuel_cell_mw: float = 0.0
    battery_mw: float = 0.0
    battery_mwh: float = 0.0
    reliability: float | None = None
    offset_share: float = 0.0

    @property
    def has_hydrogen(self) -> bool:
        return self.electrolyser_mw + self.hydrogen_tank_kg + self.fuel_cell_mw > 0

    @property
    def has_battery(self) -> bool:
        return self.battery_mwh > 0

    @property
    def builds(self) -> bool:
        """Whether the design has any device."""
        return self.has_hydrogen or self.has_battery

    @property
    def can_discharge(self) -> bool:
        """Whether the design has a fuel cell or a battery."""
        return self.fuel_cell_mw > 0 or self.has_battery

    def changed(self, values: dict[str, float]) -> "Design":
        """Return the design with these fields replaced."""
        return self._replace(**values)

    def without(self, sizes: tuple[str, ...]) -> "Design":
        """Return the design with these sizes at 0, and with no offset if nothing is left to discharge."""
        smaller = self.changed(dict.fromkeys(sizes, 0.0))
        return smaller if smaller.can_discharge else smaller._replace(offset_share=0.0)
