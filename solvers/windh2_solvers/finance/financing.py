"""Tax, debt and returns on yearly cash flows.

Money is real and is paid at each year's end. Depreciation and a loan are fixed in the money of their day, so
inflation wears both down. A series has a value for each year from 0 to the horizon along its last axis.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from windh2_solvers.arrays import Floats


class Loan(NamedTuple):
    """Series of what the lender pays out and is paid, all positive."""

    drawn: Floats
    interest: Floats
    repayment: Floats


class Equity(NamedTuple):
    loan: Loan
    tax_saved: Floats
    """By deducting the interest."""
    cash: Floats
    """What the owners pay and receive."""
    debt_service_cover: Floats
    """NaN in years with no debt service."""


@dataclass(frozen=True, kw_only=True)
class Financing:
    tax_rate: float = 0.0
    depreciation_years: int = 10
    debt_share: float = 0.0
    """Of the first investment."""
    interest_rate: float = 0.0
    """Nominal."""
    debt_years: int = 12
    inflation: float = 0.0

    def depreciation(self, purchases: Floats) -> Floats:
        """Each purchase is written off in equal parts from the year after, and its rest at the horizon."""
        years, index = np.arange(purchases.shape[-1]), self._price_index(purchases)
        written_off = np.clip((years[None, :] - years[:, None]) / self.depreciation_years, 0, 1)
        written_off[:, -1] = 1
        return np.asarray((purchases * index) @ np.diff(written_off, prepend=0) / index)

    def tax(self, earnings: Floats, purchases: Floats) -> Floats:
        """Tax = rate × (earnings − depreciation), as if there were no debt.

        It is negative in a year with a loss, which is taken to be set against the farm's other income.
        """
        return self.tax_rate * (earnings - self.depreciation(purchases))

    def equity(self, project_cash: Floats, operating_cash: Floats) -> Equity:
        """The owners' cash = the project's + the loan − debt service + tax rate × interest.

        The debt service cover is (operating cash + tax saved) / debt service. Both series are after the
        project's tax, and the operating cash leaves out purchases and the residual value.
        """
        loan = self._loan(-self.debt_share * project_cash[0], self._price_index(project_cash))
        service, tax_saved = loan.interest + loan.repayment, self.tax_rate * loan.interest
        cover = np.divide(
            operating_cash + tax_saved, service, out=np.full_like(service, np.nan), where=service > 0
        )
        return Equity(loan, tax_saved, project_cash + loan.drawn - service + tax_saved, cover)

    def _loan(self, principal: float, index: Floats) -> Loan:
        """An annuity: the balance is the present value of the equal payments that are still due."""
        years, term_years = np.arange(len(index)), min(self.debt_years, len(index) - 1)
        annuities = np.cumsum(np.append(0, (1 + self.interest_rate) ** -np.arange(1.0, term_years + 1)))
        balance = principal * annuities[np.maximum(term_years - years, 0)] / annuities[-1]
        opening = np.append(0, balance[:-1])
        return Loan(
            drawn=np.where(years == 0, principal, 0.0),
            interest=self.interest_rate * opening / index,
            repayment=np.where(years > 0, opening - balance, 0.0) / index,
        )

    def _price_index(self, series: Floats) -> Floats:
        return np.asarray((1 + self.inflation) ** np.arange(series.shape[-1], dtype=float))


def internal_rate_of_return(cash_flows: Floats) -> tuple[float, str]:
    """The one rate at which the yearly cash flows discount to zero; or NaN, and why there is none."""
    if cash_flows[0] >= 0:
        return np.nan, "nothing is invested"

    def value(rate: float) -> float:
        return float(cash_flows @ (1 + rate) ** -np.arange(len(cash_flows), dtype=float))

    rates = np.geomspace(0.01, 1001, 1500) - 1
    gains = np.array([value(rate) > 0 for rate in rates])
    crossings = np.flatnonzero(gains[:-1] != gains[1:])
    if cash_flows.sum() > 0:  # A late replacement adds roots at negative rates, which mean nothing here.
        crossings = crossings[rates[crossings + 1] > 0]
    if len(crossings) == 0:
        return np.nan, "no rate gives an NPV of zero"
    if len(crossings) > 1:
        return np.nan, "several rates give an NPV of zero"
    return float(brentq(value, rates[crossings[0]], rates[crossings[0] + 1], xtol=1e-12)), ""


def payback_years(cash_flows: Floats) -> tuple[float, str]:
    """When the undiscounted cash flows first add up to zero, with each year's spread evenly over it."""
    if cash_flows[0] >= 0:
        return np.nan, "nothing is invested"
    balance = np.cumsum(cash_flows)
    if not (balance >= 0).any():
        return np.nan, "it does not pay back within the horizon"
    year = int(np.argmax(balance >= 0))
    return float(year - balance[year] / cash_flows[year]), ""
