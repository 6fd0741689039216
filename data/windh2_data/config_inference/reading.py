"""Read a chosen series, and record a guess for each setting that its files leave ambiguous."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from windh2_data.config_inference import vocabulary
from windh2_data.config_inference.draft import Draft, candidates
from windh2_data.errors import AmbiguityError
from windh2_data.readers.clocks import zones_that_fit
from windh2_data.readers.pieces import Piece, read_pieces
from windh2_data.readers.price_clocks import Clues, clock_clues, likeliest_clock
from windh2_data.readers.repeats import files_contradict, find_parts, issue_keys, turbines_by_file
from windh2_data.readers.series import Readings, read_series
from windh2_data.readers.stamps import NO_OFFSET
from windh2_data.readers.timeline import (
    Timeline,
    build_timeline,
    infer_date_orders,
    wall_clocks_s,
    zone_in_file,
)
from windh2_data.settings.base import time_zone
from windh2_data.settings.series import PriceSeries, Series
from windh2_data.units import POWER_MW

_Read = TypeVar("_Read")
_ZONES_BY_WINTER_OFFSET_S = {
    0: "Europe/London",
    3600: "Europe/Berlin",
    7200: "Europe/Helsinki",
    -18000: "America/New_York",
}
_MAX_TYPICAL_FARM_MW = 1500


def _read_with_guesses(
    draft: Draft, setting: str, model: type[Series], read: Callable[[Series], _Read]
) -> _Read:
    """Call ``read`` until it succeeds, adding to the draft the guess that each ambiguity suggests."""
    while True:
        try:
            return read(draft.series(setting, model))
        except AmbiguityError as error:
            if not error.guess or draft.get(f"{setting}.{error.guess.key}") is not None:
                raise
            draft.put(f"{setting}.{error.guess.key}", error.guess.value, error.guess.reason)


def likeliest_zone(draft: Draft, setting: str) -> tuple[str, str]:
    """Return the likeliest time zone of a series' timestamps, and the reason for it."""

    def infer_zone(series: Series) -> tuple[str, str]:
        pieces = read_pieces(series, setting, full_scale=1.0)
        return _zone_in_stamps(pieces) or _zone_of_clock_changes(pieces, series, setting)

    return _read_with_guesses(draft, setting, Series, infer_zone)


def _zone_in_stamps(pieces: list[Piece]) -> tuple[str, str] | None:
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
    orders = infer_date_orders(pieces, series, setting)
    walls_s = wall_clocks_s(pieces, orders, setting)
    wall_s = [times_s[piece.stamps.present] for piece, times_s in zip(pieces, walls_s, strict=True)]
    if pieces[0].stamps.lead_s is None and (fitting := zones_that_fit(np.concatenate(wall_s))):
        reason = (
            f"the stamps change clocks with {' or '.join(fitting)}; "
            "candidates: any zone that changes on the same days"
        )
        return fitting[0], reason
    return "UTC", "the stamps show no zone; candidates: UTC, a name like Europe/Berlin, an offset like +01:00"


def infer_price_clock(draft: Draft, setting: str) -> None:
    """Set a price series' time zone, if its files name none and the market's clock is not the farm's."""

    def read_clues(series: Series) -> Clues | None:
        return clock_clues(read_pieces(series, setting, full_scale=1.0), series, setting)

    clues = _read_with_guesses(draft, setting, PriceSeries, read_clues)
    if clues and (clock := likeliest_clock(clues, draft.get("timezone"), draft.get("market_timezone"))):
        reason = f"{clock.reason}; {candidates([clock.zone, clock.other])}"
        draft.put(f"{setting}.timezone", clock.zone, None if clock.is_proven else reason)


def read_and_pin(draft: Draft, setting: str, model: type[Series] = Series) -> Readings:
    """Read a series of a draft, and pin what was detected so that more data cannot change it.

    Parameters
    ----------
    draft : Draft
        The site file, with its time zone and the series' files and column. It is changed in place.
    setting : str
        The series' dotted name.
    model : type[Series], optional
        The class of the series' settings, which gives its quantity.

    Returns
    -------
    Readings
        The series.
    """
    zone = time_zone(draft.get("timezone"))

    def pin_layout(series: Series) -> None:
        pieces = read_pieces(series, setting, full_scale=1.0)
        timeline = build_timeline(pieces, series, setting, zone)
        if len(orders := set(infer_date_orders(pieces, series, setting).values())) == 1:
            draft.put(f"{setting}.date_order", orders.pop())
        if pieces[0].stamps.lead_s is not None:
            draft.put(f"{setting}.issued", draft.get(f"{setting}.time")[0], "the leads count from it")
        elif series.quantity == "power" and len(pieces) > 1 and files_contradict(timeline):
            _resolve_contradicting_files(draft, setting, timeline)

    _read_with_guesses(draft, setting, model, pin_layout)
    readings = _read_with_guesses(draft, setting, model, lambda series: read_series(series, setting, zone))
    if readings.is_running_total:
        draft.put(f"{setting}.running_total", True, "the readings keep rising, as a meter's total does")
    elif readings.ends_are_guessed:
        draft.put(f"{setting}.stamp", "end", "the stamps run from one step after midnight to a whole hour")
    elif draft.get(f"{setting}.stamp") is None:
        end = "end" if readings.stamps_end else "start"
        draft.comment_on(setting, f"stamp: {end}  # which end of its interval a stamp marks")
    draft.comment_on(setting, f"resolution: {readings.resolution}, detected on every run")
    return readings


def _resolve_contradicting_files(draft: Draft, setting: str, timeline: Timeline) -> None:
    if turbines_by_file(timeline) is not None:
        draft.put(f"{setting}.combine", "sum", "each file names another turbine")
    elif parts := find_parts(timeline, issue_keys(timeline.frame)):
        name = timeline.pieces[0].table.names[parts.column] or parts.column + 1
        kinds = list(parts.labels.categories)
        if vocabulary.mentions(name, vocabulary.TURBINE_COLUMN):
            draft.put(f"{setting}.combine", "sum", "each file holds another turbine")
        else:
            reason = f"or add them up with combine: sum; {candidates(kinds)}"
            draft.put(f"{setting}.where", {name: kinds[0]}, reason)
    elif setting == "wind.actual":
        comment = "combine: sum  # the files disagree, so the later counts; add them if each is a turbine"
        draft.comment_on(setting, comment)
        draft.mark_guess(f"{setting}.files", "they give other values for the same times")


def pin_unit(draft: Draft, setting: str, readings: Readings) -> None:
    """Set a series' unit to the one that its files state, unless they state several."""
    if readings.unit_changes:
        draft.comment_on(setting, "unit: the files differ, and each is read in the one that it states")
    else:
        draft.put(f"{setting}.unit", readings.unit)


def infer_power_unit(
    draft: Draft, setting: str, readings: Readings, capacity_mw: float | None, is_system_total: bool
) -> float:
    """Set a power series' unit: the one that its files state, or else a guess from its peak.

    Parameters
    ----------
    draft : Draft
        The site file, which is changed in place.
    setting : str
        The series' dotted name.
    readings : Readings
        The series as read so far.
    capacity_mw : float or None
        The farm's capacity, if it is known.
    of_a_grid : bool
        Whether the series is a whole power system's wind, and so may reach gigawatts.

    Returns
    -------
    float
        The peak in MW, without rare spikes. 0 if the readings are shares of the capacity.
    """
    peak = max(min(np.nanmax(readings.values), 1.5 * np.nanquantile(readings.values, 0.99)), 0.0)
    if readings.unit_is_known:
        pin_unit(draft, setting, readings)
        return float(peak) if readings.unit not in ("pu", "%") else 0.0
    unit = _likeliest_unit(peak, capacity_mw, is_system_total, may_be_share=not readings.is_running_total)
    reason = f"the header names none, and the readings reach {peak:.5g}; candidates: W, kW, MW, kWh, MWh, pu"
    draft.put(f"{setting}.unit", f"{unit}h" if readings.is_running_total else unit, reason)
    return float(peak * POWER_MW.get(unit, 0))


def _likeliest_unit(
    peak: float, capacity_mw: float | None, is_system_total: bool, *, may_be_share: bool
) -> str:
    """Return the unit in which the peak is plausible for a wind farm, or for a whole power system."""
    could_be_mw = capacity_mw and capacity_mw <= 5 and not 0.6 < peak < 0.6 * capacity_mw
    if may_be_share and 0 < peak <= 1.05 and not could_be_mw:
        return "pu"
    max_mw = 2 * capacity_mw if capacity_mw else 500_000 if is_system_total else _MAX_TYPICAL_FARM_MW
    return next((unit for unit in ("MW", "kW") if peak * POWER_MW[unit] <= max_mw), "W")


def rounded_up(peak_mw: float) -> float:
    """Round a peak up to two digits, but not for a slight excess: a farm can run just above its capacity."""
    digit = 10 ** (math.floor(math.log10(peak_mw)) - 1)
    return float(f"{math.ceil(peak_mw / digit - 0.2) * digit:.3g}")
