"""The investment appraisal of one design, as rows of the sizing tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from windh2_assets.steps.sizing.bounds import BOUND_OF
from windh2_assets.steps.sizing.history import SizingInputs
from windh2_assets.steps.sizing.yearly_rows import YearlyRows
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
from windh2_solvers.sizing.reshaping import figures_of
from windh2_solvers.sizing.sobol import Ranges
from windh2_solvers.sizing.uncertainty import CASE, Uncertainty
from windh2_solvers.sizing.valuation import Valuation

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
        sizing, has_cases = inputs.assumptions.sizing, len(valuation.projection.cases) > 1
        return cls(
            problem=problem,
            valuation=valuation,
            ranges=inputs.assumptions.ranges | ({CASE: (0.0, 1.0)} if has_cases else {}),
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
        spread = self._npv_samples(design)
        hydrogen_cost = levelised.lcoh_per_kg(valuation, design)
        figures, undefined = self._returns(design)
        if np.isnan((break_even := sensitivities.break_even).value):
            undefined["break_even"] = f"it {break_even.loses} loses, whatever that price or cost"
        if np.isnan((break_even := sensitivities.break_even_spot).value):
            undefined["break_even_spot_per_mwh"] = f"it {break_even.loses} loses, whatever the price of power"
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
        by_year = pd.DataFrame(sensitivities.npv_by_year.items(), columns=["calendar_year", "npv"])
        return YearlyRows(valuation, design).tables() | {
            "sizing_recommendation": pd.DataFrame([row]),
            "sizing_hydrogen_cost": pd.DataFrame(hydrogen_cost.items(), columns=["item", "cost_per_kg"]),
            "sizing_grid": pd.DataFrame(grid),
            "sizing_spread": pd.DataFrame({"draw": np.arange(len(spread)) + 1, "npv": spread}),
            "sizing_years": by_year.astype({"calendar_year": int, "npv": float}),
        }

    def _npv_samples(self, design: Design) -> Floats:
        return Uncertainty(self.valuation, design, self.ranges).sample_npvs(self.spread_samples, self.seed)

    def _yearly_gain(self, design: Design) -> float:
        return self.valuation.yearly_mean(self.valuation.new_gains(design)["profit"])

    def _design_columns(self, design: Design) -> dict[str, float]:
        return design._asdict() | {"reliability": self.valuation.history.mean_reliability(design)}

    def _operation_columns(self, design: Design) -> dict[str, Any]:
        valuation, history = self.valuation, self.valuation.history
        totals, base = valuation.projection.totals(design), valuation.projection.totals(valuation.base)
        day_gains = history.year(design).day_profits - history.year(valuation.base).day_profits
        lives = {name: item.life_years for name, item in valuation.capex_items(design, totals).items()}
        return {
            "yearly_gain": self._yearly_gain(design),
            "backtest_days_gain": day_gains[history.days >= self.backtest_days.start].sum(),
            "power_cost_per_mwh": levelised.power_cost_per_mwh(valuation, design),
            "spilled_share": min(valuation.yearly_mean(totals["spilled_share"]), 1.0),
            "base_spilled_share": min(valuation.yearly_mean(base["spilled_share"]), 1.0),
            "hydrogen_made_kg": valuation.yearly_mean(totals["hydrogen_made_kg"]),
            "battery_life_years": valuation.mean(lives["battery"]) if design.has_battery else np.nan,
            "stack_life_years": valuation.mean(lives["stack"]) if design.electrolyser_mw else np.nan,
            "base_reliability": history.mean_reliability(valuation.base),
            "base_follows_prices": valuation.base.reliability is None,
            "history_years": history.years,
            "history_yearly_gain": day_gains.sum() / history.years,
            "history_spot_per_mwh": figures_of(history).spot_mean_per_mwh,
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
            "break_even_spot_per_mwh": sensitivities.break_even_spot.value,
            "loses_at_spot": sensitivities.break_even_spot.loses,
        }

    def _returns(self, design: Design) -> tuple[dict[str, float], dict[str, str]]:
        """Return the NPV, CAPEX, IRRs, payback, DSCR and LCOH or LCOS, and the reason for each NaN."""
        financing = YearlyRows(self.valuation, design).financing
        cash = financing["project_cash"].to_numpy()
        if design.has_hydrogen:
            hydrogen_cost = levelised.lcoh_per_kg(self.valuation, design)
            cost = sum(hydrogen_cost.values()) if hydrogen_cost else np.nan
        else:
            cost = levelised.lcos_per_mwh(self.valuation, design)
        no_output = "it puts nothing out" if design.builds else "nothing is built"
        lowest_dscr = financing["dscr"].min()
        no_debt = "there is no debt" if np.isnan(lowest_dscr) else ""
        explained = {
            "irr": internal_rate_of_return(cash),
            "equity_irr": internal_rate_of_return(financing["equity_cash"].to_numpy()),
            "payback_years": payback_years(cash),
            "lowest_dscr": (lowest_dscr, no_debt),
            "lowest_dscr_after_reserve": (financing["dscr_after_reserve"].min(), no_debt),
            "levelised_cost": (cost, no_output if np.isnan(cost) else ""),
        }
        figures = {name: value for name, (value, _) in explained.items()}
        figures |= {"npv": self.valuation.npv(design), "investment": self.valuation.capex(design)}
        return figures, {name: why for name, (_, why) in explained.items()}


def bounds_reached(problem: SizingProblem, valuation: Valuation, result: SearchResult) -> str:
    """Return the settings whose bound is active at a search result, separated by commas."""
    names = at_bounds(problem.space_of(result.technology, valuation), result.design)
    return ", ".join(f"sizing.{BOUND_OF.get(name, name)}" for name in names)


def _spread_columns(npvs: Floats) -> dict[str, float]:
    p10, p50, p90 = np.percentile(npvs, [10, 50, 90])
    return {"npv_p10": p10, "npv_p50": p50, "npv_p90": p90, "loss_chance": float(np.mean(npvs < 0))}
