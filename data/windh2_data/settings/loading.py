"""Read a site file, apply overrides, and report all that is wrong with it in one message."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from windh2_data import limits
from windh2_data.encoding import decode
from windh2_data.errors import InputError, quoted
from windh2_data.settings.problems import problems_of
from windh2_data.settings.site import Site
from windh2_data.settings.typed import typed_number

EXAMPLES = Path(__file__).parent.parent / "examples"
Overrides = Mapping[str, Any] | Sequence[str]
"""Settings by dotted name: a mapping, or texts of the form KEY=VALUE."""
Model = TypeVar("Model", bound=BaseModel)


class FrameFile(str):
    """The path of a temporary file that holds a pandas Series or DataFrame. Only its name is recorded."""

    @property
    def name(self) -> str:
        return Path(self).name


class _Loader(yaml.SafeLoader):
    """A YAML loader that refuses repeated keys, and leaves 12:00, NO and 007 as text."""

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
        construct = self.construct_yaml_int if node.tag.endswith("int") else self.construct_yaml_float
        return typed_number(construct(node), node.value)


for _tag, _pattern, _first in (
    ("bool", r"(true|True|TRUE|false|False|FALSE)$", "tTfF"),
    ("int", r"-?(0|[1-9][0-9_]*)$", "-0123456789"),
    ("float", r"-?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)$", "-.0123456789"),
):
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(_pattern), list(_first))
for _tag in ("int", "float"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.construct_number)


def bundled_sites() -> list[str]:
    """Return the names of the example sites that ship with windh2."""
    return sorted(path.stem for path in EXAMPLES.glob("*.yaml"))


def site_path(site: str | Path) -> Path:
    """Return the file of a site given by path or by bundled name, or raise `InputError`."""
    path = Path(site).expanduser()
    if path.is_file():
        return path.absolute()
    if str(site) in bundled_sites():
        return EXAMPLES / f"{site}.yaml"
    raise InputError(
        f"{site}: no such site file; give the path of a YAML file, or one of {', '.join(bundled_sites())}"
    )


def load_site(site: str | Path | Mapping[str, Any], overrides: Overrides = ()) -> Site:
    """Load and validate a site's settings.

    Parameters
    ----------
    site : str or Path or Mapping[str, Any]
        The path of a site file, the name of a bundled site, or a mapping of what a site file would hold.
        Paths are relative to the site file, or for a mapping to the working directory.
    overrides : Overrides, optional
        Values that replace the site's, by dotted name: a mapping, or texts of the form KEY=VALUE.

    Returns
    -------
    Site
        The frozen settings, with defaults filled in.

    Raises
    ------
    InputError
        If the file cannot be parsed or any setting is invalid. One message lists all invalid settings.
    """
    if isinstance(site, Mapping):
        return _usable_here(validated(Site, overridden(dict(site), overrides), site_label(site)))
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
    loaded = validated(Site, overridden(settings, overrides), str(site), path.parent)
    return _usable_here(loaded.read_as(code_page))


def _usable_here(site: Site) -> Site:
    """Return a site, unless this system cannot name the files of its results after it."""
    try:
        os.fsencode(site.name)
    except UnicodeEncodeError:
        raise InputError(
            f"name: this system's locale allows no file called {site.name!a}; set the environment variable "
            "PYTHONUTF8=1, or use a name in ASCII"
        ) from None
    return site


def site_label(site: str | Path | Mapping[str, Any]) -> str:
    """Return the name by which messages refer to a site whose settings are not validated yet."""
    if not isinstance(site, Mapping):
        return str(site)
    return f"the site {quoted(site['name'])}" if "name" in site else "the site"


def _require_small(text: str, place: str) -> None:
    """Refuse YAML that is nested too deeply or whose aliases expand too far, before it is built."""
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
        lines_above = (
            "\n".join(text.splitlines()[: error.problem_mark.line + 1]) if error.problem_mark else ""
        )
        remedy = (
            "replace its non-breaking spaces" if "\xa0" in lines_above else "check the indents and quotes"
        )
        raise InputError(f"{place}{line}: not valid YAML: {error.problem}; {remedy}") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{place}: not valid YAML: {str(error).splitlines()[0]}") from None


def parsed_overrides(overrides: Overrides) -> dict[str, Any]:
    """Return overrides as a mapping by dotted name. The value of a KEY=VALUE text is parsed as YAML."""
    if isinstance(overrides, Mapping):
        if not_text := [key for key in overrides if not isinstance(key, str)]:
            raise InputError(f"set: {quoted(not_text[0])} is not text; name each setting by its dotted name")
        return dict(overrides)
    parsed = {}
    for text in [overrides] if isinstance(overrides, str) else overrides:
        key, value = _key_and_value(text, "--set", "KEY=VALUE, such as plant.electrolyser_mw=12")
        try:
            parsed[key] = _parse(value, f"--set {key}")
        except InputError:
            parsed[key] = value  # The text is not YAML, such as a glob that starts with a star.
    return parsed


def parsed_values(text: object) -> tuple[str, list[Any]]:
    """Parse ``KEY=V1,V2`` into a key and its values. A comma in brackets or quotes splits nothing."""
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
    """Return a setting's value on one line, much as `--set` takes it."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name}: {value_text(entry)}" for name, entry in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(value_text, value)) + "]"
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    return value.name if isinstance(value, FrameFile) else str(value)


def override_texts(overrides: Overrides) -> list[str]:
    """Return overrides as a version records them. Those of `alerts` may be secret, and are left out."""
    parsed = parsed_overrides(overrides)
    return [f"{key}={value_text(value)}" for key, value in parsed.items() if key.split(".")[0] != "alerts"]


def overridden(settings: dict[str, Any], overrides: Overrides) -> dict[str, Any]:
    """Apply overrides to unvalidated settings, and return them.

    The top-level mapping is changed in place, and nested ones are copied. A section in its short form, such
    as a bare path, is expanded first.
    """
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


_SHORT_FORMS = {"plant": "recommended", "grid": "case"}
_SHORT_FORMS |= dict.fromkeys(("actual", "forecast", "weather", "available", "outlook"), "files")


def validated(
    model: type[Model], settings: Mapping[str, Any], place: str, folder: Path | None = None
) -> Model:
    """Validate settings against a model, and report every problem in one error.

    Parameters
    ----------
    model : type[Model]
        `Site`, or one of its sections.
    settings : Mapping[str, Any]
        The unvalidated values.
    place : str
        What the error message calls the settings.
    folder : Path, optional
        The folder to which paths are relative. Defaults to the working directory.

    Returns
    -------
    Model
        An instance of the model.

    Raises
    ------
    InputError
        If any setting is invalid.
    """
    try:
        return model.model_validate(settings, context={"folder": folder or Path.cwd()})
    except ValidationError as error:
        problems = problems_of(model, error)
        separator = " " if len(problems) == 1 else "\n  "
        raise InputError(separator.join([f"{place}:", *problems])) from None


def load_section(model: type[Model], name: str, overrides: Mapping[str, Any]) -> Model:
    """Build one section from overrides alone, whose dotted names may omit the section's ``name``."""
    settings = overridden({}, {key.removeprefix(f"{name}."): value for key, value in overrides.items()})
    return validated(model, settings, f"the settings of {name}")
