"""A day plan beside PyPSA, and the tracking limit beside RSOME."""

import statistics
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.peers.dispatch import pypsa_commitment, rsome_deviation_share
from benchmarks.timing import budget, ratio, timed
from windh2_assets.run import Run
from windh2_assets.stages.days import days_of, tariff_at
from windh2_assets.stages.plant import plant_of
from windh2_assets.stages.scenarios import model_of
from windh2_data.settings.loading import load_site
from windh2_data.store.store import Store
from windh2_solvers.arrays import Floats
from windh2_solvers.dispatch.day import Limits, Outlook
from windh2_solvers.dispatch.outcome import describe, run_scenarios
from windh2_solvers.dispatch.per_step import commit_per_step
from windh2_solvers.dispatch.planner import Planner
from windh2_solvers.dispatch.robust import deviation_share

LIMITS = Limits(risk=0.05, tolerance_mwh=43.2, radius_mwh=0.2)


def main() -> None:
    run = Run(load_site("demo"), Store(), stored=False)
    days, plant = days_of(run), plant_of(run)
    outlooks = [
        Outlook(
            90 * days.forecast_pu[steps],
            90 * model_of(run, days).draw(day, 100)[0],
            tariff_at(run, days.times[steps]),
            plant.targets,
            1.0,
        )
        for day in range(300, 308)
        for steps in [days.calendar.steps(day)]
    ]

    def profit(day: Outlook, commitment_mw: Floats) -> float:
        return describe(
            plant, day, LIMITS, commitment_mw, run_scenarios(plant, day, commitment_mw)
        ).expected_profit

    planner = Planner(plant)
    turns = [
        (
            timed(partial(commit_per_step, planner, day, LIMITS)),
            timed(partial(pypsa_commitment, plant, day, LIMITS)),
        )
        for day in outlooks
    ]
    ours, peers = zip(*turns, strict=True)
    profits = [
        [profit(day, plan) for day, (_, plan) in zip(outlooks, own, strict=True)] for own in (ours, peers)
    ]
    agree = np.allclose(*profits, rtol=2e-3)
    later_s = [statistics.mean(seconds for seconds, _ in own[1:]) for own in (ours, peers)]
    ratio("A day plan of 100 scenarios in a series, beside PyPSA", *later_s, agree, 20)
    ratio("The first of them", ours[0][0], peers[0][0], agree, 5)

    fewer = [replace(day, scenarios_mw=day.scenarios_mw[:40]) for day in outlooks]
    warm_s = [timed(lambda day=day: commit_per_step(planner, day, LIMITS))[0] for day in fewer][1:]
    budget("A warm solve with 40 scenarios", statistics.mean(warm_s), 0.2)

    wind_mw = outlooks[0].scenarios_mw
    committed_mwh = 0.8 * wind_mw.sum(axis=1).mean()
    ours_s, share = timed(lambda: deviation_share(wind_mw.sum(axis=1), committed_mwh, LIMITS), 99)
    peer_s, peer_share = timed(lambda: rsome_deviation_share(wind_mw, committed_mwh, LIMITS))
    ratio("The robust tracking limit, beside RSOME", ours_s, peer_s, abs(share - peer_share) < 1e-6)
