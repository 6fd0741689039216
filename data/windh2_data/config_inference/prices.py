"""Propose spot, and the imbalance prices that its files have."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from windh2_data.config_inference import vocabulary
from windh2_data.config_inference.behaviour import like_a_price
from windh2_data.config_inference.choice import Sample, Wanted, choose_column, choose_rows, choose_sheet
from windh2_data.config_inference.draft import Draft, one_or_list
from windh2_data.config_inference.reading import read_settled
from windh2_data.config_inference.vocabulary import says
from windh2_data.readers.layout import FileTable
from windh2_data.settings.loading import validated
from windh2_data.settings.series import PriceSeries

_SPOT = Wanted(vocabulary.SPOT, like_a_price, "price")
_LOWEST_USUAL_PER_MWH = 2


def propose_prices(draft: Draft, files: Sequence[str]) -> None:
    """Files with the same columns are one series in parts."""
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for pattern in files:
        table = Sample(validated(PriceSeries, {"files": pattern}, "--prices"), "prices.spot", _SPOT).table
        groups[
            tuple(own for own, kind in zip(table.names, table.kinds, strict=True) if kind == "number")
        ].append(pattern)
    table = _propose(
        draft,
        "prices.spot",
        groups[max(groups, key=lambda names: max(map(_SPOT.by_name, names), default=-99))],
        _SPOT,
    )
    column = table.find(draft.get("prices.spot.column"), "prices.spot.column")
    where_said = [table.names[column], *table.sample(column)[:3], *table.titles]
    currencies = (
        own for text in where_said for own, sign in vocabulary.CURRENCIES.items() if says(text, sign)
    )
    currency = next(currencies, None)
    draft.put("prices.currency", currency or "EUR", None if currency else "the files name none")

    found = {}
    for name, pattern in vocabulary.IMBALANCE_PRICES.items():
        wanted = Wanted({**vocabulary.IMBALANCE_CLUES, pattern: 8}, like_a_price, "price")
        for names, own_files in groups.items():
            others = (own for own in names if own != table.names[column])
            if any(says(own, pattern) and wanted.by_name(own) >= 11 for own in others):
                found[name] = own_files, wanted
    for name in ("up", "down") if {"up", "down"} <= found.keys() else found.keys() & {"balancing"}:
        _propose(draft, f"prices.{name}", *found[name])


def _propose(draft: Draft, setting: str, files: list[str], wanted: Wanted) -> FileTable:
    draft.put(f"{setting}.files", one_or_list(files))
    told = draft.series(setting, PriceSeries)
    sample = Sample(told, setting, wanted)
    choose_sheet(draft, setting, sample)
    choose_column(draft, setting, sample, sample.ranked(*choose_rows(draft, setting, sample, told)))
    readings = read_settled(draft, setting, PriceSeries)
    if readings.unit_is_known:
        draft.put(f"{setting}.unit", readings.unit)
    else:
        usual = np.nanmedian(np.abs(readings.values))
        reason = (
            f"the header names none, and prices are about {usual:.3g}; candidates: per_mwh, per_kwh, "
            "cents_per_kwh"
        )
        draft.put(f"{setting}.unit", "per_kwh" if 0 < usual < _LOWEST_USUAL_PER_MWH else "per_mwh", reason)
    return sample.table
