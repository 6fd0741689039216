"""How to recognise the spot price among a table's columns, or among its kinds of rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from windh2_data.config_inference import vocabulary
from windh2_data.config_inference.choice import Criteria
from windh2_data.config_inference.vocabulary import mentions
from windh2_data.currencies import Money, money_in

_MAX_COMPARED, _MAX_PARTS, _MIN_ROWS, _MAX_ROWS = 12, 4, 6, 200
_ROUNDING_SHARE = 0.002
"""How far a sum of rounded parts may be from their total, as a share of its typical size."""


def price_score(values: pd.Series, hours: pd.Series) -> float:
    """Score a column as a price: 0, or less if it hardly varies, or counts something as an hour's does."""
    known = values.dropna()
    if known.nunique() <= 2:
        return -6.0
    if (known % 1).any():
        return 0.0
    return -4.0 if (known - hours).nunique() <= 2 else -1.0


@dataclass(frozen=True)
class PriceCriteria(Criteria):
    """Criteria for a price. They prefer the farm's own market, and the whole wholesale price to a part.

    Attributes
    ----------
    country : str or None
        The farm's country, by its ISO 3166 code.
    money : Money or None
        The currency to prefer, where a price is given in several.
    """

    country: str | None = None
    money: Money | None = None

    def name_score(self, name: str) -> float:
        """Score a column's name or a row's label."""
        score = super().name_score(name) + (2 if self._is_at_home(name) else 0)
        if money := money_in(name):
            score += 2.5 if self.money and money.shared_with(self.money) else 2
        return score

    def _is_at_home(self, name: str) -> bool:
        return self.country in vocabulary.BIDDING_ZONES and mentions(
            name, vocabulary.BIDDING_ZONES[self.country]
        )

    def compared(self, names: list[str], scores: list[float], values: list[pd.Series]) -> list[float]:
        """Revise the scores of candidates by the names beside them, and by which is the sum of which."""
        is_nodal = any(mentions(name, vocabulary.NODAL_PART) for name in names)
        is_retail = any(map(_is_surcharge, names))
        has_home = any(self._is_at_home(name) and self.name_score(name) >= 2 for name in names)
        weights = {
            vocabulary.ENERGY_PART: -6 * is_nodal,
            vocabulary.TOTAL: 2 * is_nodal - 7 * (is_retail and not is_nodal),
            vocabulary.SYSTEM_PRICE: -7 * has_home,
        }
        scores = [
            score + vocabulary.keyword_score(name, weights) for name, score in zip(names, scores, strict=True)
        ]
        best_first = sorted(range(len(names)), key=lambda index: -scores[index])[:_MAX_COMPARED]
        table = pd.DataFrame({index: values[index][:_MAX_ROWS] for index in best_first})
        for total, parts in _sums(table):
            if any(mentions(names[index], vocabulary.DIFFERENCE) for index in parts):
                continue
            largest = table[table[list(parts)].mean().idxmax()]
            wholesale = [each for each in parts if not _is_surcharge(names[each], table[each], largest)]
            if len(wholesale) == 1 and not is_nodal:
                scores[wholesale[0]] = max(scores[wholesale[0]], scores[total] + 1)
            elif _may_be_spot(names[total], is_nodal=is_nodal) and (is_nodal or not is_retail):
                scores[total] = max(scores[total], max(scores[index] for index in parts) + 1)
        return scores


def _may_be_spot(name: str, *, is_nodal: bool) -> bool:
    """Return whether a sum may be the spot price. Where congestion is subtracted, the energy is a sum too."""
    is_part = mentions(name, f"{vocabulary.NODAL_PART}|{vocabulary.ENERGY_PART}")
    if is_nodal and is_part and not mentions(name, vocabulary.TOTAL):
        return False
    return not (_is_surcharge(name) or mentions(name, f"{vocabulary.NOT_DAY_AHEAD}|{vocabulary.NOT_A_PRICE}"))


def _is_surcharge(name: str, part: pd.Series | None = None, base: pd.Series | None = None) -> bool:
    """Return whether a price is a tax or a fee: by its name, or as fixed rates or a share of its base."""
    if mentions(name, vocabulary.SURCHARGE) and not mentions(name, vocabulary.UNTAXED):
        return True
    if part is None or base is None or part.min() <= 0:
        return False
    share = part / base
    return bool(
        part.nunique() <= min(4, part.count() / 4) or (share.std() < 0.002 and 0.05 < share.mean() < 0.3)
    )


def _sums(table: pd.DataFrame) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Yield each column that is the sum of two or more others, with the fewest such others."""
    table = table.loc[:, table.fillna(0).any() & (table.count() >= table.count().max() / 2)].dropna()
    if len(table) < _MIN_ROWS:
        return
    columns = {index: table[index].to_numpy() for index in table}
    for total, values in columns.items():
        tolerance = _ROUNDING_SHARE * np.median(np.abs(values))
        # A copy of the total, plus a part that is nearly 0, proves nothing.
        others = [index for index in columns if np.abs(columns[index] - values).max() > tolerance]
        subsets = (parts for count in range(2, _MAX_PARTS + 1) for parts in combinations(others, count))
        for parts in subsets:
            if np.abs(sum(columns[index] for index in parts) - values).max() <= tolerance:
                yield total, parts
                break
