"""Infer the order of day, month and year from all the dates of a series."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from windh2_data.readers.stamps import COUNTED, DateGroup

_FIRST_YEAR, _LAST_YEAR = 1900, 2200
_MONTH_STARTS = (
    np.arange(f"{_FIRST_YEAR}-01", f"{_LAST_YEAR + 1}-02", dtype="datetime64[M]")
    .astype("datetime64[D]")
    .astype(np.int32)
)
_MONTH_LENGTHS = np.diff(_MONTH_STARTS)
NOT_A_DATE = np.iinfo(np.int32).min


def days_since_1970(group: DateGroup, order: str) -> NDArray[np.int32]:
    """Convert a group's dates, read in an order such as "dmy". An invalid date is `NOT_A_DATE`."""
    if order == COUNTED:
        days = group.parts[0]
        return np.where((days >= _MONTH_STARTS[0]) & (days < _MONTH_STARTS[-1]), days, NOT_A_DATE)
    year, month, day = (group.parts[order.index(letter)] for letter in "ymd")
    if year.min() < 100:
        year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    index = (year - _FIRST_YEAR) * 12 + month - 1
    valid = (index >= 0) & (index < len(_MONTH_LENGTHS)) & (month >= 1) & (month <= 12) & (day >= 1)
    index = np.where(valid, index, 0)
    return np.where(
        valid & (day <= _MONTH_LENGTHS[index]), _MONTH_STARTS[index] + day - 1, NOT_A_DATE
    ).astype(np.int32)


def possible_orders(groups: Sequence[DateGroup]) -> list[str]:
    """Find the date orders that are consistent with all the dates.

    Parameters
    ----------
    groups : Sequence[DateGroup]
        Dates whose format allows more than one order.

    Returns
    -------
    list[str]
        One order if the dates decide it, and several if they are ambiguous. If no order reads every date,
        those that read most, so that the error names the odd date.
    """
    orders = [order for order in ("dmy", "mdy", "ymd") if all(order in group.orders for group in groups)]
    days = {order: _all_days(groups, order) for order in orders}
    failures = {order: int((days[order] == NOT_A_DATE).sum()) for order in orders}
    fewest = min(failures.values())
    orders = [order for order in orders if failures[order] == fewest]
    if "ymd" in orders and len(orders) > 1:
        # With two-digit years, the wrong end for the year makes the dates jump by years.
        year_first = _span_days(days["ymd"])
        year_last = min(_span_days(days[order]) for order in orders if order != "ymd")
        if year_first > year_last or (year_first == year_last and groups[0].style != "-"):
            orders.remove("ymd")
        elif year_first < year_last:
            orders = ["ymd"]
    if all(np.array_equal(days[order], days[orders[0]]) for order in orders):
        return orders[:1]
    return orders


def reads_all(groups: Sequence[DateGroup], order: str) -> bool:
    """Return whether every date is valid in this order."""
    return all((days_since_1970(group, order) != NOT_A_DATE).all() for group in groups)


def most_compact(groups: Sequence[DateGroup], orders: Sequence[str]) -> str:
    """Return the order in which the dates span least time, as the best guess for ambiguous dates."""
    return min(orders, key=lambda order: np.ptp(_all_days(groups, order).astype(int)))


def _all_days(groups: Sequence[DateGroup], order: str) -> NDArray[np.int32]:
    return np.concatenate([days_since_1970(group, order) for group in groups])


def _span_days(days: NDArray[np.int32]) -> int:
    existing = days[days != NOT_A_DATE]
    return int(np.ptp(existing.astype(int))) if len(existing) else 0
