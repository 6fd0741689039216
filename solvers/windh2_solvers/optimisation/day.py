"""The inputs and the result of a day-ahead plan."""

from dataclasses import dataclass

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.prices import Prices
from windh2_solvers.plant.devices import TankLevels
from windh2_solvers.simulation.operator import PlantOperator, StoreValues


@dataclass(frozen=True)
class GridOffer:
    """The grid's hosting limit in each time step, and the generation cost that the farm's power saves."""

    limit_mw: Floats
    saving_per_mwh: Floats
    """A row per time step, and a column for each of the equal segments into which its limit is cut."""

    @property
    def segment_mw(self) -> Floats:
        """The width of each time step's segments, as a column."""
        return np.asarray(self.limit_mw[:, None] / self.saving_per_mwh.shape[1])

    def free_mw(self, taken_mw: Floats) -> Floats:
        """Return what is left of each segment once so much of each time step's limit is taken."""
        taken_of_each_mw = taken_mw[:, None] - self.segment_mw * np.arange(self.saving_per_mwh.shape[1])
        return np.asarray(self.segment_mw - np.clip(taken_of_each_mw, 0, self.segment_mw))


@dataclass(frozen=True, kw_only=True)
class DayAhead:
    """The wind and grid data of one delivery day, as known at gate closure."""

    day: int
    """The day's index in the calendar."""
    forecast_mw: Floats
    scenarios_mw: Floats
    """The wind, with a row per scenario and a column per time step."""
    grid: GridOffer | None = None

    def outlook(self, operator: PlantOperator, state: PlantState) -> "Outlook":
        """Return the day's outlook: these data, with the operator's expected prices and terminal values."""
        expectations, limit_mw = operator.expectations, operator.plant.export_limit_mw
        contract = expectations.at_gate.contract_terms
        ppa_forecast_mw = contract.ppa_mw(self.forecast_mw, limit_mw)
        return Outlook(
            day=self.day,
            forecast_mw=self.forecast_mw - ppa_forecast_mw,
            scenarios_mw=self.scenarios_mw - contract.ppa_mw(self.scenarios_mw, limit_mw),
            ppa_forecast_mw=ppa_forecast_mw,
            before_ppa=self if contract.ppa_share else None,
            grid=self.grid,
            prices=expectations.at_gate[expectations.calendar.steps(self.day)],
            state=state,
            end_values=operator.end_values(self.day),
            step_h=expectations.calendar.step_h,
        )


@dataclass(frozen=True, kw_only=True)
class Outlook(DayAhead):
    """The information set of one delivery day at gate closure: wind, grid, prices and the plant's state.

    Its forecast and scenarios are the wind that can be bid: what a pay-as-produced PPA leaves.
    """

    before_ppa: DayAhead | None
    """Under such a PPA, the same day with the farm's whole wind."""
    ppa_forecast_mw: Floats
    """The part of the farm's forecast that a pay-as-produced PPA takes."""
    prices: Prices
    """The prices that are expected at gate closure."""
    state: PlantState
    """The state in which the plant is expected to begin the day."""
    end_values: StoreValues
    """The terminal value of each store's content at the end of the day."""
    step_h: float

    @property
    def farm(self) -> DayAhead:
        """The day with the farm's whole wind."""
        return self.before_ppa or self

    def ceiling_mw(self, export_limit_mw: float) -> Floats:
        """Return the most that may be committed in each time step, given the export limit and the grid."""
        grid_mw = np.inf if self.grid is None else self.grid.limit_mw
        return np.maximum(np.minimum(export_limit_mw, grid_mw) - self.ppa_forecast_mw, 0)


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The robust limits that a plan must hold, each with probability 1 - ``risk``."""

    risk: float
    tolerance_mwh: float
    """The shortfall that a day may have."""
    radius_mwh: float = 0.0
    """How far, in Wasserstein distance, the wind's true distribution may be from the scenarios."""
    hydrogen_balance: bool = False
    """Whether the hydrogen tank must end the day at its target without purchases."""
    heat_balance: bool = False
    """Whether the heat tank must end the day at its target without purchases."""
    shortfall_limit: bool = True
    """Whether the day's shortfall is held to ``tolerance_mwh``."""
    supply_tolerance_share: float | None = None
    """The share of a day's offtake, and on a market of its heat load, that may come from elsewhere."""
    radius_is_fixed: bool = False
    """Whether a policy keeps this radius, instead of deriving one from its risk margin."""


@dataclass(frozen=True, kw_only=True)
class DayPlan:
    """A day's commitment, and how the plant would run under it in each wind scenario."""

    commitment_mw: Floats
    flows: Flows
    """The plant's flows, with a row per scenario in each array."""
    availability_factor: float
    """The energy committed, over the energy forecast."""
    deviation_share: float
    """The share of the wind that must be given up for the rest to stay within the commitment."""
    cost: float
    """The objective that the plan minimises, without the cost of the grid's units."""
    expected_profit: float
    make_up: TankLevels
    """The hydrogen and heat that must be bought to leave the tanks at their targets."""
    risk_shortfall_mwh: float
    """CVaR of the day's shortfall, plus the radius's margin."""
    binding: tuple[str, ...]
    """The limits that the plan has reached, in words."""
