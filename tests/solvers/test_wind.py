from dataclasses import astuple, replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from sites import CAPACITY_MW, made_up_wind
from windh2_solvers.forecast.calibration import calibrate
from windh2_solvers.forecast.fits import best_shift_h, fit_errors, fit_weibull
from windh2_solvers.forecast.scenarios import ScenarioModel, latin_hypercube, paper_scenarios, random_source
from windh2_solvers.market.calendar import Calendar


def model(days, paper_error_bound=None):
    wind = made_up_wind(days)
    calendar = Calendar(
        first_ordinal=738_000, starts=24 * np.arange(days + 1), gates=24 * np.arange(days) - 12, step_h=1.0
    )
    actual_pu, forecast_pu = (wind[name].to_numpy() / CAPACITY_MW for name in ("actual_mw", "forecast_mw"))
    return ScenarioModel(calendar, actual_pu, forecast_pu, seed=1, paper_error_bound=paper_error_bound)


def test_weibull_fit_agrees_with_scipy_on_the_positive_part():
    positive = 0.3 * np.random.default_rng(1).weibull(1.4, 3000)
    fit = fit_weibull(np.concatenate([positive, np.zeros(1000), [np.nan]]))
    shape, _, scale = stats.weibull_min.fit(positive, floc=0)
    assert (fit.shape, fit.scale, fit.zero_share) == pytest.approx((shape, scale, 0.25), rel=1e-3)
    assert fit.cdf_rmse < 0.01


@pytest.mark.parametrize("output", [np.zeros(50), np.full(50, 0.4), np.array([0.1, 0.2])])
def test_output_that_does_not_vary_has_no_weibull_fit(output):
    assert np.isnan(fit_weibull(output).shape)


def test_error_fit_by_hand():
    fit = fit_errors(np.array([0.5, 0.4, 0.01, np.nan]), np.array([0.4, 0.5, 0.21, 0.3]))
    assert fit.relative_mean == pytest.approx((0.2 - 0.25) / 2)
    assert (fit.bias_pu, fit.mae_pu, fit.rmse_pu) == pytest.approx((-0.2 / 3, 0.4 / 3, 0.02**0.5))


@pytest.mark.parametrize("late_h", [0, 1, -2, 8])
def test_a_shifted_forecast_is_found(late_h):
    wind = model(120)
    assert best_shift_h(wind.actual_pu, np.roll(wind.forecast_pu, late_h), 1) == -late_h


def test_each_stratum_holds_one_scenario_whatever_the_correlation():
    correlation = 0.9 ** np.abs(np.subtract.outer(np.arange(24), np.arange(24)))
    probabilities = latin_hypercube(400, correlation, random_source(1, 2))
    assert (np.sort((400 * probabilities).astype(int), axis=0) == np.arange(400)[:, None]).all()
    assert np.corrcoef(probabilities[:, 3], probabilities[:, 4])[0, 1] == pytest.approx(0.89, abs=0.04)


def test_paper_scenarios_are_stratified_normal_errors_clipped_at_a_fifth():
    errors = paper_scenarios(np.full(24, 0.5), 100, random_source(1, 2), 0.2) / 0.5 - 1
    assert np.abs(errors).max() <= 0.2 + 1e-12
    assert (np.sort((100 * ndtr(15 * errors)).astype(int), axis=0) == np.arange(100)[:, None]).all()


def test_a_days_scenarios_depend_on_nothing_but_the_day_and_its_past():
    np.testing.assert_allclose(model(60).draw(40, 30)[0], model(41).draw(40, 30)[0], atol=1e-12)
    assert not np.allclose(model(60).draw(40, 30)[0], model(60).draw(41, 30)[0])


def test_a_short_history_gets_wide_default_scenarios():
    (cautious, source), (learnt, _) = model(60).draw(5, 100), model(60).draw(55, 100)
    assert source == "cautious"
    assert cautious.std(axis=0).mean() > learnt.std(axis=0).mean()


def test_the_history_model_is_calibrated_where_the_papers_is_not():
    learnt, paper = (
        np.nanmean(calibrate(model(300, bound), 300, {}).energy_coverage[60:, -1]) for bound in (None, 0.2)
    )
    assert 0.85 <= learnt <= 0.95
    assert paper < 0.4


def test_a_memo_changes_no_score_and_after_a_corrected_reading_spares_the_days_before_it():
    first, cache = model(60), {}
    calibrate(first, 60, cache)
    earlier, actual_pu = len(cache), first.actual_pu.copy()
    actual_pu[24 * 55] += 0.3
    corrected = replace(first, actual_pu=actual_pu)
    for cached, fresh in zip(
        *(astuple(calibrate(corrected, 60, store)) for store in (cache, {})), strict=True
    ):
        np.testing.assert_allclose(cached, fresh, atol=1e-12)
    # The scores of that day, and the scores and the scenarios of the three whose gates have seen it.
    assert len(cache) - earlier == 1 + 3 * 2
