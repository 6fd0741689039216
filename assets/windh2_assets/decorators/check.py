"""The ``check`` decorator: a function of a table's rows, and the range that its values must stay in."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from windh2_assets.decorators.inputs import Inputs, inputs_of
from windh2_data.errors import InputError

COLUMN_CHECKS = {
    "types": "Every column has its declared type.",
    "ranges": "Every value is finite, and within its column's range or choices.",
    "unique": "No two rows share a key, and a history's times increase.",
    "complete": "No column that must have a value is null.",
}
"""The checks that follow from a table's declaration. All are blocking."""


@dataclass(frozen=True)
class Measured:
    """What a check's function returns if its warning needs more than the values.

    Attributes
    ----------
    values : float or array-like
        The values that must be within the check's range.
    detail : str
        The text for ``{detail}`` in the warning.
    """

    values: Any
    detail: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Check:
    """A declared check. `check` describes the fields; ``measure`` is the function that it decorates."""

    name: str
    description: str
    measure: Callable[..., Any]
    inputs: Inputs
    lowest: float | None
    highest: float | None
    warning: str | None

    @property
    def blocking(self) -> bool:
        """Whether a failure stops the run, rather than giving a warning."""
        return self.warning is None


def check(
    *, lowest: float | None = None, highest: float | None = None, warning: str | None = None
) -> Callable[[Callable[..., Any]], Check]:
    """Declare a function as a check, which holds if all that it returns is from ``lowest`` to ``highest``.

    The function takes the table's rows, and then any inputs as a step does. It returns a number or an array,
    in which NaN is not judged. Its name and the first line of its docstring describe the check.

    Parameters
    ----------
    lowest, highest : float, optional
        The inclusive bounds, in the unit of what the function returns. At least one is needed.
    warning : str, optional
        The text to give in place of stopping the run when the check fails. It may use ``{count}``, the number
        of values out of range, ``{worst}``, the one furthest out, and the ``{detail}`` of a `Measured`.

    Returns
    -------
    callable
        A decorator that turns the function into a check, for the ``checks`` of `step`.
    """

    def declare(measure: Callable[..., Any]) -> Check:
        name = measure.__name__
        if lowest is None and highest is None:
            raise InputError(f"{name}: a check needs lowest or highest, or it could never fail")
        if name in COLUMN_CHECKS:
            raise InputError(f"{name}: every table has a check of that name; call this one something else")
        return Check(
            name=name,
            description=(inspect.getdoc(measure) or name).splitlines()[0],
            measure=measure,
            inputs=inputs_of(measure, skip=1),
            lowest=lowest,
            highest=highest,
            warning=warning,
        )

    return declare
