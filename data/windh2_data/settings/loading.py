"""Read a site file, apply overrides, and report all that is wrong with it in one message."""

import difflib
import json
import re
import typing
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from windh2_data import limits
from windh2_data.encoding import decode
from windh2_data.errors import InputError, quoted
from windh2_data.settings.site import Site
from windh2_data.settings.typed import typed_number

EXAMPLES = Path(__file__).parent.parent / "examples"
Overrides = Mapping[str, Any] | Sequence[str]
"""Settings by dotted name: a mapping, or texts of the form KEY=VALUE."""
Model = TypeVar("Model", bound=BaseModel)


class FrameFile(str):
    """The path of the passing file that stands for a Series or a DataFrame. Only its name means anything."""

    @property
    def name(self) -> str:
        return Path(self).name


class _Loader(yaml.SafeLoader):
    """YAML in which a repeated key is an error, and 12:00, NO and 007 stay as they are written."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith(("null", "merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                raise yaml.MarkedYAMLError(problem=f"{key.value} is set twice", problem_mark=key.start_mark)
            seen.add(key.value if isinstance(key, yaml.ScalarNode) else None)
        return super().construct_mapping(node, deep)

    def construct_number(self, node: yaml.ScalarNode) -> float:
        number = (
            self.construct_yaml_int(node) if node.tag.endswith("int") else self.construct_yaml_float(node)
        )
        return typed_number(number, node.value)


for _tag, _pattern, _first in (
    ("bool", r"(true|True|TRUE|false|False|FALSE)$", "tTfF"),
    ("int", r"-?(0|[1-9][0-9_]*)$", "-0123456789"),
    ("float", r"-?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)$", "-.0123456789"),
):
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(_pattern), list(_first))
for _tag in ("int", "float"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.construct_number)


def bundled_sites() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.yaml"))


def site_path(site: str | Path) -> Path:
    """The file of a site given by path or by bundled name."""
    path = Path(site).expanduser()
    if path.is_file():
        return path.absolute()
    if str(site) in bundled_sites():
        return EXAMPLES / f"{site}.yaml"
    raise InputError(
        f"{site}: no such site file; give the path of a YAML file, or one of {', '.join(bundled_sites())}"
    )


def load_site(site: str | Path | Mapping[str, Any], overrides: Overrides = ()) -> Site:
    """The settings of a site given by path, by bundled name, or as a mapping of what its file would hold."""
    if isinstance(site, Mapping):
        return validated(Site, overridden(dict(site), overrides), site_label(site))
    path = site_path(site)
    if path.stat().st_size > limits.SITE_FILE_BYTES:
        raise InputError(
            f"{site}: above the limit of 1 MiB for a site file; for a data file, start with windh2 init"
        )
    text, code_page = decode(path.read_bytes(), str(site))
    settings = _parse(text.decode(), str(site))
    if not isinstance(settings, dict):
        raise InputError(
            f"{site}: not a site file, which has name, capacity_mw and wind; windh2 init writes one"
        )
    return validated(Site, overridden(settings, overrides), str(site), path.parent).read_as(code_page)


def site_label(site: str | Path | Mapping[str, Any]) -> str:
    """What a message calls a site before its settings are known to be sound."""
    if not isinstance(site, Mapping):
        return str(site)
    return f"the site {quoted(site['name'])}" if "name" in site else "the site"


def _require_small(text: str, place: str) -> None:
    """Count the levels, and the values that aliases stand for, before anything is built."""
    open_nodes: list[tuple[str | None, int]] = []
    sizes: dict[str | None, int] = {}
    aliases = values = 0
    # The parser looks ahead through every bracket of a line, in quadratic time.
    too_deep = bool(re.search(rf"(?:[\[{{][^\[\]{{}}]*+){{{10 * limits.NESTING}}}", text))
    for event in () if too_deep else yaml.parse(text, _Loader):
        if isinstance(event, yaml.AliasEvent):
            aliases, values = aliases + 1, values + sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_nodes.pop()
            sizes[anchor] = values - before
        elif isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append((event.anchor, values))
        values += 1
        if aliases > limits.ALIASES or values > limits.SITE_FILE_VALUES:
            raise InputError(
                f"{place}: above the limit of {limits.ALIASES} YAML aliases, or of "
                f"{limits.SITE_FILE_VALUES:,} values with those that aliases repeat"
            )
        if too_deep := len(open_nodes) > limits.NESTING:
            break
    if too_deep:
        raise InputError(f"{place}: nested beyond the limit of {limits.NESTING} levels")


def _parse(text: str, place: str) -> Any:
    try:
        _require_small(text, place)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{place}{line}: not valid YAML: {error.problem}; check the indents and quotes"
        ) from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{place}: not valid YAML: {str(error).splitlines()[0]}") from None


def parsed_overrides(overrides: Overrides) -> dict[str, Any]:
    if isinstance(overrides, Mapping):
        if odd := [key for key in overrides if not isinstance(key, str)]:
            raise InputError(f"set: {quoted(odd[0])} is not text; name each setting by its dotted name")
        return dict(overrides)
    parsed = {}
    for text in [overrides] if isinstance(overrides, str) else overrides:
        key, value = _key_and_value(text, "--set", "KEY=VALUE, such as plant.electrolyser_mw=12")
        try:
            parsed[key] = _parse(value, f"--set {key}")
        except InputError:
            parsed[key] = value  # Such as a glob that starts with a star.
    return parsed


def parsed_values(text: object) -> tuple[str, list[Any]]:
    """The key and the values of ``KEY=V1,V2``. A comma within brackets or quotes is part of its value."""
    key, values = _key_and_value(text, "--vary", "KEY=V1,V2, such as prices.hydrogen_per_kg=3,4,5")
    try:
        parsed = _parse(f"[{values}\n]", key)
    except InputError:
        parsed = None
    if not isinstance(parsed, list):
        raise InputError(
            f"--vary {key}: {quoted(values)} is not a list of values; put one comma between them, close "
            "every bracket, and put quotes around text that starts with a sign such as *"
        )
    return key, parsed


def _key_and_value(text: object, option: str, form: str) -> tuple[str, str]:
    key, equals, value = text.partition("=") if isinstance(text, str) else ("", "", "")
    if not equals or not key.strip():
        raise InputError(f"{option} {quoted(text)}: write {form}")
    return key.strip(), value


def value_text(value: Any) -> str:
    """A setting's value on one line, much as `--set` takes it."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name}: {value_text(own)}" for name, own in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(value_text, value)) + "]"
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    return value.name if isinstance(value, FrameFile) else str(value)


def override_texts(overrides: Overrides) -> list[str]:
    """As a version records them. Those of the alerts may be secret, and are left out."""
    parsed = parsed_overrides(overrides)
    return [f"{key}={value_text(value)}" for key, value in parsed.items() if key.split(".")[0] != "alerts"]


def overridden(settings: dict[str, Any], overrides: Overrides) -> dict[str, Any]:
    for key, value in parsed_overrides(overrides).items():
        *sections, last = key.split(".")
        section = settings
        for name in sections:
            inner = section.get(name)
            if isinstance(inner, str | list) and name in _SHORT_FORMS and inner != "none":
                inner = {_SHORT_FORMS[name]: True if name == "plant" else inner}
            section[name] = section = dict(inner) if isinstance(inner, dict) else {}
        section[last] = value
        if isinstance(settings.get("assumed"), list):  # To set a value is to confirm it.
            settings["assumed"] = [name for name in settings["assumed"] if name != key]
    return settings


_SHORT_FORMS = {
    "plant": "recommended",
    "grid": "case",
}
_SHORT_FORMS |= dict.fromkeys(("actual", "forecast", "weather", "available"), "files")


def validated(
    model: type[Model], settings: Mapping[str, Any], place: str, folder: Path | None = None
) -> Model:
    try:
        return model.model_validate(settings, context={"folder": folder or Path.cwd()})
    except ValidationError as error:
        problems = list(dict.fromkeys(_problem(model, detail) for detail in error.errors()))
        listed = (
            f" {problems[0]}" if len(problems) == 1 else "".join(f"\n  {problem}" for problem in problems)
        )
        raise InputError(f"{place}:{listed}") from None


def load_section(model: type[Model], name: str, overrides: Mapping[str, Any]) -> Model:
    """One section from overrides alone, whose dotted names may leave the section's name out."""
    settings = overridden({}, {key.removeprefix(f"{name}."): value for key, value in overrides.items()})
    return validated(model, settings, f"the settings of {name}")


def _problem(model: type[BaseModel], detail: Mapping[str, Any]) -> str:
    parts = [
        part
        for part in detail["loc"]
        if isinstance(part, str) and "[" not in part and part not in ("int", "str")
    ]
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
    message = "must be a section of settings" if detail["type"] == "model_type" else detail["msg"]
    return f"{name}: {message.replace('Input should', 'must')}, not {quoted(detail['input'])}"


def section_type(annotation: Any) -> type[BaseModel] | None:
    """The section that a setting of this type can hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_type, typing.get_args(annotation))), None)


def setting_names(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        if section := section_type(field.annotation):
            yield from setting_names(section, f"{prefix}{name}.")
