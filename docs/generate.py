"""Write the pages that follow from the code: the settings, the steps, the tables and the Python API."""

import inspect
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

import windh2
from windh2_assets.decorators.check import COLUMN_CHECKS
from windh2_assets.decorators.inputs import Upstream
from windh2_assets.engine.catalogue import declared_steps
from windh2_assets.engine.keys import settings_of
from windh2_assets.report.notes import STAGES
from windh2_data.schema import TABLES, UNVERSIONED, Column
from windh2_data.schema.columns import SQL_TYPES
from windh2_data.settings.defaults import Default, default_set
from windh2_data.settings.problems import section_type
from windh2_data.settings.series import Series
from windh2_data.settings.site import Site
from windh2_data.units import UNITS

GENERATED = "<!-- Written by docs/generate.py: change the code, then run `make docs`. -->"


def _table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    return "\n".join("| " + " | ".join(" ".join(cell.split()) for cell in line) + " |" for line in lines)


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in dict.fromkeys(names))


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(map(str, get_args(annotation)))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _as_typed(value: object) -> str:
    return "`" + json.dumps(value, default=str).replace('"', "") + "`"


def _setting_row(name: str, field: FieldInfo) -> tuple[str, ...]:
    default = "required" if field.is_required() else field.get_default(call_default_factory=True)
    shown = "" if default in (None, (), {}) else _as_typed(default)
    meaning = field.description or ""
    if choices := _choices(field.annotation):
        meaning += f" Choices: {_names(choices)}."
    return f"`{name}`", default if field.is_required() else shown, meaning


def _sections(model: type[BaseModel], title: str, prefix: str = "") -> Iterator[str]:
    inner = {name: section_type(field.annotation) for name, field in model.model_fields.items()}
    nested = {name: section for name, section in inner.items() if section and not issubclass(section, Series)}
    rows = [
        _setting_row(prefix + name, field) for name, field in model.model_fields.items() if name not in nested
    ]
    yield from (f"## {title}", inspect.getdoc(model) or "", _table(("Setting", "Default", "Meaning"), rows))
    for name, section in nested.items():
        yield from _sections(section, f"`{prefix}{name}`", f"{prefix}{name}.")


def _default_row(default: Default) -> tuple[str, ...]:
    conditions = [f"If {_names([default.only_if])} is given."] if default.only_if else []
    conditions += [f"Unless any of {_names(default.unless)} is given."] if default.unless else []
    return f"`{default.setting}`", _as_typed(default.value), " ".join(conditions), default.source


def settings_page() -> Iterator[str]:
    yield "# Settings"
    yield "A site is a YAML file. `--set KEY=VALUE` overrides a setting by its dotted name."
    yield from _sections(Site, "The site")
    yield "## The defaults of 2025"
    yield "`defaults: 2025` gives these values in place of the defaults above. A pair is a range."
    yield _table(("Setting", "Value", "Applies", "Source"), list(map(_default_row, default_set(2025))))
    yield from _sections(Series, "A series")
    units = [(quantity, ", ".join(f"`{unit}`" for unit in names)) for quantity, names in UNITS.items()]
    yield _table(("Quantity", "Units, the default first"), units)


def tables_page() -> Iterator[str]:
    yield "# Data dictionary"
    yield (
        "A table shows the latest version of each site. The same table in the schema `history` has every\n"
        "version, with a `version` column. Every table starts with `site`. Times are UTC."
    )
    yield "Every result table has these blocking checks:"
    yield "\n".join(f"- `{name}`: {description}" for name, description in COLUMN_CHECKS.items())
    steps = declared_steps()
    for table in (TABLES | UNVERSIONED).values():
        yield f"## `{table.name}`"
        yield f"{table.description} Key: {_names(table.key)}." if table.key else table.description
        yield _table(("Column", "Type", "Meaning"), [_column_row(column) for column in table.columns])
        if checks := {check.name: check for step in steps for check in step.checks.get(table.name, ())}:
            yield "\n".join(
                f"- {'Check' if check.blocking else 'Warning'} `{name}`: {check.description}"
                for name, check in checks.items()
            )


def _column_row(column: Column) -> tuple[str, ...]:
    kind, meaning = SQL_TYPES[column.kind], column.description
    if 0 < len(column.choices) < 8:
        meaning += f" One of {', '.join(column.choices)}."
    return f"`{column.name}`", f"{kind}, or null" if column.nullable else kind, meaning


def steps_page() -> Iterator[str]:
    yield "# Steps"
    yield (
        "A step is redone when its code changes, or a table or a setting that it reads. A site has the steps "
        "that\nits settings call for, and a step reads those of its tables that the site has."
    )
    for stage in STAGES:
        rows = [
            (
                f"`{step.name}`: {step.description}",
                _names(step.makes),
                _names(source.table for source in step.takes(Upstream) if source.table not in step.makes),
                _names(sorted(setting.name for setting in settings_of(step))),
            )
            for step in declared_steps()
            if step.stage == stage
        ]
        if rows:
            yield from (f"## `{stage}`", _table(("Step", "Makes", "Reads tables", "Reads settings"), rows))


EXAMPLE = """```python
import windh2

findings = windh2.run("site.yaml")
plan = windh2.plan("site.yaml", set={"dispatch.policy": "adaptive"})
by_policy = windh2.sql("SELECT policy, profit FROM backtest_summary")
```"""


def _as_markdown(numpydoc: str) -> str:
    """Turn each section's heading into bold text, and its entries into a list."""

    def entry(match: re.Match[str]) -> str:
        name, _, kind = match["head"].partition(" : ")
        return f"- `{name}`{f' ({kind})' if kind else ''}: {' '.join(match['text'].split())}\n"

    summary, *sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", numpydoc + "\n", flags=re.MULTILINE)
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        entries = re.sub(r"^(?P<head>\S.*)\n(?P<text>(?: {4}.*\n)+)", entry, body, flags=re.MULTILINE)
        summary += f"**{title}**\n\n{entries}"
    return summary.strip()


def api_page() -> Iterator[str]:
    yield from ("# Python API", EXAMPLE)
    yield from (
        inspect.getdoc(module).partition("\n\n")[2].rpartition("\n\n")[2] for module in (windh2, windh2.api)
    )
    members = {name: getattr(windh2, name) for name in windh2.__all__}
    errors = [
        (f"`{name}`", inspect.getdoc(member))
        for name, member in members.items()
        if inspect.isclass(member) and issubclass(member, Exception)
    ]
    yield _table(("Error", "Meaning"), errors)
    for name, member in members.items():
        if not (inspect.isclass(member) and issubclass(member, Exception)):
            parameters = [
                parameter.replace(annotation=parameter.empty)
                for parameter in inspect.signature(member).parameters.values()
            ]
            yield from (
                f"## `{name}`",
                f"`windh2.{name}{inspect.Signature(parameters)}`",
                _as_markdown(inspect.getdoc(member) or ""),
            )


def pages() -> dict[Path, str]:
    makers = {"settings": settings_page, "steps": steps_page, "tables": tables_page, "api": api_page}
    return {
        Path(__file__).with_name(f"{name}.md"): "\n\n".join([*make(), GENERATED]) + "\n"
        for name, make in makers.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
