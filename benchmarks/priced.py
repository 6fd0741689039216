"""The priced policy against perfect foresight on two markets, and the time that a year's replay takes."""

import time
from dataclasses import replace

import pandas as pd

from benchmarks.timing import budget
from markets import CEILINGS, farm_on, reference_plant
from real_sets import FOLDER
from windh2_solvers.plant.devices import FuelCell, HeatTank

# The share of the ceiling's gain that priced should earn.
TARGETS = {
    "dtu": {"battery": 0.80, "merchant": 1.07, "contract": 0.92, "island": 0.86, "all": 0.85},
    "dk2": {"battery": 0.90, "merchant": 1.02, "contract": 0.92, "island": 0.89, "all": 0.88},
}


def main() -> None:
    if not FOLDER.is_dir():
        print(f"skipped: the operators' files are not in {FOLDER}")
        return
    for market in TARGETS:
        print(market, _profits(market).to_string(), sep="\n", flush=True)
    year = _year_with_every_device()
    seconds = sorted(_processor_s(year.priced) for _ in range(9))
    budget("priced, a year of hours with every device", 1e3 * seconds[4], 50, "ms")
    print(f"perfect, the same year: {_processor_s(year.perfect):.1f} s")


def _profits(market: str) -> pd.DataFrame:
    rows = {}
    for case in CEILINGS.index:
        trading = reference_plant(market, case)
        rows[case] = {
            "forecast": trading.profit(trading.committing_the_forecast()),
            "priced": trading.profit(trading.priced()),
            "perfect": trading.profit(*trading.perfect()),
        }
    profits = pd.DataFrame(rows).T
    gains = profits - profits.loc["none"]
    shares, targets = gains["priced"] / gains["perfect"], pd.Series(TARGETS[market])
    return profits.round().assign(
        off_reference=(profits["perfect"] / CEILINGS[f"ceiling_{market}"] - 1).map("{:.4%}".format),
        gain_share=shares.round(3),
        target=targets,
        verdict=(shares[targets.index] >= targets).map({True: "met", False: "MISSED"}),
    )


def _year_with_every_device():
    trading = reference_plant("dk2", "all")
    plant = replace(
        trading.plant,
        electrolyser=replace(
            trading.plant.electrolyser,
            minimum_load=0.15,
            part_load_curve=((0.15, 0.95), (0.4, 1.08), (1.0, 1.0)),
            degradation_per_1000_h=0.0013,
        ),
        fuel_cell=FuelCell(power_mw=5, efficiency=0.42),
        heat_tank=HeatTank(capacity_mwh=20, target_mwh=10, exchanger_efficiency=0.8, load_mw=1),
    )
    return replace(trading, plant=plant, days=farm_on("dk2").days[:365])


def _processor_s(job) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start
