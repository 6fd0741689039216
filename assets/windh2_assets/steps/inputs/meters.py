"""The site's files of meter readings as a table."""

from windh2_assets.decorators.step import Result, step
from windh2_data.history import SeriesReader, meter_history
from windh2_data.settings.trading import MeterSettings


@step(stage="wind", makes=["meter_history"], when=lambda site: site.meters)
def read_meters(reader: SeriesReader, meters: MeterSettings) -> Result:
    """Read the meter readings of the grid connection and of the devices."""
    history, notes = meter_history(reader, meters)
    return Result({"meter_history": history}, notes)
