"""Stop windh2's clock in each Python process that a test starts. `conftest.py` says why."""

import datetime as dt
import os

if moment := os.environ.get("WINDH2_TEST_NOW"):
    from windh2_data import clock

    clock.now_utc = lambda: dt.datetime.fromisoformat(moment)
