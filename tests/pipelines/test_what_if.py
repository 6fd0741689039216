"""A what-if gives the figures that a run would publish, from no more work than they need."""

import itertools
import shutil
from collections import Counter

import pandas as pd
import pytest

import windh2
from sites import write_site
from support import printed_table, windh2_command
from windh2.console import print_side_by_side
from windh2.frames import FrameFiles
from windh2.variations import load_cases
from windh2_assets.engine.runner import Runner
from windh2_assets.report.comparison import Comparison
from windh2_assets.report.key_figures import KEY_FIGURES, key_figures
from windh2_assets.report.what_if import write_page
from windh2_data import limits

pytestmark = pytest.mark.usefixtures("few_charts")

RISK, TANK = "dispatch.risk", "plant.heat_start_mwh"
SETTINGS = {"dispatch": {"policy": "robust"}, "prices": {}}


@pytest.fixture
def computed(monkeypatch):
    """How often each step is computed during the test."""
    counts, call = Counter(), Runner._call
    monkeypatch.setattr(
        Runner, "_call", lambda run, step, *rest: counts.update([step.name]) or call(run, step, *rest)
    )
    return counts


def published_files(out):
    """With the site's array cache."""
    paths = [path for name in ("versions", "tables", "reports") for path in (out / name).rglob("*.*")]
    paths += out.rglob("*.kept")
    return {path: path.read_bytes() for path in paths}


def test_cases_share_steps_publish_nothing_and_agree_with_a_run(copied, computed, caplog):
    site, out = copied
    before = published_files(out)
    vary = {RISK: [0.3], "scenarios.count": (5, 12), "control.load_mw": range(2, 4)}
    cases = windh2.what_if(site, vary, out=out)
    assert cases[list(vary)].to_numpy().tolist() == list(map(list, itertools.product(*vary.values())))
    assert computed == {"track_policies": 1, "draw_scenarios": 1, "carry_levels": 1, "plan_day": 2}
    assert published_files(out) == before and set(cases["planned_day"]) == {"2023-02-20"}
    assert "control.load_mw changed none" in caplog.text and "scenarios.count changed none" not in caplog.text

    computed.clear()
    windh2.run(site, out=out, only="dispatch", set=[f"{RISK}=0.3", "scenarios.count=5"])
    assert not computed.keys() & {"track_policies", "plan_day"}
    stored = windh2.sql(
        "SELECT (SELECT commitment_mwh FROM dispatch_summary), profit, gain FROM backtest_summary "
        "WHERE policy = 'robust'",
        out=out,
    )
    figures = cases.loc[0, ["commitment_mwh", "backtest_profit", "backtest_gain"]]
    assert list(figures) == pytest.approx(list(stored.iloc[0]), rel=1e-9)

    assert list(windh2.versions(out=out)["overrides"].fillna("")) == ["", f"{RISK}=0.3; scenarios.count=5"]
    assert f"{RISK}=0.3; scenarios.count=5" in (out / "reports" / "farm.html").read_text(encoding="utf-8")
    changes = windh2.diff(1, 2, out=out)
    assert list(changes) == ["kind", "name", "before", "after"]
    figures = changes[changes["kind"] == "figure"].set_index("name")["after"].astype(float)
    assert figures["backtest_profit"] == pytest.approx(stored["profit"][0], rel=1e-5) and "npv" not in figures
    assert not changes[["before", "after"]].stack().str.contains(r"\b[0-9a-f]{8,}\b").any()


def test_a_price_resizes_a_held_design_and_spares_the_other_studies(copied, computed):
    site, out = copied
    [case] = windh2.what_if(
        site, ["prices.hydrogen_per_kg=9"], set=["plant.technology=best"], out=out
    ).to_dict("records")
    assert not computed.keys() & {"read_wind", "size_over_ranges", "control_history", "sweep_designs"}
    held_mw = windh2.sql("SELECT electrolyser_mw FROM dispatch_plant", out=out).iloc[0, 0]
    assert case["plant_electrolyser_mw"] == case["electrolyser_mw"] > held_mw


def test_the_command_prints_a_row_per_case_and_workers_agree_with_one_process(copied, tmp_path):
    site, out = copied
    shutil.copytree(out, tmp_path / "alone")
    options = ("--vary", f"{RISK}=0.05,0.3", "--only", "backtest", "--html", tmp_path / "page.html")
    printed = printed_table(windh2_command("what-if", site, *options, "--out", out, "--workers", 2))
    alone = windh2.what_if(site, f"{RISK}=0.05,0.3", only="backtest", out=tmp_path / "alone", workers=1)
    assert list(printed) == list(alone) == [RISK, *KEY_FIGURES, "currency"]
    assert list(printed["backtest_profit"]) == pytest.approx(list(alone["backtest_profit"]))
    assert printed["backtest_profit"].nunique() == 2 and printed["npv"].isna().all()
    assert f"{round(alone['backtest_profit'][1]):,}" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_case_that_fails_is_named(copied):
    with pytest.raises(windh2.InputError, match=r"with wind\.actual\.column=power: wind\.csv: no column"):
        windh2.what_if(copied[0], {"wind.actual.column": ["actual_mw", "power"]}, out=copied[1])


def test_commas_within_brackets_and_quotes_are_part_of_a_value(tmp_path):
    vary = ["sizing.battery_cost_per_kwh=[1,2],[3, 4]", "dispatch.gate=09:00", "prices.currency='a,b',EUR"]
    cases = load_cases(write_site(tmp_path), vary, ["scenarios.seed=7"], FrameFiles())
    assert cases[2].name == "sizing.battery_cost_per_kwh=[3, 4], dispatch.gate=09:00, prices.currency=a,b"
    site = cases[2].site
    assert (site.sizing.battery_cost_per_kwh, site.dispatch.gate.hour, site.scenarios.seed) == ((3, 4), 9, 7)


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ([], {}, "say what to vary"),
        ([RISK], {}, "write KEY=V1,V2"),
        ([f"{RISK}="], {}, "has no values"),
        ([f"{RISK}=0.1,,0.2"], {}, "not a list of values"),
        ([f"{TANK}=0,5,0,7"], {}, "'0' is there twice"),
        ([f"{RISK}=0.1", f"{RISK}=0.2"], {}, "given twice"),
        ([f"{RISK}=0.1"], {"set": {RISK: 0.2}}, "under --set too"),
        ([f"{TANK}=1", "plant=recommended"], {}, f"would replace {TANK}"),
        (["name=a,b"], {}, "name cannot vary"),
        (["dispatch.risc=0.1"], {}, f"did you mean {RISK}"),
        ([f"{RISK}=0.1,7"], {}, f"with {RISK}=7: "),
        ({RISK: 0.1}, {}, "needs a list of values, not a float"),
        ({RISK: "0.1,0.2"}, {}, "needs a list of values, not a str"),
        ({"prices.spot": pd.Series([1, 2])}, {}, "needs a list of values, not a Series"),
        ({"scenarios.seed": itertools.count()}, {}, f"limit of {limits.WHAT_IF_CASES} cases"),
        ({"scenarios.seed": range(15), TANK: range(15)}, {}, f"limit of {limits.WHAT_IF_CASES} cases"),
        ({RISK: [0.1]}, {"only": "control"}, "has no key figures"),
        ({RISK: [0.1]}, {"set": {"wind.forecast": None}}, "set wind.forecast"),
        ({RISK: [0.1]}, {"html": "wind.csv"}, "ends in .html"),
        ({RISK: [0.1]}, {"html": "out/reports/farm.html"}, "published reports"),
    ],
)
def test_a_faulty_what_if_is_refused_before_any_work(tmp_path, monkeypatch, vary, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(windh2.InputError, match=message):
        windh2.what_if(write_site(tmp_path), vary, **options)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("columns", "build", "npv"),
    [
        ({}, "battery", 9),
        ({"recommended": None}, "battery", 9),
        ({"recommended": [False, False, True]}, "combined", 8),
        ({"npv": 0.0, "battery_mwh": 0.0}, "nothing", 0),
    ],
)
def test_the_figures_are_of_the_recommended_row_or_else_of_the_best(columns, build, npv):
    rows = pd.DataFrame(
        {"technology": ["hydrogen", "battery", "combined"], "battery_mwh": [0, 2, 1], "npv": [5, 9, 8]}
    )
    figures = key_figures({"sizing_recommendation": rows.assign(**columns)}, SETTINGS)
    assert (figures["build"], figures["npv"], figures["backtest_profit"]) == (build, npv, None)


def comparison_of(varied, text):
    """Made-up figures for these cases, with a user's text wherever one can be."""
    rows = pd.DataFrame([case | key_figures({}, SETTINGS) for case in varied])
    rows = rows.assign(npv=1_000_001.0 * (rows.index + 1), loss_chance=0.25, battery_mwh=0.0, currency=text)
    return Comparison(text, list(varied[0]), rows, [windh2.Note(text, warning=True)])


@pytest.mark.parametrize("numbers", [[], [0.1, 0.2, 0.3]])
def test_the_page_keeps_text_as_text_fits_a_phone_and_needs_no_network(page, tmp_path, numbers):
    text = r"<b>$\no$</b>"
    varied = [{"prices.currency": currency} for currency in (text, "_x")]
    varied = [case | {RISK: number} for case in varied for number in numbers] or varied
    write_page(comparison_of(varied, text), [text], tmp_path / "page.html")
    page.set_viewport_size({"width": 380, "height": 700})
    page.goto((tmp_path / "page.html").as_uri())
    assert page.locator("b").count() == 0 and f"2,000,002 {text}" in page.inner_text("table")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True]
    assert page.evaluate("document.documentElement.scrollWidth") <= 380 and not page.outside


def test_a_narrow_terminal_gets_every_case_in_blocks(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    comparison = comparison_of([{RISK: number / 100} for number in range(1, 8)], "[red]")
    print_side_by_side(comparison.settings(), comparison.groups())
    shown = capsys.readouterr().out
    assert all(f"{1_000_001 * number:,} [red]" in shown for number in range(1, 8))
    assert shown.count(RISK) == 3 and "25%" in shown and "Battery" not in shown
