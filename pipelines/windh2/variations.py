"""The cases of a what-if: every combination of the values that some settings are given."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from windh2.arguments import SiteLike, Variations, is_frame
from windh2.frames import FrameFiles
from windh2_data import limits
from windh2_data.errors import InputError, quoted
from windh2_data.settings.loading import Overrides, load_site, parsed_values, value_text
from windh2_data.settings.site import Site


@dataclass(frozen=True)
class Case:
    """One case of a what-if."""

    shown: dict[str, float | str]
    """Each varied setting's value: a number, or else text."""
    site: Site

    @property
    def name(self) -> str:
        return _named(self.shown)


def _named(shown: Mapping[str, float | str]) -> str:
    return ", ".join(f"{key}={value}" for key, value in shown.items())


def load_cases(site: SiteLike, vary: Variations, overrides: Overrides, frames: FrameFiles) -> list[Case]:
    """Return the cases, with the last setting varying fastest. Every case's settings are validated here."""
    varied, fixed, base = _values_by_key(vary), frames.overrides(overrides), frames.plain(site)
    for key in varied:
        if key == "name":
            raise InputError("--vary name: the cases are of one site, so its name cannot vary")
        if clash := [other for other in (*fixed, *varied) if other.startswith(f"{key}.")]:
            raise InputError(f"--vary {key}: its values would replace {clash[0]}; put that into each of them")
        if key in fixed:
            raise InputError(f"--vary {key}: it is under --set too; give it once")
    cases = []
    for choice in itertools.product(*(_choices(key, values, frames) for key, values in varied.items())):
        shown = {key: label for key, (label, _) in zip(varied, choice, strict=True)}
        of_case = {key: value for key, (_, value) in zip(varied, choice, strict=True)}
        try:
            cases.append(Case(shown, load_site(base, fixed | of_case)))
        except InputError as error:
            raise InputError(f"with {_named(shown)}: {error}") from None
    return cases


def _values_by_key(vary: Variations) -> dict[str, list[Any]]:
    texts = [vary] if isinstance(vary, str) else vary
    varied: dict[str, list[Any]] = {}
    for key, values in vary.items() if isinstance(vary, Mapping) else map(parsed_values, texts):
        if not isinstance(key, str):
            raise InputError(f"vary: {quoted(key)} is not text; name each setting by its dotted name")
        if isinstance(values, str | bytes | Mapping) or is_frame(values) or not isinstance(values, Iterable):
            raise InputError(f"vary: {key} needs a list of values, not a {type(values).__name__}")
        if key in varied:
            raise InputError(f"--vary {key}: it is given twice; list all its values in one place")
        varied[key] = list(itertools.islice(values, limits.WHAT_IF_CASES + 1))
        if not varied[key]:
            raise InputError(f"--vary {key}: it has no values; list them, as in {key}=3,4,5")
    if not varied:
        raise InputError("say what to vary, as in --vary prices.hydrogen_per_kg=3,4,5")
    if math.prod(map(len, varied.values())) > limits.WHAT_IF_CASES:
        raise InputError(
            f"--vary: the values combine to more than the limit of {limits.WHAT_IF_CASES} cases; give fewer"
        )
    return varied


def _choices(key: str, values: list[Any], frames: FrameFiles) -> list[tuple[float | str, Any]]:
    """Return each value as it is shown, and as a site file would hold it."""
    choices: dict[float | str, Any] = {}
    for number, value in enumerate(values, 1):
        plain = frames.plain(value, key)
        shown = plain if type(plain) in (int, float) else value_text(plain)
        if _holds_frame(value):
            shown = f"data {number}"
        if shown in choices:
            raise InputError(
                f"--vary {key}: {quoted(shown)} is there twice; a comma separates values, so write numbers "
                "like 1200.5"
            )
        choices[shown] = plain
    return list(choices.items())


def _holds_frame(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(map(_holds_frame, value.values()))
    return any(map(_holds_frame, value)) if isinstance(value, list | tuple) else is_frame(value)
