"""The structure of a day's linear program, which decides its constraint matrix."""

from dataclasses import dataclass

from windh2_solvers.plant.devices import Plant


@dataclass(frozen=True, kw_only=True)
class ModelShape:
    """The options that fix the constraint matrix. Days of one shape differ only in bounds and costs."""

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
    """The number of segments in the grid's saving, or 0 without a grid."""

    @property
    def has_battery(self) -> bool:
        return self.plant.battery.power_mw > 0

    @property
    def meters_import(self) -> bool:
        """Whether imports need a variable. If not, the electrolyser's bound already prevents them."""
        return self.has_battery or self.plant.import_limit_mw > 0
