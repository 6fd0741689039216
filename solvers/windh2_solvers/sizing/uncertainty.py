"""Monte Carlo and Sobol analysis of a design's NPV over uncertain prices, costs and lives."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from windh2_solvers.arrays import Floats
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.sizing import sobol
from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.levelised import power_cost
from windh2_solvers.sizing.repricing import price_effects
from windh2_solvers.sizing.valuation import CostParameters, Valuation

_DRAWS_AT_ONCE = 4096


@dataclass(frozen=True)
class Uncertainty:
    """The distribution of one design's NPV, with its operation held fixed.

    Each parameter is uniform in its range, is independent of the others, and holds for the whole horizon. A
    draw reprices the replayed operation, and does not replay it.

    Attributes
    ----------
    valuation : Valuation
        The valuation at the midpoint of every range.
    design : Design
        The design to value.
    ranges : sobol.Ranges
        The lowest and highest value of each parameter, by the name of its setting.
    """

    valuation: Valuation
    design: Design
    ranges: sobol.Ranges

    def sample_npvs(self, samples: int, seed: int) -> Floats:
        """Return the NPVs of `samples` quasi-random draws from a scrambled Halton sequence."""
        low, high = np.transpose(list(self.ranges.values()))
        return self.npvs(low + (high - low) * scipy.stats.qmc.Halton(len(low), rng=seed).random(samples))

    def sobol_indices(self, samples: int, seed: int) -> dict[str, Floats] | None:
        """Return the NPV's Sobol indices as `sobol.analyse` does, with 0 for a parameter without effect."""
        ends = np.array(list(self.ranges.values()))
        one_at_a_time = np.eye(len(ends), dtype=bool)
        at_low, at_high = (self.npvs(np.where(one_at_a_time, end, ends.mean(axis=1))) for end in ends.T)
        has_effect = np.abs(at_high - at_low) > 1e-9 * np.abs(at_high)
        ranges = {
            name: bounds if matters else (sum(bounds) / 2, sum(bounds) / 2)
            for (name, bounds), matters in zip(self.ranges.items(), has_effect, strict=True)
        }
        drawn = sobol.draw_cases(ranges, samples, seed)
        return sobol.analyse(ranges, self.npvs(drawn.reshape(-1, len(ranges))).reshape(len(drawn), -1), seed)

    def npvs(self, draws: Floats) -> Floats:
        """Return the NPV of each row of `draws`, whose columns follow `ranges`."""
        batches = np.array_split(draws, -(-len(draws) // _DRAWS_AT_ONCE))
        columns = (dict(zip(self.ranges, batch.T[..., None], strict=True)) for batch in batches)
        return np.concatenate([self._npvs(values) for values in columns])

    def _npvs(self, values: Mapping[str, Floats]) -> Floats:
        valuation, design, history = self.valuation, self.design, self.valuation.history
        parameters = valuation.parameters._replace(
            **{name: draws for name, draws in values.items() if name in CostParameters._fields}
        )
        factors = {
            name: draws / midpoint
            for name, draws in values.items()
            if (midpoint := np.mean(self.ranges[name]))
        }
        gains = valuation.gains(design, parameters)
        made_kg, used_kg = gains["hydrogen_made_kg"], gains["hydrogen_used_kg"]

        # Under a contract a better electrolyser takes less power; without one, it makes more to sell.
        prices, factor = history.settled[history.steps], factors.get("electrolyser_efficiency", 1.0)
        if prices.offtake:
            gains["energy_sales"] = gains["energy_sales"] + (1 - 1 / factor) * power_cost(valuation, design)
        else:
            extra_kg = (factor - 1) * made_kg
            sales = extra_kg * prices.hydrogen_per_kg.mean()
            storage = extra_kg * prices.hydrogen_storage_per_kg.mean()
            gains["hydrogen_sales"] = gains["hydrogen_sales"] + sales
            gains["hydrogen_storage"] = gains["hydrogen_storage"] - storage
        saved_kg = (1 - 1 / factors.get("fuel_cell_efficiency", 1.0)) * used_kg
        saved = saved_kg * HIGHER_HEATING_VALUE_MWH_PER_KG * prices.missing_hydrogen_per_mwh.mean()
        gains["hydrogen_purchases"] = gains["hydrogen_purchases"] + saved

        for name, effect in price_effects(prices).items():
            gains |= {item: gains[item] * factors.get(name, 1.0) for item in effect.items}
        capex_items = valuation.capex_items(design, history.year(design), parameters)
        return valuation.present_value(valuation.cash_flows_of(capex_items, gains))
