"""What the plan issued for the day before leaves in the stores."""

import pandas as pd

from windh2_assets.decorators.inputs import Issued
from windh2_assets.decorators.step import step
from windh2_data.settings.site import Site

STORES = ("hydrogen", "heat", "battery")


def can_issue(site: Site) -> bool:
    """Return whether a site can issue plans, which needs a wind forecast and no file of scenarios."""
    return site.has_forecast and not site.scenarios.file


@step(stage="dispatch", makes=["carried_levels"], daily=True, when=can_issue)
def carry_levels(wind_scenarios: pd.DataFrame, issued: Issued) -> pd.DataFrame:
    """Look up the levels that the plan issued for the day before expected at its end."""
    ends = issued.drop_duplicates("day").rename(
        columns={f"{store}_end_mwh": f"{store}_mwh" for store in STORES}
    )
    ends = ends.assign(day=ends["day"] + pd.Timedelta(days=1))
    return wind_scenarios[["day"]][:1].merge(ends, how="left", on="day")
