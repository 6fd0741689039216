"""What the parameters of a step or a check stand for. They are all that it can read.

| Parameter | It is given |
|---|---|
| ``wind_history: pd.DataFrame`` | The table of that name. A site without it has no such step. |
| ``price_history: pd.DataFrame \\| None`` | The same, or None where the site has no such table. |
| ``capacity_mw: float``, ``sizing: SizingSettings`` | The setting or the section of that name. |
| ``risk: Annotated[float, Setting("dispatch.risk")]`` | A setting by its dotted name. |
| ``farm: Farm``, for any dataclass | An instance whose fields are filled by these same rules. |
| ``workers: Workers`` | Somewhere to run independent tasks. |
| ``today: Today`` | Today's date on the market's clock. |
| ``issued: Issued`` | The last revision of each issued plan, a row for each point of its curves. |
| ``cache: ArrayCache`` | The site's array cache, which saves work. |
| ``user_policies: UserPolicies`` | The policies that the user's files declare. |
"""

import dataclasses
import datetime as dt
import difflib
import enum
import inspect
import typing
from collections import ChainMap, UserDict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

import pandas as pd

from windh2_assets.decorators.policy import Policy
from windh2_data.errors import InputError
from windh2_data.settings.base import Setting
from windh2_data.settings.problems import setting_names
from windh2_data.settings.site import Site
from windh2_solvers.arrays import Floats

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Condition = Callable[[Site], object]
_SETTING_NAMES = tuple(setting_names(Site))


class Workers:
    """Runs independent tasks. This class runs them in turn; a run gives a step one that uses its pool."""

    def map(self, function: Callable[[Task], Answer], tasks: Sequence[Task]) -> list[Answer]:
        """Return the results, in the order of the tasks."""
        return [function(task) for task in tasks]


class UserPolicies(tuple[Policy, ...]):
    """The policies that the user's files declare. Their code is part of the key of a step that takes them."""


class ArrayCache(UserDict[str, Floats]):
    """Arrays by a hash of all that each was made from, backed by those that were computed earlier.

    Its ``data`` holds the arrays that were added or read. The cache is no part of a step's key, so it may
    save work but must never change the result.
    """

    def __init__(self, *earlier: dict[str, Floats]) -> None:
        super().__init__()
        self._earlier = ChainMap(*earlier)

    def __contains__(self, key: object) -> bool:
        return key in self.data or key in self._earlier

    def __missing__(self, key: str) -> Floats:
        return self.data.setdefault(key, self._earlier[key])


class ExternalState(enum.Enum):
    """State outside the site's files and settings. It is part of the key of a step that takes it."""

    TODAY = "today"
    ISSUED = "issued"


Today = Annotated[dt.date, ExternalState.TODAY]
Issued = Annotated[pd.DataFrame, ExternalState.ISSUED]


@dataclass(frozen=True)
class When:
    """Marks an input that only the sites which meet this condition read. The others get None."""

    condition: Condition


@dataclass(frozen=True)
class Upstream:
    """A table that another step makes."""

    table: str
    optional: bool


@dataclass(frozen=True)
class Conditional:
    """An input that is marked with `When`."""

    source: "Upstream | Setting"
    condition: Condition


@dataclass(frozen=True)
class Group:
    """A dataclass whose fields are inputs."""

    build: Callable[..., object]
    inputs: "Inputs"


Source = Upstream | Setting | Workers | UserPolicies | ArrayCache | ExternalState
Inputs = Mapping[str, Source | Conditional | Group]


def inputs_of(function: Callable[..., Any], skip: int = 0) -> Inputs:
    """Return the input of each parameter, but for the first ``skip``."""
    hints = typing.get_type_hints(function, include_extras=True)
    names = list(inspect.signature(function).parameters)[skip:]
    return {name: _input(function.__name__, name, hints.get(name)) for name in names}


def _input(owner: str, name: str, hint: Any) -> Source | Conditional | Group:
    kind, *marks = typing.get_args(hint) if typing.get_origin(hint) is Annotated else (hint,)
    mark = next((mark for mark in marks if isinstance(mark, Setting | When | ExternalState)), None)
    if isinstance(mark, ExternalState):
        return mark
    if isinstance(mark, Setting):
        require_settings(owner, [mark.name, *(f"{mark.name}.{inner}" for inner in mark.without)])
        return mark
    if kind is pd.DataFrame or pd.DataFrame in typing.get_args(kind):
        return _if_marked(Upstream(name, optional=kind is not pd.DataFrame), mark)
    if kind in (Workers, ArrayCache, UserPolicies):
        return typing.cast(Source, kind())
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        return Group(kind, inputs_of(kind))
    require_settings(owner, [name])
    return _if_marked(Setting(name), mark)


def _if_marked(source: Upstream | Setting, mark: When | None) -> Source | Conditional:
    return Conditional(source, mark.condition) if mark else source


def require_settings(owner: str, names: Iterable[str]) -> None:
    """Raise `InputError` if one of these dotted names is not a setting."""
    for name in names:
        if name not in _SETTING_NAMES:
            otherwise = "to take a table, annotate it as pd.DataFrame"
            raise InputError(
                f"{owner}: {name} is not a setting; {suggestion(name, _SETTING_NAMES, otherwise)}"
            )


def suggestion(name: str, known: Iterable[str], otherwise: str) -> str:
    """Return a question that offers the nearest known name, or ``otherwise`` if none is near."""
    nearest = difflib.get_close_matches(name, list(known), n=1, cutoff=0.75)
    return f"did you mean {nearest[0]}?" if nearest else otherwise


def sources_of(inputs: Inputs, site: Site | None = None) -> Iterator[Source]:
    """Yield all that is read at this site, or at any."""
    for source in inputs.values():
        if isinstance(source, Group):
            yield from sources_of(source.inputs, site)
        elif not isinstance(source, Conditional):
            yield source
        elif site is None or source.condition(site):
            yield source.source


def arguments(inputs: Inputs, site: Site, value_of: Callable[[Source], object]) -> dict[str, object]:
    """Return the keyword arguments for these inputs."""

    def argument(source: Source | Conditional | Group) -> object:
        if isinstance(source, Group):
            return source.build(**arguments(source.inputs, site, value_of))
        if isinstance(source, Conditional):
            return value_of(source.source) if source.condition(site) else None
        return value_of(source)

    return {name: argument(source) for name, source in inputs.items()}
