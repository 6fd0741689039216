"""A step: a function from tables and settings to tables."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from windh2_assets.decorators.check import COLUMN_CHECKS, Check
from windh2_assets.decorators.inputs import (
    Condition,
    ExternalState,
    Inputs,
    Source,
    inputs_of,
    require_settings,
    sources_of,
    suggestion,
)
from windh2_data.errors import InputError, Note
from windh2_data.schema import TABLES, UNVERSIONED, Table
from windh2_data.schema.columns import require_plain_name, require_usable
from windh2_data.settings.site import Site


@dataclass(frozen=True)
class Result:
    """A step's tables by name, and what it has to tell the user. A table that is left out is empty."""

    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    notes: Sequence[Note] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    """A declared function, which can still be called as a plain one. `step` describes the fields."""

    function: Callable[..., Result | pd.DataFrame]
    inputs: Inputs
    stage: str
    makes: Mapping[str, Table]
    checks: Mapping[str, Sequence[Check]]
    when: Condition | None
    always: bool
    daily: bool
    alongside: bool
    goes_with: str | None
    held_until: Sequence[str]
    held_until_given: Sequence[str]
    bundled: Sequence[Path]

    def __call__(self, *positional: Any, **keywords: Any) -> Result:
        returned = self.function(*positional, **keywords)
        if isinstance(returned, pd.DataFrame) and len(self.makes) == 1:
            return Result(dict.fromkeys(self.makes, returned))
        if not isinstance(returned, Result) or returned.tables.keys() - self.makes.keys():
            raise InputError(
                f"{self.name}: it must return a Result with the tables {', '.join(self.makes)} and no "
                "others, or a DataFrame if it makes one table"
            )
        return returned

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def description(self) -> str:
        return " ".join((inspect.getdoc(self.function) or "").partition("\n\n")[0].split())

    def sources(self, site: Site | None = None) -> list[Source]:
        """All that the function and its checks read at this site, or at any."""
        of_checks = [check.inputs for checks in self.checks.values() for check in checks]
        return [source for inputs in (self.inputs, *of_checks) for source in sources_of(inputs, site)]

    @property
    def looks_outside(self) -> bool:
        """Whether it reads the date or the issued plans."""
        return any(isinstance(own, ExternalState) for own in self.sources())

    def checks_of(self, table: str) -> Iterator[tuple[str, str, bool]]:
        """The name and the description of each check of a table, and whether it is blocking."""
        for name, description in COLUMN_CHECKS.items():
            yield name, description, True
        for check in self.checks.get(table, ()):
            yield check.name, check.description, check.blocking


def step(
    *,
    makes: Sequence[str | Table],
    stage: str = "own",
    checks: Mapping[str, Sequence[Check]] | None = None,
    when: Condition | None = None,
    always: bool = False,
    daily: bool = False,
    alongside: bool = False,
    goes_with: str | None = None,
    held_until: Sequence[str] = (),
    held_until_given: Sequence[str] = (),
    bundled: Sequence[Path] = (),
) -> Callable[[Callable[..., Result | pd.DataFrame]], Step]:
    """Declare a function as a step. Its parameters name the tables and settings that it reads.

    - ``makes`` has its tables: each a new `Table`, or the name of one that windh2 declares.
    - ``stage`` is its name in ``--only``, and its group in Dagster.
    - ``checks`` has the checks of each table, by the table's name, beyond those of the columns.
    - ``when`` is a condition on the site's settings. A site that fails it has no such step.
    - ``always`` makes it part of every run, whichever stages are asked for.
    - ``daily`` says that it is for the day of ``dispatch.day``, and can be run for other days too.
    - ``alongside`` lets a command compute it in a thread while the others go on.
    - ``goes_with`` names a table. A run that needs it runs this step too, unless it is only to issue a plan.
    - ``held_until`` names settings. The result is then kept through new data and new code, until a run finds
      one of them changed, or its stage is run by itself. An empty result is not held.
    - ``held_until_given`` names more such settings. Adding one here ends no held result of a site without it.
    - ``bundled`` has the data files that ship with its code, and count as part of it.
    """

    def declare(function: Callable[..., Result | pd.DataFrame]) -> Step:
        name = function.__name__
        tables = {table.name: table for table in (_table(name, own) for own in makes)}
        if not tables:
            raise InputError(f"{name}: a step must make at least one table")
        if unknown := sorted((checks or {}).keys() - tables.keys()):
            raise InputError(f"{name}: it has checks for {unknown[0]}, which it does not make")
        require_plain_name(stage, f"{name}: its stage")
        require_settings(name, [*held_until, *held_until_given])
        return Step(
            function=function,
            inputs=inputs_of(function),
            stage=stage,
            makes=tables,
            checks=checks or {},
            when=when,
            always=always,
            daily=daily,
            alongside=alongside,
            goes_with=goes_with,
            held_until=held_until,
            held_until_given=held_until_given,
            bundled=bundled,
        )

    return declare


def _table(owner: str, table: str | Table) -> Table:
    if isinstance(table, Table):
        if table.name in (*TABLES, *UNVERSIONED, "version", "report", "day_plan", "next_plan"):
            raise InputError(
                f"{owner}: windh2 has a table or an asset called {table.name}; choose another name"
            )
        require_usable(table)
        return table
    if table not in TABLES:
        remedy = suggestion(table, TABLES, "give a Table that declares its columns")
        raise InputError(f"{owner}: there is no table {table}; {remedy}")
    return TABLES[table]
