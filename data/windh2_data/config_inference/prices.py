"""Infer the settings of the spot price, and of any imbalance prices in the same files."""

import re
from collections import defaultdict
from collections.abc import Sequence

from windh2_data.config_inference import vocabulary
from windh2_data.config_inference.choice import Sample, choose_column, choose_rows, choose_sheet, name_of
from windh2_data.config_inference.draft import Draft, as_yaml, one_or_list
from windh2_data.config_inference.price_criteria import PriceCriteria, price_score
from windh2_data.config_inference.price_units import infer_currency, infer_price_unit
from windh2_data.config_inference.reading import infer_price_clock, read_and_pin
from windh2_data.config_inference.vocabulary import Keywords, mentions, normalise
from windh2_data.currencies import Money, money_in
from windh2_data.readers.auctions import WHICH_IS_COUPLED, is_second, names_only_second, sequence_column
from windh2_data.readers.files import find_files
from windh2_data.readers.layout import FileTable, without_unit
from windh2_data.readers.series import Readings
from windh2_data.readers.shapes import as_text
from windh2_data.readers.tables import series_tables
from windh2_data.settings.defaults import default_set
from windh2_data.settings.loading import validated
from windh2_data.settings.series import PriceSeries
from windh2_data.settings.zones import country_of

_MIN_IMBALANCE_SCORE = 11


def propose_prices(draft: Draft, files: Sequence[str]) -> None:
    """Add the spot price, its currency and any imbalance prices to a draft.

    Files with the same numeric columns, in whatever unit or currency, are taken as parts of one series.

    Parameters
    ----------
    draft : Draft
        The site file, which is changed in place.
    files : Sequence[str]
        Paths or globs of the price files.
    """
    spot = _criteria(draft, vocabulary.SPOT)
    groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
    names_of: dict[tuple[str, ...], list[str]] = {}
    for pattern in files:
        table = Sample(validated(PriceSeries, {"files": pattern}, "--prices"), "prices.spot", spot).table
        names = [name for name, kind in zip(table.names, table.kinds, strict=True) if kind == "number"]
        key = tuple(map(_without_money, names))
        groups[key].append(pattern)
        names_of.setdefault(key, names)
    spot_key = max(groups, key=lambda key: max(map(spot.name_score, names_of[key]), default=-99))
    column, readings = _propose(draft, "prices.spot", groups[spot_key], spot)
    infer_currency(draft, readings, infer_price_unit(draft, "prices.spot", readings))

    sources = {}
    for name, pattern in vocabulary.IMBALANCE_PRICES.items():
        criteria = _criteria(draft, {**vocabulary.IMBALANCE_KEYWORDS, pattern: 8})
        for key, names in names_of.items():
            named = (other for other in names if other != column and mentions(other, pattern))
            if any(criteria.name_score(other) >= _MIN_IMBALANCE_SCORE for other in named):
                sources[name] = key, criteria
    chosen = ["up", "down"] if {"up", "down"} <= sources.keys() else [*sources.keys() & {"balancing"}]
    for name in chosen:
        key, criteria = sources[name]
        _, readings = _propose(draft, f"prices.{name}", groups[key], criteria)
        infer_price_unit(draft, f"prices.{name}", readings)
    used = {spot_key, *(sources[name][0] for name in chosen)}
    if unused := [pattern for key in groups if key not in used for pattern in groups[key]]:
        draft.mark_guess("prices.spot.files", f"files with other columns were left out: {as_yaml(unused)}")
    _settle_on_the_market(draft, has_imbalance_prices=bool(chosen))


def _criteria(draft: Draft, keywords: Keywords) -> PriceCriteria:
    country = None if draft.is_guess("timezone") else country_of(draft.get("timezone"))
    money = money_in(str(draft.get("prices.currency") or "")) or Money(("EUR",))
    return PriceCriteria(keywords, price_score, "price", country, money)


def _without_money(name: str) -> str:
    """Return a column's name without its unit and its currency."""
    words = re.split(r"[^\w€$£¢]+", normalise(without_unit(name)))
    return " ".join(word for word in words if not (money_in(word) or word in ("per", "kwh", "mwh", "")))


def _propose(draft: Draft, setting: str, files: list[str], criteria: PriceCriteria) -> tuple[str, Readings]:
    """Add a price series to a draft, but for its unit. Return its column's name and its prices."""
    draft.put(f"{setting}.files", one_or_list(files))
    series = draft.series(setting, PriceSeries)
    sample = Sample(series, setting, criteria)
    choose_sheet(draft, setting, sample)
    sheet = draft.series(setting, PriceSeries).sheet
    of_files = series_tables(
        find_files(series.files), sheet, [name_of(sample.table, sample.time[0])], setting, []
    )
    tables = [table for of_file in of_files for table in of_file]
    series = _with_coupled_auction(draft, setting, series, sample, tables)
    ranked = sample.ranked(*choose_rows(draft, setting, sample, series))
    best = next(iter(ranked))
    _name_column_for_all(draft, setting, sample.table, best, tables)
    if names_only_second([sample.table.names[best]]) and not series.column:
        draft.put(f"{setting}.column", name_of(sample.table, best), WHICH_IS_COUPLED)
    choose_column(draft, setting, sample, ranked)
    infer_price_clock(draft, setting)
    return sample.table.names[best], read_and_pin(draft, setting, PriceSeries)


def _with_coupled_auction(
    draft: Draft, setting: str, series: PriceSeries, sample: Sample, tables: list[FileTable]
) -> PriceSeries:
    """Select the coupled auction's rows, and return the settings by which to choose among the others."""
    index = sequence_column(sample.table)
    if index is None or any(sample.table.matches(name) == [index] for name in series.where):
        return series
    name, labels = name_of(sample.table, index), dict[str, None]()
    for table in tables:
        for cells in table.read(table.matches(name)[:1]):
            labels |= dict.fromkeys(label.strip() for label in as_text(cells).unique().to_pylist())
    coupled = [label for label in labels if not is_second(label)]
    # A filter cannot name a column that some files lack. The reader then keeps the coupled auction.
    if any(coupled) and len(coupled) < len(labels) and all(table.matches(name) for table in tables):
        known = draft.get(f"{setting}.where") or {}
        if known:
            draft.drop(f"{setting}.where")
        draft.put(f"{setting}.where", known | {name: one_or_list(coupled)})
        draft.comment_on(setting, WHICH_IS_COUPLED)
    [cells] = sample.table.read([index])
    here = tuple(as_text(cells).unique().to_pylist())
    selected = tuple(label for label in here if not is_second(label)) or here
    return series.model_copy(update={"where": series.where | {name: selected}})


def _name_column_for_all(
    draft: Draft, setting: str, first: FileTable, index: int, tables: list[FileTable]
) -> None:
    """Refer to a column in a way that finds it in every file, if its unit or currency changes its name."""
    name = first.names[index]
    # A table of the same times in the same file is an alternative to the first, and not its sequel.
    start = first.sample(0)[:1]
    tables = [
        each
        for each in tables
        if each.place != first.place or each.matches(name) or each.sample(0)[:1] != start
    ]
    if not name or all(table.matches(name) for table in tables):
        return
    for reference in (without_unit(name), index + 1):
        found = [[table.names[other] for other in table.matches(reference)] for table in tables]
        if all(list(map(_without_money, names)) == [_without_money(name)] for names in found):
            draft.put(f"{setting}.column", reference, "its unit or its currency differs between the files")
            return


def _settle_on_the_market(draft: Draft, *, has_imbalance_prices: bool) -> None:
    """Under the papers' defaults, settlement is firm unless it is set, and would not use the spot price."""
    if str(draft.get("defaults")) != "2019":
        return
    draft.put("prices.settlement", "market")
    if not has_imbalance_prices and not any(
        draft.get(f"prices.{name}") for name in vocabulary.IMBALANCE_PRICES
    ):
        spread = next(each.value for each in default_set(2025) if each.setting == "prices.spread_per_mwh")
        draft.put("prices.spread_per_mwh", spread, "the files have no imbalance prices")
