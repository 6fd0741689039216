"""Where the outlook of future prices comes from."""

from pydantic import Field

from windh2_data.settings.base import NotNegative
from windh2_data.settings.series import PriceSeries


class OutlookSettings(PriceSeries):
    """The prices of the project's years: a table by year, or hourly prices. It takes a series' options."""

    weights: dict[str, NotNegative] = Field(default_factory=dict)
    """The weight of each case, by its name. Default: those in the file, else equal weights."""
