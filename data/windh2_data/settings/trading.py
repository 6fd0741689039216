"""How plans are issued, the meters that score them, and who is told when something fails."""

from typing import Annotated, Literal

from pydantic import Field

from windh2_data.settings.base import Number, Section
from windh2_data.settings.series import Series, Texts

Period = Literal["1h", "15min"]


class IssueSettings(Section):
    """The form in which `windh2 issue` and the daily schedule write a plan."""

    lot_mw: Annotated[Number, Field(ge=1e-6, le=1000)] = 0.1
    """The exchange's lot size: quantities are rounded to a multiple of this."""
    tick_per_mwh: Annotated[Number, Field(ge=1e-6, le=1000)] = 0.01
    """The exchange's price tick: prices are rounded to a multiple of this."""
    period: Period | None = None
    """The length of a row in the plan's files. Default: the site's step."""


class MeterSettings(Section):
    """The plant's meter readings. A day that lacks the meter of a device is scored on a replay instead."""

    export: Series
    """Power at the grid's meter. Negative is import."""
    electrolyser: Series | None = None
    """Power into the electrolyser."""
    fuel_cell: Series | None = None
    """Power out of the fuel cell."""
    battery: Series | None = None
    """Power out of the battery. Negative is charging."""


class AlertSettings(Section):
    """Who is told of a failed run in Dagster, and of a gate closure with no plan. By default nobody is.

    These may hold secrets, so no version or report records them.
    """

    command: Texts = ()
    """A program and its arguments, as a list. It runs in no shell, and reads the alert as JSON."""
    webhook: Annotated[str, Field(pattern=r"^https?://[^\s/]+\S*$")] | None = None
    """An http or https address, to which the alert is posted as JSON."""
