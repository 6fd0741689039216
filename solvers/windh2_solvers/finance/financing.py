"""Project finance: tax, debt and returns on yearly cash flows.

Money is real and is paid at each year's end. Depreciation and the loan are fixed in nominal terms, so
inflation erodes both. A yearly series has one value for each year from 0 to the horizon along its last axis,
and the years of construction come first.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from windh2_solvers.arrays import Floats


class Loan(NamedTuple):
    """The yearly drawdown, interest and repayment of a loan, all positive and in real money."""

    drawn: Floats
    interest: Floats
    repayment: Floats

    @property
    def service(self) -> Floats:
        """The debt service: interest and repayment."""
        return self.interest + self.repayment

    def coverage(self, cash: Floats) -> Floats:
        """Return each year's cash over its debt service, or NaN in a year without debt service."""
        service = self.service
        return np.asarray(np.divide(cash, service, out=np.full_like(service, np.nan), where=service > 0))


class Equity(NamedTuple):
    """The owners' side of a financed project, as yearly series.

    Attributes
    ----------
    loan : Loan
        The debt and its service.
    tax_saved : ndarray
        The tax shield of the interest.
    cash : ndarray
        The cash flow to equity. Payments by the owners are negative.
    dscr : ndarray
        The debt service coverage ratio. NaN in a year without debt service.
    """

    loan: Loan
    tax_saved: Floats
    cash: Floats
    dscr: Floats


@dataclass(frozen=True, kw_only=True)
class Financing:
    """The tax and debt terms of a project.

    Attributes
    ----------
    tax_rate : float
        The share of the taxable profit that is paid as tax.
    depreciation_years : int
        The period of straight-line depreciation.
    debt_share : float
        The share of the initial CAPEX, less any grant, that is borrowed.
    interest_rate : float
        The loan's nominal interest rate, per year.
    debt_years : int
        The loan's term, from the start of operation. It is cut short at the horizon.
    inflation : float
        The rise in the general price level, per year.
    construction_years : int
        The years before operation starts. The first year's cash comes one year after them.
    """

    tax_rate: float = 0.0
    depreciation_years: int = 10
    debt_share: float = 0.0
    interest_rate: float = 0.0
    debt_years: int = 12
    inflation: float = 0.0
    construction_years: int = 0

    def depreciation(self, purchases: Floats) -> Floats:
        """Return the straight-line depreciation of each year, in real money.

        A purchase is written off in equal nominal parts from the following year, but not before operation
        starts. Whatever remains is written off at the horizon.

        Parameters
        ----------
        purchases : ndarray
            The yearly series of CAPEX and replacements, as positive amounts.

        Returns
        -------
        ndarray
            A yearly series of positive amounts.
        """
        years, index = np.arange(purchases.shape[-1]), self._price_index(purchases)
        in_service = np.maximum(years, self.construction_years)
        written_off = np.clip((years[None, :] - in_service[:, None]) / self.depreciation_years, 0, 1)
        written_off[:, -1] = 1
        return np.asarray((purchases * index) @ np.diff(written_off, prepend=0) / index)

    def tax(self, earnings: Floats, purchases: Floats) -> Floats:
        """Return each year's unlevered tax: rate × (earnings − depreciation).

        Parameters
        ----------
        earnings : ndarray
            The yearly series of earnings before depreciation, interest and tax.
        purchases : ndarray
            The yearly series of CAPEX and replacements, as positive amounts.

        Returns
        -------
        ndarray
            A yearly series. It is negative in a year with a loss, which is taken to be set against the farm's
            other income.
        """
        return self.tax_rate * (earnings - self.depreciation(purchases))

    def equity(self, project_cash: Floats, operating_cash: Floats) -> Equity:
        """Return the loan, the cash flow to equity and the debt service coverage ratio (DSCR).

        In each year::

            equity cash = project cash + drawdown − debt service + tax rate × interest
            DSCR        = (operating cash + tax rate × interest) / debt service

        Parameters
        ----------
        project_cash : ndarray
            The yearly series of the project's cash flows, after unlevered tax.
        operating_cash : ndarray
            The same without CAPEX, the grant, replacements and the residual value.

        Returns
        -------
        Equity
            Yearly series, in real money.
        """
        is_building = np.arange(len(project_cash)) <= self.construction_years
        loan = self._loan(np.where(is_building, -self.debt_share * project_cash, 0.0))
        tax_saved = self.tax_rate * loan.interest
        cash = project_cash + loan.drawn - loan.service + tax_saved
        return Equity(loan, tax_saved, cash, loan.coverage(operating_cash + tax_saved))

    def _loan(self, drawn: Floats) -> Loan:
        """Return an annuity loan, whose balance is the present value of the payments still due.

        The interest during construction is not paid, but added to the principal.
        """
        index, years = self._price_index(drawn), np.arange(len(drawn)) - self.construction_years
        principal = (drawn * index) @ (1 + self.interest_rate) ** -years.astype(float)
        term_years = min(self.debt_years, years[-1])
        annuities = np.cumsum(np.append(0, (1 + self.interest_rate) ** -np.arange(1.0, term_years + 1)))
        balance = principal * annuities[np.clip(term_years - years, 0, term_years)] / annuities[-1]
        opening = np.append(0, balance[:-1])
        return Loan(
            drawn=drawn,
            interest=np.where(years > 0, self.interest_rate * opening, 0.0) / index,
            repayment=np.where(years > 0, opening - balance, 0.0) / index,
        )

    def _price_index(self, series: Floats) -> Floats:
        return np.asarray((1 + self.inflation) ** np.arange(series.shape[-1], dtype=float))


def internal_rate_of_return(cash_flows: Floats) -> tuple[float, str]:
    """Return the internal rate of return (IRR): the discount rate at which the NPV is zero.

    Rates from −99% to 100,000% a year are searched. Cash flows with a positive sum count only positive rates.

    Parameters
    ----------
    cash_flows : ndarray
        The yearly series of net cash flows.

    Returns
    -------
    irr : float
        The rate per year. NaN if nothing is invested, or if there is no such rate or more than one.
    reason : str
        Why the rate is NaN, and otherwise empty.
    """
    if cash_flows[0] >= 0:
        return np.nan, "nothing is invested"

    def npv(rate: float) -> float:
        return float(cash_flows @ (1 + rate) ** -np.arange(len(cash_flows), dtype=float))

    rates = np.geomspace(0.01, 1001, 1500) - 1
    is_positive = np.array([npv(rate) > 0 for rate in rates])
    crossings = np.flatnonzero(is_positive[:-1] != is_positive[1:])
    if cash_flows.sum() > 0:  # A late replacement adds roots at negative rates, which mean nothing here.
        crossings = crossings[rates[crossings + 1] > 0]
    if len(crossings) == 0:
        return np.nan, "no rate gives an NPV of zero"
    if len(crossings) > 1:
        return np.nan, "several rates give an NPV of zero"
    return float(brentq(npv, rates[crossings[0]], rates[crossings[0] + 1], xtol=1e-12)), ""


def payback_years(cash_flows: Floats) -> tuple[float, str]:
    """Return the simple payback period: the time at which the cumulative cash flow first reaches zero.

    Parameters
    ----------
    cash_flows : ndarray
        The yearly series of net cash flows. Each year's is taken to be spread evenly over it.

    Returns
    -------
    years : float
        NaN if nothing is invested, or if the project does not pay back within the horizon.
    reason : str
        Why the period is NaN, and otherwise empty.
    """
    if cash_flows[0] >= 0:
        return np.nan, "nothing is invested"
    balance = np.cumsum(cash_flows)
    if not (balance >= 0).any():
        return np.nan, "it does not pay back within the horizon"
    year = int(np.argmax(balance >= 0))
    return float(year - balance[year] / cash_flows[year]), ""
