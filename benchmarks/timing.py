"""Time a job, and print it beside its peer and its target."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any


def timed(job: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median wall time in seconds, and the last answer."""
    times_s = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = job()
        times_s.append(time.perf_counter() - start)
    return statistics.median(times_s), answer


def in_turn(ours: Callable[[], Any], peer: Callable[[], Any], rounds: int) -> list[tuple[float, Any]]:
    """As `timed` for both jobs. They take turns, so that a drift in the machine's speed hits both."""
    runs = [(timed(ours), timed(peer)) for _ in range(rounds)]
    return [(statistics.median(time_s for time_s, _ in job), job[-1][1]) for job in zip(*runs, strict=True)]


def command(*arguments: object, env: Mapping[str, str] | None = None) -> tuple[float, float]:
    """The wall time of a windh2 command, and the peak memory in GB of its largest process."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "windh2", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env={**os.environ, **(env or {})},
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"windh2 {arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1e6


def ratio(job: str, ours_s: float, peer_s: float, agree: bool, target: float | None = None) -> None:
    if not agree:
        raise AssertionError(f"{job}: the answers differ")
    verdict = (
        "" if target is None else f" (target {target:g}: {'met' if peer_s / ours_s >= target else 'MISSED'})"
    )
    print(
        f"{job}: {ours_s:.3g} s against {peer_s:.3g} s, {peer_s / ours_s:,.2f} times as fast{verdict}",
        flush=True,
    )


def budget(job: str, value: float, most: float, unit: str = "s") -> None:
    print(f"{job}: {value:.3g} {unit} (at most {most:g}: {'met' if value <= most else 'MISSED'})", flush=True)


def growth(subject: str, sizes: Sequence[int], times_s: Sequence[float]) -> None:
    (usual, large), (usual_s, large_s) = sizes, times_s
    print(
        f"{subject}, {usual:,} to {large:,}: {usual_s:.3g} s to {large_s:.3g} s, {large_s / usual_s:.1f} "
        "times",
        flush=True,
    )
