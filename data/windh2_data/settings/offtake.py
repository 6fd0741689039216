"""The hydrogen offtake contract."""

from typing import Literal, Self

from pydantic import model_validator

from windh2_data.settings.base import NotNegative, Number, Section
from windh2_data.settings.series import HydrogenFlow

_CONTRACT_TERMS = ("kg_per_h", "price_per_kg", "cover_per_kg")


class OfftakeSettings(Section):
    """A contract to deliver hydrogen. Without one, hydrogen sells at `prices.hydrogen_per_kg`, unlimited.

    A contract needs the first three settings. The two on matching may also stand alone.
    """

    kg_per_h: HydrogenFlow | None = None
    """The contracted flow of hydrogen: a number or a series."""
    price_per_kg: NotNegative | None = None
    """The contract price, paid on the whole contracted volume."""
    cover_per_kg: NotNegative | None = None
    """The price of replacement hydrogen, which is bought for each kg that the plant fails to deliver."""
    surplus_per_kg: NotNegative = 0.0
    """The price paid for hydrogen beyond the contracted volume."""
    use: Literal["hydrogen", "methanol"] = "hydrogen"
    """What the offtaker uses the hydrogen for. It names the offtaker in the findings."""
    matching: Literal["none", "monthly", "hourly"] = "none"
    """The period of RFNBO temporal correlation.

    Within each period the electrolyser takes no more than the farm's own power, except in cheap hours.
    """
    matching_threshold_per_mwh: Number = 20.0
    """In an hour whose spot price is at most this, any power counts as matched. The EU's is 20 euros."""

    @property
    def is_contract(self) -> bool:
        """Whether the section describes a contract, and not only temporal correlation."""
        return self.kg_per_h is not None

    @model_validator(mode="after")
    def _is_whole_contract_or_none(self) -> Self:
        absent = [name for name in _CONTRACT_TERMS if getattr(self, name) is None]
        only_matches = self.model_fields_set & {"matching", "matching_threshold_per_mwh"}
        if absent and (len(absent) < len(_CONTRACT_TERMS) or self.surplus_per_kg or not only_matches):
            names = " and ".join(f"offtake.{name}" for name in absent)
            raise ValueError(f"{names} {'is' if len(absent) == 1 else 'are'} required for a contract")
        if self.cover_per_kg is not None and self.surplus_per_kg > self.cover_per_kg:
            raise ValueError(
                "surplus_per_kg is above cover_per_kg, so it would pay never to deliver; lower it"
            )
        return self
