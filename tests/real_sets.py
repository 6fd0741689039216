"""The operators' files that tests and benchmarks read from outside the project, and their site settings."""

from pathlib import Path

FOLDER = Path(__file__).parents[2] / "shared" / "wind"


def _site(name, capacity_mw, timezone, actual, forecast=None, **prices):
    def series(spec):
        pattern, column, *more = spec
        return {"files": str(FOLDER / name / pattern), "column": column, **(more[0] if more else {})}

    wind = {"actual": series(actual)} | ({"forecast": series(forecast)} if forecast else {})
    site = {"name": name, "capacity_mw": capacity_mw, "timezone": timezone, "wind": wind}
    return site, {price: series(spec) for price, spec in prices.items()}


_PER_UNIT = {"unit": "pu"}
_GERMAN_WIND = ["Wind offshore [MWh]", "Wind onshore [MWh]"]
_SETS = [
    _site(
        "hydesign-dk-2021",
        100,
        "UTC",
        ("Winddata*.csv", "Measurement", _PER_UNIT),
        ("Winddata*.csv", "DA_1", _PER_UNIT),
        electricity_per_mwh=("Market2021.csv", "SM_cleared"),
    ),
    _site(
        "rts-gmlc", 148.3, "UTC", ("REAL_TIME_wind.csv", "309_WIND_1"), ("DAY_AHEAD_wind.csv", "309_WIND_1")
    ),
    _site(
        "elia-2023",
        5300,
        "Europe/Brussels",
        ("*.xls", "Measured & upscaled [MW]"),
        ("*.xls", "Day-ahead forecast (11h00) [MW]"),
        electricity_per_mwh=("Belpex_*.csv", "Euro"),
    ),
    _site("bpa-farms", 103, "America/Los_Angeles", ("bpa_actuals*", "ARW"), ("bpa_forecasts*", "ARW")),
    _site(
        "entsoe-ee-2023",
        400,
        "UTC",
        ("Actual Generation*", "Wind Onshore - Actual Aggregated [MW]"),
        ("Generation Forecasts*", "Generation - Wind Onshore [MW] Day Ahead/ BZN|EE"),
        electricity_per_mwh=("GUI_ENERGY_PRICES*", "Day-ahead Price (EUR/MWh)"),
    ),
    _site(
        "smard-de-2024",
        70000,
        "Europe/Berlin",
        ("renewablesActual24.csv", _GERMAN_WIND),
        ("renewablesForecast24.csv", _GERMAN_WIND),
        electricity_per_mwh=("priceActual24.csv", "price [ct/kWh]"),
    ),
    _site(
        "eirgrid-1month",
        5900,
        "Europe/Dublin",
        ("wind-gen.csv", "ACTUAL WIND(MW)"),
        ("wind-gen.csv", "FORECAST WIND(MW)"),
    ),
    _site("turkey-t1", 3.6, "Europe/Istanbul", ("T1.csv", "LV ActivePower (kW)")),
    _site(
        "enercoop-fr",
        5.7,
        "Europe/Paris",
        ("production_wind.csv", "power_kw", {"where": {"station": "eo_3"}}),
    ),
]
SITES = {site["name"]: site for site, _ in _SETS}
PRICES = {site["name"]: prices for site, prices in _SETS if prices}
