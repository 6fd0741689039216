"""The outlook as an asset: its unit against the history's, its warnings, and when it is read again."""

import pandas as pd
import pytest

import windh2
from sites import write_market_site, write_site
from support import in_memory, windh2_command
from windh2.automation import _files_fingerprint
from windh2_data.errors import InputError
from windh2_data.settings.loading import load_site


def site_with(folder, *means, **settings):
    """A site whose history has a mean price of about 55, with an outlook of these means from 2030 on."""
    rows = "".join(f"{year},{mean}\n" for year, mean in enumerate(means, 2030))
    (folder / "outlook.csv").write_text(f"Year,Baseload\n{rows}")
    return write_market_site(folder, **{"outlook": "outlook.csv"} | settings)


def stored(query):
    return windh2.sql(query).iloc[:, 0].tolist()


def test_a_site_without_an_outlook_has_neither_table(tmp_path):
    makers = in_memory(write_site(tmp_path)).graph.makers
    assert not {"price_outlook", "outlook_duration_curves"} & makers.keys()


def test_the_outlook_is_published_and_read_again_when_its_file_changes(tmp_path):
    site = site_with(tmp_path, 70, 60)
    windh2.run(site, only="wind")
    assert stored("SELECT spot_mean_per_mwh FROM price_outlook") == [70, 60]
    assert set(stored("SELECT passed FROM checks WHERE table_name = 'price_outlook'")) == {True}
    before = _files_fingerprint(load_site(site))
    (tmp_path / "outlook.csv").write_text("Year,Baseload\n2030,300\n2031,280\n")
    assert _files_fingerprint(load_site(site)) != before
    windh2.run(site, only="wind")
    assert stored("SELECT spot_mean_per_mwh FROM price_outlook") == [300, 280]
    [warning] = stored("SELECT detail FROM checks WHERE table_name = 'price_outlook' AND NOT passed")
    assert "typically 290 per MWh in the case 'central', which is 5" in warning


def test_a_frame_stands_for_the_file(tmp_path):
    frame = pd.DataFrame({"low": [50, 40], "high": [90, 80]}, index=[2030, 2040])
    outlook = {"files": frame, "weights": {"low": "25%", "high": "75%"}}
    windh2.run(write_site(tmp_path), set={"outlook": outlook}, only="wind")
    assert stored("SELECT sum(weight * spot_mean_per_mwh) FROM price_outlook") == [150]


@pytest.mark.parametrize(
    ("mean", "unit", "expected"),
    [(0.07, "per_kwh", 70), (7, "cents_per_kwh", 70), (7000, "cents_per_mwh", 70)],
)
def test_a_mean_in_another_unit_is_refused_until_the_unit_is_set(tmp_path, mean, unit, expected):
    site = site_with(tmp_path, mean, mean)
    with pytest.raises(InputError, match=rf"outlook.csv, line 2: .* set outlook.unit .* such as {unit},"):
        in_memory(site).rows("price_outlook")
    for setting, value in ((unit, expected), ("per_mwh", mean)):
        rows = in_memory(site, f"outlook.unit={setting}").rows("price_outlook")
        assert rows["spot_mean_per_mwh"].tolist() == pytest.approx([value, value])


@pytest.mark.parametrize(
    ("mean", "prices", "is_refused"),
    [
        (9, {"electricity_per_mwh": 20}, False),
        (12, {"electricity_per_mwh": 235}, False),
        (25_000, {"electricity_per_mwh": 2000, "currency": "HUF"}, False),
        (70, {"electricity_per_mwh": 600, "currency": "DKK"}, True),
        (70, {"electricity_per_mwh": -5}, False),
        (0.07, {"electricity_per_mwh": -5}, True),
    ],
)
def test_the_level_is_judged_in_the_sites_currency_and_by_its_history(tmp_path, mean, prices, is_refused):
    site_with(tmp_path, mean)
    run = in_memory(write_site(tmp_path, prices=prices, outlook="outlook.csv"))
    if is_refused:
        with pytest.raises(InputError, match="another unit or currency"):
            run.rows("price_outlook")
    else:
        assert run.rows("price_outlook")["spot_mean_per_mwh"].tolist() == [mean]


def test_a_faulty_outlook_gets_exit_status_2(tmp_path):
    done = windh2_command("run", site_with(tmp_path, 70, -3), "--only", "wind", status=2)
    assert "outlook.csv, line 3: 'Baseload' is -3 in 2031" in done.stderr


@pytest.mark.parametrize(("today", "warns"), [("2023-02-19", False), ("2022-06-01", True)])
def test_spot_prices_far_in_the_future_point_to_the_outlook(tmp_path, set_clock, today, warns):
    set_clock(f"{today} 13:00Z")
    windh2.run(write_market_site(tmp_path), only="wind")
    [detail] = stored("SELECT detail FROM checks WHERE check_name = 'not_in_future'")
    assert ("runs until 2023-02-20" in detail and "outlook.files" in detail) == warns
