"""The morning's `windh2 issue` after one more day, on one year of history and on three."""

import datetime as dt
import statistics
import tempfile
from pathlib import Path

import windh2
from benchmarks.timing import budget, command
from trading_days import Desk

_DAY = dt.timedelta(days=1)
_MORNINGS = 5


class Mornings:
    """A made-up farm with every device, whose first plan is issued already."""

    def __init__(self, folder: Path, history_days: int, policy: str) -> None:
        self.today, self.out = dt.date(2024, 2, 5), folder / "out"
        self._desk = Desk(folder, self.today, history_days, zone="UTC")
        self._site = self._desk.site(
            backtest={"training_days": 30, "scenarios": 3}, dispatch={"policy": policy}
        )
        self.next_s()

    def next_s(self) -> float:
        """The time that the next morning's command takes."""
        self._desk.morning(self.today)
        self.today += _DAY
        return command("issue", self._site, "--day", self.today, "--out", self.out)[0]


def median_times_s(*desks: Mornings) -> list[float]:
    """They take turns, so that a drift in the machine's speed hits all."""
    times_s = [[desk.next_s() for desk in desks] for _ in range(_MORNINGS)]
    return [statistics.median(samples_s) for samples_s in zip(*times_s, strict=True)]


def main() -> None:
    for policy in ("best", "priced"):
        with tempfile.TemporaryDirectory() as name:
            desks = [Mornings(Path(name, str(years)), 365 * years, policy) for years in (1, 3)]
            one_s, three_s = median_times_s(*desks)
            for desk in desks:
                assert windh2.sql("FROM issued_plans", out=desk.out)["day"].nunique() == _MORNINGS + 1
        budget(f"The morning's issue by {policy}, on three years", three_s, 5)
        budget(f"  over its {one_s:.3g} s on one year", three_s / one_s, 1.3, "times")
