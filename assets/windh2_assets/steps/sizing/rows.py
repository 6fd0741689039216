"""The investment appraisal of one design, as rows of the sizing tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from windh2_assets.steps.sizing.bounds import BOUND_OF
from windh2_assets.steps.sizing.history import SizingInputs
from windh2_solvers.arrays import Floats
from windh2_solvers.finance.financing import internal_rate_of_return, payback_years
from windh2_solvers.sizing import levelised
from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.recommendation import (
    SearchResult,
    Sensitivities,
    SizingProblem,
    at_bounds,
    sensitivities_of,
)
from windh2_solvers.sizing.sobol import Ranges
from windh2_solvers.sizing.uncertainty import Uncertainty
from windh2_solvers.sizing.valuation import PURCHASES, Valuation

_FORESIGHT_LIMIT_S = 3600.0


@dataclass(frozen=True, kw_only=True)
class Appraisal:
    """The investment appraisal of any design at one site. It can be sent to a worker process.

    Attributes
    ----------
    problem : SizingProblem
        The constraints of the search.
    valuation : Valuation
        The cash flow model.
    ranges : Ranges
        The range of each uncertain parameter.
    spread_samples : int
        The number of Monte Carlo draws of the NPV.
    seed : int
        The seed of those draws.
    backtest_days : range
        The days that the backtest replays, on which the gain is also reported.
    """

    problem: SizingProblem
    valuation: Valuation
    ranges: Ranges
    spread_samples: int
    seed: int
    backtest_days: range

    @classmethod
    def of(cls, inputs: SizingInputs, problem: SizingProblem, valuation: Valuation) -> "Appraisal":
        """Return the appraisal with the site's ranges, draws and backtest days."""
        sizing = inputs.assumptions.sizing
        return cls(
            problem=problem,
            valuation=valuation,
            ranges=inputs.assumptions.ranges,
            spread_samples=sizing.spread_samples,
            seed=sizing.seed,
            backtest_days=inputs.backtest_days,
        )

    def key_figures(self, design: Design) -> dict[str, Any]:
        """Return the returns, the NPV's percentiles and the yearly gain, which need no further search."""
        figures, _ = self._returns(design)
        spread = _spread_columns(self._npv_samples(design))
        return figures | spread | {"yearly_gain": self._yearly_gain(design)}

    def tables(self, result: SearchResult) -> dict[str, pd.DataFrame]:
        """Return the rows of each sizing table for one technology's search result."""
        valuation, design = self.valuation, result.design
        sensitivities = sensitivities_of(self.problem, valuation, result)
        flows, spread = self._cash_flows(design), self._npv_samples(design)
        hydrogen_cost = levelised.lcoh_per_kg(valuation, design)
        figures, undefined = self._returns(design)
        if np.isnan((break_even := sensitivities.break_even).value):
            undefined["break_even"] = f"it {break_even.loses} loses, whatever that price or cost"
        if np.isnan(sensitivities.npv_other_months):
            undefined["npv_other_months"] = "the history has no alternate months"
        row = {
            **self._design_columns(design),
            **self._operation_columns(design),
            **self._sensitivity_columns(design, sensitivities),
            **figures,
            **_spread_columns(spread),
            "undefined": "; ".join(f"{name}: {why}" for name, why in undefined.items() if why) or None,
            "at_bounds": bounds_reached(self.problem, valuation, result) or None,
            "money": "real",
        }
        grid = [self._design_columns(trial) | {"npv": npv} for trial, npv in sensitivities.grid.items()]
        cash_flows = flows.reset_index(names="year").melt("year", var_name="item", value_name="amount")
        by_year = pd.DataFrame(sensitivities.npv_by_year.items(), columns=["calendar_year", "npv"])
        return {
            "sizing_recommendation": pd.DataFrame([row]),
            "sizing_cash_flows": cash_flows,
            "sizing_financing": self._financing(flows),
            "sizing_hydrogen_cost": pd.DataFrame(hydrogen_cost.items(), columns=["item", "cost_per_kg"]),
            "sizing_grid": pd.DataFrame(grid),
            "sizing_spread": pd.DataFrame({"draw": np.arange(len(spread)) + 1, "npv": spread}),
            "sizing_years": by_year.astype({"calendar_year": int, "npv": float}),
        }

    def _cash_flows(self, design: Design) -> pd.DataFrame:
        return pd.DataFrame(self.valuation.cash_flows(design)) + 0.0

    def _npv_samples(self, design: Design) -> Floats:
        return Uncertainty(self.valuation, design, self.ranges).sample_npvs(self.spread_samples, self.seed)

    def _yearly_gain(self, design: Design) -> float:
        history = self.valuation.history
        return history.year(design).profit - history.year(self.valuation.base).profit

    def _design_columns(self, design: Design) -> dict[str, float]:
        return design._asdict() | {"reliability": self.valuation.history.mean_reliability(design)}

    def _operation_columns(self, design: Design) -> dict[str, Any]:
        valuation, history = self.valuation, self.valuation.history
        year, base = history.year(design), history.year(valuation.base)
        in_backtest = history.days >= self.backtest_days.start
        capex_items = valuation.capex_items(design, year)
        return {
            "yearly_gain": self._yearly_gain(design),
            "backtest_days_gain": (year.day_profits - base.day_profits)[in_backtest].sum(),
            "power_cost_per_mwh": levelised.power_cost_per_mwh(valuation, design),
            "spilled_share": year.spilled_share,
            "base_spilled_share": base.spilled_share,
            "hydrogen_made_kg": year.totals["hydrogen_made_kg"],
            "battery_life_years": capex_items["battery"].life_years if design.has_battery else np.nan,
            "stack_life_years": capex_items["stack"].life_years if design.electrolyser_mw else np.nan,
            "base_reliability": history.mean_reliability(valuation.base),
            "base_follows_prices": valuation.base.reliability is None,
            "history_years": history.years,
        }

    def _sensitivity_columns(self, design: Design, sensitivities: Sensitivities) -> dict[str, Any]:
        npv_perfect = self.valuation.npv_with_foresight(design, _FORESIGHT_LIMIT_S) if design.builds else 0.0
        return {
            "npv_perfect": npv_perfect,
            "npv_fitted_months": sensitivities.npv_fitted_months,
            "npv_other_months": sensitivities.npv_other_months,
            "break_even": sensitivities.break_even.value,
            "break_even_of": sensitivities.break_even.of,
            "loses": sensitivities.break_even.loses,
        }

    def _financing(self, flows: pd.DataFrame) -> pd.DataFrame:
        financing, cash = self.valuation.terms.financing, flows.sum(axis=1).to_numpy()
        purchases = -flows[list(PURCHASES)].sum(axis=1).to_numpy()
        equity = financing.equity(cash, cash + purchases - flows["residual_value"].to_numpy())
        columns = {
            "year": flows.index,
            "project_cash": cash,
            "depreciation": financing.depreciation(purchases),
            "loan": equity.loan.drawn,
            "interest": equity.loan.interest,
            "repayment": equity.loan.repayment,
            "tax_saved": equity.tax_saved,
            "equity_cash": equity.cash,
            "dscr": equity.dscr,
        }
        return pd.DataFrame(columns)

    def _returns(self, design: Design) -> tuple[dict[str, float], dict[str, str]]:
        """Return the NPV, CAPEX, IRRs, payback, DSCR and LCOH or LCOS, and the reason for each NaN."""
        financing = self._financing(flows := self._cash_flows(design))
        cash = financing["project_cash"].to_numpy()
        if design.has_hydrogen:
            hydrogen_cost = levelised.lcoh_per_kg(self.valuation, design)
            cost = sum(hydrogen_cost.values()) if hydrogen_cost else np.nan
        else:
            cost = levelised.lcos_per_mwh(self.valuation, design)
        no_output = "it puts nothing out" if design.builds else "nothing is built"
        lowest_dscr = financing["dscr"].min()
        explained = {
            "irr": internal_rate_of_return(cash),
            "equity_irr": internal_rate_of_return(financing["equity_cash"].to_numpy()),
            "payback_years": payback_years(cash),
            "lowest_dscr": (lowest_dscr, "there is no debt" if np.isnan(lowest_dscr) else ""),
            "levelised_cost": (cost, no_output if np.isnan(cost) else ""),
        }
        figures = {name: value for name, (value, _) in explained.items()}
        figures |= {"npv": self.valuation.npv(design), "investment": 0.0 - flows["investment"][0]}
        return figures, {name: why for name, (_, why) in explained.items()}


def bounds_reached(problem: SizingProblem, valuation: Valuation, result: SearchResult) -> str:
    """Return the settings whose bound is active at a search result, separated by commas."""
    names = at_bounds(problem.space_of(result.technology, valuation), result.design)
    return ", ".join(f"sizing.{BOUND_OF.get(name, name)}" for name in names)


def _spread_columns(npvs: Floats) -> dict[str, float]:
    p10, p50, p90 = np.percentile(npvs, [10, 50, 90])
    return {"npv_p10": p10, "npv_p50": p50, "npv_p90": p90, "loss_chance": float(np.mean(npvs < 0))}
