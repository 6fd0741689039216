"""A run that uses the array cache does less work, and gives what a run from nothing gives."""

import datetime as dt
from unittest import mock

import pandas as pd
import pytest

import windh2
from trading_days import Desk
from windh2_data import limits
from windh2_solvers.forecast import spot
from windh2_solvers.optimisation.program import Program

DAY = dt.timedelta(days=1)


def test_a_morning_adds_only_its_own_days_and_ends_where_a_fresh_start_does(
    tmp_path, few_charts, monkeypatch
):
    first = dt.date(2024, 2, 5)
    desk = Desk(tmp_path, first, history_days=40)
    site = desk.site(
        dispatch={"policy": "best"}, backtest={"training_days": 20, "scenarios": 3, "policies": []}
    )
    desk.morning(first)
    windh2.issue(site, day=first + DAY)
    windh2.prune(keep=1)
    desk.morning(first + DAY)
    with (
        mock.patch.object(Program, "minimise", autospec=True, side_effect=Program.minimise) as solves,
        mock.patch.object(spot, "_forecast_day", side_effect=spot._forecast_day) as lessons,
    ):
        windh2.issue(site, day=first + 2 * DAY)
    assert 1 <= solves.call_count <= 3 and 1 <= lessons.call_count <= 12

    findings = " ".join(windh2.run(site, only="backtest", out=tmp_path / "fresh")["finding"])
    assert "the policy best" in findings and "It picked" not in findings  # That run made no plan.
    columns = "policy, day, profit, shortfall_mwh, missed, offtake_missed"
    resumed = windh2.sql(f"SELECT {columns} FROM track_record ORDER BY ALL")
    fresh = windh2.sql(
        f"SELECT {columns} FROM backtest_days WHERE policy != 'perfect' ORDER BY ALL", out=tmp_path / "fresh"
    )
    assert len(resumed) > 100
    pd.testing.assert_frame_equal(resumed, fresh, atol=1e-6)

    monkeypatch.setattr(limits, "ISSUED_DAYS", 2)
    with pytest.raises(windh2.InputError, match="has issued the limit of 2 days"):
        windh2.issue(site, day=first + 3 * DAY)
