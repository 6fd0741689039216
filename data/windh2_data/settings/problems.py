"""The names of the settings, and pydantic's validation errors in words."""

import difflib
import typing
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from windh2_data.errors import quoted


def problems_of(model: type[BaseModel], error: ValidationError) -> list[str]:
    """Describe each distinct problem that validation against a model has found."""
    return list(dict.fromkeys(_problem(model, detail) for detail in error.errors()))


def _problem(model: type[BaseModel], detail: Mapping[str, Any]) -> str:
    """Describe one of pydantic's validation errors, and suggest the nearest name for an unknown setting."""
    names = [part for part in detail["loc"] if isinstance(part, str)]
    parts = [part for part in names if "[" not in part and part not in ("int", "str")]
    name = ".".join(parts)
    if detail["type"] == "extra_forbidden":
        known = list(setting_names(model))
        siblings = {other.rpartition(".")[2]: other for other in known if other.split(".")[:-1] == parts[:-1]}
        nearest = [siblings[match] for match in difflib.get_close_matches(parts[-1], siblings, n=1)]
        nearest += [other for other in known if other.endswith(f".{parts[-1]}")]
        remedy = f"did you mean {nearest[0]}?" if nearest else f"the settings here are {', '.join(siblings)}"
        return f"{name} is not a setting; {remedy}"
    if detail["type"] == "missing":
        return f"{name} is required" if isinstance(detail["loc"][-1], str) else f"{name} needs two numbers"
    if detail["type"] == "value_error":
        return f"{name}: {detail['ctx']['error']}".removeprefix(": ")
    if detail["input"] is None:
        return f"{name} has no value; give it one, or delete it if it is optional"
    message = "must be a section of settings" if detail["type"] == "model_type" else detail["msg"]
    given = "" if parts[:1] == ["alerts"] else f", not {quoted(detail['input'])}"  # It may hold a secret.
    return f"{name}: {message.replace('Input should', 'must')}{given}"


def section_type(annotation: Any) -> type[BaseModel] | None:
    """Return the section class within a field's type annotation, or None."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_type, typing.get_args(annotation))), None)


def setting_names(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    """Yield the dotted name of every setting and section of a model, depth first."""
    for name, field in model.model_fields.items():
        yield prefix + name
        if section := section_type(field.annotation):
            yield from setting_names(section, f"{prefix}{name}.")
