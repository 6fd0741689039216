"""The settings that `project.changes` can change, as they stand in each calendar year."""

import difflib
from collections.abc import Mapping
from typing import Any, Self

from pydantic import ValidationError, model_validator

from windh2_data.settings.base import NotNegative, OrNone, Positive, Section
from windh2_data.settings.offtake import OfftakeSettings
from windh2_data.settings.plant import PlantSettings
from windh2_data.settings.power_contract import PowerContractSettings
from windh2_data.settings.prices import PriceSettings
from windh2_data.settings.problems import problems_of, setting_names


class GridLimits(Section):
    """The limits of the grid connection, as `plant` gives them."""

    export_limit_mw: Positive | None
    import_limit_mw: NotNegative


class DatedSettings(Section):
    """The prices, contracts and grid limits of one calendar year."""

    prices: PriceSettings
    offtake: OrNone[OfftakeSettings]
    power_contract: OrNone[PowerContractSettings]
    plant: GridLimits

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.prices.require_complete()
        return self

    @classmethod
    def of(
        cls,
        prices: PriceSettings,
        offtake: OfftakeSettings | None,
        power_contract: PowerContractSettings | None,
        plant: PlantSettings,
    ) -> Self:
        """Return a site's settings as they stand, before any change."""
        limits = GridLimits(export_limit_mw=plant.export_limit_mw, import_limit_mw=plant.import_limit_mw)
        return cls(prices=prices, offtake=offtake, power_contract=power_contract, plant=limits)

    def after(self, changes: Mapping[int, Mapping[str, Any]]) -> dict[int, Self]:
        """Return the settings that hold from each year of `project.changes` on.

        Parameters
        ----------
        changes : Mapping[int, Mapping[str, Any]]
            The new values by dotted name, in the order of their years. Each stays until it is changed again.

        Returns
        -------
        dict[int, DatedSettings]
            The settings, by the year in which they begin.

        Raises
        ------
        ValueError
            If a setting cannot change, or a year's settings are invalid.
        """
        by_year, settings = {}, self
        for year, change in changes.items():
            try:
                by_year[year] = settings = settings._changed(change)
            except ValidationError as error:
                problems = "; ".join(problems_of(DatedSettings, error))
                raise ValueError(f"project.changes, from {year}: {problems}") from None
            except ValueError as error:
                raise ValueError(f"project.changes, from {year}: {error}") from None
        return by_year

    def _changed(self, change: Mapping[str, Any]) -> Self:
        sections: dict[str, Any] = {name: dict(section or ()) for name, section in self}
        contract = sections["power_contract"]
        if change.get("power_contract.kind", contract.get("kind")) != contract.get("kind"):
            contract.clear()  # Another kind of contract takes nothing over from the last one.
        for name, value in change.items():
            _require_changeable(name, value)
            section, _, setting = name.partition(".")
            if not setting:
                sections[section] = value
            elif isinstance(sections[section], dict):
                sections[section][setting] = value
            else:
                raise ValueError(f"{section} ends, so {name} cannot be set in the same year")
        return self.model_validate({name: section or None for name, section in sections.items()})


_CHANGEABLE = [
    name
    for name in setting_names(DatedSettings)
    if name.count(".") <= 1 and name not in ("prices", "plant", "prices.currency")
]


def _require_changeable(name: str, value: Any) -> None:
    if name.count(".") > 1 or (isinstance(value, Mapping) and "." in name):
        setting = ".".join(name.split(".")[:2])
        if setting in _CHANGEABLE:
            raise ValueError(
                f"{setting} can change to a number, but not to other files; give future prices as outlook"
            )
    if name not in _CHANGEABLE:
        nearest = difflib.get_close_matches(name, _CHANGEABLE, n=1, cutoff=0.85)
        nearest += [other for other in _CHANGEABLE if other.endswith(f".{name}")]
        remedy = (
            f"did you mean {nearest[0]}?"
            if nearest
            else "those that can are under prices (but for the currency), offtake and power_contract, and "
            "plant.export_limit_mw and plant.import_limit_mw"
        )
        raise ValueError(f"{name} is not a setting that can change; {remedy}")
