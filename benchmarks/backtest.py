"""The policies and the scenarios' calibration on six operators' histories, at the default settings."""

import tempfile

import pandas as pd

from benchmarks.timing import timed
from real_sets import FOLDER, SITES
from windh2_assets.engine.catalogue import declared_steps
from windh2_assets.engine.graph import Graph
from windh2_assets.engine.input_files import InputFiles
from windh2_assets.engine.pool import open_pool
from windh2_assets.engine.runner import Runner
from windh2_assets.engine.site_run import SiteRun
from windh2_data.settings.loading import validated
from windh2_data.settings.site import Site
from windh2_data.store.store import Store

# The least share of the ceiling that robust and adaptive should earn.
TARGETS = {
    "hydesign-dk-2021": (0.59, 0.60),
    "rts-gmlc": (0.31, 0.38),
    "elia-2023": (0.89, 0.89),
    "bpa-farms": (0, 0),
    "entsoe-ee-2023": (0, 0),
    "smard-de-2024": (0, 0),
}


def main() -> None:
    if not FOLDER.is_dir():
        print(f"skipped: the operators' files are not in {FOLDER}")
        return
    rows = {}
    for name, least_shares in TARGETS.items():
        with tempfile.TemporaryDirectory() as out, open_pool() as pool:
            graph = Graph(validated(Site, SITES[name], name), declared_steps())
            site_run = SiteRun(graph=graph, store=Store(out), files=InputFiles(graph.site), pool=pool)
            run = Runner(site_run, in_memory=True)
            covered = (
                run.rows("scenario_calibration").query("quantity == 'daily_energy'")["observed"].iloc[-1]
            )
            seconds, summary = timed(lambda run=run: run.rows("backtest_summary").set_index("policy"))
        met = (
            summary["missed_share"][["robust", "self_sufficient", "adaptive"]] <= 0.06
        ).all() and 0.8 <= covered <= 0.95
        met &= (summary["ceiling_share"][["robust", "adaptive"]] >= least_shares).all()
        rows[name] = {
            policy: f"{row.missed_share:.1%}; {row.ceiling_share:.1%}" for policy, row in summary.iterrows()
        } | {
            "90% band held": f"{covered:.1%}",
            "days": summary["days"].iloc[0],
            "s a day, all policies": f"{seconds / summary['days'].iloc[0]:.3f}",
            "targets": "met" if met else "MISSED",
        }
    print("Days missed; profit as a share of perfect", pd.DataFrame(rows).to_string(), sep="\n")
