"""Read a site's price outlook into its tables."""

import pandas as pd

from windh2_data.readers.files import find_files
from windh2_data.readers.shapes import as_text
from windh2_data.readers.tables import open_tables
from windh2_data.settings.outlook import OutlookSettings

_OPTIONAL = ("spot_spread_per_mwh", "wind_capture_rate", "hydrogen_per_kg", "reserve_factor")


def outlook_years(outlook: OutlookSettings) -> pd.DataFrame:
    """Return the rows of `price_outlook`, from a table with a row for each case and year."""
    table = next(open_tables(find_files(outlook.files), ("year", "spot_mean_per_mwh")))
    rows = pd.DataFrame()
    for name in ("year", "spot_mean_per_mwh", *filter(table.matches, (*_OPTIONAL, "weight"))):
        rows[name] = table.numbers(table.read([table.find(name, "outlook")])[0], outlook.decimal).values
    cases = table.matches("case")
    rows["case"] = as_text(table.read(cases)[0]).to_pylist() if cases else "central"
    rows["weight"] = rows["case"].map(outlook.weights) if outlook.weights else rows.get("weight", 1.0)
    rows["weight"] /= rows.groupby("case")["weight"].first().sum()
    rows["calendar_year"] = rows["year"].astype(int)
    return rows.reindex(columns=["case", "calendar_year", "weight", "spot_mean_per_mwh", *_OPTIONAL])
