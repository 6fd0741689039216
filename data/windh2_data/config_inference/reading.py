"""Read a chosen series, with a marked guess for each setting that its files leave open."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from windh2_data.config_inference import vocabulary
from windh2_data.config_inference.draft import Draft, candidates
from windh2_data.errors import UnsettledError
from windh2_data.readers.clocks import zones_that_fit
from windh2_data.readers.pieces import Piece, read_pieces
from windh2_data.readers.repeats import files_contradict, find_parts, issue_keys, turbines_by_file
from windh2_data.readers.series import Readings, read_series
from windh2_data.readers.stamps import NO_OFFSET
from windh2_data.readers.timeline import Timeline, build_timeline, settle_orders, wall_clock_s, zone_in_file
from windh2_data.settings.base import time_zone
from windh2_data.settings.series import Series
from windh2_data.units import POWER_MW

_Read = TypeVar("_Read")
_ZONES_BY_WINTER_OFFSET_S = {
    0: "Europe/London",
    3600: "Europe/Berlin",
    7200: "Europe/Helsinki",
    -18000: "America/New_York",
}
_LARGEST_USUAL_FARM_MW = 1500


def _guessing(draft: Draft, setting: str, model: type[Series], read: Callable[[Series], _Read]) -> _Read:
    while True:
        try:
            return read(draft.series(setting, model))
        except UnsettledError as error:
            if not error.guess or draft.get(f"{setting}.{error.guess.key}") is not None:
                raise
            draft.put(f"{setting}.{error.guess.key}", error.guess.value, error.guess.reason)


def likeliest_zone(draft: Draft, setting: str) -> tuple[str, str]:
    """The zone of a series' stamps, and why."""

    def of(series: Series) -> tuple[str, str]:
        pieces = read_pieces(series, setting, full_scale=1.0)
        return _zone_shown(pieces) or _zone_of_clock_changes(pieces, series, setting)

    return _guessing(draft, setting, Series, of)


def _zone_shown(pieces: list[Piece]) -> tuple[str, str] | None:
    first = pieces[0]
    carried = (
        "the stamps carry their own zone, but it decides when a market day starts; "
        "such as Europe/Berlin or America/Chicago"
    )
    if named := zone_in_file(first):
        return named, carried
    offsets_s = np.unique(first.stamps.offset_s[first.stamps.present])
    if NO_OFFSET in offsets_s:
        return None
    has_summer_time = len(offsets_s) == 2
    return _ZONES_BY_WINTER_OFFSET_S.get(int(offsets_s.min()), "UTC") if has_summer_time else "UTC", carried


def _zone_of_clock_changes(pieces: list[Piece], series: Series, setting: str) -> tuple[str, str]:
    orders = settle_orders(pieces, series, setting)
    wall_s = [
        wall_clock_s(piece, piece.stamps, number=number, orders=orders, setting=setting)[piece.stamps.present]
        for number, piece in enumerate(pieces)
    ]
    if pieces[0].stamps.lead_s is None and (fitting := zones_that_fit(np.concatenate(wall_s))):
        reason = (
            f"the stamps change clocks with {' or '.join(fitting)}; "
            "candidates: any zone that changes on the same days"
        )
        return fitting[0], reason
    return "UTC", "the stamps show no zone; candidates: UTC, a name like Europe/Berlin, an offset like +01:00"


def read_settled(draft: Draft, setting: str, model: type[Series] = Series) -> Readings:
    """Write down what was detected, so that more data cannot change it."""
    zone = time_zone(draft.get("timezone"))

    def settle_layout(series: Series) -> None:
        pieces = read_pieces(series, setting, full_scale=1.0)
        timeline = build_timeline(pieces, series, setting, zone)
        if len(orders := set(settle_orders(pieces, series, setting).values())) == 1:
            draft.put(f"{setting}.date_order", orders.pop())
        if pieces[0].stamps.lead_s is not None:
            draft.put(f"{setting}.issued", draft.get(f"{setting}.time")[0], "the leads count from it")
        elif series.quantity == "power" and len(pieces) > 1 and files_contradict(timeline):
            _settle_contradicting_files(draft, setting, timeline)

    _guessing(draft, setting, model, settle_layout)
    readings = _guessing(draft, setting, model, lambda series: read_series(series, setting, zone))
    if readings.is_running_total:
        draft.put(f"{setting}.running_total", True, "the readings keep rising, as a meter's total does")
    elif readings.ends_are_guessed:
        draft.put(f"{setting}.stamp", "end", "the stamps run from one step after midnight to a whole hour")
    elif draft.get(f"{setting}.stamp") is None:
        end = "end" if readings.stamps_end else "start"
        draft.remark(setting, f"stamp: {end}  # which end of its interval a stamp marks")
    draft.remark(setting, f"resolution: {readings.resolution}, detected on every run")
    return readings


def _settle_contradicting_files(draft: Draft, setting: str, timeline: Timeline) -> None:
    if turbines_by_file(timeline) is not None:
        draft.put(f"{setting}.combine", "sum", "each file names another turbine")
    elif parts := find_parts(timeline, issue_keys(timeline.frame)):
        name, kinds = (
            timeline.pieces[0].table.names[parts.column] or parts.column + 1,
            list(parts.labels.categories),
        )
        if vocabulary.says(name, vocabulary.TURBINE_COLUMN):
            draft.put(f"{setting}.combine", "sum", "each file holds another turbine")
        else:
            draft.put(
                f"{setting}.where", {name: kinds[0]}, f"or add them up with combine: sum; {candidates(kinds)}"
            )
    elif setting == "wind.actual":
        draft.remark(
            setting, "combine: sum  # the files disagree, so the later counts; add them if each is a turbine"
        )
        draft.doubt(f"{setting}.files", "they give other values for the same times")


def settle_power_unit(
    draft: Draft, setting: str, readings: Readings, capacity_mw: float | None, of_a_grid: bool
) -> float:
    """Returns the highest reading in MW, leaving out rare spikes, or 0 for shares of the capacity."""
    peak = max(min(np.nanmax(readings.values), 1.5 * np.nanquantile(readings.values, 0.99)), 0.0)
    if readings.unit_is_known:
        draft.put(f"{setting}.unit", readings.unit)
        return float(peak) if readings.unit not in ("pu", "%") else 0.0
    unit = _likeliest_unit(peak, capacity_mw, of_a_grid, may_be_share=not readings.is_running_total)
    reason = f"the header names none, and the readings reach {peak:.5g}; candidates: W, kW, MW, kWh, MWh, pu"
    draft.put(f"{setting}.unit", f"{unit}h" if readings.is_running_total else unit, reason)
    return float(peak * POWER_MW.get(unit, 0))


def _likeliest_unit(peak: float, capacity_mw: float | None, of_a_grid: bool, *, may_be_share: bool) -> str:
    """The unit in which the highest reading is plausible for a wind farm, or for all those of a grid."""
    if (
        may_be_share
        and 0 < peak <= 1.05
        and (not capacity_mw or capacity_mw > 5 or 0.6 < peak < 0.6 * capacity_mw)
    ):
        return "pu"
    most_mw = 2 * capacity_mw if capacity_mw else 500_000 if of_a_grid else _LARGEST_USUAL_FARM_MW
    return next((unit for unit in ("MW", "kW") if peak * POWER_MW[unit] <= most_mw), "W")


def rounded_up(peak_mw: float) -> float:
    """Round up to two digits, but not for a slight excess, since a farm can run just above its capacity."""
    digit = 10 ** (math.floor(math.log10(peak_mw)) - 1)
    return float(f"{math.ceil(peak_mw / digit - 0.2) * digit:.3g}")
