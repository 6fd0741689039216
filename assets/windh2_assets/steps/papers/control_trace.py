"""One run of the control paper's plant, as rows of ``control_steps`` and ``control_summary``."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windh2_assets.steps.controller import controller_of
from windh2_data.settings.control import ControlSettings
from windh2_solvers.arrays import Floats
from windh2_solvers.constants import W_PER_MW
from windh2_solvers.papers.yuan2017.controller import simulate
from windh2_solvers.papers.yuan2017.inputs import InputSeries
from windh2_solvers.papers.yuan2017.presets import PAPER_FARM_MW, PRESETS, preset_plant
from windh2_solvers.papers.yuan2017.summary import totals, trace
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.control.settings import Controller

_CO2_T_PER_COAL_METHANOL_T = 1.526  # Yuan et al. 2017, section 1.


@dataclass(frozen=True, kw_only=True)
class ControlledPlant:
    """A preset's plant, controller and initial tank pressures, as changed by the settings."""

    plant: Plant
    controller: Controller
    start_pa: tuple[float, float]

    @classmethod
    def of(cls, settings: ControlSettings, preset: str, farm_mw: float = PAPER_FARM_MW) -> "ControlledPlant":
        """Return a preset scaled to `farm_mw`, unless the settings give another size of farm."""
        controller = controller_of(settings, PRESETS[preset].controller)
        plant = preset_plant(
            preset,
            settings.farm_mw or farm_mw,
            controller=controller,
            electrolyser_mw=settings.electrolyser_mw,
            current_efficiency=settings.electrolyser_efficiency,
            fuel_cell_mw=settings.fuel_cell_mw,
            methanol_mol_per_s=settings.methanol_mol_per_s,
            methanol_per_feed=settings.methanol_per_feed,
            hydrogen_tank_m3=settings.hydrogen_tank_m3,
            oxygen_tank_m3=settings.oxygen_tank_m3,
            buys_oxygen=settings.buys_oxygen,
        )
        return cls(plant=plant, controller=controller, start_pa=settings.start_pa)

    def run(
        self, series: InputSeries, schedule_w: Floats, *, step_s: float, steps_per_record: int = 1
    ) -> tuple[pd.DataFrame, dict[str, float]]:
        """Simulate the plant, and return its trace with one row per record, and its totals."""
        per_input = round(series.input_s / step_s)
        records = simulate(
            self.plant,
            self.controller,
            wind_w=series.wind_w,
            load_w=series.load_w,
            schedule_w=schedule_w,
            start_pa=self.start_pa,
            step_s=step_s,
            steps_per_input=per_input,
            steps_per_record=steps_per_record,
        )
        edges = np.append(0, np.cumsum(records["steps"])) / per_input
        frame = pd.DataFrame(trace(self.plant, records, step_s))
        powers_w = {"wind_mw": series.wind_w, "load_mw": series.load_w, "schedule_mw": schedule_w}
        within_inputs = per_input % steps_per_record == 0
        for name, power_w in powers_w.items():
            frame[name] = _means_between(edges, power_w, within_inputs=within_inputs) / W_PER_MW
        summary = totals(self.plant, records, step_s)
        summary["electrolyser_mw"] = self.plant.electrolyser.power_mw
        summary["co2_avoided_t"] = _CO2_T_PER_COAL_METHANOL_T * summary["methanol_t"]
        return frame.astype(dict.fromkeys(("priority", "flag1", "flag2"), int)), summary


def _means_between(edges: Floats, inputs: Floats, *, within_inputs: bool) -> Floats:
    """Return the mean of a stepwise input over each record, whose edges are counted in inputs."""
    if within_inputs:
        return np.asarray(inputs[(edges[:-1] + 1e-9).astype(int)])
    sums = np.interp(edges, np.arange(len(inputs) + 1), np.append(0, np.cumsum(inputs)))
    return np.asarray(np.diff(sums) / np.diff(edges))


def run_trace(
    settings: ControlSettings, preset: str, inputs: pd.DataFrame, step_s: float
) -> tuple[pd.DataFrame, dict[str, float]]:
    """Simulate a preset on a table of wind, load and schedule.

    Parameters
    ----------
    settings : ControlSettings
        The changes to the preset.
    preset : str
        A key of `PRESETS`.
    inputs : DataFrame
        The columns ``time_s``, ``wind_mw``, ``load_mw`` and ``schedule_mw``, with one row per time step.
    step_s : float
        The time step.

    Returns
    -------
    trace : DataFrame
        One row per time step.
    totals : dict[str, float]
        The totals of the run.
    """
    series = InputSeries(
        wind_w=W_PER_MW * inputs["wind_mw"].to_numpy(),
        load_w=W_PER_MW * inputs["load_mw"].to_numpy(),
        commitment_w=W_PER_MW * inputs["schedule_mw"].to_numpy(),
        input_s=step_s,
        is_gross=False,
    )
    frame, summary = ControlledPlant.of(settings, preset).run(series, series.commitment_w, step_s=step_s)
    return frame.assign(time_s=inputs["time_s"]), summary
