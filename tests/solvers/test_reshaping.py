"""A history's prices, reshaped to a future year. The figures are measured anew, with pandas."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sites import made_up_market, made_up_wind, write_market_site
from support import in_memory, seeded, sizing_of
from windh2_solvers.forecast.imbalance import LEAST_SPREAD_PER_MWH
from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.representative_years import ProjectYear, representative_years
from windh2_solvers.sizing.reshaping import PriceMap, YearOutlook, figures_of, mapped, reshaped, years_of

pytestmark = pytest.mark.xdist_group("reshaping")

DEAR = YearOutlook(140.0, 260.0, 0.7)
PLANT = Design(electrolyser_mw=2, hydrogen_tank_kg=300, battery_mw=2, battery_mwh=4)


def history_of(folder, rows, **settings):
    # With no training days, the wind's uncertainty is fitted on the past alone.
    site = write_market_site(folder, rows, offtake=None, backtest={"training_days": 0}, **settings)
    return sizing_of(in_memory(site))[1].history


@pytest.fixture(scope="module")
def rows():
    return made_up_market(made_up_wind())


@pytest.fixture(scope="module")
def history(tmp_path_factory, rows):
    return history_of(tmp_path_factory.mktemp("history"), rows)


def measured(spot, rows):
    spot = pd.Series(spot, rows["time"])
    days = spot.resample("h").mean().resample("D")
    captured = np.average(spot, weights=rows["actual_mw"])
    return [spot.mean(), (days.max() - days.min()).mean(), captured / spot.mean()]


@seeded
@given(st.floats(5, 500), st.floats(1, 600), st.floats(0.4, 1.2))
def test_the_prices_take_all_three_figures(history, rows, mean, spread, capture):
    future = reshaped(history, YearOutlook(mean, spread, capture))
    assert measured(future.settled.electricity_per_mwh, rows) == pytest.approx([mean, spread, capture])
    assert figures_of(future) == pytest.approx([mean, spread, capture])


def test_a_history_with_its_own_figures_stays_as_it_is(history, rows):
    same = reshaped(history, YearOutlook(*measured(rows["spot"].to_numpy(), rows)))
    assert same.year(PLANT).profit == pytest.approx(history.year(PLANT).profit)


def test_a_mean_alone_scales_every_price(history):
    doubled = reshaped(history, YearOutlook(2 * figures_of(history).spot_mean_per_mwh, hydrogen_per_kg=3))
    for name in ("electricity_per_mwh", "imbalance_per_mwh", "surplus_per_mwh"):
        np.testing.assert_allclose(
            getattr(doubled.settled, name), 2 * getattr(history.settled, name), atol=1e-9
        )
    np.testing.assert_allclose(doubled.settled.hydrogen_per_kg, 3)


def test_imbalance_prices_are_stretched_like_the_spread_unless_their_distance_is_a_setting(
    history, rows, tmp_path
):
    calm = YearOutlook(60.0, figures_of(history).spot_spread_per_mwh / 4)
    future = reshaped(history, calm)
    settled, expected = future.settled, future.expectations.at_gate[future.steps]
    up = settled.imbalance_per_mwh - settled.electricity_per_mwh
    np.testing.assert_allclose(up, (rows["up"] - rows["spot"]) / 4, atol=1e-9)
    assert (expected.imbalance_per_mwh - expected.electricity_per_mwh).min() == pytest.approx(
        LEAST_SPREAD_PER_MWH
    )
    fixed = history_of(tmp_path, rows, prices={"up": None, "down": None, "spread_per_mwh": 12})
    settled = reshaped(fixed, DEAR).settled
    np.testing.assert_allclose(settled.imbalance_per_mwh - settled.electricity_per_mwh, 12)


@pytest.mark.parametrize("mean", [-20, 0, 0.5])
def test_a_mean_near_zero_is_shifted_and_keeps_the_order_of_the_hours(rows, tmp_path, mean):
    rows = rows.assign(**{name: rows[name] - rows["spot"].mean() + mean for name in ("spot", "up", "down")})
    future = reshaped(history_of(tmp_path, rows), YearOutlook(60.0))
    np.testing.assert_allclose(future.settled.electricity_per_mwh, rows["spot"] + 60 - mean, atol=1e-6)


def test_the_spread_of_quarter_hours_is_that_of_their_hours(tmp_path):
    rows = made_up_market(made_up_wind(step="15min"))
    future = reshaped(history_of(tmp_path, rows, step="15min", control={"step_s": 900}), DEAR)
    assert measured(future.settled.electricity_per_mwh, rows) == pytest.approx(DEAR[:3])


def test_each_twelve_months_is_reshaped_apart_and_the_rest_joins_the_last(tmp_path):
    rows = made_up_market(made_up_wind(800, "2021-03-01"))
    is_first = rows["time"] < "2022-03-01"
    rows.loc[is_first, ["spot", "up", "down"]] *= 3
    spot = reshaped(history_of(tmp_path, rows), DEAR).settled.electricity_per_mwh
    for part in (is_first, ~is_first):
        assert measured(spot[part], rows[part]) == pytest.approx(DEAR[:3])


def test_hourly_prices_are_given_out_by_rank(history, rows):
    curve = np.linspace(0, 1, 1000) ** 3 * 400 - 20
    outlook = YearOutlook(curve.mean(), duration_curve_per_mwh=tuple(curve))
    spot = reshaped(history, outlook).settled.electricity_per_mwh
    assert np.diff(spot[np.argsort(rows["spot"])]).min() >= 0
    np.testing.assert_allclose(
        np.quantile(spot, [0.1, 0.5, 0.9]), np.quantile(curve, [0.1, 0.5, 0.9]), atol=1
    )


@pytest.mark.parametrize("curve", [None, tuple(np.linspace(-30, 310, 1000))])
def test_a_reshaped_forecast_knows_nothing_of_its_own_day_or_later(history, rows, tmp_path, curve):
    day, (year,) = 30, years_of(history)
    price_map = PriceMap.fit(year, rows["spot"].to_numpy(), DEAR._replace(duration_curve_per_mwh=curve))
    other = rows.copy()
    other.loc[24 * day :, ["spot", "up", "down"]] *= 5
    other.loc[24 * day :, "actual_mw"] /= 3
    first, second = (mapped(each, [price_map]) for each in (history, history_of(tmp_path, other)))
    known = slice(24, 24 * (day + 1))
    for name in ("electricity_per_mwh", "imbalance_per_mwh", "surplus_per_mwh"):
        np.testing.assert_allclose(
            *(getattr(each.expectations.at_gate, name)[known] for each in (first, second))
        )
    first, second = (
        replace(each, days=each.days[each.days >= 1]).year(PLANT).day_profits for each in (first, second)
    )
    np.testing.assert_allclose(first[: day - 1], second[: day - 1])
    assert first[day - 1] != pytest.approx(second[day - 1])


@pytest.mark.parametrize("factor", [0.8, 1.15])
def test_the_long_term_wind_scales_the_energy_within_the_capacity(history, factor):
    other = history.with_wind(factor)
    assert other.wind_mw.sum() == pytest.approx(factor * history.wind_mw.sum(), rel=1e-5)
    assert other.wind_mw.max() <= history.unsized.capacity_mw


@seeded
@given(
    st.lists(st.tuples(st.integers(0, 1), st.floats(10, 200), st.floats(0.01, 1)), min_size=1, max_size=40)
)
def test_representative_years_keep_each_years_settings_and_the_mean_price(drawn):
    years = [ProjectYear(period, YearOutlook(mean)) for period, mean, _ in drawn]
    weights = np.array([weight for *_, weight in drawn])
    stand_ins = representative_years(years, weights, 4)
    assert len(set(stand_ins)) <= 4 and [year.period for year in stand_ins] == [year.period for year in years]
    means = [[year.outlook.spot_mean_per_mwh for year in each] @ weights for each in (years, stand_ins)]
    assert means[0] == pytest.approx(means[1])
