"""Which price `windh2 init` takes for spot: the whole wholesale price, of the coupled day-ahead auction."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from price_files import HOURS, SPOT, STAMPS, by_hand, hours_of, market_document, proposed, spot, write
from windh2_data.errors import InputError

CONGESTION, LOSS = np.round(spot(48, 1) / 4 - 18, 2), np.round(spot(48, 2) / 20 - 3, 2)
ENERGY, OTHER = np.round(SPOT - CONGESTION - LOSS, 2), spot(48, 3)
CHOICES = {
    "PJM": {
        "system_energy_price_da": ENERGY,
        "congestion_price_da": CONGESTION,
        "marginal_loss_price_da": LOSS,
        "total_lmp_da": SPOT,
    },
    "CAISO": {"MCE": ENERGY, "MCC": CONGESTION, "MCL": LOSS, "MGHG": 0 * LOSS, "LMP": SPOT},
    "CAISO's items": {"LMP_ENE_PRC": ENERGY, "LMP_CONG_PRC": CONGESTION, "LMP_PRC": SPOT},
    "NYISO": {
        "Marginal Cost Losses ($/MWHr)": LOSS,
        "Marginal Cost Congestion ($/MWHr)": -CONGESTION,
        "Energy ($/MWHr)": ENERGY,
        "LBMP ($/MWHr)": SPOT,
    },
    "ISO-NE": {"RT_LMP": OTHER, "DA_EC": ENERGY, "DA_CC": CONGESTION, "DA_MLC": LOSS, "DA_LMP": SPOT},
    "ISO-NE in words": {
        "Energy Component": ENERGY,
        "Congestion Component": CONGESTION,
        "Marginal Loss Component": LOSS,
        "Locational Marginal Price": SPOT,
    },
    "SPP": {"MEC": ENERGY, "MLC": LOSS, "MCC": CONGESTION, "LMP": SPOT},
    "one part": {"System energy price": ENERGY, "Congestion price": CONGESTION, "Node price": SPOT},
    "arithmetic": {"Spot price a": ENERGY, "b": CONGESTION, "c": LOSS, "d": SPOT},
    "real time": {"RTLMP": OTHER, "DALMP": SPOT},
    "markets": {"RTM": OTHER, "DAM": SPOT},
    "spread": {"Price A": SPOT, "Price B": OTHER, "Spread": np.round(OTHER - SPOT, 2)},
    "imbalance": {"Imbalance price": SPOT + LOSS, "Price": SPOT, "x": LOSS},
    "retail": {"total price": 1.25 * SPOT + 9, "tax": 0.25 * SPOT + 9, "energy": SPOT},
    "retail with VAT alone": {"total": 1.25 * SPOT, "tax": 0.25 * SPOT, "energy": SPOT},
    "retail by arithmetic": {"Price": 1.25 * SPOT + 9, "a": SPOT, "b": 0.25 * SPOT, "c": 9 + 0 * SPOT},
    "VAT": {"Spot price incl. VAT": 1.25 * SPOT, "Spot price excl. VAT": SPOT},
    "fees": {"Total price": SPOT + OTHER, "Grid fee": OTHER, "Energy price": SPOT},
    "sequences": {"Price Sequence 2": OTHER, "Price Sequence 1": SPOT},
    "auctions": {"EXAA 10:15 (EUR/MWh)": OTHER, "SDAC (EUR/MWh)": SPOT},
}


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("choice", CHOICES)
@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize("order", [1, -1])
def test_init_takes_the_whole_wholesale_price(choice, is_long, order):
    table = pd.DataFrame({"time": STAMPS} | dict(list(CHOICES[choice].items())[::order])).round(4)
    write("prices.csv", table.melt("time", var_name="item") if is_long else table)
    if choice == "spread" and order == -1:
        proposed("UTC").assert_spot(values=OTHER)
    else:
        proposed("UTC").assert_spot()


def test_the_prices_are_found_beside_the_numbers_of_their_hours():
    table = pd.DataFrame({"START_GMT": STAMPS, "OPR_HR": HOURS.hour + 1, "POS": 1} | CHOICES["CAISO"])
    rows = table.melt(["START_GMT", "OPR_HR", "POS"], var_name="LMP_TYPE", value_name="MW")
    write("prices.csv", rows.assign(GROUP=rows.index // 48 + 1).sample(frac=1, random_state=1))
    proposed("America/Los_Angeles").assert_spot()


@pytest.mark.parametrize(
    ("zone", "others", "at_home"),
    [
        (
            "Europe/Lisbon",
            ["Precio marginal en el sistema español"],
            "Precio marginal en el sistema portugués",
        ),
        ("Europe/Helsinki", ["System price", "SE3"], "FI"),
        ("Europe/Copenhagen", ["DE", "NO2", "SYSTEM"], "DK1"),
    ],
)
def test_of_several_markets_init_takes_the_farms(zone, others, at_home):
    table = pd.DataFrame({"time": STAMPS} | dict.fromkeys(others, OTHER) | {at_home: SPOT})
    for form in (table, table.melt("time", var_name="area", value_name="price")):
        write("prices.csv", form)
        proposed(zone).assert_spot()


def test_a_file_that_init_leaves_out_is_named():
    write("rt.csv", {"time": STAMPS, "total_lmp_rt": OTHER})
    write("da.csv", {"time": STAMPS, "total_lmp_da": SPOT})
    read = proposed("America/New_York", "rt.csv", "da.csv")
    read.assert_spot()
    assert "prices.spot.files" in read.assumed


DAYS = hours_of("2024-02-13", 3, "CET")
COUPLED, SECOND = spot(72), spot(72, 1)


def daily_files(form, sequences):
    """Write a file for each day, with those of the two auctions that are listed for it."""
    for day, numbers in enumerate(sequences):
        rows = slice(24 * day, 24 * day + 24)
        prices = [(number, (SECOND if number == 2 else COUPLED)[rows]) for number in numbers]
        if form == "xml":
            series = [(n, "PT15M", p.repeat(4)) if n == 2 else (n, "PT60M", p) for n, p in prices]
            Path(f"prices_{day}").write_text(market_document(DAYS[rows], series))
            continue
        labels = {None: "Without Sequence", 1: "Sequence 1", 2: "Sequence 2"}
        tables = (
            pd.DataFrame({"MTU": DAYS[rows], "Sequence": n if form == "numbers" else labels[n], "Price": p})
            for n, p in prices
        )
        write(f"prices_{day}", pd.concat(tables))


@pytest.mark.parametrize("form", ["xml", "words", "numbers"])
@pytest.mark.parametrize(
    "sequences", [[(2, 1), (1, 2), (1,)], [(1,), (2, 1), (1, 2)], [(2, 1), (None,), (1,)]]
)
def test_of_two_auctions_the_coupled_one_is_read(form, sequences):
    daily_files(form, sequences)
    for read in (proposed("Europe/Berlin", "prices_*"), by_hand("Europe/Berlin", files="prices_*")):
        read.assert_spot(DAYS, COUPLED)
        assert not read.warnings


@pytest.mark.parametrize("form", ["xml", "words", "numbers"])
@pytest.mark.parametrize("lacking", [0, 1, 2])
def test_a_day_with_only_the_second_auction_is_missing_with_a_warning(form, lacking):
    daily_files(form, [(2,) if day == lacking else (1,) for day in range(3)])
    kept = np.arange(72) // 24 != lacking
    for read in (proposed("Europe/Berlin", "prices_*"), by_hand("Europe/Berlin", files="prices_*")):
        read.assert_spot(DAYS[kept], COUPLED[kept])
        assert "sequence 1 is the coupled" in read.warnings and f"prices_{lacking}" in read.warnings


def test_the_second_auction_alone_gets_a_warning_unless_it_is_asked_for():
    daily_files("words", [(2,)] * 3)
    assert "sequence 1 is the coupled" in proposed("Europe/Vienna", "prices_*").warnings
    with pytest.raises(InputError, match="has only sequence 2"):
        by_hand("Europe/Vienna", files="prices_*", where={"Sequence": "Sequence 1"}).assert_spot()
    daily_files("words", [(1, 2)] * 3)
    asked = by_hand("Europe/Vienna", files="prices_*", where={"Sequence": "Sequence 2"})
    asked.assert_spot(DAYS, SECOND)
    assert not asked.warnings


def test_of_two_unnumbered_auctions_init_takes_the_hourly_one():
    series = [(None, "PT15M", SECOND[:24].repeat(4)), (None, "PT60M", COUPLED[:24])]
    Path("prices.xml").write_text(market_document(DAYS[:24], series))
    proposed("Europe/Berlin", "prices.xml").assert_spot(DAYS[:24], COUPLED[:24])


def test_a_count_of_the_rows_is_no_auction():
    write("prices.csv", {"sequence": range(1, 49), "time": STAMPS, "price": SPOT})
    proposed("Europe/Berlin").assert_spot()
