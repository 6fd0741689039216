"""A price outlook on German years: its errors, the designs that it leads to, and its cost in time."""

import tempfile
from itertools import permutations
from pathlib import Path

import pandas as pd
import yaml

from benchmarks.timing import budget, command
from real_sets import FOLDER
from support import in_memory, sizing_of
from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.history import History
from windh2_solvers.sizing.recommendation import search_all
from windh2_solvers.sizing.reshaping import YearOutlook, figures_of, reshaped
from windh2_solvers.sizing.valuation import Valuation

_FILE = FOLDER / "de-2019-2024" / "hourly.csv"
_YEARS = range(2019, 2025)
_PLANTS = {"electrolyser": Design(electrolyser_mw=20), "battery": Design(battery_mw=20, battery_mwh=40)}
_MOST_ERROR = {"electrolyser": 12, "battery": 15}
_THREE_CASES = """year,case,spot_mean_per_mwh,spot_spread_per_mwh,wind_capture_rate
2025,low,60,90,0.8
2044,low,35,70,0.65
2025,central,75,110,0.82
2044,central,55,120,0.72
2025,high,95,130,0.84
2044,high,90,170,0.78
"""


def main() -> None:
    if not _FILE.is_file():
        print(f"skipped: the operators' files are not in {FOLDER}")
        return
    with tempfile.TemporaryDirectory() as name:
        sites = {year: german_site(Path(name), year) for year in _YEARS}
        _times(sites[2024])
        errors = projection_errors({year: sizing_of(in_memory(site))[1] for year, site in sites.items()})
        for plant, (projected, repeated) in errors.items():
            budget(f"Mean error of the {plant}'s gain, with an outlook", projected, _MOST_ERROR[plant], "%")
            print(f"  and with the history repeated: {repeated:.3g} %")
        for history, future in ((2022, 2020), (2020, 2023)):
            design, npv, best_npv = sized_for(sites[history], sites[future])
            print(
                f"Sized on {history} with {future}'s figures: {design.electrolyser_mw:.3g} MW of "
                f"electrolyser and {design.battery_mwh:.3g} MWh of battery, worth {npv / 1e6:.2f} million on "
                f"the real {future}, where the best is {best_npv / 1e6:.2f}"
            )


def german_site(folder: Path, year: int) -> Path:
    """Write the site file of a 100 MW farm in one German year. Its actual wind stands as its forecast."""
    rows = pd.read_csv(_FILE)
    rows[rows["time"].str.startswith(str(year))].to_csv(folder / f"{year}.csv", index=False)
    wind = {"files": f"{year}.csv", "column": "actual_pu", "unit": "pu"}
    site = {
        "name": f"de-{year}",
        "capacity_mw": 100,
        "defaults": 2025,
        "market_timezone": "CET",
        "wind": {"actual": wind, "forecast": wind},
        "prices": {"spot": {"files": f"{year}.csv", "column": "spot_per_mwh"}, "hydrogen_per_kg": 6},
        "plant": {"import_limit_mw": 20},
    }
    (folder / f"{year}.yaml").write_text(yaml.safe_dump(site))
    return folder / f"{year}.yaml"


def projection_errors(valuations: dict[int, Valuation]) -> dict[str, tuple[float, float]]:
    """Each plant's mean error over all pairs of years, in per cent: with an outlook, and without."""
    histories = {year: valuation.history for year, valuation in valuations.items()}

    def gains(history: History) -> pd.Series:
        return (
            pd.Series({name: history.year(plant).profit for name, plant in _PLANTS.items()})
            - history.year(Design()).profit
        )

    real = pd.DataFrame({year: gains(history) for year, history in histories.items()})
    pairs = list(permutations(histories, 2))
    projected = [
        gains(reshaped(histories[past], YearOutlook(*figures_of(histories[future])))) - real[future]
        for past, future in pairs
    ]
    repeated = [real[past] - real[future] for past, future in pairs]
    errors = [100 * pd.DataFrame(rows).abs().mean() / real.mean(axis=1) for rows in (projected, repeated)]
    return {name: (errors[0][name], errors[1][name]) for name in _PLANTS}


def sized_for(history_site: Path, future_site: Path) -> tuple[Design, float, float]:
    """The design for another year's figures, its NPV on that real year, and the best NPV there."""
    problem, real = sizing_of(in_memory(future_site))
    outlook = history_site.with_name("outlook.csv")
    pd.DataFrame([figures_of(real.history)]).assign(year=2025).to_csv(outlook, index=False)
    overrides = {"outlook.files": str(outlook), "project.start_year": 2025}
    design = search_all(*sizing_of(in_memory(history_site, overrides)))["combined"].design
    return design, real.npv(design), real.npv(search_all(problem, real)["combined"].design)


def _times(site: Path) -> None:
    """Time the sizing of a site whose other stages are done, with and without twenty years in three cases."""
    outlook, out = site.with_name("cases.csv"), site.with_name("out")
    outlook.write_text(_THREE_CASES)
    sizing = "run", site, "--only", "sizing", "--out", out
    command(*sizing, "--set", "prices.hydrogen_per_kg=7.5")
    without_s, _ = command(*sizing, "--set", "prices.hydrogen_per_kg=7")
    with_s, peak_gb = command(
        *sizing, "--set", "prices.hydrogen_per_kg=7", "--set", f"outlook.files={outlook}"
    )
    print(
        f"Sizing takes {without_s:.3g} s with no outlook, and {with_s:.3g} s with twenty years in three cases"
    )
    budget("That is", with_s / without_s, 3, "times as long")
    budget("Its largest process takes", peak_gb, 2, "GB")
