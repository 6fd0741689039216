"""The ceiling of a replay: the same days, with perfect foresight of wind and prices."""

from windh2_solvers.optimisation.perfect_foresight import perfect
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.replay import ReplayPeriod, ReplayResult


def with_foresight(plant: Plant, period: ReplayPeriod, time_limit_s: float) -> ReplayResult:
    """Return the most profitable operation over a period, from one linear program, and its settlement.

    Parameters
    ----------
    plant : Plant
        The plant, whose devices are new on the period's first day.
    period : ReplayPeriod
        The days, with their wind and realised prices.
    time_limit_s : float
        The solver's time limit, in seconds.

    Returns
    -------
    ReplayResult
        Each store ends at the level at which it starts.
    """
    flows, start = perfect(
        plant,
        period.prices,
        wind_mw=period.wind_mw,
        step_h=period.step_h,
        month=period.expectations.clock.month[period.steps],
        age_days=period.age_days,
        time_limit_s=time_limit_s,
    )
    return period.settle(plant, flows, start)
