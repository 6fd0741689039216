"""The offtake contract's quantities as a table."""

from typing import Annotated

from windh2_assets.decorators.step import Result, step
from windh2_data.errors import InputError
from windh2_data.history import SeriesReader
from windh2_data.settings.base import Setting
from windh2_data.settings.series import Series


@step(
    stage="wind",
    makes=["offtake_history"],
    when=lambda site: site.offtake and isinstance(site.offtake.kg_per_h, Series),
)
def read_offtake(reader: SeriesReader, series: Annotated[Series, Setting("offtake.kg_per_h")]) -> Result:
    """Read the hydrogen that is due under the offtake contract in each time step."""
    readings = reader.read(series, "offtake.kg_per_h")
    kg_per_h = readings.on_grid(reader.farm.step_s)
    if (kg_per_h < 0).any():
        raise InputError(
            f"offtake.kg_per_h is negative at {kg_per_h.idxmin():%Y-%m-%d %H:%M} UTC; correct its files"
        )
    history = kg_per_h.rename_axis("start_utc").reset_index(name="kg_per_h")
    return Result({"offtake_history": history}, readings.notes)
