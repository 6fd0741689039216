"""A user's policy, replayed beside windh2's."""

import re
from pathlib import Path

import pytest

import windh2
from sites import made_up_market, made_up_wind, write_market_site

MANUAL = Path(__file__).parents[2] / "docs" / "market.md"
AS_FORECAST = """
@windh2.policy
def as_forecast(gate):
    return gate.steps["forecast_mw"]
"""


def replayed(folder, code):
    (folder / "mine.py").write_text(code, encoding="utf-8")
    backtest = {"training_days": 16, "policies": [], "scenarios": 4}
    site = write_market_site(folder, made_up_market(made_up_wind(20)), backtest=backtest)
    windh2.run(site, only="backtest", extend=folder / "mine.py")
    return windh2.sql("FROM backtest_summary").set_index("policy")["profit"]


def test_the_manuals_policy_is_replayed_and_one_that_commits_the_forecast_earns_what_forecast_does(tmp_path):
    (example,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    profit = replayed(tmp_path, example + AS_FORECAST)
    assert profit["as_forecast"] == pytest.approx(profit["forecast"])
    assert profit["no_plant"] < profit["lower_quartile"] < profit["perfect"]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ("[1.0]", "finite power for each of the day's 24"),
        ("gate.wind_mw", "AttributeError"),
        (
            "gate.steps.merge(pd.DataFrame({'price_per_mwh': [0, 9], 'quantity_mw': [5, 1]}), how='cross')",
            "must not fall",
        ),
    ],
)
def test_a_faulty_policy_is_named_with_its_day(tmp_path, answer, message):
    code = f"import pandas as pd, windh2\n@windh2.policy\ndef faulty(gate):\n    return {answer}\n"
    with pytest.raises(windh2.InputError, match=f"policy faulty, on 2023-01-26.*{message}"):
        replayed(tmp_path, code)
