"""What to build, from a site file to its tables, findings and workbook."""

import itertools
from dataclasses import replace

import numpy as np
import numpy_financial as npf
import pandas as pd
import pytest
import python_calamine

import windh2
from sites import WHOLE_SEARCH, made_up_market, made_up_wind, write_site
from support import in_memory, sizing_of
from windh2_solvers.finance.terms import CostParameters
from windh2_solvers.sizing.design import SIZES, Design
from windh2_solvers.sizing.recommendation import search_all

pytestmark = [pytest.mark.usefixtures("few_charts"), pytest.mark.xdist_group("recommendation")]

MARKET = {name: {"files": "wind.csv", "column": name} for name in ("spot", "up", "down")}
CONTRACT = {"kg_per_h": 15, "price_per_kg": 9, "cover_per_kg": 14}
LOAN = {"tax_rate": 0.25, "depreciation_years": 4, "debt_share": 0.5, "interest_rate": 0.1, "debt_years": 2}


def site_of(folder, wind=None, prices=None, **settings):
    """A site of 2025 on the made-up market, on which a battery pays."""
    wind = made_up_market(made_up_wind()) if wind is None else wind
    settings["sizing"] = (
        WHOLE_SEARCH
        | {"battery_cost_per_kwh": [80, 120], "battery_cost_per_kw": 150}
        | settings.get("sizing", {})
    )
    return write_site(folder, wind, defaults=2025, prices=MARKET | (prices or {}), **settings)


def rows_of(site, overrides=None):
    return in_memory(site, overrides or {}).rows("sizing_recommendation").set_index("technology")


def findings_of(site, out):
    return windh2.run(site, only="sizing", out=out).set_index("topic")["finding"]


@pytest.fixture(scope="module")
def contracted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("contracted")
    site = site_of(
        folder, offtake=CONTRACT, finance=LOAN | {"debt_years": 12}, plant={"import_limit_mw": 0.5}
    )
    windh2.run(site, only="sizing,backtest", out=folder / "out", set={"backtest.policies": []})
    return site, folder / "out"


def test_a_case_worked_out_by_hand(tmp_path):
    # 1 MW always runs. An hour's 20 kg earn 100 and its power forgoes 50, which is 438,000 a year. It costs
    # 1,000,000 and 30,000 a year, and half of it is left after two years. Tax is 25% of 408,000 - 250,000.
    wind = made_up_wind().assign(actual_mw=lambda frame: 3 + frame["actual_mw"] / 2)
    sizing = {
        "design": {"electrolyser_mw": 1, "hydrogen_tank_kg": 0, "battery_mwh": 0},
        "electrolyser_cost_per_kw": 1000,
        "electrolyser_life_years": 4,
        "hydrogen_upkeep": 0.03,
        "horizon_years": 2,
        "discount_rate": 0.1,
    }
    plant = {"electrolyser_kwh_per_kg": 50, "electrolyser_degradation_per_1000_h": 0, "heat_loss_per_k": 0}
    prices = {"spot": 50, "up": 50, "down": 50, "hydrogen_per_kg": 5}
    run = in_memory(site_of(tmp_path, wind, prices, sizing=sizing, plant=plant, finance=LOAN))
    row, flows, years, costs = (
        run.rows(f"sizing_{name}").query("technology == 'hydrogen'")
        for name in ("recommendation", "cash_flows", "financing", "hydrogen_cost")
    )
    flows = flows.pivot(index="item", columns="year", values="amount")
    by_hand = {
        "investment": [-1e6, 0, 0],
        "upkeep": [0, -30_000, -30_000],
        "hydrogen_sales": [0, 876_000, 876_000],
        "residual_value": [0, 0, 500_000],
        "tax": [0, -39_500, -39_500],
    }
    np.testing.assert_allclose(flows.loc[list(by_hand)], list(by_hand.values()))
    project = np.array([-1e6, 368_500, 868_500])
    service = 500_000 * 0.1 / (1 - 1 / 1.21)
    interest = np.array([50_000, 0.1 * (550_000 - service)])
    equity = np.array([-500_000, *(project[1:] - service + 0.25 * interest)])
    np.testing.assert_allclose(flows.sum(), project)
    np.testing.assert_allclose(years["interest"][1:], interest)
    np.testing.assert_allclose(years["equity_cash"], equity)

    def rate(paid, first, second):
        return (first + np.sqrt(first**2 - 4 * paid * second)) / (-2 * paid) - 1

    made_kg = 175_200 * (1 / 1.1 + 1 / 1.21)
    figures = {
        "yearly_gain": 438_000,
        "npv": npf.npv(0.1, project),
        "irr": rate(*project),
        "equity_irr": rate(*equity),
        "lowest_dscr": (368_500 + 0.25 * interest[1]) / service,
        "power_cost_per_mwh": 50,
        "levelised_cost": (1e6 - 500_000 / 1.21) / made_kg + 30_000 / 175_200 + 2.5,
    }
    assert dict(row.iloc[0][list(figures)]) == pytest.approx(figures)
    assert costs.set_index("item")["cost_per_kg"]["power"] == pytest.approx(2.5)


def test_the_recommended_plant_is_operated_and_gains_what_sizing_said(contracted):
    rows = windh2.sql("FROM sizing_recommendation", out=contracted[1]).set_index("technology")
    best, plant = rows.loc["combined"], windh2.sql("FROM dispatch_plant", out=contracted[1]).iloc[0]
    assert list(rows.index[rows["recommended"]]) == ["combined"] and best["npv"] == rows["npv"].max()
    assert list(plant[list(SIZES)]) == pytest.approx(list(best[list(SIZES)]))
    run = in_memory(contracted[0], {"backtest.training_days": 0, "backtest.policies": []})
    said = run.rows("sizing_recommendation").query("recommended")["backtest_days_gain"].item()
    assert run.rows("backtest_summary").set_index("policy")["gain"]["priced"] == pytest.approx(said)
    assert best["npv_p10"] < best["npv_p50"] < best["npv_p90"] and best["npv"] < best["npv_perfect"]
    assert "less than a full year" in best["history_note"]


def test_the_indices_name_what_is_uncertain_about_the_recommended_design(contracted):
    indices = windh2.sql("FROM design_sensitivity", out=contracted[1]).set_index("parameter")
    assert indices["first_order"].sum() == pytest.approx(1, abs=0.1)
    assert {"electrolyser_cost_per_kw", "battery_cost_per_kwh"} <= set(indices.index)
    assert not {"fuel_cell_cost_per_kw", "battery_cost_per_kw", "hydrogen_price_per_kg"} & set(indices.index)


@pytest.mark.parametrize("file_format", ["xlsx", "investor"])
def test_the_workbook_has_the_assumptions_and_cash_flows_that_give_the_npv(contracted, tmp_path, file_format):
    windh2.export(tmp_path / "all.xlsx", format=file_format, out=contracted[1])
    book = python_calamine.CalamineWorkbook.from_path(tmp_path / "all.xlsx")
    summary, assumptions, cash = (
        pd.DataFrame(rows[1:], columns=rows[0])
        for rows in (book.get_sheet_by_name(name).to_python() for name in book.sheet_names[-3:])
    )
    assumptions, best = assumptions.set_index("setting"), summary.iloc[0]
    assert assumptions["source"]["finance.tax_rate"] == "The site file." and best["recommended"]
    assert "Danish Energy Agency" in assumptions["source"]["sizing.electrolyser_cost_per_kw"]
    cash = cash[cash["technology"] == best["technology"]].set_index("item").filter(like="year")
    items = cash.loc[:"= the project's cash"][:-1].sum().astype(float)
    assert npf.npv(assumptions["value"]["sizing.discount_rate"], items) == pytest.approx(
        best["Net present value (NPV)"]
    )
    owners = cash.loc["= the project's cash":"tax saved on interest"].sum().astype(float)
    assert npf.irr(owners) == pytest.approx(best["The owners' real rate of return"])


def test_no_point_of_a_grid_beats_the_search_and_no_higher_cost_raises_the_npv(contracted):
    problem, valuation = sizing_of(in_memory(contracted[0], out=contracted[1]))
    best = search_all(problem, valuation)["combined"].design
    npv = valuation.npv(best)
    batteries = ((0, 0), (1, 2), (3, 10), (6, 20), (10, 35))
    for electrolyser_mw, tank_kg, battery in itertools.product(
        (0, 0.9, 1, 1.2, 1.5, 2), (0, 30, 100, 400), batteries
    ):
        point = Design(electrolyser_mw, tank_kg, 0.0, *battery)
        assert valuation.npv(point) - npv <= 0.005 * valuation.capex(point)
    for name in (name for name in CostParameters._fields if "cost" in name):
        dearer = valuation.parameters._replace(**{name: 1.3 * getattr(valuation.parameters, name)})
        dearer = replace(valuation, parameters=dearer)
        assert dearer.npv(search_all(problem, dearer)["combined"].design) <= npv + 1e-6


def test_doubling_the_farm_its_limits_and_its_contract_doubles_the_sizes_and_the_npv(contracted, tmp_path):
    wind = made_up_market(made_up_wind())
    wind[["actual_mw", "forecast_mw"]] *= 2
    doubled = {"capacity_mw": 20, "plant": {"import_limit_mw": 1}, "offtake": CONTRACT | {"kg_per_h": 30}}
    large = rows_of(site_of(tmp_path, wind, finance=LOAN, **doubled))
    small = windh2.sql("FROM sizing_recommendation", out=contracted[1]).set_index("technology")
    np.testing.assert_allclose(large[[*SIZES, "npv"]], 2 * small.loc[large.index, [*SIZES, "npv"]], rtol=1e-3)


def test_fixed_sizes_stay_fixed_and_the_rest_is_searched(tmp_path):
    site = site_of(tmp_path, prices={"hydrogen_per_kg": 3}, sizing={"design": {"electrolyser_mw": 2}})
    findings = findings_of(site, tmp_path / "out")
    rows = windh2.sql("FROM sizing_recommendation", out=tmp_path / "out").set_index("technology")
    assert list(rows["electrolyser_mw"][["hydrogen", "combined"]]) == [2, 2]
    assert rows["recommended"]["combined"] and rows["battery_mwh"]["combined"] > 0 > rows["npv"]["hydrogen"]
    assert "The battery adds" in findings["Both"] and "that you fixed" in findings["Recommendation"]


def test_building_nothing_is_an_answer_with_the_price_and_cost_that_would_change_it(tmp_path):
    dear = {"battery_cost_per_kwh": 900}
    site = site_of(tmp_path, offtake=CONTRACT | {"price_per_kg": 3}, sizing=dear)
    findings = windh2.run(site, out=tmp_path / "out").set_index("topic")["finding"]
    assert findings["Recommendation"].startswith("Build nothing, and decline the contract")
    assert "declined" in findings["Customer"]
    rows = windh2.sql("FROM sizing_recommendation", out=tmp_path / "out").set_index("technology")
    assert not rows[[*SIZES, "npv"]].any(axis=None) and rows["recommended"]["hydrogen"]
    assert list(rows["loses"][["hydrogen", "battery"]]) == ["below", "above"]
    for factor in (0.95, 1.05):
        changed = {
            "offtake.price_per_kg": factor * rows["break_even"]["hydrogen"].item(),
            "sizing.battery_cost_per_kwh": rows["break_even"]["battery"].item() / factor**2,
        }
        assert list(rows_of(site, changed)["npv"][["hydrogen", "battery"]] > 0) == [factor > 1] * 2


def test_no_hydrogen_is_bought_without_a_supply(tmp_path):
    cheap = {
        "prices.hydrogen_per_kg": 1.5,
        "prices.hydrogen_storage_per_kg": 0,
        "plant.hydrogen_supply": False,
    }
    flows = in_memory(write_site(tmp_path, sizing=WHOLE_SEARCH), cheap).rows("sizing_cash_flows")
    assert not flows.query("item == 'hydrogen_purchases'")["amount"].any()


def test_a_tiny_electrolyser_is_worth_about_nothing_where_spot_is_very_negative(tmp_path):
    wind = made_up_market(made_up_wind())
    wind.loc[wind["time"].dt.hour == 3, ["spot", "up", "down"]] = -150
    site = site_of(tmp_path, wind, sizing={"design": {"electrolyser_mw": 0.001, "battery_mwh": 0}})
    assert abs(rows_of(site)["npv"]["hydrogen"]) < 5000


def test_lives_have_no_cliff_and_an_idle_battery_has_a_calendar_life(tmp_path):
    _, valuation = sizing_of(in_memory(write_site(tmp_path)))
    design, idle = Design(electrolyser_mw=1.0, reliability=0.8), Design(battery_mw=0.1, battery_mwh=40.0)
    npvs = [
        replace(valuation, parameters=valuation.parameters._replace(electrolyser_life_years=life)).npv(design)
        for life in (9.99, 10.0, 10.01)
    ]
    assert np.diff(npvs).min() > 0 and np.diff(npvs).max() < 0.002 * valuation.capex(design)
    assert valuation.capex_items(idle, valuation.projection.totals(idle))["battery"].life_years == 15


def test_a_small_fine_makes_no_gain_out_of_a_default_bound(tmp_path):
    site, fine = (
        write_site(tmp_path, sizing=WHOLE_SEARCH | {"battery_cost_per_kwh": 600}),
        {"prices.imbalance_per_mwh": 20},
    )
    default, free = (
        rows_of(site, fine | bounds).loc["battery"] for bounds in ({}, {"sizing.reliability": [0.01, 0.99]})
    )
    assert default["base_reliability"] < 0.5 and [default["npv"], free["npv"]] == pytest.approx([0, 0])


def test_each_calendar_year_is_valued_apart(tmp_path):
    wind = made_up_market(made_up_wind(730, "2022-01-01"))
    wind.loc[wind["time"].dt.year == 2023, ["spot", "up", "down"]] += 60
    sizing = {"design": {"electrolyser_mw": 1, "hydrogen_tank_kg": 0, "battery_mwh": 0}}
    years = in_memory(site_of(tmp_path, wind, {"hydrogen_per_kg": 7}, sizing=sizing)).rows("sizing_years")
    npvs = years.query("technology == 'hydrogen'").set_index("calendar_year")["npv"]
    assert npvs[2022] > 0 > npvs[2023]


def test_wind_that_is_metered_at_the_export_limit_and_another_currency_get_warnings(tmp_path):
    wind = made_up_market(made_up_wind()).assign(actual_mw=lambda frame: frame["actual_mw"].clip(upper=5))
    site = site_of(
        tmp_path, wind, {"currency": "DKK"}, plant={"export_limit_mw": 5}, sizing={"largest_battery_h": 0}
    )
    findings_of(site, tmp_path / "out")
    notes = " ".join(windh2.sql("SELECT text FROM notes WHERE warning", out=tmp_path / "out")["text"])
    assert "stays at plant.export_limit_mw" in notes and "the default costs and prices are in euros" in notes
