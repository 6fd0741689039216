"""The site's price outlook as tables, with their quality checks."""

from windh2_assets.decorators.step import Result, step
from windh2_data.outlook import outlook_years
from windh2_data.settings.outlook import OutlookSettings


@step(stage="wind", makes=["price_outlook", "outlook_duration_curves"], when=lambda site: site.outlook)
def read_outlook(outlook: OutlookSettings) -> Result:
    """Read the prices that the outlook gives for each case and year."""
    return Result({"price_outlook": outlook_years(outlook)})
