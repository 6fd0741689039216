"""The recommendation on two markets: beside its backtest, a brute-force grid, and PyPSA's design."""

import tempfile
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.peers.plant import pypsa_design
from benchmarks.timing import timed
from real_sets import FOLDER
from support import in_memory, sizing_of
from windh2_solvers.sizing.design import SIZES, Design
from windh2_solvers.sizing.recommendation import search_all
from windh2_solvers.sizing.valuation import Valuation

_DK2_FILE = str(FOLDER / "dk2-2024" / "hourly.csv")
_DK2_COLUMNS = {
    "wind.actual": "actual_pu",
    "wind.forecast": "forecast_pu",
    "prices.spot": "spot_per_mwh",
    "prices.balancing": "imbalance_per_mwh",
}
MARKETS = {
    "dtu": {},
    "dk2": dict.fromkeys(("prices.up", "prices.down", "prices.spot_forecast"))
    | {name: {"files": _DK2_FILE, "column": column} for name, column in _DK2_COLUMNS.items()},
}
_MERCHANT = {"offtake": None, "plant.import_limit_mw": 0}
CASES = {
    "merchant": _MERCHANT,
    "merchant at 9 per kg": _MERCHANT | {"prices.hydrogen_per_kg": 9},
    "contract": {},
    "contract, no import": {"plant.import_limit_mw": 0, "offtake.cover_per_kg": 14},
    "contract, cheap battery": {"sizing.battery_cost_per_kwh": 60, "sizing.battery_cost_per_kw": 100},
}
"""Changes to the demo."""
EVERY_DEVICE = Design(electrolyser_mw=15, hydrogen_tank_kg=3000, fuel_cell_mw=1, battery_mw=5, battery_mwh=10)


def main() -> None:
    if not FOLDER.is_dir():
        print(f"skipped: the operators' files are not in {FOLDER}")
        return
    for market, files in MARKETS.items():
        rows = {case: _compared(files | settings) for case, settings in CASES.items()}
        print(market, pd.DataFrame(rows).to_string(), sep="\n", flush=True)


def _compared(settings: dict[str, object]) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as out:
        run = in_memory(
            "demo",
            settings | {"outlook": None, "project": None, "grid": None, "backtest.policies": []},
            out=out,
        )
        sizing_of(run)  # Compiles.
        problem, valuation = sizing_of(run)
        search_s, results = timed(lambda: search_all(problem, valuation))
        chosen = run.rows("sizing_recommendation").query("recommended").iloc[0]
        gains = run.rows("backtest_summary").set_index("policy")["gain"]
    ours, npv = results[chosen["technology"]].design, chosen["npv"]
    peer_s, (peers, promised, _) = timed(lambda: pypsa_design(valuation, EVERY_DEVICE))
    replayed = valuation.npv(peers) if peers.builds else 0.0
    apart = gains[["priced", "best"]] / chosen["backtest_days_gain"] - 1 if ours.builds else pd.Series([0, 0])
    beaten_by = _best_of_grid(valuation, ours)
    search_s /= valuation.history.years
    met = search_s <= 20 and apart.abs().max() <= 0.01 and beaten_by <= 0.005 and npv >= replayed
    return {
        "our sizes": _sizes(ours),
        "PyPSA's sizes": _sizes(peers),
        "PyPSA promised, M": f"{promised / 1e6:.2f}",
        "its design earns, M": f"{replayed / 1e6:.2f}",
        "ours earns, M": f"{npv / 1e6:.2f}",
        "PyPSA, s": f"{peer_s:.1f}",
        "our three searches, s a year": f"{search_s:.1f}",
        "priced, best against sizing": ", ".join(f"{share:+.2%}" for share in apart),
        "best of a grid, of its CAPEX": f"{beaten_by:+.2%}",
        "targets": "met" if met else "MISSED",
    }


def _sizes(design: Design) -> str:
    return "/".join(f"{getattr(design, name):.4g}" for name in SIZES)


def _best_of_grid(valuation: Valuation, ours: Design) -> float:
    """By how much the best point beats our design, as a share of that point's CAPEX.

    The grid has a coarse part over all sizes, and a fine one around our design.
    """
    tanks_kg = (0, 300, 3000, 20_000) if valuation.history.settled.offtake else (0,)
    batteries = ((0, 0), (2, 2), (5, 15), (20, 80))
    grid = [
        Design(electrolyser_mw, tank_kg, fuel_cell_mw, *battery)
        for electrolyser_mw, tank_kg, fuel_cell_mw, battery in product(
            (0, 2, 9, 12, 18, 30, 50), tanks_kg, (0, 1), batteries
        )
    ]
    built = [name for name in SIZES if getattr(ours, name)]
    factors = (0.6, 0.8, 0.9, 0.96, 1.04, 1.1, 1.25, 1.6) if len(built) < 3 else (0.75, 0.94, 1.06, 1.3)
    for point in product(factors, repeat=len(built)):
        sizes = {name: factor * getattr(ours, name) for name, factor in zip(built, point, strict=True)}
        grid.append(ours.changed(sizes))
    npv = valuation.npv(ours)
    leads = [(valuation.npv(design) - npv) / valuation.capex(design) for design in grid if design.builds]
    return float(np.max(leads))
