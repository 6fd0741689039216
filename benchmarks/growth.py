"""How time and memory grow at about ten times the usual size."""

import logging
import tempfile
from collections.abc import Callable
from pathlib import Path

import windh2
from benchmarks.timing import command, growth, in_turn, timed
from sites import made_up_wind, write_site
from support import in_memory
from windh2_data.schema import TABLES
from windh2_data.store.parquet import encode
from windh2_data.store.store import Store


def compare(subject: str, job: Callable[[int], object], usual: int, large: int, rounds: int = 1) -> None:
    (usual_s, _), (large_s, _) = in_turn(lambda: job(usual), lambda: job(large), rounds)
    growth(subject, (usual, large), (usual_s, large_s))


def _versions(folder: Path, site: Path) -> None:
    """Each version gets a separate trace, as a daily run's would."""
    store = Store(folder / "versions")
    windh2.run(site, only="control", out=store.root, set=["control.schedule=flat", "control.step_s=300"])
    latest = store.latest("farm")
    assert latest
    steps, others = (
        store.read("farm", TABLES["control_steps"], latest.files),
        [stored for stored in latest.files if stored.table != "control_steps"],
    )
    for number in range(2, 366):
        if number == 37:
            (usual_s, _) = timed(
                lambda: windh2.sql("SELECT sum(wind_mw) FROM control_steps", out=store.root), 3
            )
        stored, content = encode(TABLES["control_steps"], steps.assign(load_mw=float(number)), "farm")
        store.stage("farm", stored, content)
        store.publish(latest.model_copy(update={"files": [*others, stored]}))
    large_s, _ = timed(lambda: windh2.sql("SELECT sum(wind_mw) FROM control_steps", out=store.root), 3)
    growth("A query, by stored versions", (36, 365), (usual_s, large_s))


def main() -> None:
    logging.getLogger("windh2").setLevel(logging.ERROR)  # Made-up wind draws many warnings.
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        site = write_site(folder / "a", scenarios={"count": 100}, dispatch={"radius_mwh": 0.02})
        quarters = write_site(
            folder / "b", made_up_wind(step="15min"), scenarios={"count": 100}, dispatch={"radius_mwh": 0.02}
        )

        def plan(site_file: Path, *overrides: str) -> object:
            return in_memory(site_file, *overrides, out=folder / "none").rows("dispatch_plan")

        def years(count: int) -> None:
            site_file = write_site(folder / "years", made_up_wind(365 * count), control={"step_s": 300})
            windh2.run(site_file, out=folder / f"years{count}")

        def sites(count: int) -> None:
            paths = [write_site(folder / f"s{n}", made_up_wind(seed=n), name=f"s{n}") for n in range(count)]
            windh2.run(paths, out=folder / f"sites{count}", workers=2)

        # First, since a child's peak memory starts at its parent's.
        for site_file, setting in (
            (site, "scenarios.count=100"),
            (site, "scenarios.count=1000"),
            (quarters, "step=15min"),
            (site, "grid.case=case30"),
            (site, "grid.case=case300"),
        ):
            _, peak_gb = command("plan", site_file, "--set", setting, "--out", folder / "none")
            print(f"The peak memory of windh2 plan with {setting}: {peak_gb:.2f} GB", flush=True)
        windh2.run(site, out=folder / "warm-up")
        compare("A plan, by scenarios", lambda count: plan(site, f"scenarios.count={count}"), 100, 1000, 3)
        compare(
            "A plan, by steps a day",
            lambda steps: plan(quarters, f"step={'1h' if steps == 24 else '15min'}"),
            24,
            96,
            3,
        )
        compare("A plan, by buses", lambda buses: plan(site, f"grid.case=case{buses}"), 30, 300, 3)
        compare("A whole run with 8 backtest scenarios, by years", years, 1, 10)
        print(f"  its report: {Store(folder / 'years10').report_path('farm').stat().st_size / 1e6:.2f} MB")
        compare("Whole runs of six weeks on 2 workers, by sites", sites, 5, 50)
        _versions(folder, site)
