"""Following a warning about a price ends it, and brings no other."""

import re

import pytest

from price_files import SPOT, STAMPS, by_hand, write
from support import in_memory, reader_of
from windh2_assets.report.notes import settings_warnings, site_notes
from windh2_assets.steps.inputs.price_files import price_unit
from windh2_assets.steps.sizing.quality_checks import price_conflicts
from windh2_data.history import price_history
from windh2_data.settings.loading import load_site


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def measured_level(settings):
    site = load_site(settings)
    history, _ = price_history(reader_of(site), site.prices)
    level = price_unit.measure(history, site.prices, reader_of(site))
    return price_unit.lowest <= level.values <= price_unit.highest, level.detail


@pytest.mark.parametrize(
    ("name", "scale", "currency", "unit"),
    [
        ("Price per kWh", 0.1, "EUR", "cents_per_kwh"),
        ("Price per kWh", 1.1, "NOK", "cents_per_kwh"),
        ("Price per kWh", 1, "EUR", "per_mwh"),
        ("Price", 0.001, "EUR", "per_kwh"),
        ("Price", 0.16, "JPY", "per_kwh"),
        ("Price", 100, "USD", "cents_per_mwh"),
    ],
)
def test_the_warning_about_the_level_of_prices_names_the_unit_that_works(name, scale, currency, unit):
    write("prices.csv", {"time": STAMPS, name: scale * SPOT})
    is_usual, detail = measured_level(by_hand("UTC", currency).settings)
    assert not is_usual and f"set prices.spot.unit to {unit}," in detail
    assert measured_level(by_hand("UTC", currency, unit=unit).settings)[0]


def conflicts(prices, sizing):
    settings = by_hand("UTC").settings | {"prices": prices, "sizing": sizing}
    run = in_memory(settings)
    maker = run.graph.makers["sizing_assumptions"]
    for need in run.graph.needs(maker):
        run.rows(next(iter(need.makes)))
    notes = [
        *price_conflicts(run.arguments(maker.inputs, {})["assumptions"]),
        *settings_warnings(run.graph.site),
    ]
    return " ".join(note.text for note in notes)


@pytest.mark.parametrize("prices", [{"spot": 60}, {"settlement": "firm"}])
@pytest.mark.parametrize(
    "name",
    ["electricity_price_per_mwh", "subsidy_per_mwh", "hydrogen_price_per_kg", "hydrogen_storage_per_kg"],
)
def test_the_price_that_a_conflict_with_sizing_names_is_in_use(prices, name):
    [advised] = re.findall(r"set prices\.(\w+)", conflicts(prices, {name: 100}))
    assert not conflicts(prices | {advised: 100}, {name: 100})


def test_a_price_that_is_a_series_is_not_advised_to_become_one_number():
    write("prices.csv", {"time": STAMPS, "price": SPOT})
    text = conflicts({"spot": {"files": "prices.csv"}}, {"electricity_price_per_mwh": 100})
    assert "remove it" in text and re.findall(r"prices\.(\w+)", text) == ["spot"]


@pytest.mark.parametrize(
    ("imbalance", "advised"),
    [({}, "spread_per_mwh"), ({"balancing": 65}, "balancing"), ({"up": 70, "down": 50}, "up")],
)
def test_an_imbalance_penalty_under_sizing_is_said_to_be_unused_on_a_market(imbalance, advised):
    text = conflicts({"spot": 60} | imbalance, {"imbalance_price_per_mwh": 100})
    assert "does not use sizing.imbalance_price_per_mwh" in text and f"change prices.{advised} " in text


@pytest.mark.parametrize(("settlement", "setting"), [("market", "spot"), ("firm", "electricity_per_mwh")])
def test_the_warning_of_flat_prices_names_the_price_that_the_settlement_reads(settlement, setting):
    def warnings(price):
        settings = {"name": "farm", "capacity_mw": 10, "defaults": 2025, "wind": {"actual": "wind.csv"}}
        site = load_site(settings | {"prices": {"settlement": settlement, setting: price}})
        return [
            note.text for note in site_notes(site, [], ["track_record"], {}.get) if "flat prices" in note.text
        ]

    (flat,) = warnings(50)
    assert f"give prices.{setting} as a series" in flat and not warnings({"files": "prices.csv"})
