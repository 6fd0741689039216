"""The controller's time steps beside the same in plain Python."""

import numpy as np
import pandas as pd

from benchmarks.peers.control import plain_steps
from benchmarks.timing import in_turn, ratio
from windh2_data.settings.loading import EXAMPLES
from windh2_solvers.papers.yuan2017.controller import simulate
from windh2_solvers.papers.yuan2017.presets import PRESETS, preset_plant


def main() -> None:
    wind = pd.read_csv(EXAMPLES / "dtu-example-wind.csv.gz")[: 14 * 96]
    plant, controller = preset_plant("physical"), PRESETS["physical"].controller
    wind_w, load_w = 1e7 * wind["actual_pu"].to_numpy(), np.full(len(wind), 1e6)
    schedule_w = np.maximum(4e6 * wind["forecast_pu"].to_numpy() - 2e6, 0)
    inputs = np.column_stack([wind_w, load_w, schedule_w]).repeat(900, axis=0).tolist()
    (ours_s, records), (peer_s, steps) = in_turn(
        lambda: simulate(
            plant,
            controller,
            wind_w=wind_w,
            load_w=load_w,
            schedule_w=schedule_w,
            start_pa=(4.499e6, 4.499e6),
            step_s=1,
            steps_per_input=900,
            steps_per_record=300,
        ),
        lambda: plain_steps(plant, controller.stack, inputs, soc=0.8998, dt=1),
        5,
    )
    totals = [
        records[name].sum()
        for name in ("methanol_feed_mol", "vented_hydrogen_mol", "fuel_cell_w", "electrolyser_w")
    ]
    millions = len(inputs) / ours_s / 1e6
    job = f"Two weeks of one-second steps ({millions:.0f} million a second), beside plain Python"
    agree = np.allclose(totals, np.sum(steps, axis=0)[: len(totals)], rtol=1e-4)
    ratio(job, ours_s, peer_s, agree=agree, target=200)
