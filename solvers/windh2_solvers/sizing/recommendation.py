"""The best hydrogen plant, battery and combined plant, and the sensitivities of each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from operator import methodcaller

import numpy as np

from windh2_solvers.arrays import Booleans
from windh2_solvers.sizing import break_even
from windh2_solvers.sizing.break_even import BreakEven
from windh2_solvers.sizing.design import BATTERY_SIZES, HYDROGEN_SIZES, SIZES, Design
from windh2_solvers.sizing.search import DesignSearch, SearchSpace, design_or_base, with_best_base
from windh2_solvers.sizing.valuation import Valuation
from windh2_solvers.tasks import Mapper, in_turn

TECHNOLOGIES = {"hydrogen": HYDROGEN_SIZES, "battery": BATTERY_SIZES, "combined": SIZES}
"""The sizes that each technology may build, with the simplest technology first."""
_GRID_SHARES: dict[str, dict[str, tuple[float, ...]]] = {
    "hydrogen": {
        "electrolyser_mw": (0, 0.25, 0.5, 0.75, 0.9, 1, 1.1, 1.25, 1.5, 2, 3),
        "fuel_cell_mw": (0, 1, 2),
    },
    "battery": {"battery_mwh": (0, 0.1, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3)},
    "combined": {"electrolyser_mw": (0.75, 1, 1.5), "battery_mwh": (0, 0.5, 1, 2)},
}
_TYPICAL_PU = {"electrolyser_mw": 0.05, "fuel_cell_mw": 0.02, "battery_mwh": 0.1, "battery_mw": 0.05}
"""The sizes, per MW of farm, on which the grid is centred for a device that is not built."""
_BATTERY_HOURS = (0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8)
_LARGE_BATTERIES_PU = (0.25, 0.5, 1.0)
_FEWEST_DAYS_IN_A_YEAR = 300


@dataclass(frozen=True, kw_only=True)
class SizingProblem:
    """The constraints of sizing at one site.

    Attributes
    ----------
    space : SearchSpace
        The feasible designs of the combined plant.
    base_reliabilities : tuple[float, float]
        The range of reliabilities at which the farm with nothing built may bid.
    base_is_bounded : bool
        Whether that farm must bid at one constant reliability in the range.
    """

    space: SearchSpace
    base_reliabilities: tuple[float, float]
    base_is_bounded: bool = False

    def with_best_base(self, valuation: Valuation) -> Valuation:
        """Return the valuation against the most profitable base that these constraints allow."""
        return with_best_base(valuation, self.base_reliabilities, bounded=self.base_is_bounded)

    def space_of(self, technology: str, valuation: Valuation) -> SearchSpace:
        """Return one technology's search space.

        If the base's reliability follows the prices, so does the design's, and on a market its bid then has
        no offset. A reliability or an offset that the user has fixed is kept.
        """
        follows_prices = valuation.base.reliability is None
        names = [*TECHNOLOGIES[technology], "reliability", "offset_share"]
        if follows_prices and self.space.is_free("reliability"):
            names.remove("reliability")
        if follows_prices and valuation.projection.market and self.space.is_free("offset_share"):
            names.remove("offset_share")
        bounds = {name: ends for name, ends in self.space.bounds.items() if name in names}
        return replace(self.space, bounds=bounds)

    def keeps_fixed_sizes(self, technology: str) -> bool:
        """Return whether the technology includes every device that the user requires."""
        fixed = {name for name in SIZES if self.space.bounds[name][0] > 0}
        return fixed <= set(TECHNOLOGIES[technology])


@dataclass(frozen=True, kw_only=True)
class SearchResult:
    """The outcome of one technology's search.

    Attributes
    ----------
    technology : str
        A key of `TECHNOLOGIES`.
    design : Design
        The best design, which may be to build nothing.
    nearest : Design
        The design at which the search ended, even if building nothing is better.
    """

    technology: str
    design: Design
    nearest: Design


@dataclass(frozen=True, kw_only=True)
class Sensitivities:
    """How a design's NPV depends on its sizes, on prices and on the period of the history.

    Attributes
    ----------
    grid : dict[Design, float]
        The NPV of each design on a grid of sizes around it.
    break_even : BreakEven
        Its break-even price or CAPEX. If nothing is built, that of the design that is nearest to paying.
    break_even_spot : BreakEven
        The same design's break-even mean price of power.
    npv_fitted_months : float
        The mean in-sample NPV of designs that are sized on alternate months.
    npv_other_months : float
        The mean out-of-sample NPV of those designs.
    npv_by_year : dict[int, float]
        Its NPV on each calendar year of 300 days or more. Empty unless there are at least two.
    """

    grid: dict[Design, float]
    break_even: BreakEven
    break_even_spot: BreakEven
    npv_fitted_months: float
    npv_other_months: float
    npv_by_year: dict[int, float]


def search_all(
    problem: SizingProblem, valuation: Valuation, mapper: Mapper = in_turn
) -> dict[str, SearchResult]:
    """Search for the best design of each technology.

    Each search runs on the representative years, and its result is then valued on every year. The search for
    the combined plant starts from the results of the other two.

    Parameters
    ----------
    problem : SizingProblem
        The constraints.
    valuation : Valuation
        The objective, with its base set by `SizingProblem.with_best_base`.
    mapper : Mapper, optional
        Runs the hydrogen and the battery search, possibly in parallel.

    Returns
    -------
    dict[str, SearchResult]
        The result for each of `TECHNOLOGIES`.
    """
    hydrogen, battery = mapper(partial(_search, problem, valuation), ["hydrogen", "battery"])
    space = problem.space_of("combined", valuation)
    search = DesignSearch(valuation.representative, space)
    start = hydrogen.nearest if hydrogen.nearest.builds else battery.nearest
    if not problem.keeps_fixed_sizes("hydrogen"):
        start = start.changed({name: getattr(battery.design, name) for name in BATTERY_SIZES})
        start = search.improved(start)
    together = search.best(start) if start.builds else start
    candidates = [
        result.design for result in (hydrogen, battery) if problem.keeps_fixed_sizes(result.technology)
    ]
    if not candidates or (together.has_hydrogen and together.has_battery):
        together = search.polished(together)
        candidates.append(design_or_base(valuation, space, together))
    best = max(candidates, key=valuation.npv)
    combined = SearchResult(technology="combined", design=best, nearest=together)
    return {result.technology: result for result in (hydrogen, battery, combined)}


def recommended(problem: SizingProblem, npvs: Mapping[str, float]) -> str:
    """Return the technology with the highest NPV that has every fixed size. The simpler one wins a tie."""
    return max(filter(problem.keeps_fixed_sizes, TECHNOLOGIES), key=npvs.__getitem__)


def sensitivities_of(problem: SizingProblem, valuation: Valuation, result: SearchResult) -> Sensitivities:
    """Return the sensitivities of a search result, which take further replays and searches.

    They are worked out on the representative years, and corrected to the design's NPV on every year.

    Parameters
    ----------
    problem : SizingProblem
        The constraints of the search.
    valuation : Valuation
        Its objective.
    result : SearchResult
        Its outcome.

    Returns
    -------
    Sensitivities
        The grid of sizes, the break-even, the cross-validation and the NPV by calendar year.
    """
    quick = valuation.matching(result.design if result.design.builds else result.nearest)
    grid = {design: quick.npv(design) for design in _grid(problem, quick, result)}
    npv_fitted_months, npv_other_months = _cross_validate(problem, quick, result)
    design = _nearest_to_paying(quick, result, grid, problem.space_of(result.technology, valuation))
    is_battery = result.technology == "battery" or (design.builds and not design.has_hydrogen)
    break_even_of = break_even.of_battery_cost if is_battery else break_even.of_hydrogen_price
    return Sensitivities(
        grid=grid,
        break_even=break_even_of(valuation.matching(design), design),
        break_even_spot=break_even.of_spot_price(valuation, design),
        npv_fitted_months=npv_fitted_months,
        npv_other_months=npv_other_months,
        npv_by_year=_npv_by_year(quick, result.design),
    )


def at_bounds(space: SearchSpace, design: Design) -> list[str]:
    """Return the fields of a design that lie at a bound of the search.

    Only free fields count: a size at its upper bound, and the reliability at either of its bounds.

    Parameters
    ----------
    space : SearchSpace
        The bounds of the search.
    design : Design
        The design that the search found.

    Returns
    -------
    list[str]
        The fields within 0.1% of their range from such a bound. Empty if nothing is built.
    """
    reached = []
    for name in filter(space.is_free, (*SIZES, "reliability") if design.builds else ()):
        low, high = space.bounds[name]
        ends = (high,) if name in SIZES else (low, high)
        if any(abs(getattr(design, name) - end) < 1e-3 * (high - low) for end in ends):
            reached.append(name)
    return reached


def _search(problem: SizingProblem, valuation: Valuation, technology: str) -> SearchResult:
    space = problem.space_of(technology, valuation)
    search = DesignSearch(valuation.representative, space)
    nearest = search.polished(search.best())
    return SearchResult(
        technology=technology, design=design_or_base(valuation, space, nearest), nearest=nearest
    )


def _grid(problem: SizingProblem, valuation: Valuation, result: SearchResult) -> list[Design]:
    """Return a grid of designs around the result.

    There is no tank without an electrolyser, and a battery's power follows its capacity. The smaller a design
    is, the nearer its reliability is to that of the base.
    """
    space, base = problem.space_of(result.technology, valuation), valuation.base
    centre = result.design if result.design.builds else result.nearest
    typical = {name: size * valuation.history.unsized.capacity_mw for name, size in _TYPICAL_PU.items()}
    sizes = {name: getattr(centre, name) or size for name, size in typical.items()}
    power_per_mwh = space.battery_power_per_mwh or sizes["battery_mw"] / sizes["battery_mwh"]
    axes = {}
    for name, shares in _GRID_SHARES[result.technology].items():
        highest = space.bounds[name][1] if space.is_free(name) else np.inf
        axes[name] = sorted({min(share * sizes[name], highest) for share in shares})
    grid = {}
    for point in product(*axes.values()):
        design = centre.changed(dict(zip(axes, point, strict=True)))
        design = design._replace(battery_mw=power_per_mwh * design.battery_mwh)
        design = design.without(() if design.electrolyser_mw else ("hydrogen_tank_kg",))
        if centre.builds and space.is_free("reliability") and design.reliability and base.reliability:
            share = min(valuation.capex(design) / max(valuation.capex(centre), 1e-9), 1)
            design = design._replace(reliability=(1 - share) * base.reliability + share * design.reliability)
        grid[_key(design)] = design if design.builds else base
    return list((grid | {_key(result.design): result.design}).values())


def _key(design: Design) -> tuple[float, float, float]:
    return design.electrolyser_mw, design.fuel_cell_mw, design.battery_mwh


def _nearest_to_paying(
    valuation: Valuation, result: SearchResult, grid: Mapping[Design, float], space: SearchSpace
) -> Design:
    """Return the best design or, if that builds nothing, the one that would be the first to pay."""
    if result.design.builds:
        return result.design
    if result.technology == "battery":
        return _first_battery_to_break_even(valuation, grid, space)
    if result.nearest.electrolyser_mw:
        return result.nearest
    electrolysers = [trial for trial in grid if trial.electrolyser_mw and not trial.fuel_cell_mw]
    return max(electrolysers, key=lambda trial: grid[trial] / trial.electrolyser_mw, default=result.design)


def _first_battery_to_break_even(
    valuation: Valuation, grid: Mapping[Design, float], space: SearchSpace
) -> Design:
    """Return the battery size that is the first to break even as its CAPEX per kWh falls."""
    batteries = [design for design in grid if design.has_battery]
    if batteries and space.is_free("battery_mw"):
        smallest = min(batteries, key=_key)
        batteries += [smallest._replace(battery_mw=smallest.battery_mwh / hours) for hours in _BATTERY_HOURS]
    if batteries and valuation.has_fixed_costs:  # It may take a large battery to carry them.
        for power_pu, hours in product(_LARGE_BATTERIES_PU, (2, 4)):
            power_mw = power_pu * valuation.history.unsized.capacity_mw
            batteries.append(
                space.nearest(batteries[0]._replace(battery_mw=power_mw, battery_mwh=hours * power_mw))
            )
    costs = {
        battery: np.nan_to_num(break_even.of_battery_cost(valuation, battery).value) for battery in batteries
    }
    return max(costs, key=costs.__getitem__, default=valuation.base)


def _cross_validate(
    problem: SizingProblem, valuation: Valuation, result: SearchResult
) -> tuple[float, float]:
    """Return the mean NPV in and out of sample, sizing on the odd months and then on the even ones."""
    odd = valuation.history.months % 2 == 1
    if odd.all() or not odd.any():
        return np.nan, np.nan
    npvs = []
    for is_training in (odd, ~odd):
        training = problem.with_best_base(_during(valuation, is_training))
        space = problem.space_of(result.technology, training)
        search, design = DesignSearch(training, space), result.design
        if design.builds:
            design = search.improved(design._replace(reliability=training.base.reliability))
        else:
            design = search.best()
        design = design_or_base(training, space, design)
        other = replace(_during(valuation, ~is_training), base=training.base)
        npvs.append([training.npv(design), other.npv(design)])
    fitted_npv, other_npv = np.mean(npvs, axis=0)
    return float(fitted_npv), float(other_npv)


def _npv_by_year(valuation: Valuation, design: Design) -> dict[int, float]:
    history = valuation.history
    years, days = np.unique(history.months // 12, return_counts=True)
    full_years = years[days >= _FEWEST_DAYS_IN_A_YEAR].tolist()
    if len(full_years) < 2:
        return {}
    return {year: _during(valuation, history.months // 12 == year).npv(design) for year in full_years}


def _during(valuation: Valuation, chosen_days: Booleans) -> Valuation:
    return valuation.changed(methodcaller("during", chosen_days))
