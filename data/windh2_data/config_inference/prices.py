"""Infer the settings of the spot price, and of any imbalance prices in the same files."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from windh2_data.config_inference import vocabulary
from windh2_data.config_inference.behaviour import price_score
from windh2_data.config_inference.choice import Criteria, Sample, choose_column, choose_rows, choose_sheet
from windh2_data.config_inference.draft import Draft, one_or_list
from windh2_data.config_inference.reading import read_and_pin
from windh2_data.config_inference.vocabulary import mentions
from windh2_data.readers.layout import FileTable
from windh2_data.settings.loading import validated
from windh2_data.settings.series import PriceSeries

_SPOT = Criteria(vocabulary.SPOT, price_score, "price")
_MIN_TYPICAL_PRICE_PER_MWH = 2


def propose_prices(draft: Draft, files: Sequence[str]) -> None:
    """Add the spot price, its currency and any imbalance prices to a draft.

    Files with the same numeric columns are taken as parts of one series.

    Parameters
    ----------
    draft : Draft
        The site file, which is changed in place.
    files : Sequence[str]
        Paths or globs of the price files.
    """
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for pattern in files:
        table = Sample(validated(PriceSeries, {"files": pattern}, "--prices"), "prices.spot", _SPOT).table
        names = tuple(name for name, kind in zip(table.names, table.kinds, strict=True) if kind == "number")
        groups[names].append(pattern)
    spot_names = max(groups, key=lambda names: max(map(_SPOT.name_score, names), default=-99))
    table = _propose(draft, "prices.spot", groups[spot_names], _SPOT)
    column = table.find(draft.get("prices.spot.column"), "prices.spot.column")
    texts = [table.names[column], *table.sample(column)[:3], *table.titles]
    signs = vocabulary.CURRENCIES.items()
    currency = next((code for text in texts for code, sign in signs if mentions(text, sign)), None)
    draft.put("prices.currency", currency or "EUR", None if currency else "the files name none")

    sources = {}
    for name, pattern in vocabulary.IMBALANCE_PRICES.items():
        criteria = Criteria({**vocabulary.IMBALANCE_KEYWORDS, pattern: 8}, price_score, "price")
        for names, group_files in groups.items():
            others = (other for other in names if other != table.names[column])
            if any(mentions(other, pattern) and criteria.name_score(other) >= 11 for other in others):
                sources[name] = group_files, criteria
    for name in ("up", "down") if {"up", "down"} <= sources.keys() else sources.keys() & {"balancing"}:
        _propose(draft, f"prices.{name}", *sources[name])


def _propose(draft: Draft, setting: str, files: list[str], criteria: Criteria) -> FileTable:
    draft.put(f"{setting}.files", one_or_list(files))
    series = draft.series(setting, PriceSeries)
    sample = Sample(series, setting, criteria)
    choose_sheet(draft, setting, sample)
    choose_column(draft, setting, sample, sample.ranked(*choose_rows(draft, setting, sample, series)))
    readings = read_and_pin(draft, setting, PriceSeries)
    if readings.unit_is_known:
        draft.put(f"{setting}.unit", readings.unit)
    else:
        usual = np.nanmedian(np.abs(readings.values))
        reason = (
            f"the header names none, and prices are about {usual:.3g}; candidates: per_mwh, per_kwh, "
            "cents_per_kwh"
        )
        unit = "per_kwh" if 0 < usual < _MIN_TYPICAL_PRICE_PER_MWH else "per_mwh"
        draft.put(f"{setting}.unit", unit, reason)
    return sample.table
