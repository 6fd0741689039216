import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtri
from scipy.stats import qmc

import windh2
from support import REFERENCE, seeded
from windh2_data.settings.sizing import PAPER_RANGES
from windh2_solvers.finance.financing import internal_rate_of_return, payback_years
from windh2_solvers.papers.zhang2019.cash_flows import Finance
from windh2_solvers.papers.zhang2019.distribution import Assumptions, optimise_cases
from windh2_solvers.papers.zhang2019.parameters import PARAMETERS, BatteryCase, HydrogenCase
from windh2_solvers.sizing import sobol


def draws(technology, count, seed):
    low, high = np.transpose([PAPER_RANGES[name] for name in PARAMETERS[technology]])
    return np.random.default_rng(seed).uniform(low, high, (count, len(low)))


def test_optima_match_the_reference():
    found, expected = (
        windh2.size(REFERENCE / "sizing" / "cases.csv"),
        pd.read_csv(REFERENCE / "sizing" / "expected.csv"),
    )
    assert list(found) == list(expected) and list(found["case"]) == list(expected["case"])
    for name in expected.columns[1:]:
        relative, absolute = (
            (0.002, 20) if "npv" in name else (0, 0.005) if "reliability" in name else (0.02, 0.5)
        )
        assert list(found[name]) == pytest.approx(
            list(expected[name]), rel=relative, abs=absolute, nan_ok=True
        ), name


@pytest.mark.parametrize("technology", PARAMETERS)
@pytest.mark.parametrize(("shape", "zero_share"), [(2.14, 0), (0.7, 0.3)])
def test_energies_agree_with_direct_sampling(technology, shape, zero_share):
    cases = draws(technology, 50, 1)
    optima = optimise_cases(technology, cases, Assumptions(shape, 0.3, zero_share))
    best = optima["npv_per_mw"].argmax()
    case, optimum = (
        dict(zip(PARAMETERS[technology], cases[best], strict=True)),
        {name: column[best] for name, column in optima.items()},
    )
    level, score, calm = qmc.Sobol(3, rng=1).random(2**19).T
    forecast = 0.3 * (-np.log(level)) ** (1 / shape) * (calm > zero_share)
    actual = forecast / (1 - case["error_mean"] - case["error_sd"] * ndtri(score))
    margin = actual - forecast / (1 - case["error_mean"] + case["error_sd"] * ndtri(optimum["reliability"]))
    out_pu, in_pu = optimum["fuel_cell_kw_per_mw"] / 1000, optimum["electrolyser_kw_per_mw"] / 1000
    if technology == "battery":
        out_pu = in_pu = case["depth_of_discharge"] * optimum["battery_kwh_per_mw"] / 1000
    sampled = {
        "shortfall": np.maximum(-margin, 0),
        "discharge": out_pu - np.clip(margin, 0, out_pu),
        "charge": np.clip(margin - out_pu, 0, in_pu),
        "wind_sold": np.minimum(actual, actual - margin + out_pu),
    }
    for name, power_pu in sampled.items():
        assert optimum[f"{name}_mwh_per_mw"] == pytest.approx(8760 * power_pu.mean(), rel=0.005, abs=0.05)


@seeded
@given(st.sampled_from(list(PARAMETERS)), st.integers(0, 10**6), st.floats(0.6, 4))
def test_no_narrower_search_beats_the_optimum_and_dearer_devices_never_pay_more(technology, seed, shape):
    cases, shape = draws(technology, 60, seed), round(shape)
    npv = optimise_cases(technology, cases, Assumptions(shape))["npv_per_mw"]
    slack = np.maximum(0.002 * npv, 20)
    for window in ((0.5, 0.7), (0.7, 0.85), (0.85, 0.95), (0.95, 0.99)):
        assert (
            optimise_cases(technology, cases, Assumptions(shape, reliability_range=window))["npv_per_mw"]
            <= npv + slack
        ).all()
    dearer = cases * [1.2 if "cost" in name else 1 for name in PARAMETERS[technology]]
    assert (optimise_cases(technology, dearer, Assumptions(shape))["npv_per_mw"] <= npv + slack).all()


HARD_TO_FIND = {
    # A narrow peak.
    "battery": BatteryCase(
        electricity_price_per_mwh=76.3619,
        subsidy_per_mwh=58.0671,
        imbalance_price_per_mwh=202.7705,
        error_mean=0.2663,
        error_sd=0.0439,
        battery_cost_per_kwh=826.7404,
        depth_of_discharge=0.8853,
    ),
    "hydrogen": HydrogenCase(
        electricity_price_per_mwh=93.44,
        subsidy_per_mwh=58.36,
        imbalance_price_per_mwh=233.42,
        error_mean=-0.014,
        error_sd=0.0553,
        hydrogen_price_per_kg=4.5775,
        hydrogen_storage_per_kg=1.98,
        hydrogen_incentive_per_mwh=4.05,
        electrolyser_efficiency=0.69,
        fuel_cell_efficiency=0.503,
        electrolyser_cost_per_kw=912,
        fuel_cell_cost_per_kw=806.5,
        electrolyser_life_years=8.7,
        fuel_cell_life_years=3.5,
    ),
}


@pytest.mark.parametrize("technology", PARAMETERS)
def test_no_fixed_reliability_beats_the_search(technology):
    cases = np.vstack([HARD_TO_FIND[technology], draws(technology, 1000, 5)])
    found = optimise_cases(technology, cases, Assumptions())["npv_per_mw"]
    fixed = [
        optimise_cases(technology, cases, Assumptions(reliability_range=(reliability, reliability)))[
            "npv_per_mw"
        ]
        for reliability in np.linspace(0.5, 0.99, 200)
    ]
    assert (np.max(fixed, axis=0) <= found * (1 + 2e-4) + 2).all()


def test_sobol_indices_of_a_sum_are_its_variance_shares():
    ranges = {"a": (0.0, 1.0), "fixed": (5.0, 5.0), "b": (0.0, 2.0)}
    cases = sobol.draw_cases(ranges, 1024, 1)
    indices = sobol.analyse(ranges, cases.sum(axis=2), 1)
    np.testing.assert_allclose([indices["first_order"], indices["total"]], [[0.2, 0, 0.8]] * 2, atol=0.01)
    assert sobol.analyse(ranges, np.zeros(cases.shape[:2]), 1) is None


def test_finance_by_hand():
    assert Finance().annuity == pytest.approx(12.4622, abs=1e-4)
    assert list(np.flatnonzero(Finance().replacements(9))) == [10, 19]
    assert internal_rate_of_return(np.array([-100.0, 60, 60])) == (
        pytest.approx((0.6 + 2.76**0.5) / 2 - 1),
        "",
    )
    assert payback_years(np.array([-100.0, 60, 60])) == (pytest.approx(5 / 3), "")
    assert "several" in internal_rate_of_return(np.array([-100.0, 230, -132]))[1]
    assert "no rate" in internal_rate_of_return(np.array([-100.0, -1, -1]))[1]
    assert "does not pay back" in payback_years(np.array([-100.0, 1, 1]))[1]
