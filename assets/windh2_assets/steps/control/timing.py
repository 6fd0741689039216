"""How the controller's steps fit into the site's time steps, and into the stored rows."""

import numpy as np
import pandas as pd

from windh2_data import limits
from windh2_data.errors import InputError
from windh2_data.settings.control import ControlSettings

_DEFAULT_RECORD_S = 300


def _is_whole(ratio: float) -> bool:
    return abs(ratio - round(ratio)) <= 1e-9 * ratio


def steps_per_record(settings: ControlSettings, input_s: int, inputs: int) -> int:
    """How many of the controller's time steps go into one stored row."""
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
    """When each stored row starts, in a run over the site's time steps at `times`, which may have gaps."""
    index, within_s = np.divmod(np.round(np.arange(rows) * per_record * step_s, 6), input_s)
    start_utc = times[index.astype(int)] + pd.to_timedelta(within_s, unit="s").round("us")
    return {"start_utc": start_utc, "time_s": (start_utc - start_utc[0]).total_seconds()}
