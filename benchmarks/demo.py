"""`windh2 demo` into an empty folder, beside the same command of the previous release.

On first use, each also compiles its kernels.
"""

import os
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

import windh2
from benchmarks.timing import budget, command
from support import ROOT

_RELEASE = "0517fb2"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", _RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        roots = (str(folder / root) for root in ("pipelines", "assets", "solvers", "data"))
        trees = {"released": {"PYTHONPATH": os.pathsep.join(roots)}, "ours": {}}
        for use in ("first", "later"):
            (released_s, _), (ours_s, peak_gb) = (
                command(
                    "demo",
                    "--out",
                    folder / f"{tree}-{use}",
                    env=env | {"NUMBA_CACHE_DIR": str(folder / tree)},
                )
                for tree, env in trees.items()
            )
            print(
                f"On {use} use the demo takes {ours_s:.3g} s, and that of {_RELEASE} takes {released_s:.3g} s"
            )
            budget("  as a share", 100 * ours_s / released_s, 150, "%")
            budget("  its peak memory", peak_gb, 1.5, "GB")
        first, later = (
            windh2.sql("FROM backtest_summary", out=folder / f"ours-{use}") for use in ("first", "later")
        )
        assert len(first)
        pd.testing.assert_frame_equal(first, later, rtol=1e-9)
