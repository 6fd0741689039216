"""Controller steps beside the same step in plain Python."""

import numpy as np
import pandas as pd

from benchmarks.peers.control import plain_steps
from benchmarks.timing import in_turn, ratio
from windh2_data.settings.loading import EXAMPLES
from windh2_solvers.control.controller import simulate
from windh2_solvers.control.plant import make_plant


def main() -> None:
    wind, plant = pd.read_csv(EXAMPLES / "dtu-example-wind.csv.gz")[: 14 * 96], make_plant("physical")
    series_w = np.array(
        [1e7 * wind["actual_pu"], np.full(len(wind), 1e6), np.maximum(4e6 * wind["forecast_pu"] - 2e6, 0)]
    )
    inputs = series_w.T.repeat(900, axis=0).tolist()
    (ours_s, records), (peer_s, steps) = in_turn(
        lambda: simulate(plant, *series_w, (4.499e6, 4.499e6), 1, 900, 300),
        lambda: plain_steps(plant, inputs, 0.8998, 1),
        5,
    )
    totals = [
        records[name].sum()
        for name in ("methanol_feed_mol", "vented_hydrogen_mol", "fuel_cell_w", "electrolyser_w")
    ]
    job = (
        f"Two weeks of one-second steps ({len(inputs) / ours_s / 1e6:.0f} million a second), beside "
        "plain Python"
    )
    ratio(job, ours_s, peer_s, np.allclose(totals, np.sum(steps, axis=0)[:4], rtol=1e-4), 200)
