"""Prices whose stamps name no zone are on the exchange's clock, or on the farm's."""

import numpy as np
import pytest

from price_files import by_hand, hours_of, proposed, spot, write

OFF_CET = ["Lisbon", "Dublin", "Helsinki", "Tallinn", "Riga", "Vilnius", "Athens", "Bucharest", "Sofia"]


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stamped(hours, above="", name="Price (EUR/MWh)", time="time", scale=1):
    write("prices.csv", {time: hours.strftime("%Y-%m-%d %H:%M"), name: scale * spot(len(hours))}, above)


def numbered(hours, above="", name="Hour"):
    days = hours.strftime("%Y-%m-%d").to_series()
    numbers = days.groupby(days).cumcount().to_numpy() + 1
    write("prices.csv", {"Date": days.to_numpy(), name: numbers, "Price": spot(len(hours))}, above)


@pytest.mark.parametrize("city", OFF_CET)
@pytest.mark.parametrize("first_day", ["2024-02-13", "2024-03-30", "2024-10-26"])
def test_numbered_hours_are_the_coupled_auctions(city, first_day):
    hours = hours_of(first_day, 3, "CET")
    numbered(hours)
    read = proposed(f"Europe/{city}")
    read.assert_spot(hours, spot(len(hours)))
    assert "prices.spot.timezone" in read.assumed and not read.warnings


@pytest.mark.parametrize(("name", "form"), [("Interval", "{}"), ("Product", "QH {}")])
def test_numbered_quarter_hours_are_the_coupled_auctions(name, form):
    hours = hours_of("2025-11-13", 2, "CET")
    quarters = {
        "Date": hours.strftime("%d.%m.%Y").repeat(4),
        name: [form.format(n) for n in range(1, 97)] * 2,
    }
    write("prices.csv", quarters | {"Pret (lei/MWh)": 5 * spot(48).repeat(4)})
    proposed("Europe/Bucharest").assert_spot(hours, 5 * spot(48))


def test_hours_that_are_written_as_ranges_are_the_exchanges():
    hours = hours_of("2024-02-13", 2, "CET")
    ranges = [f"{hour:02} - {(hour + 1) % 24:02}" for hour in hours.hour]
    columns = {"Date": hours.strftime("%d-%m-%Y"), "Hours": ranges, "SYS": spot(48, 1), "SE3": spot(48, 2)}
    write("prices.csv", columns | {"FI": spot(48)}, sep=";", decimal=",")
    proposed("Europe/Helsinki").assert_spot(hours, spot(48))


@pytest.mark.parametrize(
    ("farm", "clock", "form"),
    [
        ("Europe/Vilnius", "CET", {"above": "Nord Pool day-ahead prices\n"}),
        ("Europe/Athens", "CET", {"time": "DELIVERY_MTU"}),
        ("Europe/Lisbon", "CET", {"above": "Precios en hora española\n"}),
        ("Europe/London", "CET", {"above": "N2EX auction prices\n"}),
        ("UTC", "CET", {"above": "OMIE - Mercado diario\n"}),
        ("Europe/Helsinki", "Europe/Helsinki", {}),
        ("Europe/Tallinn", "Europe/Tallinn", {"time": "Kuupäev (Eesti aeg)", "name": "Nord Pool Eesti"}),
        ("Europe/Helsinki", "Europe/Helsinki", {"name": "Nord Pool (snt/kWh)", "scale": 0.1}),
        ("America/Chicago", "America/New_York", {"time": "datetime_beginning_ept"}),
    ],
)
def test_the_source_of_stamped_prices_gives_their_clock(farm, clock, form):
    hours = hours_of("2024-02-13", 2, clock)
    stamped(hours, **form)
    read = proposed(farm)
    assert "prices.spot.timezone" in read.assumed
    read.assert_spot(hours, spot(48))


@pytest.mark.parametrize("first_day", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("farm", ["Europe/Helsinki", "Europe/Lisbon", "Europe/London"])
@pytest.mark.parametrize("is_local", [True, False])
def test_the_hour_at_which_the_clocks_change_decides(farm, first_day, is_local):
    hours = hours_of(first_day, 3, farm if is_local else "CET")
    stamped(hours, above="Nord Pool\n" if is_local else "")
    read = proposed(farm)
    read.assert_spot(hours, spot(len(hours)))
    assert "prices.spot.timezone" not in read.assumed


@pytest.mark.parametrize("farm", ["Europe/Helsinki", "Europe/Dublin"])
def test_a_market_day_in_local_time_is_read_in_local_time_and_by_its_starts(farm):
    hours = hours_of("2024-02-13", 2, "CET").tz_convert(farm)
    stamped(hours, above="Nord Pool\n")
    proposed(farm).assert_spot(hours, spot(48))
    by_hand(farm).assert_spot(hours, spot(48))
    assert not by_hand(farm).warnings


def test_stamps_that_end_the_markets_hours_are_not_taken_for_local_starts():
    hours = hours_of("2024-02-13", 2, "Etc/GMT-10")
    stamped(hours.shift(1), name="RRP", time="SETTLEMENTDATE")
    proposed("Australia/Melbourne").assert_spot(hours, spot(48))
    hours = hours_of("2024-02-13", 2, "CET")
    write(
        "prices.csv",
        {"Time": [f"{hour:%Y-%m-%d} {hour.hour + 1:02}:00" for hour in hours], "Price": spot(48)},
    )
    proposed("Europe/Athens").assert_spot(hours, spot(48))


def test_britains_settlement_periods_are_local():
    hours = hours_of("2024-07-13", 2, "Europe/London")
    periods = {"Settlement Date": hours.strftime("%Y-%m-%d").repeat(2), "Period": np.tile(range(1, 49), 2)}
    write("prices.csv", periods | {"Price (£/MWh)": spot(48).repeat(2)})
    read = proposed("Europe/London")
    read.assert_spot(hours, spot(48))
    assert "prices.spot.timezone" not in read.assumed and not read.warnings


def test_a_market_that_keeps_standard_time_is_read_in_it_in_summer():
    hours = hours_of("2024-07-13", 1, "Etc/GMT+5")
    rows = {"Node": ["RIDGE"], "Value": ["LMP"]} | {
        f"HE {n + 1}": [price] for n, price in enumerate(spot(24))
    }
    write(
        "prices.csv", rows, "Day Ahead LMPs\n07/13/2024\n,,All Hours-Ending are Eastern Standard Time (EST)\n"
    )
    proposed("America/Chicago").assert_spot(hours, spot(24))


def test_no_zone_is_guessed_where_the_clocks_agree_or_the_file_names_one():
    numbered(hours_of("2024-02-13", 2, "CET"))
    assert "timezone" not in proposed("Europe/Madrid").settings["prices"]["spot"]
    stamped(hours_of("2024-02-13", 2, "EET"), time="Time (EET)", above="Nord Pool\n")
    assert "timezone" not in proposed("Europe/Riga").settings["prices"]["spot"]


def test_a_price_for_each_day_raises_no_doubt():
    write("prices.csv", {"Date": ["2024-02-13", "2024-02-14", "2024-02-15"], "Price": spot(3)})
    assert not by_hand("Europe/Riga").warnings


def test_a_site_file_that_leaves_the_clock_in_doubt_gets_a_warning_until_it_is_set():
    numbered(hours_of("2024-02-13", 2, "CET"))
    assert "probably in CET" in by_hand("Europe/Lisbon").warnings
    assert not by_hand("Europe/Lisbon", timezone="CET").warnings
    assert not by_hand("Europe/Madrid").warnings
    stamped(hours_of("2024-02-13", 2, "EET"))
    assert "set prices.spot.timezone" in by_hand("Europe/Riga").warnings
    assert not by_hand("Europe/Riga", timezone="Europe/Riga").warnings
