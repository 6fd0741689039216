"""The control paper's two experiments, and their events (Yuan et al. 2017, section 3)."""

import numpy as np
import pandas as pd

from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.controller import mass_balance
from windh2_assets.steps.papers.control_trace import ControlledPlant, run_trace
from windh2_assets.steps.papers.figure import PaperFigure, comparison_of
from windh2_data.readers.records import read_trace
from windh2_data.settings.control import ControlSettings
from windh2_data.settings.loading import EXAMPLES
from windh2_solvers.constants import W_PER_MW
from windh2_solvers.papers.yuan2017.controller import methanol_w, step_bound_s

_TRACES = {"upper": EXAMPLES / "paper-control-upper.csv", "lower": EXAMPLES / "paper-control-lower.csv"}
_START_PA = {
    "upper": {"hydrogen_start_pa": 4.499e6, "oxygen_start_pa": 4.499e6},
    "lower": {"hydrogen_start_pa": 1268049.26, "oxygen_start_pa": 732049.26},
}
_SHAPED = (
    "The inputs were shaped after the paper's narrative, so agreement shows that the rule is the same "
    "and no more."
)


def _experiment(control: ControlSettings, name: str) -> tuple[pd.DataFrame, dict[str, float]]:
    return run_trace(control.model_copy(update=_START_PA[name]), "paper", *read_trace(_TRACES[name]))


@step(
    stage="control",
    makes=["control_steps", "control_summary"],
    checks={"control_steps": [mass_balance]},
    when=lambda site: site.paper == "control" and not site.wind,
    bundled=list(_TRACES.values()),
)
def control_experiments(control: ControlSettings) -> Result:
    """Run the control paper's two experiments of 60 seconds, near the tanks' upper and lower limits."""
    traces, summaries = [], []
    for name in _TRACES:
        trace, totals = _experiment(control, name)
        keys = {"preset": "paper", "experiment": name}
        traces.append(trace.assign(**keys))
        summaries.append(keys | totals | {"bridged_hours": 0.0, "left_out_hours": 0.0})
    return Result({"control_steps": pd.concat(traces), "control_summary": pd.DataFrame(summaries)})


def _switch_s(holds: pd.Series, *, on: bool, nth: int = 0) -> float:
    """Return the time at which a condition turned on, or off, for the nth time."""
    changes = holds.index[(holds == on) & (holds.shift(fill_value=False) != on)]
    return float(changes[nth]) if nth < len(changes) else np.nan


@step(
    stage="control",
    makes=["paper_comparison"],
    when=lambda site: site.paper == "control",
    bundled=list(_TRACES.values()),
)
def compare_control_paper(control: ControlSettings) -> pd.DataFrame:
    """Compare the control paper's events and constants with those computed here."""
    upper, lower = (_experiment(control, name)[0].set_index("time_s") for name in _TRACES)
    paper, assisting = ControlledPlant.of(control, "paper"), (upper["flag1"] == 1) & (upper["priority"] == 2)
    events_s = [
        ("upper: the state of charge passes its upper limit", 11, _switch_s(upper["priority"] == 1, on=True)),
        ("upper: the fuel cell first assists", 26, _switch_s(assisting, on=True)),
        ("upper: the fuel cell stops", 27.5, _switch_s(assisting, on=False)),
        ("upper: the fuel cell assists again", 31.5, _switch_s(assisting, on=True, nth=1)),
        (
            "upper: the fuel cell stops below a state of charge of 0.31",
            34.5,
            _switch_s(assisting, on=False, nth=1),
        ),
        ("lower: the state of charge passes its lower limit", 1, _switch_s(lower["priority"] == 3, on=True)),
        ("lower: it is back in the normal range", 3, _switch_s(lower["priority"] == 3, on=False)),
    ]
    figures = [PaperFigure(f"{event}, s", at_s, computed_s, _SHAPED) for event, at_s, computed_s in events_s]
    figures += [
        PaperFigure("methanol feed, mol/s", 5.134, paper.plant.methanol.feed_mol_per_s, "From Eq. 13."),
        PaperFigure(
            "power for the methanol feed, MW", 2.48, methanol_w(paper.plant) / W_PER_MW, "From Eq. 10."
        ),
        PaperFigure(
            quantity="bound on the step, s",
            published=3.75,
            computed=step_bound_s(paper.plant, paper.controller),
            note="Not reproduced: the paper's Eq. 29-31 give the computed value.",
        ),
        PaperFigure(
            quantity="fall of the state of charge in 15 s without electrolysis",
            published=0.0004,
            computed=upper["soc_end"][34.5] - upper["soc_end"][49.5],
            note="Not reproduced: the paper's own feed and tanks give the computed value.",
        ),
    ]
    return comparison_of("control", figures)
