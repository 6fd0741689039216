"""The project's timeline: its start, its construction, its grant, and the settings that change by year."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field, field_validator

from windh2_data import limits
from windh2_data.errors import quoted
from windh2_data.settings.base import Count, NotNegative, Section, Share

CalendarYear = Annotated[Count, Field(ge=limits.FIRST_YEAR, le=limits.LAST_YEAR)]


def _by_dotted_name(settings: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each setting of a change by its dotted name, whether it was written dotted or nested."""
    for key, value in settings.items():
        name = f"{prefix}{key}"
        if isinstance(value, Mapping) and value and name.count(".") == 0:
            yield from _by_dotted_name(value, f"{name}.")
        else:
            yield name, value


class ProjectSettings(Section):
    """When the plant is built and run, and what starts or ends in its life. Only sizing reads this."""

    start_year: CalendarYear | None = None
    """The first calendar year of operation. Default: the year after the history ends."""
    construction_years: Annotated[Count, Field(ge=0, le=limits.CONSTRUCTION_YEARS)] = 0
    """The years of construction. CAPEX is paid in equal parts, at the start of each."""
    grant_share: Share = 0.0
    """The share of the initial CAPEX that a grant pays."""
    residual_value: bool = True
    """Whether the unused life of the equipment is credited at the horizon."""
    other_cost_per_year: NotNegative = 0.0
    """A yearly cost of any plant that is built, such as water or insurance."""
    other_income_per_year: NotNegative = 0.0
    """A yearly income of any plant that is built."""
    changes: dict[CalendarYear, dict[str, Any]] = Field(default_factory=dict)
    """Settings that take another value from a calendar year on, as in `{2030: {offtake.matching: hourly}}`.

    Those under prices, offtake and power_contract can change, and so can the grid connection's limits. The
    value none ends a contract.
    """

    @field_validator("changes", mode="before")
    @classmethod
    def _by_year_and_dotted_name(cls, changes: Any) -> Any:
        if changes is None:
            return {}
        if not isinstance(changes, Mapping):
            raise ValueError("must give settings by year, as in {2030: {offtake.matching: hourly}}")
        by_year: dict[int, dict[str, Any]] = {}
        for year, change in changes.items():
            if not (str(year).isdecimal() and limits.FIRST_YEAR <= int(year) <= limits.LAST_YEAR):
                raise ValueError(
                    f"{quoted(year)} is not a calendar year from {limits.FIRST_YEAR} to {limits.LAST_YEAR}"
                )
            if not isinstance(change, Mapping | None):
                raise ValueError(f"{year} must have settings, as in {{offtake.matching: hourly}}")
            by_year.setdefault(int(year), {}).update(_by_dotted_name(change or {}))
        return dict(sorted(by_year.items()))
