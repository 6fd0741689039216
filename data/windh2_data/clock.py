"""The one place where the present time is read."""

import datetime as dt


def now_utc() -> dt.datetime:
    """Return the present time in UTC."""
    return dt.datetime.now(dt.UTC)
