"""Recommend hydrogen alone, a battery alone and both, and say how far each answer can be trusted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from windh2_solvers.sizing import break_even
from windh2_solvers.sizing.break_even import BreakEven
from windh2_solvers.sizing.design import BATTERY_SIZES, HYDROGEN_SIZES, SIZES, Design
from windh2_solvers.sizing.search import Search, Space, chosen, with_best_base
from windh2_solvers.sizing.valuation import Valuation
from windh2_solvers.tasks import Mapper, in_turn

TECHNOLOGIES = {"hydrogen": HYDROGEN_SIZES, "battery": BATTERY_SIZES, "combined": SIZES}
"""The sizes that each may build, the simplest first."""
_GRID_SHARES: dict[str, dict[str, tuple[float, ...]]] = {
    "hydrogen": {
        "electrolyser_mw": (0, 0.25, 0.5, 0.75, 0.9, 1, 1.1, 1.25, 1.5, 2, 3),
        "fuel_cell_mw": (0, 1, 2),
    },
    "battery": {"battery_mwh": (0, 0.1, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3)},
    "combined": {"electrolyser_mw": (0.75, 1, 1.5), "battery_mwh": (0, 0.5, 1, 2)},
}
_TYPICAL_PU = {"electrolyser_mw": 0.05, "fuel_cell_mw": 0.02, "battery_mwh": 0.1, "battery_mw": 0.05}
"""Per MW of farm. The grid of sizes is laid around these where nothing is built."""
_BATTERY_HOURS = (0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8)
_FEWEST_DAYS_IN_A_YEAR = 300


@dataclass(frozen=True, kw_only=True)
class SizingProblem:
    space: Space
    """Of the combined plant."""
    base_reliabilities: tuple[float, float]
    base_is_bounded: bool = False
    """Whether the farm with nothing built must keep to one reliability within those."""

    def with_best_base(self, valuation: Valuation) -> Valuation:
        return with_best_base(valuation, self.base_reliabilities, bounded=self.base_is_bounded)

    def space_of(self, technology: str, valuation: Valuation) -> Space:
        """A bid is shaped as the user has fixed it, or else only where that suits the farm by itself."""
        follows_prices = valuation.base.reliability is None
        names = [*TECHNOLOGIES[technology], "reliability", "offset_share"]
        if follows_prices and self.space.is_free("reliability"):
            names.remove("reliability")
        if follows_prices and valuation.history.settled.market and self.space.is_free("offset_share"):
            names.remove("offset_share")
        bounds = {name: own for name, own in self.space.bounds.items() if name in names}
        return replace(self.space, bounds=bounds)

    def keeps_fixed_sizes(self, technology: str) -> bool:
        fixed = {name for name in SIZES if self.space.bounds[name][0] > 0}
        return fixed <= set(TECHNOLOGIES[technology])


@dataclass(frozen=True, kw_only=True)
class SearchResult:
    """The outcome of one technology's search."""

    technology: str
    design: Design
    nearest: Design
    """The same, or where that is nothing, what was best with the contract accepted."""


@dataclass(frozen=True, kw_only=True)
class Sensitivities:
    """What further replays say of a design."""

    grid: dict[Design, float]
    """The NPV of sizes around it."""
    break_even: BreakEven
    """With nothing built, that of the design which comes nearest to paying."""
    npv_fitted_months: float
    """The NPV on the alternate months that a design was sized on."""
    npv_other_months: float
    """Its NPV on the months that it has not seen."""
    npv_by_year: dict[int, float]


def search_all(
    problem: SizingProblem, valuation: Valuation, mapper: Mapper = in_turn
) -> dict[str, SearchResult]:
    """The three searches, on a valuation that has its base. The combined one goes on from the other two."""
    hydrogen, battery = mapper(partial(_search, problem, valuation), ["hydrogen", "battery"])
    space = problem.space_of("combined", valuation)
    start = hydrogen.nearest if hydrogen.nearest.builds else battery.nearest
    if not problem.keeps_fixed_sizes("hydrogen"):
        start = start.changed({name: getattr(battery.design, name) for name in BATTERY_SIZES})
        start = Search(valuation, space).improved(start)
    together = Search(valuation, space).best(start) if start.builds else start
    candidates = [own.design for own in (hydrogen, battery) if problem.keeps_fixed_sizes(own.technology)]
    if not candidates or (together.has_hydrogen and together.has_battery):
        together = Search(valuation, space).polished(together)
        candidates.append(chosen(valuation, space, together))
    combined = SearchResult(
        technology="combined", design=max(candidates, key=valuation.npv), nearest=together
    )
    return {found.technology: found for found in (hydrogen, battery, combined)}


def recommended(problem: SizingProblem, npvs: Mapping[str, float]) -> str:
    """The technology with the best NPV that has every size which the user fixed. The simpler wins a tie."""
    return max(filter(problem.keeps_fixed_sizes, TECHNOLOGIES), key=npvs.__getitem__)


def probe(problem: SizingProblem, valuation: Valuation, found: SearchResult) -> Sensitivities:
    grid = {design: valuation.npv(design) for design in _grid(problem, valuation, found)}
    npv_fitted_months, npv_other_months = _alternate_months(problem, valuation, found)
    return Sensitivities(
        grid=grid,
        break_even=_break_even(valuation, found, grid, problem.space),
        npv_fitted_months=npv_fitted_months,
        npv_other_months=npv_other_months,
        npv_by_year=_npv_by_year(valuation, found.design),
    )


def at_bounds(space: Space, design: Design) -> list[str]:
    """The fields that a bound holds back. A size of 0, and either end of the offset, are answers."""
    reached = []
    for name in filter(space.is_free, (*SIZES, "reliability") if design.builds else ()):
        low, high = space.bounds[name]
        ends = (high,) if name in SIZES else (low, high)
        if any(abs(getattr(design, name) - end) < 1e-3 * (high - low) for end in ends):
            reached.append(name)
    return reached


def _search(problem: SizingProblem, valuation: Valuation, technology: str) -> SearchResult:
    space = problem.space_of(technology, valuation)
    search = Search(valuation, space)
    nearest = search.polished(search.best())
    return SearchResult(technology=technology, design=chosen(valuation, space, nearest), nearest=nearest)


def _grid(problem: SizingProblem, valuation: Valuation, found: SearchResult) -> list[Design]:
    """A tank follows the electrolyser, and a battery's power its capacity. Smaller designs bid more like the
    farm with nothing built."""
    space, base = problem.space_of(found.technology, valuation), valuation.base
    centre = found.design if found.design.builds else found.nearest
    typical = {name: own * valuation.history.unsized.capacity_mw for name, own in _TYPICAL_PU.items()}
    sizes = {name: getattr(centre, name) or own for name, own in typical.items()}
    power_per_mwh = space.battery_power_per_mwh or sizes["battery_mw"] / sizes["battery_mwh"]
    axes = {}
    for name, shares in _GRID_SHARES[found.technology].items():
        highest = space.bounds[name][1] if space.is_free(name) else np.inf
        axes[name] = sorted({min(share * sizes[name], highest) for share in shares})
    grid = {}
    for point in product(*axes.values()):
        design = centre.changed(dict(zip(axes, point, strict=True)))
        design = design._replace(battery_mw=power_per_mwh * design.battery_mwh)
        design = design.without(() if design.electrolyser_mw else ("hydrogen_tank_kg",))
        if centre.builds and space.is_free("reliability") and design.reliability and base.reliability:
            share = min(valuation.investment(design) / max(valuation.investment(centre), 1e-9), 1)
            design = design._replace(reliability=(1 - share) * base.reliability + share * design.reliability)
        grid[_key(design)] = design if design.builds else base
    return list((grid | {_key(found.design): found.design}).values())


def _key(design: Design) -> tuple[float, float, float]:
    return design.electrolyser_mw, design.fuel_cell_mw, design.battery_mwh


def _break_even(
    valuation: Valuation, found: SearchResult, grid: Mapping[Design, float], space: Space
) -> BreakEven:
    design = found.design
    if found.technology == "battery" or (design.builds and not design.has_hydrogen):
        return break_even.of_battery_cost(
            valuation, design if design.builds else _first_battery_to_pay(valuation, grid, space)
        )
    electrolysers = [own for own in grid if own.electrolyser_mw and not own.fuel_cell_mw]
    if not design.builds and found.nearest.electrolyser_mw:
        design = found.nearest
    elif not design.builds and electrolysers:
        design = max(electrolysers, key=lambda own: grid[own] / own.electrolyser_mw)
    return break_even.of_hydrogen_price(valuation, design)


def _first_battery_to_pay(valuation: Valuation, grid: Mapping[Design, float], space: Space) -> Design:
    """As its cost per kWh falls. As a rule that is a small one."""
    batteries = [design for design in grid if design.has_battery]
    if batteries and space.is_free("battery_mw"):
        smallest = min(batteries, key=_key)
        batteries += [smallest._replace(battery_mw=smallest.battery_mwh / hours) for hours in _BATTERY_HOURS]
    costs = {own: np.nan_to_num(break_even.of_battery_cost(valuation, own).value) for own in batteries}
    return max(costs, key=costs.__getitem__, default=valuation.base)


def _alternate_months(
    problem: SizingProblem, valuation: Valuation, found: SearchResult
) -> tuple[float, float]:
    """Size on the odd months and value on the even ones, and the reverse. Return both mean NPVs."""
    odd = valuation.history.months % 2 == 1
    if odd.all() or not odd.any():
        return np.nan, np.nan
    npvs = []
    for fitted in (odd, ~odd):
        own = problem.with_best_base(valuation.on(valuation.history.during(fitted)))
        space = problem.space_of(found.technology, own)
        search, design = Search(own, space), found.design
        if design.builds:
            design = search.improved(design._replace(reliability=own.base.reliability))
        else:
            design = search.best()
        design = chosen(own, space, design)
        npvs.append([own.npv(design), own.on(valuation.history.during(~fitted)).npv(design)])
    fitted_npv, other_npv = np.mean(npvs, axis=0)
    return float(fitted_npv), float(other_npv)


def _npv_by_year(valuation: Valuation, design: Design) -> dict[int, float]:
    history = valuation.history
    years, days = np.unique(history.months // 12, return_counts=True)
    whole = years[days >= _FEWEST_DAYS_IN_A_YEAR].tolist()
    if len(whole) < 2:
        return {}
    return {year: valuation.on(history.during(history.months // 12 == year)).npv(design) for year in whole}
