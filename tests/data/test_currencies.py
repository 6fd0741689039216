"""Currencies and their hundredths, wherever a price file names them."""

from pathlib import Path

import numpy as np
import pytest

from price_files import HOURS, SPOT, STAMPS, by_hand, market_document, proposed, write
from windh2_data.currencies import money_in
from windh2_data.errors import InputError
from windh2_data.units import unit_in


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "zone", "currency", "per_euro", "size"),
    [
        ("Pris (öre/kWh)", "Europe/Stockholm", "SEK", 11, 10),
        ("Pris (øre/kWh)", "Europe/Oslo", "NOK", 11, 10),
        ("Spotpris i øre pr. kWh", "Europe/Copenhagen", "DKK", 7, 10),
        ("price_ore_kwh", "Europe/Oslo", "NOK", 11, 10),
        ("OrePerKWh", "Europe/Stockholm", "SEK", 11, 10),
        ("Pris (øre)", "Europe/Copenhagen", "DKK", 7, 10),
        ("Pris kr/kWh", "Europe/Copenhagen", "DKK", 7, 1000),
        ("NOK_per_kWh", "Europe/Stockholm", "NOK", 11, 1000),
        ("Hinta (snt/kWh)", "Europe/Helsinki", "EUR", 1, 10),
        ("Hind (senti/kWh)", "Europe/Tallinn", "EUR", 1, 10),
        ("Hind s/kWh", "Europe/Tallinn", "EUR", 1, 10),
        ("Preis [Cent pro kWh]", "Europe/Berlin", "EUR", 1, 10),
        ("Preis (ct./kWh)", "Europe/Vienna", "EUR", 1, 10),
        ("Prix c€/kWh", "Europe/Paris", "EUR", 1, 10),
        ("Price (EURct/kWh)", "Europe/Oslo", "EUR", 1, 10),
        ("Precio (céntimos/kWh)", "Europe/Madrid", "EUR", 1, 10),
        ("Prijs € p/MWh", "Europe/Amsterdam", "EUR", 1, 1),
        ("Preis (Rp./kWh)", "Europe/Zurich", "CHF", 1, 10),
        ("Preis in Rappen", "Europe/Zurich", "CHF", 1, 10),
        ("Price (p/kWh)", "Europe/London", "GBP", 1, 10),
        ("Price (GBp/kWh)", "Europe/London", "GBP", 1, 10),
        ("Price per kWh (pence)", "GB", "GBP", 1, 10),
        ("Price £/MWh", "Europe/Dublin", "GBP", 1, 1),
        ("Cena (gr/kWh)", "Europe/Warsaw", "PLN", 4, 10),
        ("Cena [zł/MWh]", "Europe/Warsaw", "PLN", 4, 1),
        ("Cena (Kč/MWh)", "Europe/Prague", "CZK", 25, 1),
        ("Ár (Ft/kWh)", "Europe/Budapest", "HUF", 400, 1000),
        ("Pret (bani/kWh)", "Europe/Bucharest", "RON", 5, 10),
        ("Цена (лв./MWh)", "Europe/Sofia", "BGN", 2, 1),
        ("PTF (TL/MWh)", "Europe/Istanbul", "TRY", 40, 1),
        ("Price (¢/kWh)", "US/Central", "USD", 1, 10),
        ("Price (c/kWh)", "Australia/Brisbane", "AUD", 1, 10),
        ("Price (c/kWh)", "Europe/Dublin", "EUR", 1, 10),
        ("Pool price ($/MWh)", "America/Edmonton", "CAD", 1, 1),
        ("Price (C$/MWh)", "America/New_York", "CAD", 1, 1),
        ("LBMP ($/MWHr)", "America/New_York", "USD", 1, 1),
        ("PLD (R$/MWh)", "America/Sao_Paulo", "BRL", 6, 1),
        ("システムプライス(円/kWh)", "Asia/Tokyo", "JPY", 160, 1000),
    ],
)
def test_a_header_gives_the_unit_and_with_the_farms_zone_the_currency(name, zone, currency, per_euro, size):
    write("prices.csv", {"time": STAMPS, name: np.round(SPOT * per_euro / size, 6)})
    read = proposed(zone)
    read.assert_spot(values=SPOT * per_euro)
    assert read.currency == currency and not read.warnings
    assert not {"prices.currency", "prices.spot.unit"} & set(read.assumed)


@pytest.mark.parametrize(
    "text",
    [
        "Ore",
        "GR",
        "price_fr_mwh",
        "lv",
        "Price (CT)",
        "Zone C MWh",
        "Central Europe",
        "per cent",
        "Try this",
        "height ft",
        "EUR or SEK",
    ],
)
def test_other_words_are_no_currency(text):
    assert money_in(text) is None
    assert unit_in(text, "price") in (None, "per_mwh")


PLACES = {
    "unit row": lambda: Path("prices.csv").write_text(
        "time,Pris\n,øre/kWh\n" + "".join(f"{t},{p}\n" for t, p in zip(STAMPS, SPOT, strict=True)), "utf-8"
    ),
    "unit column": lambda: write("prices.csv", {"time": STAMPS, "Pris": SPOT, "Enhet": "øre/kWh"}),
    "two columns": lambda: write(
        "prices.csv", {"time": STAMPS, "Pris": SPOT, "Unit": "kWh", "Valuta": "øre"}
    ),
    "title": lambda: write("prices.csv", {"time": STAMPS, "Pris": SPOT}, "Spotpriser øre/kWh\n\n"),
    "cells": lambda: write("prices.csv", {"time": STAMPS, "Pris": [f"{p} øre/kWh" for p in SPOT]}),
    "bare cells": lambda: write("prices.csv", {"time": STAMPS, "Pris": [f"{p} øre" for p in SPOT]}),
    "label": lambda: write(
        "prices.csv",
        {"time": STAMPS.repeat(2), "kind": ["Volum (MWh)", "Pris (øre/kWh)"] * 48, "value": SPOT.repeat(2)},
    ),
}


@pytest.mark.parametrize("place", PLACES)
def test_a_hundredth_is_found_wherever_it_is_named(place):
    PLACES[place]()
    read = proposed("Europe/Oslo")
    read.assert_spot(values=10 * SPOT)
    assert read.currency == "NOK" and "prices.spot.unit" not in read.assumed


@pytest.mark.parametrize(
    ("form", "zone", "currency"),
    [
        ("£{}", "UTC", "GBP"),
        ("{} kr", "Europe/Oslo", "NOK"),
        ("{} Kč", "UTC", "CZK"),
        ("{} lei", "UTC", "RON"),
    ],
)
def test_a_sign_in_the_cells_gives_the_currency(form, zone, currency):
    write("prices.csv", {"time": STAMPS, "Price per MWh": [form.format(price) for price in SPOT]})
    read = proposed(zone)
    read.assert_spot()
    assert read.currency == currency


@pytest.mark.parametrize(
    ("name", "zone", "scale", "currency", "per_mwh"),
    [
        ("Price", "America/Denver", 1, "USD", 1),
        ("Price", "Europe/Stockholm", 1, "EUR", 1),
        ("Price", "Europe/Stockholm", 11, "SEK", 11),
        ("Price", "Europe/Oslo", 0.011, "NOK", 11),
        ("Price", "Asia/Tokyo", 0.16, "JPY", 160),
        ("Price (xyz/kWh)", "Europe/Riga", 0.1, "EUR", 1),
        ("Pris per kWh", "Europe/Oslo", 1.1, "NOK", 11),
    ],
)
def test_where_the_files_name_no_currency_the_country_and_the_level_give_a_marked_guess(
    name, zone, scale, currency, per_mwh
):
    write("prices.csv", {"time": STAMPS, name: np.round(scale * SPOT, 6)})
    read = proposed(zone)
    read.assert_spot(values=per_mwh * SPOT)
    assert read.currency == currency and not read.warnings
    assert {"prices.currency", "prices.spot.unit"} <= set(read.assumed)


def two_days(first, second, above=("", "")):
    for number, (rows, columns) in enumerate(((slice(24), first), (slice(24, None), second))):
        day = {name: cells if isinstance(cells, str) else cells[rows] for name, cells in columns.items()}
        write(f"prices_{number}.csv", {"time": STAMPS[rows]} | day, above[number])


def in_one_file():
    Path("prices_0.csv").write_text(Path("prices_0.csv").read_text() + Path("prices_1.csv").read_text())
    Path("prices_1.csv").unlink()


def as_documents():
    for number, (rows, currency) in enumerate(((slice(24), "SEK"), (slice(24, None), "EUR"))):
        text = market_document(HOURS[rows], [(None, "PT60M", SPOT[rows])], currency)
        Path(f"prices_{number}.xml").write_text(text)


CHANGES = {
    "column": lambda: two_days({"Price": SPOT, "Currency": "SEK"}, {"Price": SPOT, "Currency": "EUR"}),
    "unnamed column": lambda: two_days({"Price": SPOT, "x": "SEK/MWh"}, {"Price": SPOT, "x": "EUR/MWh"}),
    "header": lambda: two_days({"Price (SEK/MWh)": SPOT}, {"Price (EUR/MWh)": SPOT}),
    "bare header": lambda: two_days({"price_sek": SPOT}, {"price_eur": SPOT}),
    "title": lambda: two_days({"Price": SPOT}, {"Price": SPOT}, ("Currency: SEK\n", "Currency: EUR\n")),
    "documents": as_documents,
    "column of one file": lambda: write(
        "prices_0.csv", {"time": STAMPS, "Price": SPOT, "Valuta": ["SEK"] * 40 + ["EUR"] * 8}
    ),
    "cells of one file": lambda: write(
        "prices_0.csv",
        {"time": STAMPS, "Price": [f"{p} {'kr' if n < 9 else 'EUR'}" for n, p in enumerate(SPOT)]},
    ),
    "header of one file": lambda: (CHANGES["header"](), in_one_file()),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("is_expanded", [False, True])
def test_a_change_of_currency_is_marked_by_init_and_refused_by_a_run(change, is_expanded):
    CHANGES[change]()
    files = sorted(map(str, Path().glob("prices_*"))) if is_expanded else ["prices_*"]
    read = proposed("Europe/Stockholm", *files)
    assert read.currency == "SEK" and "prices.currency" in read.assumed
    with pytest.raises(InputError, match=r"changes its currency.*(SEK|sek|kr).*but.*(EUR|eur)"):
        read.assert_spot()


UNIT_CHANGES = {
    "header": lambda: two_days({"Price (EUR/MWh)": SPOT}, {"Price (ct/kWh)": SPOT / 10}),
    "column": lambda: two_days({"Price": SPOT, "Unit": "€/MWh"}, {"Price": SPOT / 1000, "Unit": "€/kWh"}),
    "column of one file": lambda: (UNIT_CHANGES["column"](), in_one_file()),
    "header of one file": lambda: (UNIT_CHANGES["header"](), in_one_file()),
}


@pytest.mark.parametrize("change", UNIT_CHANGES)
def test_a_change_of_unit_is_converted(change):
    UNIT_CHANGES[change]()
    proposed("Europe/Berlin", "prices_*").assert_spot()
    assert (
        "was used, but" in by_hand("Europe/Berlin", files="prices_*", column="Price", unit="per_mwh").warnings
    )


def test_a_file_without_a_unit_beside_one_in_cents_gets_a_warning():
    two_days({"Price (ct/kWh)": SPOT / 10}, {"Price": SPOT / 10})
    assert "prices_1.csv names no unit" in by_hand("Europe/Berlin", files="prices_*").warnings


def test_a_price_in_two_currencies_is_taken_in_the_sites():
    rows = {"time": STAMPS.repeat(2), "Currency": ["DKK", "EUR"] * 48, "Price": np.c_[7 * SPOT, SPOT].ravel()}
    for columns in (rows, {"time": STAMPS, "SpotPriceDKK": 7 * SPOT, "SpotPriceEUR": SPOT}):
        write("prices.csv", columns)
        proposed("Europe/Copenhagen").assert_spot()
        proposed("Europe/Copenhagen", **{"prices.currency": "DKK"}).assert_spot(values=7 * SPOT)


def test_of_currencies_that_disagree_a_column_counts_before_the_header_and_that_before_the_cells():
    write("prices.csv", {"time": STAMPS, "Price [EUR/MWh]": 4 * SPOT, "Currency": "PLN"})
    read = proposed("Europe/Warsaw")
    assert read.currency == "PLN" and "prices.currency" in read.assumed
    write("prices.csv", {"time": STAMPS, "Price [NOK/MWh]": [f"${price}" for price in SPOT]})
    assert proposed("Europe/Oslo").currency == "NOK"


def test_a_site_file_whose_currency_is_not_that_of_its_files_gets_a_warning():
    write("prices.csv", {"time": STAMPS, "Pris (øre/kWh)": SPOT})
    for currency in (None, "EUR", "€"):
        assert "set prices.currency to DKK" in by_hand("Europe/Copenhagen", currency).warnings
    for currency in ("DKK", "kr"):
        assert not by_hand("Europe/Copenhagen", currency).warnings
