"""A day plan beside PyPSA, and the tracking limit beside RSOME."""

import statistics
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.peers.dispatch import pypsa_commitment, rsome_deviation_share
from benchmarks.timing import budget, ratio, timed
from markets import operator_of_a_day
from support import in_memory
from windh2_assets.steps.forecast.scenario_model import ModelChoice
from windh2_assets.steps.inputs.days import days_of
from windh2_assets.steps.inputs.prices import SitePrices
from windh2_assets.steps.plant.model import plant_of
from windh2_solvers.arrays import Floats
from windh2_solvers.market.flows import PlantState
from windh2_solvers.optimisation.day import DayAhead, Limits, Outlook
from windh2_solvers.optimisation.outcome import describe, run_scenarios
from windh2_solvers.optimisation.planner import Planner
from windh2_solvers.optimisation.robust import deviation_share
from windh2_solvers.optimisation.stochastic_commitment import commit_per_step

LIMITS = Limits(risk=0.05, tolerance_mwh=43.2, radius_mwh=0.2)


def main() -> None:
    run = in_memory("demo-2019")
    site, plant = run.site, plant_of(run.rows("dispatch_plant"))
    days = days_of(run.rows("wind_history"), site.farm, site.clock)
    model = ModelChoice(name="history", seed=1, error_bound=0.2).on(days)
    prices = SitePrices(farm=site.farm, settings=site.prices, price_history=None)

    def outlook_of(day: int) -> Outlook:
        steps = days.calendar.steps(day)
        scenarios_pu, _ = model.draw(day, 100)
        ahead = DayAhead(
            day=0,
            forecast_mw=plant.capacity_mw * days.forecast_pu[steps],
            scenarios_mw=plant.capacity_mw * scenarios_pu,
        )
        operator = operator_of_a_day(plant, prices.at(days.times[steps]), ahead.scenarios_mw)
        return ahead.outlook(operator, PlantState.at_targets(plant))

    outlooks = [outlook_of(day) for day in range(300, 308)]

    def profit(day: Outlook, commitment_mw: Floats) -> float:
        flows = run_scenarios(operator_of_a_day(plant, day.prices, day.scenarios_mw), day, commitment_mw)
        return describe(plant, day, LIMITS, commitment_mw=commitment_mw, flows=flows).expected_profit

    planner = Planner(plant)
    ours_by_day_s, peers_by_day_s, our_profits, peer_profits = [], [], [], []
    for day in outlooks:
        ours_s, our_plan_mw = timed(partial(commit_per_step, planner, day, LIMITS))
        peer_s, peer_plan_mw = timed(partial(pypsa_commitment, plant, day, LIMITS))
        ours_by_day_s.append(ours_s)
        peers_by_day_s.append(peer_s)
        our_profits.append(profit(day, our_plan_mw))
        peer_profits.append(profit(day, peer_plan_mw))
    agree = np.allclose(our_profits, peer_profits, rtol=2e-3)
    print(
        f"The plans' profits differ by at most {np.abs(np.divide(our_profits, peer_profits) - 1).max():.2%} "
        "on a day"
    )
    later_s = statistics.mean(ours_by_day_s[1:]), statistics.mean(peers_by_day_s[1:])
    ratio("A day plan of 100 scenarios in a series, beside PyPSA", *later_s, agree, 20)
    ratio("The first of them", ours_by_day_s[0], peers_by_day_s[0], agree, 5)

    fewer = [replace(day, scenarios_mw=day.scenarios_mw[:40]) for day in outlooks]
    solves = [timed(partial(commit_per_step, planner, day, LIMITS)) for day in fewer]
    warm_s = [seconds for seconds, _ in solves[1:]]
    budget("A warm solve with 40 scenarios", statistics.mean(warm_s), 0.2)

    wind_mw = outlooks[0].scenarios_mw
    committed_mwh = 0.8 * wind_mw.sum(axis=1).mean()
    ours_s, share = timed(lambda: deviation_share(wind_mw.sum(axis=1), committed_mwh, LIMITS), 99)
    peer_s, peer_share = timed(lambda: rsome_deviation_share(wind_mw, committed_mwh, LIMITS))
    ratio("The robust tracking limit, beside RSOME", ours_s, peer_s, abs(share - peer_share) < 1e-6)
