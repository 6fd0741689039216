import pytest

import windh2
from support import in_memory, windh2_command

SIZES = ["electrolyser_mw", "hydrogen_tank_kg", "fuel_cell_mw", "battery_mw", "battery_mwh"]
QUICKER = ("backtest.policies=[]", "sizing.hydrogen_samples=256", "sizing.battery_samples=64")
"""Fewer rivals of the policy that plans, and a smaller study of the sizing paper."""


def test_the_demo_tells_of_one_plant_and_keeps_its_customer_supplied():
    done = windh2_command("demo", *(f"--set={override}" for override in QUICKER))
    for topic in ("Recommendation", "Confidence", "Commitment", "Track record", "Control", "Methanol plant"):
        assert f"\n{topic}: " in done.stdout
    assert "dagster" not in (done.stdout + done.stderr).lower()
    of_the_grid = windh2.sql(
        "SELECT (SELECT count(*) FROM grid_check), (SELECT count(*) FROM dispatch_units)"
    )
    assert of_the_grid.all(axis=None)

    best = windh2.sql("FROM sizing_recommendation WHERE recommended").iloc[0]
    plant, controls = (
        windh2.sql("FROM dispatch_plant").iloc[0],
        windh2.sql("FROM control_summary").set_index("preset"),
    )
    assert list(plant[SIZES]) == pytest.approx(list(best[SIZES]))
    assert controls["electrolyser_mw"]["site"] == best["electrolyser_mw"] > 0
    assert (
        controls["methanol_availability"]["site"] >= 0.95
        and controls["hydrogen_vented_share"]["site"] < 0.001
    )

    policies = windh2.sql("FROM backtest_summary").set_index("policy")
    assert policies["gain"]["best"] == pytest.approx(best["backtest_days_gain"], rel=0.01)
    assert policies["profit"][["best", "robust"]].min() >= policies["profit"]["forecast"]


@pytest.mark.slow
def test_the_demo_of_2019_meets_the_papers_targets_on_the_example_year():
    run = in_memory("demo-2019", "backtest.policies=[adaptive]")
    policies = run.rows("backtest_summary").set_index("policy")
    assert policies["missed_share"][["robust", "adaptive"]].max() <= 0.05
    assert policies["ceiling_share"]["robust"] >= 0.59 and policies["ceiling_share"]["adaptive"] >= 0.60
    controls = run.rows("control_summary").set_index("preset")
    physical, recommended = controls.loc["physical"], controls.loc["recommended"]
    assert recommended["hydrogen_vented_share"] < 0.01 and recommended["methanol_availability"] >= 0.65
    assert recommended["demand_met_share"] >= physical["demand_met_share"]
