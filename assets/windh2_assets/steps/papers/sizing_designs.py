"""The sizing paper's optima over the uncertain parameters, their Sobol indices, and the checks of both."""

import functools
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from windh2_assets.decorators.check import check
from windh2_assets.decorators.inputs import Workers
from windh2_assets.decorators.step import Result, step
from windh2_assets.steps.inputs.prices import SitePrices
from windh2_assets.steps.sizing.paper_method import optimise, site_assumptions
from windh2_assets.steps.sizing.ranges import ranges_of
from windh2_data.errors import Note
from windh2_data.settings.base import Setting
from windh2_data.settings.prices import PriceSettings
from windh2_data.settings.sizing import SizingSettings
from windh2_solvers.arrays import Floats
from windh2_solvers.papers.zhang2019.distribution import Assumptions, optimise_cases
from windh2_solvers.papers.zhang2019.parameters import PARAMETERS
from windh2_solvers.sizing import sobol

_BATCHES = 16
_NOT_IN_THE_PAPER = (
    "stack_life_h",
    "stack_share",
    "hydrogen_tank_cost_per_kg",
    "hydrogen_tank_life_years",
    "hydrogen_tank_upkeep",
    "heat_tank_cost_per_kwh",
    "heat_tank_life_years",
    "fuel_cell_upkeep",
    "battery_cost_per_kw",
    "battery_life_years",
    "battery_cycles",
    "battery_power_per_mwh",
    "battery_degradation_per_year",
    "largest_electrolyser_pu",
    "largest_battery_h",
    "largest_battery_pu",
    "largest_hydrogen_tank_kg_per_mw",
    "design",
    "spread_samples",
)
_PRICES_NOT_IN_THE_PAPER = (
    "currency",
    "subsidy_at_negative_spot",
    "surplus_per_mwh",
    "down",
    "spot_forecast",
    "import_fee_per_mwh",
    "heat_per_mwh",
    "heat_sale_per_mwh",
)


@dataclass(frozen=True, kw_only=True)
class PaperPrices(SitePrices):
    """The site's prices without those that the paper's method ignores, so that they do not rerun it."""

    settings: Annotated[PriceSettings, Setting("prices", without=_PRICES_NOT_IN_THE_PAPER)]


@check(highest=1e-3)
def energy_balance(
    designs: pd.DataFrame, round_trip: Annotated[float, Setting("sizing.battery_efficiency")]
) -> pd.Series:
    """A battery discharges no more than it charges, times its round-trip efficiency."""
    batteries = designs[designs["technology"] == "battery"]
    return batteries["discharge_mwh_per_mw"] - round_trip * batteries["charge_mwh_per_mw"]


@check(
    highest=0.1,
    warning="some Sobol indices are uncertain by up to {worst:.2f}; raise sizing.hydrogen_samples or "
    "sizing.battery_samples",
)
def converged(indices: pd.DataFrame) -> pd.Series:
    """The 95% confidence interval of each total Sobol index is within ±0.1."""
    return (indices["total_high"] - indices["total_low"]) / 2


@step(
    stage="sizing",
    makes=["sizing_designs", "sobol_indices"],
    checks={"sizing_designs": [energy_balance], "sobol_indices": [converged]},
    when=lambda site: site.wind or site.paper == "sizing",
    alongside=True,
)
def size_over_ranges(
    wind_fit: pd.DataFrame | None,
    sizing: Annotated[SizingSettings, Setting("sizing", without=_NOT_IN_THE_PAPER)],
    prices: PaperPrices,
    workers: Workers,
) -> Result:
    """Optimise the design for each draw of the parameters, and find Sobol indices (Zhang et al. 2019)."""
    assumptions = site_assumptions(sizing, wind_fit)
    if assumptions is None:
        return Result(notes=[Note("sizing_designs: skipped, since there is no Weibull fit", warning=True)])
    every_range, cases, indices, notes = ranges_of(sizing, prices), [], [], []
    for technology, samples in (("hydrogen", sizing.hydrogen_samples), ("battery", sizing.battery_samples)):
        ranges = {name: every_range[name] for name in PARAMETERS[technology]}
        drawn = sobol.draw_cases(ranges, samples, sizing.seed)
        batches = [batch for batch in np.array_split(drawn.reshape(-1, len(ranges)), _BATCHES) if len(batch)]
        npvs = np.concatenate(workers.map(functools.partial(_npvs, technology, assumptions), batches))
        names = [f"{technology}-{number:06}" for number in range(1, len(drawn) + 1)]
        plain_draws = pd.DataFrame(drawn[:, 0], columns=list(ranges))
        cases.append(plain_draws.assign(case=names, technology=technology))
        columns = sobol.analyse(ranges, npvs.reshape(len(drawn), -1), sizing.seed)
        frame = pd.DataFrame({"technology": technology, "parameter": list(ranges)} | (columns or {}))
        if columns:
            frame["note"] = ["fixed" if low == high else None for low, high in ranges.values()]
        else:
            text = f"the {technology} NPV is constant at {npvs[0]:,.0f} per MW, so it has no Sobol indices"
            frame["note"] = text
            notes.append(Note(text))
        indices.append(frame)
    table = pd.concat(cases, ignore_index=True)
    designs = table.join(optimise(table, assumptions))
    return Result({"sizing_designs": designs, "sobol_indices": pd.concat(indices)}, notes)


def _npvs(technology: str, assumptions: Assumptions, cases: Floats) -> Floats:
    return optimise_cases(technology, cases, assumptions)["npv_per_mw"]
