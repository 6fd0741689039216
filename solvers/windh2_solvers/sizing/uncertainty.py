"""How a design's NPV moves with the uncertain prices, costs and lives, while its operation stays as it is."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from windh2_solvers.arrays import Floats
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.sizing import sobol
from windh2_solvers.sizing.design import Design
from windh2_solvers.sizing.levelised import power_cost
from windh2_solvers.sizing.repricing import items_priced_by
from windh2_solvers.sizing.valuation import Parameters, Valuation

_DRAWS_AT_ONCE = 4096


@dataclass(frozen=True)
class Uncertainty:
    """Each parameter is uniform in its range, independent of the others, and holds for the whole horizon.

    The middle of each range is the valuation's own value.
    """

    valuation: Valuation
    design: Design
    ranges: sobol.Ranges

    def spread(self, samples: int, seed: int) -> Floats:
        """The NPV at each of so many draws."""
        low, high = np.transpose(list(self.ranges.values()))
        return self.npvs(low + (high - low) * scipy.stats.qmc.Halton(len(low), rng=seed).random(samples))

    def indices(self, samples: int, seed: int) -> sobol.Indices | None:
        """The Sobol indices, in the order of the ranges. They are 0 for a parameter that moves nothing."""
        ends = np.array(list(self.ranges.values()))
        moved = np.eye(len(ends), dtype=bool)
        at_low, at_high = (self.npvs(np.where(moved, end, ends.mean(axis=1))) for end in ends.T)
        moves = np.abs(at_high - at_low) > 1e-9 * np.abs(at_high)
        ranges = {
            name: own if matters else (sum(own) / 2, sum(own) / 2)
            for (name, own), matters in zip(self.ranges.items(), moves, strict=True)
        }
        drawn = sobol.draw_cases(ranges, samples, seed)
        return sobol.analyse(ranges, self.npvs(drawn.reshape(-1, len(ranges))).reshape(len(drawn), -1), seed)

    def npvs(self, draws: Floats) -> Floats:
        """The NPV of each row of values of the parameters."""
        batches = np.array_split(draws, -(-len(draws) // _DRAWS_AT_ONCE))
        return np.concatenate(
            [self._npvs(dict(zip(self.ranges, own.T[..., None], strict=True))) for own in batches]
        )

    def _npvs(self, values: Mapping[str, Floats]) -> Floats:
        valuation, design, history = self.valuation, self.design, self.valuation.history
        parameters = valuation.parameters._replace(
            **{name: own for name, own in values.items() if name in Parameters._fields}
        )
        factors = {
            name: own / middle for name, own in values.items() if (middle := np.mean(self.ranges[name]))
        }
        gains = valuation.gains(design, parameters)
        made_kg, used_kg = gains["hydrogen_made_kg"], gains["hydrogen_used_kg"]

        # Under a contract a better electrolyser takes less power; without one, it makes more to sell.
        prices, factor = history.settled[history.steps], factors.get("electrolyser_efficiency", 1.0)
        if prices.offtake:
            gains["energy_sales"] = gains["energy_sales"] + (1 - 1 / factor) * power_cost(valuation, design)
        else:
            more_kg = (factor - 1) * made_kg
            gains["hydrogen_sales"] = gains["hydrogen_sales"] + more_kg * prices.hydrogen_per_kg.mean()
            gains["hydrogen_storage"] = (
                gains["hydrogen_storage"] - more_kg * prices.hydrogen_storage_per_kg.mean()
            )
        saved_mwh = (
            (1 - 1 / factors.get("fuel_cell_efficiency", 1.0)) * used_kg * HIGHER_HEATING_VALUE_MWH_PER_KG
        )
        gains["hydrogen_purchases"] = (
            gains["hydrogen_purchases"] + saved_mwh * prices.missing_hydrogen_per_mwh.mean()
        )

        for name, items in items_priced_by(prices).items():
            gains |= {item: gains[item] * factors.get(name, 1.0) for item in items}
        parts = valuation.parts(design, history.year(design), parameters)
        return valuation.present_value(valuation.cash_flows_of(parts, gains))
