"""The contract under which the farm sells its power."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from windh2_data.settings.base import NotNegative, Section, Share


class PowerContractSettings(Section):
    """A contract for difference (CfD) or a power purchase agreement (PPA). It also holds with no plant."""

    kind: Annotated[
        Literal["cfd", "pay_as_produced", "baseload"],
        BeforeValidator(lambda kind: kind.lower().replace("-", "_") if isinstance(kind, str) else kind),
    ]
    """cfd pays the strike less spot on the farm's own export, and nothing while spot is negative.

    pay_as_produced sells a share of the output, which the plant cannot use. baseload settles a constant
    power against spot.
    """
    price_per_mwh: NotNegative
    """The strike price of a CfD, or the price of a PPA."""
    share: Share = 1.0
    """For cfd and pay_as_produced: the share of the farm's power that the contract covers."""
    mw: NotNegative | None = None
    """For baseload: the contracted power."""

    @model_validator(mode="after")
    def _has_its_volume(self) -> Self:
        if self.kind == "baseload" and self.mw is None:
            raise ValueError("a baseload contract needs mw, the contracted power")
        if self.kind == "baseload" and self.share != 1:
            raise ValueError("a baseload contract has no share; give its volume as mw")
        if self.kind != "baseload" and self.mw is not None:
            raise ValueError(f"only a baseload contract has mw; give the volume of a {self.kind} as share")
        return self
