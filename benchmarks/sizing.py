"""Sizing cases beside plain SciPy."""

from collections.abc import Callable

import numpy as np

from benchmarks.peers.sizing import battery_npv, hydrogen_npv
from benchmarks.timing import in_turn, ratio
from windh2_data.settings.sizing import PAPER_RANGES
from windh2_solvers.arrays import Floats
from windh2_solvers.papers.zhang2019.distribution import Assumptions, optimise_cases
from windh2_solvers.papers.zhang2019.parameters import PARAMETERS, BatteryCase, HydrogenCase


def random_cases(technology: str, count: int) -> Floats:
    low, high = np.transpose([PAPER_RANGES[name] for name in PARAMETERS[technology]])
    return np.random.default_rng(1).uniform(low, high, (count, len(low)))


def compare_cases(technology: str, peer: Callable[[Floats], float], target: float) -> None:
    cases = random_cases(technology, 20_000)
    # Compiles, and builds the table that all cases share.
    optimise_cases(technology, cases[:1], Assumptions())
    (ours_s, optima), (peer_s, npvs) = in_turn(
        lambda: optimise_cases(technology, cases, Assumptions()), lambda: list(map(peer, cases[:200])), 3
    )
    agree = np.allclose(optima["npv_per_mw"][:200], npvs, rtol=0.002, atol=20)
    ratio(
        f"One {technology} case, beside plain SciPy",
        ours_s / len(cases),
        peer_s / 200,
        agree=agree,
        target=target,
    )


def main() -> None:
    compare_cases("hydrogen", lambda case: hydrogen_npv(HydrogenCase(*case)), 2000)
    compare_cases("battery", lambda case: battery_npv(BatteryCase(*case)), 500)
