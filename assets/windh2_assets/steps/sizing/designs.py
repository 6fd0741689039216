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
from windh2_assets.steps.sizing.cases import optimise, site_assumptions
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
    settings: Annotated[PriceSettings, Setting("prices", without=_PRICES_NOT_IN_THE_PAPER)]


@check(highest=1e-3)
def energy_balance(
    designs: pd.DataFrame, round_trip: Annotated[float, Setting("sizing.battery_efficiency")]
) -> pd.Series:
    """A battery gives back no more than it takes, less its loss."""
    batteries = designs[designs["technology"] == "battery"]
    return batteries["discharge_mwh_per_mw"] - round_trip * batteries["charge_mwh_per_mw"]


@check(
    highest=0.1,
    warning="some Sobol indices are uncertain by up to {worst:.2f}; raise sizing.hydrogen_samples or "
    "sizing.battery_samples",
)
def converged(indices: pd.DataFrame) -> pd.Series:
    """Each index is known to within 0.1."""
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
    """Find the best design of each draw of the parameters, and what drives it (Zhang et al. 2019)."""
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
        plain_draws = drawn[:, 0]
        cases.append(
            pd.DataFrame(plain_draws, columns=list(ranges)).assign(case=names, technology=technology)
        )
        if found := sobol.analyse(ranges, npvs.reshape(len(drawn), -1), sizing.seed):
            columns = index_columns(found) | {
                "note": ["fixed" if low == high else None for low, high in ranges.values()]
            }
        else:
            notes.append(
                Note(f"the {technology} NPV is constant at {npvs[0]:,.0f} per MW, so it has no Sobol indices")
            )
            columns = {"note": notes[-1].text}
        indices.append(pd.DataFrame({"technology": technology, "parameter": list(ranges)} | columns))
    table = pd.concat(cases, ignore_index=True)
    designs = table.join(optimise(table, assumptions))
    return Result({"sizing_designs": designs, "sobol_indices": pd.concat(indices)}, notes)


def _npvs(technology: str, assumptions: Assumptions, cases: Floats) -> Floats:
    return optimise_cases(technology, cases, assumptions)["npv_per_mw"]


def index_columns(found: sobol.Indices) -> dict[str, object]:
    return {
        "first_order": found.first_order,
        "first_order_low": found.first_order - found.first_order_margin,
        "first_order_high": found.first_order + found.first_order_margin,
        "total": found.total,
        "total_low": found.total - found.total_margin,
        "total_high": found.total + found.total_margin,
    }
