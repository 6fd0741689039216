"""The search for the design with the highest NPV.

The NPV is nearly concave in the sizes, and at most sites most devices do not pay. So the search adds one
device at a time. It tries a few sizes, and starts a local search only if one of them nearly pays. The local
search varies all that is built together, by COBYQA (Ragonneau 2022), a derivative-free trust-region method.
Differential evolution polishes the final design.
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

_TRIAL_LOSS_SHARE = 0.15
"""A trial starts a local search if it loses less than this share of the CAPEX that it adds."""
_LEAST_GAIN_SHARE = 1e-3
"""A device must add this share of the total CAPEX to the NPV. Less is within the replay's noise."""
_SMALLEST_PU = 1e-4
_FIRST_TRUST_RADIUS, _LAST_TRUST_RADIUS = 0.4, 0.03
"""The trust region of the local search, in the logarithm of a size."""
_MOST_REPLAYS_PER_FIELD = 30
_OFFSET_SCALE = 2.0
_POLISH_RADIUS, _ELECTROLYSER_RADIUS = 0.7, 0.12
"""The spread of the polish's first population, in the logarithm of a size.

The NPV is far more sensitive to the electrolyser's size than to the others.
"""
_GENERATIONS, _FINALISTS = 8, 6

Loss = Callable[[Floats], float]


@dataclass(frozen=True, kw_only=True)
class SearchSpace:
    """The feasible designs.

    Attributes
    ----------
    bounds : Mapping[str, tuple[float, float]]
        The lowest and highest value of fields of `Design`. Equal ends fix a field, and an absent size is 0.
    battery_power_per_mwh : float or None
        The battery's C-rate, in MW per MWh. If None, its power is sized separately.
    """

    bounds: Mapping[str, tuple[float, float]]
    battery_power_per_mwh: float | None = None

    def is_free(self, name: str) -> bool:
        """Return whether the search may vary this field of `Design`."""
        low, high = self.bounds.get(name, (0.0, 0.0))
        return low < high and not (name == "battery_mw" and self.battery_power_per_mwh)

    def nearest(self, design: Design) -> Design:
        """Return the design clipped to the bounds. A battery keeps both of its sizes or neither."""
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
        """Whether every size may be 0."""
        return not any(low for name, (low, _) in self.bounds.items() if name in SIZES)


def with_best_base(valuation: Valuation, reliabilities: tuple[float, float], *, bounded: bool) -> Valuation:
    """Return the valuation with the most profitable bidding rule for the farm with nothing built.

    Parameters
    ----------
    valuation : Valuation
        The valuation whose base is replaced.
    reliabilities : tuple[float, float]
        The lowest and highest constant reliability to try.
    bounded : bool
        Whether the reliability must be one of those. Otherwise it may follow each time step's prices, which
        on a market is taken to be best.

    Returns
    -------
    Valuation
        The valuation against the best base.
    """
    if valuation.projection.market and not bounded:
        return replace(valuation, base=Design())

    def profit(design: Design) -> float:
        return valuation.yearly_mean(valuation.representative.projection.totals(design)["profit"])

    optimum = minimize_scalar(
        lambda reliability: -profit(Design(reliability=float(reliability))),
        bounds=reliabilities,
        method="bounded",
        options={"xatol": 2e-3},
    )
    candidates = [Design(reliability=float(reliability)) for reliability in (optimum.x, *reliabilities)]
    if not bounded:
        candidates.append(Design())
    return replace(valuation, base=max(candidates, key=profit))


def design_or_base(valuation: Valuation, space: SearchSpace, design: Design) -> Design:
    """Return the design, or the base if building nothing is allowed and is no worse."""
    is_better = design.builds and (not space.may_build_nothing or valuation.npv(design) > 0)
    return design if is_better else valuation.base


@dataclass(frozen=True)
class DesignSearch:
    """A derivative-free maximisation of the NPV.

    Attributes
    ----------
    valuation : Valuation
        The objective. Its base should be set by `with_best_base`.
    space : SearchSpace
        The feasible designs.
    """

    valuation: Valuation
    space: SearchSpace

    def best(self, start: Design | None = None) -> Design:
        """Return the best design that is found by adding one device at a time.

        Parameters
        ----------
        start : Design, optional
            The design to add to. By default it has only the sizes that the space requires.

        Returns
        -------
        Design
            The best design. Under an offtake contract it has an electrolyser if the space allows one, so its
            NPV can be negative.
        """
        design = self.space.nearest(start or self._with_fixed_sizes())
        design = self._local_search(design) if design.builds and start is None else design
        devices = self._electrolysers, self._tanks, self._batteries, self._fuel_cells
        last_tried_at: dict[int, Design] = {}
        for _, (number, trials) in product(range(2), enumerate(devices)):
            if last_tried_at.get(number) != design:
                design = last_tried_at[number] = self._with_another_device(design, list(trials(design)))
        return design

    def improved(self, design: Design) -> Design:
        """Return the local optimum near a design, without the devices that add too little to the NPV."""
        return self._without_idle(self._local_search(self.space.nearest(design)))

    def polished(self, design: Design) -> Design:
        """Return the design with the highest full NPV that differential evolution finds around this one.

        A few price spikes make the top of the NPV a rough ridge, on which a local search stops early.
        Differential evolution follows such a ridge, since its moves are differences between good designs.
        """

        def evolve(loss: Loss, names: list[str], point: Floats, bounds: Floats) -> None:
            radius = np.array(
                [_ELECTROLYSER_RADIUS if name == "electrolyser_mw" else _POLISH_RADIUS for name in names]
            )
            around = 2 * scipy.stats.qmc.Halton(len(names), rng=0).random(4 + 4 * len(names)) - 1
            first = np.clip([point, *(point + radius * around)], *bounds.T)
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
        return max([design, *self._ranked_trials(design, evolve)[:_FINALISTS]], key=self.valuation.npv)

    @cached_property
    def _health(self) -> StateOfHealth:
        """The state of health of a typical plant, used for all trials so that each takes one replay."""
        capacity_mw = self._capacity_mw
        typical = Design(
            electrolyser_mw=1.5 * self._offtake_mw or 0.1 * capacity_mw,
            fuel_cell_mw=0.01 * capacity_mw,
            battery_mw=0.05 * capacity_mw,
            battery_mwh=0.1 * capacity_mw,
            reliability=self.valuation.base.reliability,
        )
        return self.valuation.typical_health(typical).rounded()

    @property
    def _capacity_mw(self) -> float:
        return self.valuation.history.unsized.capacity_mw

    @cached_property
    def _offtake_mw(self) -> float:
        """The electrolyser power that produces the mean rate of the largest offtake contract."""
        periods = self.valuation.projection.periods
        hydrogen_mw = max(period.history.prices.offtake_mw.mean() for period in periods)
        return float(hydrogen_mw / self.valuation.history.unsized.electrolyser.efficiency)

    def _npv(self, design: Design) -> float:
        return self.valuation.quick_npv(design, self._health) if design.builds else 0.0

    def _with_fixed_sizes(self) -> Design:
        """Return the base with the smallest feasible battery, of two hours if only one size is fixed."""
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
            tank_kg = self._tank_kg(self._offtake_mw, hours)
            yield {"electrolyser_mw": factor * self._offtake_mw, "hydrogen_tank_kg": tank_kg}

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

    def _with_another_device(self, design: Design, trials: list[dict[str, float]]) -> Design:
        """Return the best design that adds one of the trials, or `design` if none of them pays."""
        npv, capex, offsets = self._npv, self.valuation.capex, (design.offset_share, 0.3, 1.0)
        larger = [
            self.space.nearest(design.changed(sizes | {"offset_share": offset}))
            for sizes, offset in product(trials, offsets)
        ]
        larger = [trial for trial in dict.fromkeys(larger) if _built(trial) > _built(design)]
        # A contract pays only as a whole, so a small electrolyser says nothing of a larger one.
        producers = [trial for trial in larger if trial.electrolyser_mw]
        if self._offtake_mw and not design.electrolyser_mw and producers:
            return self._local_search(max(producers, key=self._npv))
        promising = [
            trial
            for trial in larger
            if npv(trial) - npv(design) > _TRIAL_LOSS_SHARE * (capex(design) - capex(trial))
        ]
        if not promising:
            return design
        optimum = self.improved(max(promising, key=self._npv))
        is_better = self._npv(optimum) - self._npv(design) > _LEAST_GAIN_SHARE * capex(optimum)
        return optimum if is_better else design

    def _without_idle(self, design: Design) -> Design:
        for sizes in (("fuel_cell_mw",), BATTERY_SIZES, ("hydrogen_tank_kg",), ("electrolyser_mw",)):
            smaller = self.space.nearest(design.without(sizes))
            keeps_contract = smaller.electrolyser_mw or not (self._offtake_mw and design.electrolyser_mw)
            loss = self._npv(design) - self._npv(smaller)
            if keeps_contract and loss < _LEAST_GAIN_SHARE * self.valuation.capex(design):
                design = smaller
        return design

    def _local_search(self, start: Design) -> Design:
        def run_cobyqa(loss: Loss, names: list[str], point: Floats, bounds: Floats) -> None:
            options = {
                "initial_tr_radius": _FIRST_TRUST_RADIUS,
                "final_tr_radius": _LAST_TRUST_RADIUS,
                "maxfev": _MOST_REPLAYS_PER_FIELD * len(names),
            }
            minimize(loss, point, method="COBYQA", bounds=bounds, options=options)

        return self._ranked_trials(start, run_cobyqa)[0]

    def _ranked_trials(
        self, start: Design, optimiser: Callable[[Loss, list[str], Floats, Floats], None]
    ) -> list[Design]:
        """Run an optimiser over the free fields of what is built, and return its trials, best first."""
        names = [name for name in SIZES if getattr(start, name)] + ["reliability"]
        names += ["offset_share"] if start.can_discharge else []
        names = [name for name in names if self.space.is_free(name)]
        npvs = {start: self._npv(start)}

        def loss(point: Floats) -> float:
            values = {name: self._value(name, position) for name, position in zip(names, point, strict=True)}
            design = self.space.nearest(start.changed(values))
            npvs[design] = self._npv(design)
            return -npvs[design] / self._capacity_mw

        if names:
            point = [self._coordinate(name, getattr(start, name)) for name in names]
            bounds = [[self._coordinate(name, end) for end in self.space.bounds[name]] for name in names]
            optimiser(loss, names, np.array(point), np.array(bounds))
        return sorted(npvs, key=npvs.__getitem__, reverse=True)

    def _coordinate(self, name: str, value: float) -> float:
        """Scale a field so that a change of 1 is a large one, whatever the field and the farm's size."""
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
