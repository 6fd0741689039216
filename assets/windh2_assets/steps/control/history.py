"""The controller over the site's history."""

import pandas as pd

from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.control.drive import DriveInputs
from windh2_assets.steps.control.timing import record_times, steps_per_record
from windh2_assets.steps.control.trace import Controlled, mass_balance
from windh2_data.errors import InputError
from windh2_solvers.simulation.control.settings import methanol_w, step_bound_s


@step(
    stage="control",
    makes=["control_steps", "control_summary"],
    checks={"control_steps": [mass_balance]},
    when=lambda site: not site.control.site_presets,
    alongside=True,
)
def control_history(inputs: DriveInputs) -> Result:
    """Run the control paper's plant over the history under each preset's rule (Yuan et al. 2017)."""
    settings, farm, history = inputs.control, inputs.farm, inputs.history()
    presets = {preset: Controlled.of(settings, preset, farm.capacity_mw) for preset in settings.paper_presets}
    for preset, own in presets.items():
        if settings.step_s >= (bound_s := step_bound_s(own.plant, own.controller)):
            raise InputError(
                f"control.step_s is {settings.step_s:g}, at or above the bound of {bound_s:.4g} s for preset "
                f"{preset}; use a shorter step or larger tanks"
            )
    per_record = steps_per_record(settings, farm.step_s, len(history.times))
    # All presets get one schedule, that of the lowest set-point, so that they are asked the same.
    schedule_w = history.drive.schedule_w(min(methanol_w(own.plant) for own in presets.values()))
    gaps = {"bridged_hours": history.bridged_hours, "left_out_hours": history.left_out_hours}
    traces, summaries = [], []
    for preset, own in presets.items():
        trace, totals = own.run(
            history.drive, schedule_w, step_s=settings.step_s, steps_per_record=per_record
        )
        times = record_times(history.times, farm.step_s, len(trace), per_record, settings.step_s)
        keys = {"preset": preset, "experiment": "history"}
        traces.append(trace.assign(**keys, **times))
        summaries.append(keys | totals | gaps)
    return Result(
        {"control_steps": pd.concat(traces), "control_summary": pd.DataFrame(summaries)}, history.notes
    )
