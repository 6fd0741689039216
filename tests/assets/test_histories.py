"""Histories that would mislead are warned of, and once explained give the answer of a sound one."""

import numpy as np
import pandas as pd
import pytest
import yaml

import windh2
from sites import made_up_market, made_up_wind, write_market_site, write_site
from support import CASES, in_memory

HISTORIES = CASES / "histories"
pytestmark = pytest.mark.usefixtures("few_charts")


def warned(site, *overrides):
    """The details of the failed checks, by their names."""
    windh2.run(site, only="wind", set=list(overrides))
    return dict(windh2.sql("SELECT check_name, detail FROM checks WHERE NOT passed").to_numpy())


def assert_same_answers(one, other, rtol):
    for table, columns in (
        ("sizing_recommendation", ["npv", "electrolyser_mw"]),
        ("dispatch_plan", ["commitment_mw"]),
    ):
        found, expected = (run.rows(table)[columns].astype(float) for run in (one, other))
        assert expected.abs().sum().all()
        np.testing.assert_allclose(found, expected, rtol=rtol, atol=rtol * 10)


def with_file(site, path, rows, *overrides):
    rows.to_csv(path, index=False)
    return in_memory(site, f"wind.actual.files={path}", f"wind.forecast.files={path}", *overrides)


def test_an_outage_is_warned_of_and_left_out_gives_the_answer_of_a_blank(tmp_path):
    site, rows = HISTORIES / "outage" / "site.yaml", pd.read_csv(HISTORIES / "outage" / "farm.csv")
    advice = warned(site)["outage"].rpartition("wind.leave_out: ")[2]
    first, last = max(yaml.safe_load(advice), key=lambda days: days[1] - days[0])
    assert 20 <= (last - first).days <= 22
    leave_out = f"wind.leave_out={advice}"
    assert "outage" not in warned(site, leave_out)
    for first, last in yaml.safe_load(advice):
        rows.loc[rows["time"].str[:10].between(str(first), str(last)), "actual_mw"] = np.nan
    assert_same_answers(in_memory(site, leave_out), with_file(site, tmp_path / "blank.csv", rows), 1e-9)


def test_a_step_in_capacity_is_warned_of_and_given_by_date_gives_the_full_farms_answer(tmp_path):
    site, rows = (HISTORIES / "capacity-grows" / name for name in ("site.yaml", "farm.csv"))
    assert "from 2025-01-01 to 2025-03-1" in warned(site)["capacity_step"]
    by_date = "wind.capacity_mw={2025-01-01: 4, 2025-03-17: 12}"
    assert "capacity_step" not in warned(site, by_date)
    rows = pd.read_csv(rows)
    rows.loc[rows["time"] < "2025-03-17", ["actual_mw", "forecast_mw"]] *= 3
    assert_same_answers(in_memory(site, by_date), with_file(site, tmp_path / "full.csv", rows), 1e-4)


def test_prices_that_are_not_yet_published_are_named_with_what_is_used_instead(caplog):
    site, plans = HISTORIES / "prices-not-yet-published" / "site.yaml", []
    for name in ("farm.csv", "blank.csv"):
        caplog.clear()
        plans.append(windh2.plan(site, set=[f"prices.electricity_per_mwh.files={site.parent / name}"]))
        day = f"{plans[-1]['start_utc'].iloc[0]:%Y-%m-%d}"
        assert f"plan for {day}: prices.electricity_per_mwh lacks 24 hours" in caplog.text
        assert "the mean of the last 7 days" in caplog.text
    assert plans[0]["commitment_mw"].sum() > 50
    np.testing.assert_allclose(plans[0]["commitment_mw"], plans[1]["commitment_mw"])


def test_curtailment_is_warned_of_and_available_power_gives_the_uncurtailed_farms_scenarios(tmp_path):
    wind = made_up_wind()
    held = wind.assign(
        available_mw=wind["actual_mw"],
        actual_mw=wind["actual_mw"].clip(upper=np.where(wind.index % 240 < 100, 3, 10)),
    )
    site = write_site(tmp_path / "held", held)
    assert "wind.available" in warned(site)["curtailment"]
    available = "wind.available={files: wind.csv, column: available_mw}"
    assert "curtailment" not in warned(site, available)
    free = write_site(tmp_path / "free", wind)
    assert not {"curtailment", "outage", "capacity_step"} & warned(free).keys()
    pd.testing.assert_frame_equal(
        in_memory(site, available).rows("wind_scenarios"), in_memory(free).rows("wind_scenarios")
    )


def test_prices_that_cover_little_of_the_history_are_warned_of(tmp_path):
    rows = made_up_market(made_up_wind())
    rows.loc[:503, "up"] = np.nan
    assert warned(write_market_site(tmp_path, rows))["covers_history"].startswith("prices.up covers only 50%")
