"""The ceiling of perfect foresight."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from markets import CEILINGS, reference_plant
from random_trading import assert_lawful, random_trading, steps_in, trading_on
from support import seeded
from windh2_solvers.market.prices import Prices
from windh2_solvers.plant.devices import Battery, Electrolyser, Plant
from windh2_solvers.plant.efficiency import load_bands, part_load_factor


@pytest.mark.parametrize("market", ["dtu", "dk2"])
@pytest.mark.parametrize("case", CEILINGS.index)
def test_perfect_matches_the_reference(real_files, market, case):
    trading = reference_plant(market, case)
    ceiling = trading.perfect()
    assert trading.profit(*ceiling) == pytest.approx(CEILINGS.loc[case, f"ceiling_{market}"], rel=5e-4)
    assert_lawful(trading, *ceiling)


@seeded
@given(st.integers(0, 10**6))
def test_perfect_is_lawful_and_priced_does_not_beat_it(seed):
    trading = random_trading(seed)
    ceiling = trading.perfect()
    assert_lawful(trading, *ceiling)
    assert not ceiling.flows.shortfall_mw.any()
    plant = trading.plant  # Priced starts empty, so that it cannot live on what it was given.
    plant = replace(
        plant,
        hydrogen_tank=replace(plant.hydrogen_tank, target_mwh=0),
        heat_tank=replace(plant.heat_tank, target_mwh=0),
    )
    empty = replace(trading, plant=plant)
    assert empty.profit(empty.priced()) <= trading.profit(*ceiling) + 1


def test_a_battery_does_not_burn_power_within_a_time_step():
    battery = Battery(power_mw=10, capacity_mwh=1, round_trip=0.5)
    plant, calm_mw = (
        Plant(capacity_mw=1, export_limit_mw=10, import_limit_mw=10, battery=battery),
        np.zeros(steps_in(3)),
    )
    trading = trading_on(
        plant, Prices.flat(len(calm_mw), market=True, electricity_per_mwh=-400), calm_mw, calm_mw
    )
    assert_lawful(trading, *trading.perfect())


@pytest.mark.parametrize(
    "curve", [((0.2, 1.25), (1.0, 1.0)), ((0.1, 0.7), (0.4, 1.1), (1.0, 1.0)), ((0.5, 0.9),)]
)
def test_load_bands_lie_just_above_the_part_load_curve(curve):
    electrolyser, loads = Electrolyser(part_load_curve=curve), np.linspace(0, 1, 101)
    bands = load_bands(electrolyser)
    outputs = np.cumsum(bands.factor * np.diff(bands.upper_load, prepend=0))
    excess = np.interp(loads, [0, *bands.upper_load], [0, *outputs]) - loads * part_load_factor(
        electrolyser, loads
    )
    assert excess.min() > -1e-4
    assert excess[-1] < 0.015
    assert (np.diff(bands.factor) < 0).all()
