"""Sets of default values, by year. 2019 is the fields' defaults, and a later set is a YAML file here."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from windh2_data.settings.base import Section
from windh2_data.settings.sizing import PAPER_RANGES

SITE_FILE_SOURCE = "The site file."
"""The source of a value that the user set."""
_CHOSEN = "Chosen for windh2, and not from a source."
_PAPER_SOURCES = {
    "The sizing paper, Zhang et al. 2019.": (
        *(f"sizing.{name}" for name in PAPER_RANGES),
        "sizing.horizon_years",
        "sizing.discount_rate",
        "sizing.hydrogen_upkeep",
        "sizing.battery_upkeep",
        "sizing.battery_cycles",
        "plant.battery_round_trip",
        "prices.electricity_per_mwh",
        "prices.subsidy_per_mwh",
        "prices.imbalance_per_mwh",
        "prices.hydrogen_per_kg",
        "prices.hydrogen_storage_per_kg",
    ),
    "The dispatch paper, Si et al. 2021.": ("plant.electrolyser_efficiency", "plant.fuel_cell_efficiency"),
}


@dataclass(frozen=True, kw_only=True)
class Default:
    """One entry of a set of defaults.

    Attributes
    ----------
    setting : str
        The dotted name.
    value : Any
        The default value.
    source : str
        Where the value comes from, as a citation.
    only_if : str or None
        The entry applies only if this setting is given.
    unless : tuple[str, ...]
        The entry does not apply if any of these settings is given.
    """

    setting: str
    value: Any
    source: str
    only_if: str | None
    unless: tuple[str, ...]


@functools.cache
def default_set(year: int) -> tuple[Default, ...]:
    """Return the entries in which a year's set differs from the fields' defaults."""
    if year == 2019:
        return ()
    content = yaml.safe_load(Path(__file__).with_name(f"defaults-{year}.yaml").read_text(encoding="utf-8"))
    return tuple(
        Default(
            setting=setting,
            value=tuple(entry["value"]) if isinstance(entry["value"], list) else entry["value"],
            source=content["sources"][entry["source"]],
            only_if=entry.get("if"),
            unless=tuple(entry.get("unless", ())),
        )
        for setting, entry in content["values"].items()
    )


def source_of_default(setting: str, year: int) -> str:
    """Return the citation for a setting's default in a year's set."""
    sources = {name: paper for paper, names in _PAPER_SOURCES.items() for name in names}
    sources |= {default.setting: default.source for default in default_set(year)}
    return sources.get(setting, _CHOSEN)


def is_given(site: Section, setting: str) -> bool:
    """Return whether the site file gives a value for a setting, named as ``section.setting``."""
    section_name, name = setting.split(".")
    section = getattr(site, section_name)
    return section is not None and name in section.model_fields_set and getattr(section, name) is not None


def _applies(default: Default, site: Section) -> bool:
    overruled = any(is_given(site, setting) for setting in (default.setting, *default.unless))
    return not overruled and (default.only_if is None or is_given(site, default.only_if))


def fill_defaults(site: Section, year: int) -> None:
    """Write a year's defaults into a site that is being validated. They do not count as given."""
    for default in [default for default in default_set(year) if _applies(default, site)]:
        section_name, name = default.setting.split(".")
        section = getattr(site, section_name).model_copy()  # An empty section is shared by all sites.
        vars(section)[name] = default.value
        section.model_fields_set.discard(name)
        vars(site)[section_name] = section
