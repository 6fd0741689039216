"""Small made-up sites for the tests."""

import numpy as np
import pandas as pd
import yaml
from scipy.signal import lfilter
from scipy.special import ndtr

CAPACITY_MW = 10.0
QUICK = {
    "scenarios": {"count": 12},
    "backtest": {"scenarios": 8, "training_days": 34},
    "sizing": {
        "hydrogen_samples": 32,
        "battery_samples": 16,
        "spread_samples": 16,
        "battery_cost_per_kwh": [150, 250],
        "largest_battery_h": 0,
        "largest_hydrogen_tank_kg_per_mw": 0,
    },
    "control": {"step_s": 1800, "sweep_tank_scales": [1, 4]},
}
WHOLE_SEARCH = {"largest_battery_h": 4, "largest_hydrogen_tank_kg_per_mw": 10_000}
"""The settings of `sizing` that undo what QUICK leaves out of the search."""


def made_up_wind(days=42, start="2023-01-10", step="1h", seed=0):
    """Output and a forecast whose errors last for hours. More days leave the earlier ones as they were."""
    times = pd.date_range(
        start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step, tz="UTC", inclusive="left"
    )
    memory = 0.95 ** (pd.Timedelta(step) / pd.Timedelta("1h"))
    noise = np.random.default_rng(seed).standard_normal((len(times), 2))
    weather, error = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0).T
    return pd.DataFrame(
        {
            "time": times,
            "actual_mw": (CAPACITY_MW * ndtr(weather + 0.45 * error - 0.4)).round(3),
            "forecast_mw": (CAPACITY_MW * ndtr(weather - 0.4)).round(3),
        }
    )


def made_up_market(wind):
    """The wind with prices that peak morning and evening, and fall when it blows."""
    hours = wind["time"].dt.hour + wind["time"].dt.minute / 60
    noise = np.random.default_rng(1).standard_normal((len(wind), 3)).T
    spot = 75 - 30 * np.cos(np.pi * (hours - 1) / 6) - 5 * wind["forecast_mw"] + 8 * noise[0]
    prices = {"spot": spot, "up": spot + 15 * np.abs(noise[1]), "down": spot - 15 * np.abs(noise[2])}
    return wind.assign(**{name: price.round(2) for name, price in prices.items()})


def write_market_site(folder, wind=None, **settings):
    """A site of today: every device and a customer, on the made-up market."""
    base = {
        "defaults": 2025,
        "prices": {name: {"files": "wind.csv", "column": name} for name in ("spot", "up", "down")},
        "plant": {
            "electrolyser_mw": 2.5,
            "hydrogen_tank_kg": 800,
            "fuel_cell_mw": 0.5,
            "heat_tank_mwh": 2,
            "battery_mw": 2,
            "battery_mwh": 4,
            "import_limit_mw": 2,
        },
        "offtake": {"kg_per_h": 15, "price_per_kg": 9, "cover_per_kg": 14},
    }
    merged = {
        key: base.get(key, {}) | value if isinstance(value, dict) else value
        for key, value in settings.items()
    }
    return write_site(folder, made_up_market(made_up_wind()) if wind is None else wind, **base | merged)


def write_site(folder, wind=None, name="farm", forecast=True, **settings):
    """Write a site file and its data into the folder, with settings that make every stage quick."""
    folder.mkdir(parents=True, exist_ok=True)
    (made_up_wind() if wind is None else wind).to_csv(folder / "wind.csv", index=False)
    kinds = ("actual", "forecast") if forecast else ("actual",)
    site = {
        "name": name,
        "capacity_mw": CAPACITY_MW,
        "wind": {kind: {"files": "wind*.csv", "column": f"{kind}_mw"} for kind in kinds},
    }
    merged = {
        key: QUICK.get(key, {}) | value if isinstance(value, dict) else value
        for key, value in settings.items()
    }
    (folder / "site.yaml").write_text(yaml.safe_dump(site | QUICK | merged), encoding="utf-8")
    return folder / "site.yaml"
