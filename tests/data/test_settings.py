import datetime as dt

import pytest

import windh2
from sites import made_up_wind, write_site
from support import history_of
from windh2_data.errors import InputError
from windh2_data.settings.loading import bundled_sites, load_site

LEAST = "name: a\ncapacity_mw: 45\nwind:\n  actual: data/*.csv\n"


@pytest.fixture
def load(tmp_path):
    def load(more="", *overrides, encoding="utf-8"):
        (tmp_path / "site.yaml").write_text(LEAST + more, encoding=encoding)
        return load_site(tmp_path / "site.yaml", overrides)

    return load


def test_defaults_scale_with_the_farm_and_paths_follow_the_file(load, tmp_path):
    site = load(encoding="utf-16")
    sizes = [site.plant.size(name, 45) for name in ("electrolyser_mw", "hydrogen_tank_mwh")]
    assert sizes == pytest.approx([4.5, 100], rel=1e-12)
    assert site.wind.actual.files == (str(tmp_path / "data" / "*.csv"),)
    assert bundled_sites() == [
        "demo",
        "demo-2019",
        "demo-market",
        "paper-control",
        "paper-dispatch",
        "paper-sizing",
    ]


def test_yaml_keeps_times_offsets_and_exponents_as_they_are_meant(load):
    site = load(
        "timezone: +01:00\ndispatch: {gate: 10:30, day: 2023-05-20}\ncontrol: {hydrogen_start_pa: 4e6}\n"
    )
    assert site.clock.gate_utc(site.dispatch.day) == dt.datetime(2023, 5, 19, 9, 30, tzinfo=dt.UTC)
    assert site.control.start_pa[0] == 4e6


def test_overrides_reach_into_short_forms_and_confirm_a_guess(load):
    site = load(
        "grid: case14\nassumed: [timezone, capacity_mw]\n",
        "grid.bus=9",
        "wind.actual.unit=kw",
        "capacity_mw=3",
    )
    assert (site.grid.case, site.grid.bus, site.wind.actual.unit, site.assumed) == (
        "case14",
        9,
        "kW",
        ("timezone",),
    )
    assert load("grid: case14\n", "grid=none").grid is None


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("plant.electrolyzer_mw=3", "did you mean plant.electrolyser_mw"),
        ("hydrogen_per_kg=3", "did you mean prices.hydrogen_per_kg"),
        ("prices.spot={files: a, colum: b}", "did you mean prices.spot.column"),
        ("wind.actual.unit=horses", "not a unit of power"),
        ("capacity_mw=-1", "capacity_mw: must be greater"),
        ("capacity_mw=nan", "capacity_mw"),
        ("capacity_mw=true", "must be a number"),
        ("plant.fuel_cell_efficiency=60", "less than or equal to 1"),
        ("plant.hydrogen_start_mwh=900", "more than the tank holds"),
        ("timezone=Copenhagen", "did you mean Europe/Copenhagen"),
        ("prices.settlement=market", "needs spot and up and down"),
        ("scenarios.count=100000", "2000"),
        ("sizing.error_sd=[0.1, 0.5]", "must not exceed 1"),
        ("sizing.battery_cost_per_kwh=[9, 1]", "lowest, highest"),
        ("control.oxygen_start_pa=6e6", "oxygen_start_pa .* above the tank's rating"),
        ("plant=recommended", "set wind.forecast or wind.weather"),
        ("nonsense", "KEY=VALUE"),
    ],
)
def test_a_bad_setting_is_named_with_its_remedy(load, override, message):
    with pytest.raises(InputError, match=message):
        load("", override)


def test_all_faults_come_in_one_message(load):
    with pytest.raises(InputError, match=r"(?s)step.*scenarios.seed"):
        load("step: 2h\nscenarios: {seed: -1}\n")
    with pytest.raises(InputError, match=r"line 5.*name is set twice"):
        load("name: b\n")


def test_init_marks_its_guesses_and_finds_the_forecast_beside_the_output(tmp_path):
    wind = made_up_wind(3, start="2023-10-28")
    local = wind["time"].dt.tz_convert("Europe/Oslo").dt.strftime("%d.%m.%Y %H:%M")
    frame = (
        (1000 * wind.iloc[:, 1:])
        .set_axis(["Leistung Süd", "Prognose"], axis=1)
        .assign(**{"Wind speed (m/s)": 7.5})
    )
    frame.set_index(local).to_csv(tmp_path / "Süd: 1.csv", sep=";", decimal=",", encoding="cp1252")
    text = windh2.init(tmp_path / "Süd: 1.csv")
    assert "Leistung Süd" in text
    (tmp_path / "site.yaml").write_text(text, encoding="utf-8")
    site = load_site(tmp_path / "site.yaml")
    assert {"timezone", "capacity_mw", "wind.actual.column", "wind.actual.unit"} <= set(
        site.assumed
    ) and "candidates" in text
    history, _ = history_of(site)
    assert list(history["start_utc"]) == list(wind["time"])
    assert list(history["forecast_mw"]) == pytest.approx(list(wind["forecast_mw"]))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Ветропарк Север", "cp1251"),
        ("张北风电场", "gbk"),
        ("北海道の風力発電所", "cp932"),
        ("제주 풍력 발전소", "cp949"),
    ],
)
def test_a_site_file_in_a_code_page_is_read_rightly_or_with_a_warning(
    tmp_path, caplog, few_charts, name, encoding
):
    path = write_site(tmp_path, made_up_wind(3), name="NAME")
    path.write_bytes(path.read_text().replace("NAME", name).encode(encoding))
    (found,) = set(windh2.run(path, only="wind")["site"])
    assert found == name or "not UTF-8" in caplog.text


def test_names_stay_as_they_were_typed_and_a_per_cent_sign_means_hundredths(tmp_path):
    path = tmp_path / "site.yaml"
    text = "capacity_mw: 5\ngrid: no\nplant: {electrolyser_efficiency: 68%}\n"
    path.write_text(
        text + "name: 1.10\nwind: {actual: {files: a.xlsx, sheet: 2024_01, where: {turbine: 1_2}}}"
    )
    site = load_site(path)
    assert (site.name, site.wind.actual.sheet, site.grid) == ("1.10", "2024_01", None)
    assert "1_2" in str(site.wind.actual.where) and site.plant.electrolyser_efficiency == 0.68
    path.write_text(text + "name: North\xa0Ridge\nwind: {actual: a.csv}", encoding="utf-8")
    assert load_site(path).name.split() == ["North", "Ridge"]
