"""The control paper's plant over a site's history."""

import pandas as pd

from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.controller import mass_balance, record_times, steps_per_record
from windh2_assets.steps.papers.control_inputs import PaperPlantInputs
from windh2_assets.steps.papers.control_trace import ControlledPlant
from windh2_data.errors import InputError
from windh2_solvers.papers.yuan2017.controller import methanol_w, step_bound_s


@step(
    stage="control",
    makes=["control_steps", "control_summary"],
    checks={"control_steps": [mass_balance]},
    when=lambda site: not site.control.site_presets,
    alongside=True,
)
def control_history(inputs: PaperPlantInputs) -> Result:
    """Run the control paper's plant over the history under each preset's rule (Yuan et al. 2017)."""
    settings, farm, history = inputs.control, inputs.farm, inputs.history()
    presets = {
        preset: ControlledPlant.of(settings, preset, farm.capacity_mw) for preset in settings.paper_presets
    }
    for preset, system in presets.items():
        if settings.step_s >= (bound_s := step_bound_s(system.plant, system.controller)):
            raise InputError(
                f"control.step_s is {settings.step_s:g}, at or above the bound of {bound_s:.4g} s for preset "
                f"{preset}; use a shorter step or larger tanks"
            )
    per_record = steps_per_record(settings, farm.step_s, len(history.times))
    # All presets get one schedule, that of the lowest set-point, so that they are asked the same.
    schedule_w = history.series.schedule_w(min(methanol_w(system.plant) for system in presets.values()))
    gaps = {"bridged_hours": history.bridged_hours, "left_out_hours": history.left_out_hours}
    traces, summaries = [], []
    for preset, system in presets.items():
        trace, totals = system.run(
            history.series, schedule_w, step_s=settings.step_s, steps_per_record=per_record
        )
        times = record_times(history.times, farm.step_s, len(trace), per_record, settings.step_s)
        keys = {"preset": preset, "experiment": "history"}
        traces.append(trace.assign(**keys, **times))
        summaries.append(keys | totals | gaps)
    tables = {"control_steps": pd.concat(traces), "control_summary": pd.DataFrame(summaries)}
    return Result(tables, history.notes)
