"""What decides the matrix of a day's program."""

from dataclasses import dataclass

from windh2_solvers.plant.devices import Plant


@dataclass(frozen=True, kw_only=True)
class ModelShape:
    """Days of one shape differ only in bounds and costs."""

    plant: Plant
    scenarios: int
    steps: int
    step_h: float
    risk: float
    hydrogen_balance: bool
    heat_balance: bool
    shortfall_limit: bool = False
    offtake_limit: bool = False
    heat_limit: bool = False
    sells_surplus: bool = False
    surplus_limit: bool = False
    """Whether a surplus could take the export beyond its limit."""
    end_segments: tuple[tuple[str, int], ...] = ()
    """The stores whose last level has a value curve, each with its number of segments."""
    grid_segments: int = 0

    @property
    def has_battery(self) -> bool:
        return self.plant.battery.power_mw > 0

    @property
    def meters_import(self) -> bool:
        """Without either, the electrolyser's bound keeps the plant from drawing power."""
        return self.has_battery or self.plant.import_limit_mw > 0
