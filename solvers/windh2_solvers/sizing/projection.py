"""The project's years of operation, each replayed on the history with its own settings and prices."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats, Integers
from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.history import NEW, History, StateOfHealth, Year
from windh2_solvers.sizing.representative_years import ProjectYear, representative_years
from windh2_solvers.sizing.reshaping import figures_of, reshaped

Totals = dict[str, Floats]
"""Yearly series by name, with a row for each case. Year 0, which is before operation, has 0."""

_MOST_KEPT_PER_PERIOD = 6
"""With more distinct years than this, each history is reshaped anew for each replay, to save memory."""


class Period(NamedTuple):
    """A run of years in which no setting changes."""

    history: History
    """The history under the period's contracts, prices and grid limits."""
    grid_fee_per_year: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Projection:
    """Each year of operation in each case of the price outlook. Years that are alike share one replay.

    Attributes
    ----------
    periods : Sequence[Period]
        The settings that the years refer to. Their histories have the same days.
    years : Sequence[Sequence[ProjectYear]]
        For each case, its years of operation from the first.
    cases : Mapping[str, float]
        The weight of each case, by its name. The weights add up to 1.
    start_year : int
        The calendar year in which operation starts.
    changes : tuple of callable
        What is done to each year's history once it has been reshaped, in order.
    """

    periods: Sequence[Period]
    years: Sequence[Sequence[ProjectYear]]
    cases: Mapping[str, float]
    start_year: int
    changes: tuple[Callable[[History], History], ...] = ()

    @cached_property
    def case_weights(self) -> Floats:
        """The weight of each case."""
        return np.array(list(self.cases.values()))

    @cached_property
    def distinct_years(self) -> list[ProjectYear]:
        """The years that differ from each other."""
        return list(dict.fromkeys(year for case in self.years for year in case))

    @cached_property
    def market(self) -> bool:
        """Whether every year is settled on a market."""
        return all(period.history.settled.market for period in self.periods)

    @property
    def has_outlook(self) -> bool:
        """Whether any year's prices come from an outlook."""
        return any(year.outlook for year in self.distinct_years)

    def changed(self, change: Callable[[History], History]) -> "Projection":
        """Return the projection with one more change to each year's history."""
        return replace(self, changes=(*self.changes, change))

    def represented(self, count: int, discount_factors: Floats) -> "Projection":
        """Return the projection with each year replaced by the nearest of `count` representative ones."""
        if len(self.distinct_years) <= count:
            return self
        weights = np.bincount(self._numbers.ravel(), np.outer(self.case_weights, discount_factors).ravel())
        stand_ins = representative_years(self.distinct_years, weights.astype(float), count)
        return replace(self, years=[[stand_ins[number] for number in case] for case in self._numbers])

    def totals(self, design: Design, health: StateOfHealth = NEW) -> Totals:
        """Replay a design in every year with the `priced` policy. Each result is cached.

        Parameters
        ----------
        design : Design
            The sizes of the devices, and the reliability and offset of the bids.
        health : StateOfHealth, optional
            The devices' state of health on each year's first day. They are new by default.

        Returns
        -------
        Totals
            The series of each figure in `Year.figures`.
        """
        key = design, health.of(design)
        if key not in self._replayed:
            self._replayed[key] = self._figures(design, lambda history, design: history.year(design, health))
        return self._totals(self._replayed[key])

    def totals_with_foresight(self, design: Design, time_limit_s: float) -> Totals:
        """Return a new design's totals under perfect foresight, with each year solved within the limit."""
        return self._totals(
            self._figures(design, lambda history, design: history.year_with_foresight(design, time_limit_s))
        )

    def measured(self, measure: Callable[[History], Sequence[float]]) -> Floats:
        """Return figures of each year's history as yearly series, indexed by figure, case and year."""
        return self._series(np.array([measure(history) for history in self.histories()], dtype=float))

    @cached_property
    def price_figures(self) -> Floats:
        """The yearly series of each of `PriceFigures`, as replayed."""
        return self.measured(figures_of)

    @cached_property
    def grid_fees(self) -> Floats:
        """The yearly series of the grid fee."""
        fees = [[self.periods[year.period].grid_fee_per_year] for year in self.distinct_years]
        return np.asarray(self._series(np.array(fees))[0])

    def histories(self) -> Iterator[History]:
        """Return the history of each of `distinct_years`."""
        if len(self.distinct_years) <= _MOST_KEPT_PER_PERIOD * len(self.periods):
            return iter(self._kept)
        return map(self._history_of, self.distinct_years)

    def _history_of(self, year: ProjectYear) -> History:
        history = self.periods[year.period].history
        history = history if year.outlook is None else reshaped(history, year.outlook)
        for change in self.changes:
            history = change(history)
        return history

    def _figures(self, design: Design, replay: Callable[[History, Design], Year]) -> tuple[list[str], Floats]:
        """Return the names of a replay's figures, and their values in each of `distinct_years`."""
        # A bidding rule that was chosen for a firm tariff ends with it.
        on_market = design if self.market else design._replace(reliability=None, offset_share=0.0)
        figures = [
            replay(history, on_market if history.settled.market else design).figures
            for history in self.histories()
        ]
        return list(figures[0]), np.array([list(year.values()) for year in figures])

    def _totals(self, figures: tuple[list[str], Floats]) -> Totals:
        names, values = figures
        return dict(zip(names, self._series(values), strict=True))

    def _series(self, values: Floats) -> Floats:
        """Turn a row of figures for each distinct year into yearly series, by figure, case and year."""
        series = np.zeros((values.shape[1], len(self.years), len(self.years[0]) + 1))
        series[..., 1:] = values.T[:, self._numbers]
        return series

    @cached_property
    def _numbers(self) -> Integers:
        """The place in `distinct_years` of each case's years."""
        numbers = {year: number for number, year in enumerate(self.distinct_years)}
        return np.array([[numbers[year] for year in case] for case in self.years])

    @cached_property
    def _kept(self) -> list[History]:
        return [self._history_of(year) for year in self.distinct_years]

    @cached_property
    def _replayed(self) -> dict[tuple[Design, StateOfHealth], tuple[list[str], Floats]]:
        return {}


def mean_per_year(series: Floats) -> Floats:
    """Return a yearly series' mean over the years of operation, as a column with a row for each case."""
    return np.asarray(series[..., 1:].mean(axis=-1, keepdims=True))
