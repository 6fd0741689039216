"""One run of the controller as rows, and the check that they must pass."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windh2_assets.decorators.check import check
from windh2_data.settings.control import ControlSettings
from windh2_solvers.arrays import Floats
from windh2_solvers.constants import W_PER_MW
from windh2_solvers.papers.yuan2017.controller import simulate
from windh2_solvers.papers.yuan2017.summary import totals, trace
from windh2_solvers.papers.yuan2017.sweep import Drive
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.control.presets import PAPER_FARM_MW, PRESETS, preset_plant
from windh2_solvers.simulation.control.settings import Controller

_CO2_T_PER_COAL_METHANOL_T = 1.526  # Yuan et al. 2017, section 1.


@check(lowest=-1e-9, highest=1e-9)
def mass_balance(steps: pd.DataFrame) -> pd.Series:
    """Each tank changes by what flows in and out."""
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


def controller_of(settings: ControlSettings, preset: str) -> Controller:
    """The controller of one of the paper's presets, with what the settings change of it."""
    default = PRESETS[preset].controller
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


@dataclass(frozen=True, kw_only=True)
class Controlled:
    """A preset's plant and controller, with what the settings change of them."""

    plant: Plant
    controller: Controller
    start_pa: tuple[float, float]

    @classmethod
    def of(cls, settings: ControlSettings, preset: str, farm_mw: float = PAPER_FARM_MW) -> "Controlled":
        controller = controller_of(settings, preset)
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
        self, drive: Drive, schedule_w: Floats, *, step_s: float, steps_per_record: int = 1
    ) -> tuple[pd.DataFrame, dict[str, float]]:
        """The trace, a row per record, and the totals."""
        per_input = round(drive.input_s / step_s)
        records = simulate(
            self.plant,
            self.controller,
            wind_w=drive.wind_w,
            load_w=drive.load_w,
            schedule_w=schedule_w,
            start_pa=self.start_pa,
            step_s=step_s,
            steps_per_input=per_input,
            steps_per_record=steps_per_record,
        )
        edges = np.append(0, np.cumsum(records["steps"])) / per_input
        frame = pd.DataFrame(trace(self.plant, records, step_s))
        for name, power_w in {
            "wind_mw": drive.wind_w,
            "load_mw": drive.load_w,
            "schedule_mw": schedule_w,
        }.items():
            frame[name] = (
                _means_between(edges, power_w, within_inputs=per_input % steps_per_record == 0) / W_PER_MW
            )
        summary = totals(self.plant, records, step_s)
        summary["electrolyser_mw"] = self.plant.electrolyser.power_mw
        summary["co2_avoided_t"] = _CO2_T_PER_COAL_METHANOL_T * summary["methanol_t"]
        return frame.astype(dict.fromkeys(("priority", "flag1", "flag2"), int)), summary


def _means_between(edges: Floats, inputs: Floats, *, within_inputs: bool) -> Floats:
    """The mean of held inputs over each record, whose edges are counted in inputs."""
    if within_inputs:
        return np.asarray(inputs[(edges[:-1] + 1e-9).astype(int)])
    sums = np.interp(edges, np.arange(len(inputs) + 1), np.append(0, np.cumsum(inputs)))
    return np.asarray(np.diff(sums) / np.diff(edges))


def run_trace(
    settings: ControlSettings, preset: str, inputs: pd.DataFrame, step_s: float
) -> tuple[pd.DataFrame, dict[str, float]]:
    """Run the controller on a table of wind, load and schedule that has a row per time step."""
    drive = Drive(
        wind_w=W_PER_MW * inputs["wind_mw"].to_numpy(),
        load_w=W_PER_MW * inputs["load_mw"].to_numpy(),
        promised_w=W_PER_MW * inputs["schedule_mw"].to_numpy(),
        input_s=step_s,
        promised_includes_own_needs=False,
    )
    frame, summary = Controlled.of(settings, preset).run(drive, drive.promised_w, step_s=step_s)
    return frame.assign(time_s=inputs["time_s"]), summary
