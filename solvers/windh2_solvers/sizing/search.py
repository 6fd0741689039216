"""Find the design with the highest NPV on a history.

The NPV is nearly concave in the sizes, and at most sites most devices do not pay. So the search tries a few
sizes of one more device at a time, and climbs from there only if one comes near to paying. A climb moves all
that is built together, by COBYQA (Ragonneau 2022), which fits a quadratic to the replays that it has seen.
The last design is polished by differential evolution.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import scipy
from scipy.optimize import differential_evolution, minimize, minimize_scalar
from scipy.special import expit, logit

from windh2_solvers.arrays import Floats
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.sizing.design import BATTERY_SIZES, SIZES, Design
from windh2_solvers.sizing.history import StateOfHealth
from windh2_solvers.sizing.valuation import Valuation

_NEAR_TO_PAYING = 0.15
"""A trial is climbed from if it loses less than this share of what it adds to the investment."""
_WORTH_BUILDING = 1e-3
"""A device must add this share of the whole investment to the NPV. Less is within the replay's noise."""
_SMALLEST_PU = 1e-4
_FIRST_MOVE, _LAST_MOVE = 0.4, 0.03
"""Of a climb, in the logarithm of a size."""
_MOST_REPLAYS_PER_FIELD = 30
_OFFSET_SCALE = 2.0
_REACH, _NARROW_REACH = 0.7, 0.12
"""Of the polish, in the logarithm of a size. The NPV is far sharper in the electrolyser than in the rest."""
_GENERATIONS, _FINALISTS = 8, 6

Loss = Callable[[Floats], float]


@dataclass(frozen=True, kw_only=True)
class Space:
    """The designs that may be chosen."""

    bounds: Mapping[str, tuple[float, float]]
    """The lowest and highest value of fields of `Design`. Equal ends fix a field, and an absent one is 0."""
    battery_power_per_mwh: float | None = None
    """If set, the battery's power follows its capacity."""

    def is_free(self, name: str) -> bool:
        low, high = self.bounds.get(name, (0.0, 0.0))
        return low < high and not (name == "battery_mw" and self.battery_power_per_mwh)

    def nearest(self, design: Design) -> Design:
        """The design within the bounds. A battery has both of its sizes or neither."""
        values = design._asdict()
        for name in (*SIZES, "offset_share"):
            low, high = self.bounds.get(name, (0.0, 0.0))
            values[name] = float(min(max(values[name], low), high))
        if self.battery_power_per_mwh:
            values["battery_mw"] = self.battery_power_per_mwh * values["battery_mwh"]
        if "reliability" in self.bounds:
            low, high = self.bounds["reliability"]
            values["reliability"] = float(min(max(design.reliability or low, low), high))
        design = Design(**values)
        return design.without(() if design.battery_mw and design.battery_mwh else BATTERY_SIZES)

    @property
    def may_build_nothing(self) -> bool:
        return not any(low for name, (low, _) in self.bounds.items() if name in SIZES)


def with_best_base(valuation: Valuation, reliabilities: tuple[float, float], *, bounded: bool) -> Valuation:
    """The valuation whose farm with nothing built bids as well as it can.

    That is at the best of these reliabilities or, unless it is `bounded` to them, at one that follows each
    time step's prices. On a market the second is taken to be better.
    """
    history = valuation.history
    if history.settled.market and not bounded:
        return replace(valuation, base=Design())
    found = minimize_scalar(
        lambda reliability: -history.year(Design(reliability=float(reliability))).profit,
        bounds=reliabilities,
        method="bounded",
        options={"xatol": 2e-3},
    )
    candidates = [Design(reliability=float(own)) for own in (found.x, *reliabilities)]
    if not bounded:
        candidates.append(Design())
    return replace(valuation, base=max(candidates, key=lambda design: history.year(design).profit))


def chosen(valuation: Valuation, space: Space, found: Design) -> Design:
    """The design that was found, or nothing if that is allowed and no worse."""
    is_better = found.builds and (not space.may_build_nothing or valuation.npv(found) > 0)
    return found if is_better else valuation.base


@dataclass(frozen=True)
class Search:
    valuation: Valuation
    space: Space

    def best(self, start: Design | None = None) -> Design:
        """The best design that accepts the contract, if there is one and it may. It can lose money."""
        design = self.space.nearest(start or self._with_fixed_sizes())
        design = self._climb(design) if design.builds and start is None else design
        devices: list[Callable[[Design], Iterator[dict[str, float]]]] = [
            self._electrolysers,
            self._tanks,
            self._batteries,
            self._fuel_cells,
        ]
        failed_beside: dict[int, Design] = {}
        for _, (number, trials) in product(range(2), enumerate(devices)):
            if failed_beside.get(number) != design:
                design = failed_beside[number] = self._with_one_more(design, list(trials(design)))
        return design

    def improved(self, design: Design) -> Design:
        """The best design near this one."""
        return self._without_idle(self._climb(self.space.nearest(design)))

    def polished(self, design: Design) -> Design:
        """The best design around this one, by the full NPV.

        A few price spikes make the top of the NPV a rough ridge, on which a climb stops early. Differential
        evolution follows such a ridge, since its moves are the differences between good designs.
        """

        def evolve(loss: Loss, names: list[str], point: Floats, bounds: Floats) -> None:
            reach = np.array([_NARROW_REACH if name == "electrolyser_mw" else _REACH for name in names])
            around = 2 * scipy.stats.qmc.Halton(len(names), rng=0).random(4 + 4 * len(names)) - 1
            first = np.clip([point, *(point + reach * around)], *bounds.T)
            differential_evolution(
                loss,
                bounds,
                init=first,
                maxiter=_GENERATIONS,
                mutation=(0.3, 0.9),
                tol=0,
                polish=False,
                rng=0,
            )

        if not design.builds:
            return design
        return max([design, *self._explored(design, evolve)[:_FINALISTS]], key=self.valuation.npv)

    @cached_property
    def _condition(self) -> StateOfHealth:
        """One for the whole search, from a plant with every device, so that a design takes one replay."""
        capacity_mw = self._capacity_mw
        typical = Design(
            electrolyser_mw=1.5 * self._offtake_mw or 0.1 * capacity_mw,
            fuel_cell_mw=0.01 * capacity_mw,
            battery_mw=0.05 * capacity_mw,
            battery_mwh=0.1 * capacity_mw,
            reliability=self.valuation.base.reliability,
        )
        return self.valuation.typical_condition(typical).rounded()

    @property
    def _capacity_mw(self) -> float:
        return self.valuation.history.unsized.capacity_mw

    @cached_property
    def _offtake_mw(self) -> float:
        """The power that makes the contract's mean rate."""
        history = self.valuation.history
        return float(
            history.settled.offtake_mw[history.steps].mean() / history.unsized.electrolyser.efficiency
        )

    def _npv(self, design: Design) -> float:
        return self.valuation.quick_npv(design, self._condition) if design.builds else 0.0

    def _with_fixed_sizes(self) -> Design:
        """A battery of which one size is fixed begins as one of two hours."""
        lowest = {name: self.space.bounds.get(name, (0.0, 0.0))[0] for name in BATTERY_SIZES}
        return self.valuation.base._replace(
            battery_mw=lowest["battery_mw"] or lowest["battery_mwh"] / 2,
            battery_mwh=lowest["battery_mwh"] or lowest["battery_mw"] * 2,
        )

    def _tank_kg(self, power_mw: float, hours: float) -> float:
        efficiency = self.valuation.history.unsized.electrolyser.efficiency
        return power_mw * hours * efficiency / HIGHER_HEATING_VALUE_MWH_PER_KG

    def _electrolysers(self, design: Design) -> Iterator[dict[str, float]]:
        if design.electrolyser_mw:
            return
        for share in (0.01, 0.05, 0.25):
            yield {"electrolyser_mw": share * self._capacity_mw}
        for factor, hours in ((1.05, 1), (1.2, 8), (1.6, 48)) if self._offtake_mw else ():
            yield {
                "electrolyser_mw": factor * self._offtake_mw,
                "hydrogen_tank_kg": self._tank_kg(self._offtake_mw, hours),
            }

    def _tanks(self, design: Design) -> Iterator[dict[str, float]]:
        drawn_mw = self._offtake_mw + design.fuel_cell_mw
        for hours in (1, 8, 48) if design.electrolyser_mw and not design.hydrogen_tank_kg else ():
            yield {"hydrogen_tank_kg": self._tank_kg(drawn_mw, hours)}

    def _batteries(self, design: Design) -> Iterator[dict[str, float]]:
        for share, hours in product((0.02, 0.15), (0.5, 1, 2, 4, 8)) if not design.has_battery else ():
            power_mw = share * self._capacity_mw
            yield {"battery_mw": power_mw, "battery_mwh": hours * power_mw}

    def _fuel_cells(self, design: Design) -> Iterator[dict[str, float]]:
        for share in (0.01, 0.06) if not design.fuel_cell_mw else ():
            power_mw = share * self._capacity_mw
            yield {"fuel_cell_mw": power_mw}
            yield {
                "fuel_cell_mw": power_mw,
                "electrolyser_mw": design.electrolyser_mw or power_mw,
                "hydrogen_tank_kg": design.hydrogen_tank_kg + self._tank_kg(power_mw, 24),
            }

    def _with_one_more(self, design: Design, trials: list[dict[str, float]]) -> Design:
        """The best design with a device that this one lacks, if that is better; and else this one."""
        investment, offsets = self.valuation.investment, (design.offset_share, 0.3, 1.0)
        larger = [
            self.space.nearest(design.changed(sizes | {"offset_share": offset}))
            for sizes, offset in product(trials, offsets)
        ]
        larger = [trial for trial in dict.fromkeys(larger) if _built(trial) > _built(design)]
        # A contract pays only as a whole, so a small electrolyser says nothing of a larger one.
        if self._offtake_mw and not design.electrolyser_mw and (signed := _with_electrolyser(larger)):
            return self._climb(max(signed, key=self._npv))
        promising = [
            trial
            for trial in larger
            if self._npv(trial) - self._npv(design)
            > _NEAR_TO_PAYING * (investment(design) - investment(trial))
        ]
        if not promising:
            return design
        climbed = self.improved(max(promising, key=self._npv))
        is_better = self._npv(climbed) - self._npv(design) > _WORTH_BUILDING * investment(climbed)
        return climbed if is_better else design

    def _without_idle(self, design: Design) -> Design:
        for sizes in (("fuel_cell_mw",), BATTERY_SIZES, ("hydrogen_tank_kg",), ("electrolyser_mw",)):
            smaller = self.space.nearest(design.without(sizes))
            keeps_contract = smaller.electrolyser_mw or not (self._offtake_mw and design.electrolyser_mw)
            loss = self._npv(design) - self._npv(smaller)
            if keeps_contract and loss < _WORTH_BUILDING * self.valuation.investment(design):
                design = smaller
        return design

    def _climb(self, start: Design) -> Design:
        def climb(loss: Loss, names: list[str], point: Floats, bounds: Floats) -> None:
            options = {
                "initial_tr_radius": _FIRST_MOVE,
                "final_tr_radius": _LAST_MOVE,
                "maxfev": _MOST_REPLAYS_PER_FIELD * len(names),
            }
            minimize(loss, point, method="COBYQA", bounds=bounds, options=options)

        return self._explored(start, climb)[0]

    def _explored(
        self, start: Design, explore: Callable[[Loss, list[str], Floats, Floats], None]
    ) -> list[Design]:
        """The designs that an optimiser tries, as it moves the free fields of what is built. Best first."""
        names = [name for name in SIZES if getattr(start, name)] + ["reliability"]
        names += ["offset_share"] if start.can_discharge else []
        names = [name for name in names if self.space.is_free(name)]
        seen = {start: self._npv(start)}

        def loss(point: Floats) -> float:
            values = {name: self._value(name, own) for name, own in zip(names, point, strict=True)}
            design = self.space.nearest(start.changed(values))
            seen[design] = self._npv(design)
            return -seen[design] / self._capacity_mw

        if names:
            point = [self._coordinate(name, getattr(start, name)) for name in names]
            bounds = [[self._coordinate(name, end) for end in self.space.bounds[name]] for name in names]
            explore(loss, names, np.array(point), np.array(bounds))
        return sorted(seen, key=seen.__getitem__, reverse=True)

    def _coordinate(self, name: str, value: float) -> float:
        """On these scales a move of 1 is a large one for every field, whatever the size of the farm."""
        if name == "reliability":
            return float(logit(value))
        if name == "offset_share":
            return _OFFSET_SCALE * value
        smallest_pu = _SMALLEST_PU * min(self.space.bounds[name][1] / self._capacity_mw, 1)
        return float(np.log(max(value / self._capacity_mw, smallest_pu)))

    def _value(self, name: str, coordinate: float) -> float:
        if name == "reliability":
            return float(expit(coordinate))
        if name == "offset_share":
            return float(coordinate / _OFFSET_SCALE)
        return float(np.exp(coordinate) * self._capacity_mw)


def _built(design: Design) -> set[str]:
    return {name for name in SIZES if getattr(design, name)}


def _with_electrolyser(designs: list[Design]) -> list[Design]:
    return [design for design in designs if design.electrolyser_mw]
