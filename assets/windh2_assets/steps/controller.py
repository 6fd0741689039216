"""What the runs of the site's plant and of the control paper's plant share."""

from dataclasses import replace

import numpy as np
import pandas as pd

from windh2_assets.decorators.check import check
from windh2_data import limits
from windh2_data.errors import InputError
from windh2_data.settings.control import ControlSettings
from windh2_solvers.simulation.control.settings import Controller

_DEFAULT_RECORD_S = 300


@check(lowest=-1e-9, highest=1e-9)
def mass_balance(steps: pd.DataFrame) -> pd.Series:
    """The content of each tank changes by its inflow less its outflow."""
    traded_mol = steps["bought_hydrogen_mol"].sub(steps["sold_hydrogen_mol"]).fillna(0)
    inflows_mol = {
        "hydrogen_mol": traded_mol
        + steps.eval("hydrogen_made_mol - methanol_feed_mol - fuel_cell_hydrogen_mol - vented_hydrogen_mol"),
        "oxygen_mol": steps.eval(
            "hydrogen_made_mol / 2 + bought_oxygen_mol - methanol_feed_mol - fuel_cell_oxygen_mol "
            "- vented_oxygen_mol"
        ),
    }
    runs = steps.groupby(["preset", "experiment"])
    scale_mol = 1 + steps[["hydrogen_mol", "oxygen_mol", "hydrogen_made_mol"]].max().max()
    return pd.concat([runs[tank].diff() - inflow_mol for tank, inflow_mol in inflows_mol.items()]) / scale_mol


def controller_of(settings: ControlSettings, default: Controller) -> Controller:
    """Return a preset's controller with the changes that the settings make."""
    return replace(
        default,
        tank_rating_pa=settings.tank_rating_pa,
        upper_soc=settings.upper_soc,
        lower_soc=settings.lower_soc,
        fuel_cell_soc=settings.fuel_cell_soc,
        trip_soc=settings.trip_soc,
        hysteresis=default.hysteresis if settings.hysteresis is None else settings.hysteresis,
        schedule_first=default.schedule_first if settings.schedule_first is None else settings.schedule_first,
    )


def _is_whole(ratio: float) -> bool:
    return abs(ratio - round(ratio)) <= 1e-9 * ratio


def steps_per_record(settings: ControlSettings, input_s: int, inputs: int) -> int:
    """Return the number of controller steps in one stored row.

    Parameters
    ----------
    settings : ControlSettings
        Give the controller's step and the interval of the trace.
    input_s : int
        The site's time step.
    inputs : int
        The number of the site's time steps in the run.

    Returns
    -------
    int
        The number of controller steps.

    Raises
    ------
    InputError
        If the steps do not divide each other, or the run would exceed a limit on its size.
    """
    per_input = input_s / settings.step_s
    if not _is_whole(per_input):
        raise InputError(
            f"control.step_s is {settings.step_s:g}, which does not divide the site's step of {input_s} s; "
            "try 300"
        )
    per_record: float = max(round(_DEFAULT_RECORD_S / settings.step_s), 1)
    if settings.trace_s is not None:
        per_record = settings.trace_s / settings.step_s
    if not _is_whole(per_record):
        raise InputError(f"control.trace_s is {settings.trace_s:g}; it must be a multiple of control.step_s")
    if inputs * per_input > limits.CONTROL_STEPS:
        raise InputError(
            f"control.step_s gives {inputs * per_input:,.0f} steps, above the limit of "
            f"{limits.CONTROL_STEPS:,}; raise it"
        )
    if inputs * per_input / per_record > limits.CONTROL_RECORDS:
        raise InputError(
            f"control.trace_s gives more than the limit of {limits.CONTROL_RECORDS:,} rows; raise it"
        )
    return round(per_record)


def record_times(
    times: pd.DatetimeIndex, input_s: int, rows: int, per_record: int, step_s: float
) -> dict[str, pd.Index]:
    """Return the start of each stored row of a run over the time steps at `times`, which may have gaps."""
    index, within_s = np.divmod(np.round(np.arange(rows) * per_record * step_s, 6), input_s)
    start_utc = times[index.astype(int)] + pd.to_timedelta(within_s, unit="s").round("us")
    return {"start_utc": start_utc, "time_s": (start_utc - start_utc[0]).total_seconds()}
