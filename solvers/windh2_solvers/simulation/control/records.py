"""The records that the site controller's kernels read and write. A tick is one controller step."""

from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.constants import SECONDS_PER_HOUR
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.control.dynamics import Dynamics
from windh2_solvers.simulation.records import UNBOUNDED, RecordArray, records

COLD, STARTING, STANDBY, RUNNING = 0, 1, 2, 3
"""The electrolyser's operating states."""
_SECONDS_PER_MINUTE = 60
_RUNNING_PU = 1e-6

CONFIG = np.dtype(
    [
        ("tick_h", np.float64),
        ("running_mw", np.float64),  # A device counts as running above this, as in the backtest.
        ("electrolyser_ramp_mw", np.float64),  # The most that the power can rise in one tick.
        ("fuel_cell_ramp_mw", np.float64),
        ("start_mw", np.float64),
        ("standby_mw", np.float64),
        ("methanol_minimum_load", np.float64),
        ("ticks_per_step", np.int64),
        ("ticks_per_reading", np.int64),
        ("ticks_per_record", np.int64),
        ("start_ticks", np.int64),
        ("standby_ticks", np.int64),
        ("methanol_restart_ticks", np.int64),
        ("follows_polarisation", np.bool_),
        ("avoids_venting", np.bool_),
        ("by_priority", np.bool_),
    ],
    align=True,
)
"""The controller's constants, which are the same in every tick."""

MEMORY = np.dtype(
    [
        ("wind_mw", np.float64),  # These four are what the present set-points were chosen for.
        ("offtake_mw", np.float64),
        ("electrolyser_limit_mw", np.float64),
        ("fuel_cell_limit_mw", np.float64),
        ("standby_mw", np.float64),  # What the electrolyser draws without making hydrogen.
        ("ticks", np.int64),
        ("phase", np.int64),
        ("phase_ticks", np.int64),
        ("methanol_wait_ticks", np.int64),
        ("priority", np.int64),
        ("fuel_cell_stopped", np.bool_),
        ("methanol_running", np.bool_),
    ],
    align=True,
)
"""What the controller carries from one tick to the next, apart from the plant's state."""

MEAN_POWERS = (
    "wind_mw",
    "commitment_mw",
    "export_mw",
    "ppa_mw",
    "curtailed_mw",
    "electrolyser_mw",
    "standby_mw",
    "fuel_cell_mw",
    "battery_charge_mw",
    "battery_discharge_mw",
    "hydrogen_made_mw",
    "hydrogen_used_mw",
    "hydrogen_sold_mw",
    "hydrogen_bought_mw",
    "hydrogen_vented_mw",
    "offtake_delivered_mw",
    "offtake_covered_mw",
)
COUNTS = (
    "ticks",
    "due_ticks",  # The ticks in which the offtaker is owed hydrogen.
    "supplied_ticks",  # The due ticks in which the plant supplies all of that hydrogen.
    "venting_ticks",
    "tripped_ticks",
    "electrolyser_starts",
    "electrolyser_cold_starts",
    "fuel_cell_starts",
    "methanol_stops",
)
LAST_VALUES = ("hydrogen_mwh", "battery_mwh", "priority", "flag1", "flag2")
TRACE = np.dtype([(name, np.float64) for name in (*MEAN_POWERS, "stack_factor", *COUNTS, *LAST_VALUES)])
"""A stored interval: sums over its ticks, and then the values of its last."""


class ControllerState(NamedTuple):
    """The controller's state and working memory. Each array but `polarisation` holds one record.

    Attributes
    ----------
    config : structured ndarray
        The `CONFIG`.
    memory : structured ndarray
        The `MEMORY`.
    before : structured ndarray
        The `FLOWS` of the previous tick, which include the plant's state.
    out : structured ndarray
        The `FLOWS` of this tick. Its powers are the set-points, which hold until they are chosen again.
    flow_values : ndarray
        A view of `out` as plain numbers.
    plant : structured ndarray
        The plant's `RATINGS`, with a tick as their time step.
    now : structured ndarray
        The `CONDITIONS` of this tick.
    lookahead : structured ndarray
        The `RATINGS` for the merit order, with the rest of the market's time step as their time step.
    order, meter : structured ndarray
        The merit order's working memory.
    polarisation : structured ndarray
        The fuel cell's part-load efficiency curve.
    """

    config: RecordArray
    memory: RecordArray
    before: RecordArray
    out: RecordArray
    flow_values: Floats
    plant: RecordArray
    now: RecordArray
    lookahead: RecordArray
    order: RecordArray
    meter: RecordArray
    polarisation: RecordArray


def config_of(plant: Plant, dynamics: Dynamics, tick_s: float, **others: int) -> RecordArray:
    """Return the fine-step controller's constants for a plant, with durations rounded to whole ticks.

    Parameters
    ----------
    plant : Plant
        The plant's ratings.
    dynamics : Dynamics
        The devices' ramp rates, start-up, standby and turn-down.
    tick_s : float
        The controller's step, in seconds.
    **others : int
        The remaining fields of `CONFIG`, such as ``ticks_per_step``, which are stored as they are.

    Returns
    -------
    RecordArray
        One record of `CONFIG`.
    """
    electrolyser, tick_h = plant.electrolyser, tick_s / SECONDS_PER_HOUR

    def ramp_mw(share_per_min: float, rated_mw: float) -> float:
        return min(share_per_min * tick_s / _SECONDS_PER_MINUTE, 1.0) * rated_mw

    def ticks(duration_h: float) -> int:
        return int(min(duration_h / tick_h + 0.5, UNBOUNDED))

    return records(
        CONFIG,
        1,
        tick_h=tick_h,
        running_mw=_RUNNING_PU * plant.capacity_mw,
        electrolyser_ramp_mw=ramp_mw(dynamics.electrolyser_ramp_per_min, electrolyser.power_mw),
        fuel_cell_ramp_mw=ramp_mw(dynamics.fuel_cell_ramp_per_min, plant.fuel_cell.power_mw),
        start_mw=max(electrolyser.minimum_load, dynamics.electrolyser_standby_share) * electrolyser.power_mw,
        standby_mw=dynamics.electrolyser_standby_share * electrolyser.power_mw,
        methanol_minimum_load=dynamics.methanol_minimum_load,
        start_ticks=ticks(dynamics.electrolyser_start_s / SECONDS_PER_HOUR),
        standby_ticks=ticks(dynamics.electrolyser_standby_h),
        methanol_restart_ticks=ticks(dynamics.methanol_restart_h),
        follows_polarisation=dynamics.fuel_cell_polarisation,
        avoids_venting=dynamics.avoids_venting,
        **others,
    )
