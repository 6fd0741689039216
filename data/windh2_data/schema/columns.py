"""How a table and its columns are declared."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from windh2_data.errors import InputError, quoted

Kind = Literal["number", "integer", "text", "switch", "time", "day"]
SQL_TYPES: dict[Kind, str] = {
    "number": "DOUBLE",
    "integer": "BIGINT",
    "text": "VARCHAR",
    "switch": "BOOLEAN",
    "time": "TIMESTAMPTZ",
    "day": "DATE",
}


@dataclass(frozen=True)
class Column:
    """A column of a table, whose name carries its unit.

    Attributes
    ----------
    name : str
        Small letters, digits and ``_``.
    description : str
        What a value means, for the data dictionary and the database's comments.
    lowest, highest : float, optional
        The inclusive bounds of a number or an integer. A value outside them fails the check ``ranges``.
    kind : str
        ``number``, ``integer``, ``text``, ``switch`` (a boolean), ``time`` (with a zone) or ``day``.
    choices : tuple of str
        The values that a text may have. With none, it may have any.
    nullable : bool
        Whether a value may be null. Otherwise a null fails the check ``complete``.
    """

    name: str
    description: str
    lowest: float | None = None
    highest: float | None = None
    kind: Kind = "number"
    choices: tuple[str, ...] = ()
    nullable: bool = False

    @property
    def or_null(self) -> "Column":
        """This column, made nullable."""
        return replace(self, nullable=True)


def number(name: str, description: str) -> Column:
    """Return a column of finite numbers."""
    return Column(name, description)


def amount(name: str, description: str) -> Column:
    """Return a column of numbers that are not negative."""
    return Column(name, description, 0)


def share(name: str, description: str) -> Column:
    """Return a column of fractions from 0 to 1."""
    return Column(name, description, 0, 1)


def count(name: str, description: str) -> Column:
    """Return a column of integers that are not negative."""
    return Column(name, description, 0, kind="integer")


def text(name: str, description: str, *choices: str) -> Column:
    """Return a column of text, limited to the choices if there are any."""
    return Column(name, description, kind="text", choices=choices)


def switch(name: str, description: str) -> Column:
    """Return a column of booleans."""
    return Column(name, description, kind="switch")


SITE = text("site", "The site's name.")
START = Column("start_utc", "The start of the step.", kind="time")
DAY = Column("day", "The market day, by the market's clock.", kind="day")


@dataclass(frozen=True)
class Table:
    """The declaration of a table.

    Attributes
    ----------
    name : str
        Up to 28 small letters, digits and ``_``.
    description : str
        What the table holds.
    key : tuple of str
        The columns that tell a site's rows apart. A table with no key has one row per site.
    columns : tuple of Column
        The columns after ``site``, which every table has first.
    intermediate : bool
        Whether it is a large table of working detail, which is checked without Great Expectations.
    """

    name: str
    description: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    intermediate: bool = False

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]


def require_plain_name(name: str, subject: str) -> None:
    """Refuse a name that could not go unquoted into SQL, a file name and a workbook's tab."""
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,27}", name):
        raise InputError(
            f"{subject} is called {quoted(name)}; use up to 28 small letters, digits and _, a letter first"
        )


def require_usable(table: Table) -> None:
    """Refuse a user's declaration that could not be stored or queried."""
    require_plain_name(table.name, "a table")
    taken = {SITE.name, "version", "filename"}
    for column in table.columns:
        if not re.fullmatch(r"[a-z][a-z0-9_]*", column.name):
            raise InputError(
                f"{table.name}: name the column {quoted(column.name)} in small letters, digits and _"
            )
        if column.name in taken:
            raise InputError(f"{table.name}: the column name {column.name} is taken; choose another")
        if column.kind not in SQL_TYPES:
            raise InputError(f"{table.name}: the kind of {column.name} must be one of {', '.join(SQL_TYPES)}")
        taken.add(column.name)
    if isinstance(table.key, str) or not table.columns or not set(table.key) <= set(table.column_names):
        raise InputError(f"{table.name}: it needs columns, and a key that is a list of some of their names")
