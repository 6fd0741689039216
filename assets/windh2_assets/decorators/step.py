"""A step: a function from tables and settings to tables."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from windh2_assets.decorators.check import COLUMN_CHECKS, Check
from windh2_assets.decorators.inputs import (
    Condition,
    Inputs,
    inputs_of,
    require_settings,
    sources_of,
    suggestion,
)
from windh2_data.errors import InputError, Note
from windh2_data.schema import TABLES, UNVERSIONED, Table
from windh2_data.schema.columns import require_plain_name, require_usable
from windh2_data.settings.site import Site

Kind = TypeVar("Kind")


@dataclass(frozen=True)
class Result:
    """What a step returns if it makes several tables, or has something to tell the user.

    Attributes
    ----------
    tables : mapping of str to DataFrame
        The rows of each table, by its name. A table that is left out is empty.
    notes : sequence of Note
        Remarks and warnings, which are logged and published with the tables.
    """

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
    held: bool
    held_until: Sequence[str]
    held_until_given: Sequence[str]
    bundled: Sequence[Path]
    extension_hash: str = ""
    """The hash of the user's code, once the step has been found in an extension."""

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

    def takes(self, kind: type[Kind], site: Site | None = None) -> list[Kind]:
        """Return the inputs of one kind that the function and its checks read at this site, or at any."""
        of_checks = [check.inputs for checks in self.checks.values() for check in checks]
        sources = (source for inputs in (self.inputs, *of_checks) for source in sources_of(inputs, site))
        return [source for source in sources if isinstance(source, kind)]

    def checks_of(self, table: str) -> Iterator[tuple[str, str, bool]]:
        """Yield the name and description of each check of a table, and whether it is blocking."""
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
    held: bool = False,
    held_until: Sequence[str] = (),
    held_until_given: Sequence[str] = (),
    bundled: Sequence[Path] = (),
) -> Callable[[Callable[..., Result | pd.DataFrame]], Step]:
    """Declare a function as a step. Its parameters name the tables and settings that it reads.

    Parameters
    ----------
    makes : sequence of Table or str
        The step's tables: each a new `Table`, or the name of one that windh2 declares.
    stage : str
        Its name in ``--only``, and its group in Dagster.
    checks : mapping, optional
        The checks of each table beyond those of its columns, by the table's name.
    when : callable, optional
        A condition on the site's settings. A site that fails it has no such step.
    always : bool
        Whether it is part of every run, whichever stages are asked for.
    daily : bool
        Whether it is for the day of ``dispatch.day``, and can be run for other days too.
    alongside : bool
        Whether it is slow and no plan waits for it. Dagster then starts the other steps first.
    goes_with : str, optional
        A table. A run that needs that table runs this step too, unless it is only to issue a plan.
    held : bool
        Whether the result is held through new data and new code. It is computed again when its stage is run
        by itself, or when a whole run finds that a setting has changed which this step, or one upstream of
        it, reads. An empty result is not held.
    held_until : sequence of str
        Settings. The result is held as with ``held``, but only a change to one of these ends that.
    held_until_given : sequence of str
        More such settings. One that is unset is left out of the hash, so that adding it to this list does
        not invalidate a held result.
    bundled : sequence of Path
        Data files that ship with the step's code, and count as part of it.

    Returns
    -------
    callable
        The decorator. The step that it makes can still be called as a plain function.
    """

    def declare(function: Callable[..., Result | pd.DataFrame]) -> Step:
        name = function.__name__
        tables = {table.name: table for table in (_table(name, declared) for declared in makes)}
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
            held=held,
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
