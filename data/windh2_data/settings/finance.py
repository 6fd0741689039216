"""Tax, debt, inflation and the trends of prices."""

from typing import Annotated

from pydantic import Field

from windh2_data.settings.base import Count, Number, Section, Share

Years = Annotated[Count, Field(ge=1, le=100)]
YearlyChange = Annotated[Number, Field(ge=-0.5, le=0.5)]


class FinanceSettings(Section):
    """How the recommended design is taxed and paid for. A rate is a share, such as 0.05 for 5%."""

    tax_rate: Annotated[Share, Field(lt=1)] = 0.0
    """The tax on earnings less depreciation. A loss offsets the farm's other income in the same year."""
    depreciation_years: Years = 10
    """The years over which each CAPEX item is depreciated, in a straight line."""
    debt_share: Annotated[Share, Field(lt=1)] = 0.0
    """The gearing: the share of the initial CAPEX that is borrowed."""
    interest_rate: Share = 0.05
    """The loan's nominal interest rate."""
    debt_years: Years = 12
    """The loan's term. It is repaid as an annuity, by the horizon if that is sooner."""
    inflation: YearlyChange = 0.0
    """Yearly inflation, which erodes the depreciation and the loan. All results stay in today's money."""
    electricity_trend: YearlyChange = 0.0
    """The yearly real change in the prices of power and imbalance, after the first year."""
    hydrogen_trend: YearlyChange = 0.0
    """The yearly real change in all prices of hydrogen, including the offtake contract's."""
    subsidy_trend: YearlyChange = 0.0
    """The yearly real change in the subsidy and the hydrogen incentive."""
    heat_trend: YearlyChange = 0.0
    """The yearly real change in the prices of heat."""
