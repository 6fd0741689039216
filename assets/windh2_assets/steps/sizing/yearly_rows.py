"""The tables of sizing that follow a design year by year: its operation, cash flows and financing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from windh2_solvers.arrays import Floats
from windh2_solvers.finance.terms import PURCHASES, CashFlows, total
from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.reshaping import PriceFigures
from windh2_solvers.sizing.valuation import Valuation

_NOT_OPERATING = (*PURCHASES, "residual_value")


@dataclass(frozen=True)
class YearlyRows:
    """One design's years, in each case of the outlook and as their weighted mean."""

    valuation: Valuation
    design: Design

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the design's rows of each table."""
        valuation, cases = self.valuation, self.valuation.projection.cases
        flows = {item: self._by_case(series) for item, series in self._case_flows.items()}
        case_flows = [
            self._by_item(pd.DataFrame({item: rows[number] for item, rows in flows.items()})).assign(
                case=case
            )
            for number, case in enumerate(cases)
        ]
        npvs = {
            "case": list(cases),
            "weight": list(cases.values()),
            "npv": valuation.terms.present_value(self._case_flows.values()) + 0.0,
        }
        return {
            "sizing_cases": pd.DataFrame(npvs),
            "sizing_projection": self._projection(),
            "sizing_cash_flows": self._by_item(self.cash_flows),
            "sizing_case_cash_flows": pd.concat(case_flows),
            "sizing_financing": self.financing,
        }

    @cached_property
    def cash_flows(self) -> pd.DataFrame:
        """The weighted mean cash flows, with a row for each year and a column for each item."""
        flows = self._case_flows
        return (
            pd.DataFrame({item: self.valuation.mean_series(series) for item, series in flows.items()}) + 0.0
        )

    @cached_property
    def financing(self) -> pd.DataFrame:
        """The debt service of the weighted mean cash flows, and what it leaves to the owners."""
        valuation, terms, flows = self.valuation, self.valuation.terms, self.cash_flows
        cash, operating = flows.sum(axis=1).to_numpy(), flows.drop(columns=list(_NOT_OPERATING))
        equity = terms.financing.equity(cash, operating.sum(axis=1).to_numpy())
        items = valuation.capex_items(self.design, valuation.projection.totals(self.design)).values()
        reserve = terms.dated(
            valuation.mean_series(total(item.reserve(terms.horizon_years) for item in items))
        )
        before_tax = operating.drop(columns="tax").sum(axis=1).to_numpy()
        columns = {
            "year": flows.index,
            "calendar_year": self._calendar_years,
            "project_cash": cash,
            "depreciation": terms.financing.depreciation(-flows[list(PURCHASES)].sum(axis=1).to_numpy()),
            "loan": equity.loan.drawn + 0.0,
            "interest": equity.loan.interest,
            "repayment": equity.loan.repayment,
            "tax_saved": equity.tax_saved,
            "equity_cash": equity.cash,
            "dscr": equity.dscr,
            "reserve": reserve,
            "dscr_after_reserve": equity.loan.coverage(before_tax - reserve),
        }
        return pd.DataFrame(columns)

    @cached_property
    def _case_flows(self) -> CashFlows:
        return self.valuation.cash_flows(self.design)

    @property
    def _calendar_years(self) -> range:
        """The calendar year at whose end each cash flow falls."""
        terms = self.valuation.terms
        end = self.valuation.projection.start_year + terms.horizon_years
        return range(end - len(terms.discount_factors), end)

    def _by_case(self, series: Floats) -> Floats:
        return series + np.zeros((len(self.valuation.projection.cases), 1))

    def _by_item(self, flows: pd.DataFrame) -> pd.DataFrame:
        years = flows.assign(year=flows.index, calendar_year=self._calendar_years)
        return years.melt(["year", "calendar_year"], var_name="item", value_name="amount")

    def _projection(self) -> pd.DataFrame:
        projection, design = self.valuation.projection, self.design
        gains, years = (
            self.valuation.new_gains(design),
            self._calendar_years[-self.valuation.terms.horizon_years :],
        )
        series = dict(zip(PriceFigures._fields, projection.price_figures, strict=True)) | {
            "gain": gains["profit"],
            "hydrogen_made_kg": gains["hydrogen_made_kg"],
            "electrolyser_mwh": gains["electrolyser_mwh"],
            "electrolyser_full_load_h": gains["electrolyser_mwh"] / (design.electrolyser_mw or np.nan),
            "battery_discharge_mwh": gains["battery_discharge_mwh"],
            "battery_full_load_h": gains["battery_discharge_mwh"] / (design.battery_mw or np.nan),
        }
        index = pd.MultiIndex.from_product([list(projection.cases), years], names=["case", "calendar_year"])
        return pd.DataFrame({name: rows[:, 1:].ravel() for name, rows in series.items()}, index).reset_index()
