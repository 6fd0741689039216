"""A what-if of 25 cases on the demo with no outlook, beside a run for each. Both start from its results."""

import shutil
import statistics
import tempfile
from pathlib import Path

import numpy as np

import windh2
from benchmarks.timing import command, ratio

_VARIED = {"offtake.kg_per_h": (100, 125, 175, 200, 250), "offtake.cover_per_kg": (15, 18, 21, 28, 32)}
_ONE_YEAR = ["outlook=null", "project=null"]
_SET = [f"--set={text}" for text in _ONE_YEAR]
_FIGURES = {
    "npv": "SELECT npv FROM sizing_recommendation WHERE recommended",
    "backtest_profit": "SELECT profit FROM backtest_summary WHERE policy = 'best'",
    "expected_profit": "SELECT expected_profit FROM dispatch_summary",
}


def _compare(subject: str, demo: Path, only: list[str], figures: list[str]) -> None:
    """Five of the runs are made, one with each value, and stand for all."""
    together, apart = (
        shutil.copytree(demo, demo.with_name(f"{mode}{len(only)}")) for mode in ("together", "apart")
    )
    vary = [f"--vary={key}={','.join(map(str, values))}" for key, values in _VARIED.items()]
    stages = [f"--only={stage}" for stage in only]
    ours_s, _ = command("what-if", "demo", *vary, *stages, *_SET, "--out", together)
    cases = windh2.what_if("demo", _VARIED, only=only or None, set=_ONE_YEAR, out=together).set_index(
        list(_VARIED)
    )
    runs_s, agree = [], True
    for values in zip(*_VARIED.values(), strict=True):
        settings = [f"--set={key}={value}" for key, value in zip(_VARIED, values, strict=True)]
        runs_s.append(command("run", "demo", *settings, *stages, *_SET, "--out", apart)[0])
        published = [windh2.sql(_FIGURES[name], out=apart).iloc[0, 0] for name in figures]
        agree &= np.allclose(cases.loc[values][figures].astype(float), published, rtol=1e-9)
    ratio(subject, ours_s, len(cases) * statistics.mean(runs_s), agree, 5)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        demo = Path(name, "demo")
        command("demo", *_SET, "--out", demo)
        _compare("A what-if of 25 cases with --only sizing, beside 25 runs", demo, ["sizing"], ["npv"])
        _compare("A what-if of 25 cases with all three answers, beside 25 runs", demo, [], list(_FIGURES))
