import numpy as np
import numpy_financial as npf
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import seeded
from windh2_solvers.finance.equipment import CapexItem, mean_state_of_health
from windh2_solvers.finance.financing import Financing, internal_rate_of_return


def present(part, horizon_years=20, rate=0.07):
    return npf.npv(rate, np.sum(part.costs(horizon_years), axis=0))


@seeded
@given(st.floats(0.1, 0.9), st.floats(0.001, 0.15), st.integers(1, 20), st.floats(0, 0.1), st.floats(0, 0.5))
def test_the_loan_and_both_returns_equal_numpy_financials(share, rate, years, inflation, tax_rate):
    terms = Financing(
        tax_rate=tax_rate, debt_share=share, interest_rate=rate, debt_years=years, inflation=inflation
    )
    cash, periods = np.array([-1000.0, *[260] * 20]), np.arange(1, years + 1)
    equity, index = terms.equity(cash, cash), (1 + inflation) ** periods
    interest, repayment = (
        -payment(rate, periods, years, 1000 * share) / index for payment in (npf.ipmt, npf.ppmt)
    )
    np.testing.assert_allclose(equity.loan.interest[periods], interest)
    np.testing.assert_allclose(equity.loan.repayment[periods], repayment)
    np.testing.assert_allclose(equity.cash[periods], 260 - repayment - (1 - tax_rate) * interest, atol=1e-9)
    assert np.isnan(equity.dscr[years + 1 :]).all()
    for flows in (cash, equity.cash):
        assert internal_rate_of_return(flows)[0] == pytest.approx(npf.irr(flows))


@seeded
@given(st.integers(1, 30), st.floats(0, 0.1), st.integers(0, 20))
def test_every_purchase_is_written_off_once_in_the_money_of_its_day(years, inflation, renewed_in):
    purchases, index = np.zeros(21), (1 + inflation) ** np.arange(21)
    purchases[0] += 100
    purchases[renewed_in] += 30
    written_off = Financing(depreciation_years=years, inflation=inflation).depreciation(purchases)
    assert written_off @ index == pytest.approx(purchases @ index) and written_off.min() >= -1e-12


def test_a_part_is_renewed_after_each_life_and_what_is_left_is_credited():
    costs = CapexItem(cost=100.0, life_years=7.5, opex_share=0.02).costs(20)
    assert {year: paid for year, paid in enumerate(costs.replacement) if paid} == pytest.approx(
        {7: -50, 8: -50, 15: -100}
    )
    assert costs.residual_value[-1] == pytest.approx(100 / 3) and costs.opex.sum() == pytest.approx(-40)


def test_a_longer_life_is_always_worth_more_and_never_by_a_jump():
    values = np.array(
        [present(CapexItem(cost=100.0, life_years=life, opex_share=0)) for life in np.arange(4, 30, 0.01)]
    )
    assert np.diff(values).min() > 0 and np.diff(values).max() < 1


def test_a_part_wears_until_it_is_renewed():
    conditions = mean_state_of_health(-np.log(0.98), 9.0, 20)
    assert list(conditions[[2, 9, 10]] / conditions[1]) == pytest.approx([0.98, 0.98**8, 1])
