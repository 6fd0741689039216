"""Settle the weight of each of an outlook's cases, from its files or from the settings."""

import math
from collections.abc import Mapping, Sequence

from windh2_data import limits
from windh2_data.errors import InputError, Note, quoted, quoted_list
from windh2_data.readers.outlook.vocabulary import UNNAMED_CASE, case_key
from windh2_data.readers.outlook.yearly import Figure

_ROUNDING = 0.02
"""Three weights of 33% add up to 1 well enough."""


def case_weights(
    cases: Mapping[str, str], in_files: Sequence[Figure], in_settings: Mapping[str, float], notes: list[Note]
) -> dict[str, float]:
    """Return each case's weight, by its key. The weights add up to 1.

    Parameters
    ----------
    cases : Mapping[str, str]
        The name of each case that has a year, by its `case_key`.
    in_files : Sequence[Figure]
        The weights that the files give, once or in each of a case's rows.
    in_settings : Mapping[str, float]
        ``outlook.weights``. If it has any, the files' are not used.
    notes : list[Note]
        Gets a warning if weights that are shares do not add up to 1.

    Raises
    ------
    InputError
        If the weights are negative, all zero or inconsistent, or are not those of the cases.
    """
    given = [
        Figure("weight", case, None, weight, "outlook.weights", "") for case, weight in in_settings.items()
    ]
    given = given or [weight for weight in in_files if not math.isnan(weight.value)]
    if not given:
        return dict.fromkeys(cases, 1 / len(cases))
    weights: dict[str, Figure] = {}
    for weight in given:
        name = weight.case or (next(iter(cases.values())) if len(cases) == 1 else UNNAMED_CASE)
        first = weights.setdefault(case_key(name), weight)
        subject = f"{weight.place}: the case {quoted(name)}"
        if weight.value < 0:
            raise InputError(f"{subject} has the negative weight {weight.value:g}; give 0 or more")
        if case_key(name) not in cases:
            raise InputError(
                f"{subject} has a weight, but no year with a mean price; the cases that have one are "
                f"{quoted_list(list(cases.values()), limits.OUTLOOK_CASES)}"
            )
        if not math.isclose(weight.value, first.value):
            raise InputError(
                f"{subject} has the weight {weight.value:g}, but also {first.value:g} ({first.place}); "
                "a case has one weight for all its years"
            )
    place = given[0].place
    if lacking := [name for key, name in cases.items() if key not in weights]:
        raise InputError(
            f"{place}: some cases have a weight, but not {quoted_list(lacking, limits.OUTLOOK_CASES)}; give "
            "each case one, which may be 0"
        )
    values = [weight.value for weight in weights.values()]
    if not (total := math.fsum(values)):
        raise InputError(f"{place}: the weights of all cases are 0; give at least one a weight above 0")
    in_per_cent = any(weight.is_per_cent for weight in given)
    if in_per_cent and (bare := next((one for one in given if one.value > 1 and not one.is_per_cent), None)):
        raise InputError(
            f"{bare.place}: the weight {bare.value:g} stands among weights in per cent; write all alike"
        )
    whole = 1 if in_per_cent or max(values) < 1 else 100 if total > 50 else total
    if abs(total / whole - 1) > _ROUNDING and len(cases) > 1:
        text = (
            f"{place}: the weights add up to {total / whole:.0%}, and were scaled to 100%; is a case missing?"
        )
        notes.append(Note(text, warning=True))
    return {key: weights[key].value / total for key in cases}
