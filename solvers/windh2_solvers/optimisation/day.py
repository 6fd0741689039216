"""What goes into a day plan, and what comes out."""

from dataclasses import dataclass

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.prices import Prices
from windh2_solvers.plant.devices import TankLevels
from windh2_solvers.simulation.operator import PlantOperator, StoreValues


@dataclass(frozen=True)
class GridOffer:
    """How much the grid can take in each time step, and what the farm's power saves the grid's units."""

    limit_mw: Floats
    saving_per_mwh: Floats
    """A row per time step, and a column for each of the equal segments into which its limit is cut."""

    @property
    def segment_mw(self) -> Floats:
        return np.asarray(self.limit_mw[:, None] / self.saving_per_mwh.shape[1])

    def saving_per_h(self, commitment_mw: Floats) -> Floats:
        starts_mw = self.segment_mw * np.arange(self.saving_per_mwh.shape[1])
        filled_mw = np.clip(commitment_mw[:, None] - starts_mw, 0, self.segment_mw)
        return np.asarray((filled_mw * self.saving_per_mwh).sum(axis=1))


@dataclass(frozen=True, kw_only=True)
class DayAhead:
    """What a gate knows of its day's wind and grid, whatever the plant has done so far."""

    day: int
    """Its index in the calendar."""
    forecast_mw: Floats
    scenarios_mw: Floats
    """A row per scenario and a column per time step."""
    grid: GridOffer | None = None

    def outlook(self, operator: PlantOperator, state: PlantState) -> "Outlook":
        expectations = operator.expectations
        return Outlook(
            day=self.day,
            forecast_mw=self.forecast_mw,
            scenarios_mw=self.scenarios_mw,
            grid=self.grid,
            prices=expectations.at_gate[expectations.calendar.steps(self.day)],
            state=state,
            end_values=operator.end_values(self.day),
            step_h=expectations.calendar.step_h,
        )


@dataclass(frozen=True, kw_only=True)
class Outlook(DayAhead):
    """All that is known of a day at its gate."""

    prices: Prices
    """As they are expected."""
    state: PlantState
    """In which the day is expected to begin."""
    end_values: StoreValues
    step_h: float

    def ceiling_mw(self, export_limit_mw: float) -> Floats:
        """The most that may be committed in each time step."""
        grid_mw = np.inf if self.grid is None else self.grid.limit_mw
        return np.full(len(self.forecast_mw), np.minimum(export_limit_mw, grid_mw))


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The robust limits that a plan must hold, each with probability 1 - ``risk``."""

    risk: float
    tolerance_mwh: float
    """The shortfall that a day may have."""
    radius_mwh: float = 0.0
    """How far, in Wasserstein distance, the wind's true distribution may be from the scenarios."""
    hydrogen_balance: bool = False
    heat_balance: bool = False
    shortfall_limit: bool = True
    supply_tolerance_share: float | None = None
    """The share of a day's offtake, and on a market of its heat load, that may come from elsewhere."""
    radius_is_fixed: bool = False
    """Whether a policy keeps this radius, and does not learn its own."""


@dataclass(frozen=True, kw_only=True)
class DayPlan:
    """A commitment, and how each scenario would run under it."""

    commitment_mw: Floats
    flows: Flows
    """A row per scenario in each array."""
    availability_factor: float
    """The energy committed, over the energy forecast."""
    deviation_share: float
    """The share of the wind that must be given up for the rest to stay within the commitment."""
    cost: float
    """What the plan minimises, without the units' cost."""
    expected_profit: float
    make_up: TankLevels
    """What must be bought to leave the tanks at their targets."""
    risk_shortfall_mwh: float
    """CVaR of the day's shortfall, plus the radius's margin."""
    binding: tuple[str, ...]
    """The limits that the plan has reached, in words."""
