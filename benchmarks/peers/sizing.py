"""The distribution method in plain NumPy and SciPy: the same closed forms, with no table and no compiler."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import gamma, gammaincc, ndtri

from windh2_solvers.constants import HOURS_PER_YEAR, KW_PER_MW, LOWER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.papers.zhang2019.cash_flows import Finance
from windh2_solvers.papers.zhang2019.parameters import BatteryCase, HydrogenCase

SHAPE, SCALE, FINANCE = 2.14, 0.34, Finance()
MEAN_FORECAST, HOURS = SCALE * gamma(1 + 1 / SHAPE), HOURS_PER_YEAR * FINANCE.annuity
KG_PER_MWH = 1 / LOWER_HEATING_VALUE_MWH_PER_KG
NODES, WEIGHTS = np.polynomial.legendre.leggauss(48)
SCORES = np.linspace(0, ndtri(0.99), 17)


class Margin:
    """The margin of actual output over the bid's wind part, at one reliability."""

    def __init__(self, case: HydrogenCase | BatteryCase, score: float) -> None:
        def quadrature(lowest: float) -> tuple[np.ndarray, np.ndarray]:
            errors = lowest + (7 - lowest) / 2 * (NODES + 1)
            weights = (7 - lowest) / 2 * WEIGHTS * np.exp(-(errors**2) / 2) / np.sqrt(2 * np.pi)
            return 1 / (1 - case.error_mean - case.error_sd * errors), weights

        bid = 1 / (1 - case.error_mean + case.error_sd * score)
        gains, self.weights = quadrature(-score)
        self.slopes, self.price = gains - bid, case.electricity_price_per_mwh + case.subsidy_per_mwh
        output = MEAN_FORECAST * np.dot(*quadrature(-7))
        shortfall = self.excess(0) - output + MEAN_FORECAST * bid
        self.income = self.price * (output - self.excess(0)) - case.imbalance_price_per_mwh * shortfall

    def survival(self, level: float) -> float:
        return np.exp(-((level / self.slopes / SCALE) ** SHAPE)) @ self.weights

    def excess(self, level: float) -> float:
        tails = gammaincc(1 + 1 / SHAPE, (level / self.slopes / SCALE) ** SHAPE)
        return MEAN_FORECAST * (self.slopes * tails) @ self.weights - level * self.survival(level)

    def level_exceeded(self, chance: float) -> float:
        if chance >= self.survival(0) or chance <= self.survival(5):
            return 0.0 if chance >= self.survival(0) else 5.0
        return brentq(lambda level: self.survival(level) - chance, 0, 5, xtol=1e-9)

    def discharge(self, power: float) -> float:
        return power - self.excess(0) + self.excess(power)


def _npv(case: HydrogenCase | BatteryCase, values: list[Callable[[float], float]]) -> float:
    """Scan each function of the score, and refine the two that scan best."""
    price = case.electricity_price_per_mwh + case.subsidy_per_mwh
    base = Margin(case, ndtri(case.imbalance_price_per_mwh / (case.imbalance_price_per_mwh + price))).income
    best, scans = base, [np.array([value(score) for score in SCORES]) for value in values]
    for scan, value in sorted(zip(scans, values, strict=True), key=lambda pair: -pair[0].max())[:2]:
        window = SCORES[max(scan.argmax() - 1, 0)], SCORES[min(scan.argmax() + 1, len(SCORES) - 1)]
        refined = minimize_scalar(lambda score, value=value: -value(score), bounds=window, method="bounded")
        best = max(best, scan.max(), -refined.fun)
    return HOURS * (best - base)


def hydrogen_npv(case: HydrogenCase) -> float:
    factors = FINANCE.cost_factors(0.04) * KW_PER_MW / HOURS
    electrolyser_rent = case.electrolyser_cost_per_kw * factors[int(case.electrolyser_life_years)]
    fuel_cell_rent = case.fuel_cell_cost_per_kw * factors[int(case.fuel_cell_life_years)]
    margin_per_kg = case.hydrogen_price_per_kg - case.hydrogen_storage_per_kg
    earns = KG_PER_MWH * case.electrolyser_efficiency * margin_per_kg + case.hydrogen_incentive_per_mwh
    pays = KG_PER_MWH * case.hydrogen_price_per_kg / case.fuel_cell_efficiency

    def value(score: float) -> float:
        margin = Margin(case, score)
        loss = pays + fuel_cell_rent - margin.price
        top = margin.level_exceeded(electrolyser_rent / earns) if earns > 0 else 0.0
        out = min(margin.level_exceeded((loss - electrolyser_rent) / (pays - earns)), 0.25)
        if out >= top:
            out = top = min(margin.level_exceeded(loss / pays), 0.25)
        stored = earns * (margin.excess(out) - margin.excess(top)) - electrolyser_rent * (top - out)
        return margin.income + (margin.price - fuel_cell_rent) * out - pays * margin.discharge(out) + stored

    return _npv(case, [value])


def battery_npv(case: BatteryCase) -> float:
    rents = (
        FINANCE.cost_factors(0.01) * KW_PER_MW / HOURS * case.battery_cost_per_kwh / case.depth_of_discharge
    )
    duty = (33000 * np.exp(-6.576 * case.depth_of_discharge) + 3277) / (0.95 * HOURS_PER_YEAR)

    def value(life: int, score: float) -> float:
        margin = Margin(case, score)

        def overuse(power: float) -> float:
            charge = margin.excess(power) - margin.excess(2 * power)
            return (margin.discharge(power) - min(duty / life * power, 0.95 * charge)) / power

        power = brentq(overuse, 1e-7, 1, xtol=1e-9) if overuse(1e-7) < 0 else 0.0
        return margin.income + (margin.price - rents[life]) * power

    lives = [
        life for life in range(1, 21) if rents[life] < case.electricity_price_per_mwh + case.subsidy_per_mwh
    ]
    return _npv(case, [lambda score, life=life: value(life, score) for life in lives])
