"""The hydrogen offtake contract."""

from typing import Literal, Self

from pydantic import model_validator

from windh2_data.settings.base import NotNegative, Section
from windh2_data.settings.series import HydrogenFlow


class OfftakeSettings(Section):
    """A contract to deliver hydrogen. Without one, hydrogen sells at `prices.hydrogen_per_kg`, unlimited."""

    kg_per_h: HydrogenFlow
    """The contracted flow of hydrogen: a number or a series."""
    price_per_kg: NotNegative
    """The contract price, paid on the whole contracted volume."""
    cover_per_kg: NotNegative
    """The price of replacement hydrogen, which is bought for each kg that the plant fails to deliver."""
    surplus_per_kg: NotNegative = 0.0
    """The price paid for hydrogen beyond the contracted volume."""
    use: Literal["hydrogen", "methanol"] = "hydrogen"
    """What the offtaker uses the hydrogen for. It names the offtaker in the findings."""
    matching: Literal["none", "monthly", "hourly"] = "none"
    """The period of RFNBO temporal correlation.

    Within each period the electrolyser takes no more than the farm's own power, unless spot is 20 or less.
    """

    @model_validator(mode="after")
    def _replacement_costs_at_least_surplus(self) -> Self:
        if self.surplus_per_kg > self.cover_per_kg:
            raise ValueError(
                "surplus_per_kg is above cover_per_kg, so it would pay never to deliver; lower it"
            )
        return self
