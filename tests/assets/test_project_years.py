"""A plant valued over its project's years: the timeline and the outlook, against sums done by hand."""

import numpy as np
import numpy_financial as npf
import pandas as pd
import pytest

import windh2
from sites import made_up_market, made_up_wind, write_site
from support import in_memory, sizing_of
from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.recommendation import search_all
from windh2_solvers.sizing.uncertainty import Uncertainty

pytestmark = [pytest.mark.usefixtures("few_charts"), pytest.mark.xdist_group("project_years")]

MARKET = {name: {"files": "wind.csv", "column": name} for name in ("spot", "up", "down")}
ONE_MW = {"electrolyser_mw": 1, "hydrogen_tank_kg": 0, "battery_mwh": 0}
MWH, KG = 8760, 175_200
CASES = """year,case,weight,spot_mean_per_mwh,spot_spread_per_mwh,wind_capture_rate
2030,low,1,30,50,0.8
2040,low,1,20,40,0.7
2030,mid,2,60,90,0.85
2040,mid,2,50,120,0.8
2030,high,1,120,150,0.9
2040,high,1,150,200,0.85
"""


def simple_site(folder, outlook=None):
    """1 MW always runs for four years, and makes 20 kg an hour at 5 per kg from power at 50 per MWh.

    It costs 1,000,000 and 30,000 a year, and lasts for eight years. The discount rate is 10%.
    """
    settings = {}
    if outlook:
        (folder / "outlook.csv").write_text(outlook)
        settings["outlook"] = {"files": "outlook.csv"}
    return write_site(
        folder,
        made_up_wind().assign(actual_mw=lambda frame: 3 + frame["actual_mw"] / 2),
        defaults=2025,
        prices={"spot": 50, "up": 50, "down": 50, "hydrogen_per_kg": 5},
        plant={"electrolyser_kwh_per_kg": 50, "electrolyser_degradation_per_1000_h": 0, "heat_loss_per_k": 0},
        project={"start_year": 2030},
        sizing={
            "design": ONE_MW,
            "electrolyser_cost_per_kw": 1000,
            "electrolyser_life_years": 8,
            "hydrogen_upkeep": 0.03,
            "horizon_years": 4,
            "discount_rate": 0.1,
        },
        **settings,
    )


def market_site(folder, outlook=CASES, wind=None, **settings):
    (folder / "outlook.csv").write_text(outlook)
    settings = {"outlook": {"files": "outlook.csv"}, "project": {"start_year": 2030}} | settings
    wind = made_up_market(made_up_wind()) if wind is None else wind
    return write_site(folder, wind, defaults=2025, prices=MARKET | {"hydrogen_per_kg": 8}, **settings)


class Hydrogen:
    """The hydrogen plant's rows of the sizing tables."""

    def __init__(self, site, overrides=None):
        self.run = in_memory(site, overrides or {})
        self.row = self["recommendation"].iloc[0]
        self.flows = self["cash_flows"].pivot(index="item", columns="year", values="amount")

    def __getitem__(self, table):
        return self.run.rows(f"sizing_{table}").query("technology == 'hydrogen'")

    def assert_flows(self, **by_hand):
        np.testing.assert_allclose(self.flows.loc[list(by_hand)], list(by_hand.values()), atol=1e-3)


def test_construction_a_grant_tax_and_a_loan(tmp_path):
    finance = {
        "tax_rate": 0.25,
        "depreciation_years": 2,
        "debt_share": 0.5,
        "interest_rate": 0.1,
        "debt_years": 2,
    }
    project = {"project.construction_years": 2, "project.grant_share": 0.2}
    plant = Hydrogen(simple_site(tmp_path), project | {"finance": finance})
    # The 800,000 that the grant leaves is written off in two years. The residual value is on the full cost.
    tax = 0.25 * np.array([0, 0, 0, 8000, 8000, 408_000, 908_000])
    plant.assert_flows(
        investment=[-500_000, -500_000, 0, 0, 0, 0, 0],
        grant=[100_000, 100_000, 0, 0, 0, 0, 0],
        upkeep=[0, 0, 0, *[-30_000] * 4],
        residual_value=[0, 0, 0, 0, 0, 0, 500_000],
        tax=-tax,
    )
    cash = np.array([-400_000, -400_000, 0, 408_000, 408_000, 408_000, 908_000]) - tax
    principal = 200_000 * (1.21 + 1.1)
    service = principal * 0.1 / (1 - 1 / 1.21)
    years = plant["financing"]
    assert list(years["calendar_year"]) == list(range(2027, 2034))
    np.testing.assert_allclose(years["loan"], [200_000, 200_000, 0, 0, 0, 0, 0])
    np.testing.assert_allclose(years["interest"] + years["repayment"], [0, 0, 0, service, service, 0, 0])
    assert years["repayment"].sum() == pytest.approx(principal)
    figures = {"npv": npf.npv(0.1, cash), "irr": npf.irr(cash), "investment": 1e6}
    figures["lowest_dscr_after_reserve"] = 408_000 / service
    assert dict(plant.row[list(figures)]) == pytest.approx(figures)


def test_fixed_cash_a_premium_that_ends_and_no_residual_value(tmp_path):
    changes = {2032: {"prices.hydrogen_premium_per_kg": 0}, 2033: {"plant.import_limit_mw": 0.5}}
    project = {
        "residual_value": False,
        "other_cost_per_year": 7000,
        "other_income_per_year": 2000,
        "changes": changes,
    }
    overrides = {f"project.{name}": value for name, value in project.items()} | {
        "prices.hydrogen_premium_per_kg": 2,
        "prices.grid_fee_per_kw_year": 20,
        "plant.import_limit_mw": 2,
    }
    plant = Hydrogen(simple_site(tmp_path), overrides)
    plant.assert_flows(
        hydrogen_premium=[0, 2 * KG, 2 * KG, 0, 0],
        grid_fee=[0, -40_000, -40_000, -40_000, -10_000],
        other=[0, *[-5000] * 4],
        residual_value=[0] * 5,
    )
    assert list(plant["projection"]["gain"]) == pytest.approx([438_000 + 2 * KG] * 2 + [438_000] * 2)
    costs = plant["hydrogen_cost"].set_index("item")["cost_per_kg"]
    assert costs["other"] == pytest.approx(7000 / KG)
    nothing = plant.run.rows("sizing_cash_flows").query("technology == 'battery'")
    assert not nothing["amount"].any()


@pytest.mark.parametrize(
    ("contract", "per_mwh"),
    [
        ({"kind": "cfd", "price_per_mwh": 80, "share": 0.5}, -15),
        ({"kind": "cfd", "price_per_mwh": 30}, 20),
        ({"kind": "baseload", "price_per_mwh": 80, "mw": 2}, 0),
        ({"kind": "pay_as_produced", "price_per_mwh": 80, "share": 0.5}, 0),
    ],
)
def test_a_contract_counts_with_and_without_the_plant_until_it_ends(tmp_path, contract, per_mwh):
    overrides = {"power_contract": contract, "project.changes": {2032: {"power_contract": "none"}}}
    plant = Hydrogen(simple_site(tmp_path), overrides)
    plant.assert_flows(
        power_contract=[0, per_mwh * MWH, per_mwh * MWH, 0, 0], energy_sales=[0, *[-50 * MWH] * 4]
    )


def test_a_farm_that_sells_all_as_produced_has_no_power_for_the_plant(tmp_path):
    contract = {"kind": "pay_as_produced", "price_per_mwh": 80}
    overrides = {"power_contract": contract, "project.changes": {2032: {"power_contract": "none"}}}
    made_kg = Hydrogen(simple_site(tmp_path), overrides)["projection"]["hydrogen_made_kg"]
    assert list(made_kg) == pytest.approx([0, 0, KG, KG])


def test_a_cfd_hedges_a_trend_too(tmp_path):
    overrides = {"power_contract": {"kind": "cfd", "price_per_mwh": 80}, "finance.electricity_trend": 0.1}
    flows = Hydrogen(simple_site(tmp_path), overrides).flows
    np.testing.assert_allclose(flows.loc[["energy_sales", "power_contract"]].sum()[1:], -80 * MWH)


def test_under_a_full_cfd_the_price_of_power_hardly_moves_the_npv(tmp_path):
    npvs = []
    for mean in (50, 100):
        contract = {"kind": "cfd", "price_per_mwh": 65}
        site = market_site(tmp_path, f"year,spot_mean_per_mwh\n2030,{mean}\n", power_contract=contract)
        _, valuation = sizing_of(in_memory(site))
        npvs.append(valuation.npv(Design(electrolyser_mw=2)))
    assert abs(npvs[1] - npvs[0]) < 0.05 * valuation.capex(Design(electrolyser_mw=2))


def test_a_tariff_that_ends_keeps_its_price_until_the_outlook_takes_over(tmp_path):
    site = simple_site(tmp_path, "year,spot_mean_per_mwh\n2030,40\n")
    overrides = {
        "prices.settlement": "firm",
        "prices.electricity_per_mwh": 70,
        "project.changes": {2032: {"prices.settlement": "market"}},
    }
    years = Hydrogen(site, overrides)["projection"]
    assert list(years["spot_mean_per_mwh"]) == pytest.approx([70, 70, 40, 40])
    assert list(years["gain"][2:]) == pytest.approx([60 * MWH] * 2)


def test_the_reserve_spreads_a_replacement_and_the_findings_name_the_year_of_paying_in(tmp_path):
    loan = {"debt_share": 0.5, "interest_rate": 0, "debt_years": 4}
    overrides = {"finance": loan, "sizing.electrolyser_life_years": 3}
    site = simple_site(tmp_path)
    findings = windh2.run(site, only="sizing", out=tmp_path / "out", set=overrides).set_index("topic")[
        "finding"
    ]
    years = windh2.sql(
        "FROM sizing_financing WHERE technology = 'hydrogen' ORDER BY year", out=tmp_path / "out"
    )
    np.testing.assert_allclose(years["reserve"], [0, 1e6 / 3, 1e6 / 3, 1e6 / 3, 0])
    assert years["dscr"].min() == pytest.approx(408 / 125)
    assert years["dscr_after_reserve"].min() == pytest.approx((408 - 1000 / 3) / 125)
    assert "0.60 times" in findings["Financing"] and "pay in 717,000 EUR in 2032." in findings["Financing"]
    assert findings.index[0] == "Prices" and "repeated" in findings["Prices"]
    assert "is 50 EUR per MWh" in findings["Prices"] and "breaks even at a mean price" in findings["Prices"]


def test_cases_are_interpolated_and_weighted_and_the_last_row_holds(tmp_path):
    outlook = (
        "year,case,weight,spot_mean_per_mwh,hydrogen_per_kg\n"
        "2030,low,3,20,5\n2032,low,3,40,5\n2029,high,1,60,6\n2033,high,1,80,6\n"
    )
    plant = Hydrogen(simple_site(tmp_path, outlook))
    gains = {
        "low": (100 - np.array([20, 30, 40, 40])) * MWH,
        "high": (120 - np.array([65, 70, 75, 80])) * MWH,
    }
    years, cases = plant["projection"].set_index("case"), plant["cases"].set_index("case")["npv"]
    by_year = plant["case_cash_flows"].groupby(["case", "year"])["amount"].sum()
    for case, gain in gains.items():
        cash = np.array([-1e6, *(gain - 30_000 + [0, 0, 0, 500_000])])
        np.testing.assert_allclose(years["gain"][case], gain)
        np.testing.assert_allclose(by_year[case], cash)
        assert cases[case] == pytest.approx(npf.npv(0.1, cash))
    np.testing.assert_allclose(years["electrolyser_full_load_h"], 8760)
    assert plant.row["npv"] == pytest.approx(0.75 * cases["low"] + 0.25 * cases["high"])
    assert plant.row["irr"] == pytest.approx(npf.irr(0.75 * by_year["low"] + 0.25 * by_year["high"]))
    annuity = -npf.pv(0.1, 4, 1)
    break_even = 105 - (30_000 + (1e6 - 500_000 / 1.1**4) / annuity) / MWH
    assert plant.row["break_even_spot_per_mwh"] == pytest.approx(break_even, rel=1e-3)
    assert plant.row["loses_at_spot"] == "above"


def test_an_all_in_quote_is_the_whole_cost_of_the_battery(tmp_path):
    design = {"electrolyser_mw": 0, "hydrogen_tank_kg": 0, "battery_mw": 1, "battery_mwh": 2}
    site = market_site(tmp_path, sizing={"design": design, "battery_all_in_per_kwh": [180, 200]})
    run = in_memory(site, {"outlook": None})
    assert run.rows("sizing_recommendation").query("recommended")["investment"].item() == pytest.approx(
        380_000
    )
    for table in ("design_sensitivity", "sizing_assumptions"):
        assert [name for name in run.rows(table)["parameter"] if "per_kw" in name and "battery" in name] == [
            "battery_all_in_per_kwh"
        ]


def test_the_historys_own_figures_reproduce_its_npv(tmp_path):
    wind = made_up_market(made_up_wind(365, "2023-01-01"))
    days = wind.groupby(wind["time"].dt.date)["spot"]
    mean, spread = wind["spot"].mean(), (days.max() - days.min()).mean()
    capture = np.average(wind["spot"], weights=wind["actual_mw"]) / mean
    outlook = (
        f"year,spot_mean_per_mwh,spot_spread_per_mwh,wind_capture_rate\n2030,{mean},{spread},{capture}\n"
    )
    site, design = market_site(tmp_path, outlook, wind), Design(2, 0, 0, 2, 4)
    npvs = [sizing_of(in_memory(site, overrides))[1].npv(design) for overrides in ({}, {"outlook": None})]
    assert npvs[0] == pytest.approx(npvs[1], rel=1e-6)


def test_hourly_prices_of_future_years_set_the_mean_and_the_spread(tmp_path):
    times = pd.date_range("2030-01-01", "2032-01-01", freq="h", tz="UTC", inclusive="left")
    prices = (times.year - 2029) * (20 + 2 * times.hour)
    site = market_site(tmp_path, pd.DataFrame({"time": times, "price": prices}).to_csv(index=False))
    years = Hydrogen(site, {"sizing.design": ONE_MW, "sizing.horizon_years": 3})["projection"]
    np.testing.assert_allclose(
        years[["spot_mean_per_mwh", "spot_spread_per_mwh"]], [[43, 46], [86, 92], [86, 92]]
    )


@pytest.fixture(scope="module")
def projected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("projected")
    site = market_site(folder, plant={"recommended": True})
    return site, folder / "out", windh2.run(site, out=folder / "out").set_index("topic")["finding"]


def test_the_search_on_representative_years_finds_the_best_of_every_year(projected):
    problem, valuation = sizing_of(in_memory(projected[0], out=projected[1]))
    best = search_all(problem, valuation)["hydrogen"].design
    others = [
        valuation.npv(Design(electrolyser_mw=share * best.electrolyser_mw)) for share in (0.6, 0.8, 1.25, 1.6)
    ]
    assert valuation.npv(best) > 0.99 * max(others) > 0


def test_the_findings_and_the_indices_name_the_cases(projected):
    _, out, findings = projected
    assert "Prices" not in findings and "in high (25%)" in findings["Outlook"]
    assert "lacks the daily spread" not in findings["Outlook"] and "2030 to 2049" in findings["Timeline"]
    indices = windh2.sql("FROM design_sensitivity", out=out).set_index("parameter")["total"]
    assert indices["case"] > indices["long_term_wind"] > 0


def test_a_draw_is_worth_what_a_replay_at_its_prices_and_wind_is(projected):
    site, out, _ = projected
    ranges = {
        "electricity_price_per_mwh": (0.5, 1.5),
        "hydrogen_price_per_kg": (4, 12),
        "long_term_wind": (0.9, 1.1),
    }
    design, outlook = Design(electrolyser_mw=3), site.with_name("dearer.csv")
    _, valuation = sizing_of(in_memory(site, out=out))
    drawn = Uncertainty(valuation, design, ranges | {"case": (0, 1)}).npvs(
        np.array([[1.4, 5, 1, 0.9], [1, 8, 0.93, 0.1]])
    )
    outlook.write_text(
        "year,spot_mean_per_mwh,spot_spread_per_mwh,wind_capture_rate\n2030,168,210,0.9\n2040,210,280,0.85"
    )
    dearer = sizing_of(
        in_memory(site, {"outlook.files": str(outlook), "prices.hydrogen_per_kg": 5}, out=out)
    )[1]
    calmer = sizing_of(in_memory(site, {"sizing.long_term_wind": 0.93}, out=out))[1]
    low = list(calmer.projection.cases).index("low")
    replayed = [dearer.npv(design), calmer.case_npvs(design)[low]]
    np.testing.assert_allclose(drawn, replayed, atol=0.1 * valuation.capex(design))


def test_what_an_outlook_or_a_timeline_cannot_do_is_said(tmp_path):
    wind = made_up_market(made_up_wind())
    wind[["spot", "up", "down"]] -= wind["spot"].mean() - 2
    site = market_site(
        tmp_path,
        "year,spot_mean_per_mwh,hydrogen_per_kg,reserve_factor\n2035,20,6,1\n",
        wind,
        project={"start_year": 2030, "changes": {2070: {"prices.subsidy_per_mwh": 0}}},
        finance={"hydrogen_trend": 0.01},
        power_contract={"kind": "cfd", "price_per_mwh": 60},
        plant={"import_limit_mw": 1},
        sizing={"design": ONE_MW, "battery_all_in_per_kwh": 190, "electricity_price_per_mwh": [1, 3]},
    )
    findings = windh2.run(site, only="sizing", out=tmp_path / "out").set_index("topic")["finding"]
    assert "lacks the daily spread" in findings["Outlook"]
    notes = " ".join(windh2.sql("SELECT text FROM notes WHERE warning", out=tmp_path / "out")["text"])
    for words in (
        "project.changes of 2070 have no effect",
        "the outlook begins in 2035",
        "reshaped whole",
        "shifted to the outlook's mean",
        "on top of the outlook's hydrogen_per_kg",
        "reserve_factor is not used",
        "a quote for one duration",
        "only says how far",
        "read its NPV as a low estimate",
    ):
        assert words in notes
