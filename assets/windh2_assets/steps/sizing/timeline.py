"""The project's years: which settings hold in each, and what the outlook says of its prices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windh2_data.settings.dated import DatedSettings
from windh2_data.settings.project import ProjectSettings
from windh2_solvers.sizing.representative_years import ProjectYear
from windh2_solvers.sizing.reshaping import YearOutlook

NO_OUTLOOK = "history"
"""The name of the one case of a site that has no outlook."""
_FIGURES = ("spot_mean_per_mwh", "spot_spread_per_mwh", "wind_capture_rate", "hydrogen_per_kg")


@dataclass(frozen=True, kw_only=True)
class Timeline:
    """The settings and the tables that say how a project's years differ from the history."""

    project: ProjectSettings
    price_outlook: pd.DataFrame | None
    outlook_duration_curves: pd.DataFrame | None

    @property
    def cases(self) -> dict[str, float]:
        """The weight of each case, in the outlook's order."""
        if self.price_outlook is None:
            return {NO_OUTLOOK: 1.0}
        weights = self.price_outlook.groupby("case", sort=False)["weight"].first()
        return {str(case): float(weight) for case, weight in weights.items()}

    def periods(self, standing: DatedSettings, years: range) -> tuple[list[DatedSettings], list[int]]:
        """Return the distinct settings of these calendar years, and which of them holds in each year."""
        changed = standing.after(self.project.changes)
        by_year = [
            [standing, *(new for first, new in changed.items() if first <= year)][-1] for year in years
        ]
        values = [settings.model_dump_json() for settings in by_year]
        distinct = dict(zip(values, by_year, strict=True))
        return list(distinct.values()), [list(distinct).index(value) for value in values]

    def years(
        self, years: range, periods: Sequence[int], are_markets: Sequence[bool]
    ) -> list[list[ProjectYear]]:
        """Return each case's years. A firm tariff keeps its price if the project has years on a market."""
        keeps_price = [any(are_markets) and not is_market for is_market in are_markets]
        return [
            [
                ProjectYear(period, None if keeps_price[period] else outlook)
                for period, outlook in zip(periods, self._outlooks(case, years), strict=True)
            ]
            for case in self.cases
        ]

    def _outlooks(self, case: str, years: range) -> list[YearOutlook | None]:
        if self.price_outlook is None:
            return [None] * len(years)
        rows = self.price_outlook[self.price_outlook["case"] == case].set_index("calendar_year")
        figures = _interpolated(rows[list(_FIGURES)].astype(float), years)
        curves = self._duration_curves(case, years)
        return [
            YearOutlook(**figures.loc[year].dropna().to_dict(), duration_curve_per_mwh=curves.get(year))
            for year in years
        ]

    def _duration_curves(self, case: str, years: range) -> dict[int, tuple[float, ...]]:
        table = self.outlook_duration_curves
        if table is None or not (is_case := table["case"] == case).any():
            return {}
        curves = table[is_case].pivot_table(index="calendar_year", columns="rank", values="spot_per_mwh")
        return dict(zip(years, map(tuple, _interpolated(curves, years).to_numpy().tolist()), strict=True))


def _interpolated(by_year: pd.DataFrame, years: range) -> pd.DataFrame:
    """Return a row for each of these years: linear between the given ones, and level beyond them."""
    every_year = np.union1d(by_year.index, years)
    return by_year.reindex(every_year).interpolate("index", limit_direction="both").loc[years]
