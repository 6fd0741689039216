"""The per-step day plan in PyPSA, and the tracking limit in RSOME."""

import logging

import numpy as np
import pandas as pd
import pypsa
import rsome
from rsome import dro

from windh2_solvers.arrays import Floats
from windh2_solvers.dispatch.day import Limits, Outlook
from windh2_solvers.dispatch.plant import Plant

for library in ("pypsa", "linopy"):
    logging.getLogger(library).setLevel(logging.ERROR)
pypsa.options.api.legacy_string_dtype = True  # Its default, which it otherwise warns about.


def pypsa_commitment(plant: Plant, day: Outlook, limits: Limits) -> Floats:
    """Firm settlement with flat prices and the shortfall limit: a copy of the plant for each scenario."""
    count, steps = day.scenarios_mw.shape
    names, tariff, network = pd.Index([f"s{k}" for k in range(count)]), day.tariff, pypsa.Network()
    network.set_snapshots(range(steps))

    def add(kind: str, suffix: str, **attributes: object) -> None:
        network.add(kind, names + suffix, **attributes)

    def by_step(values: Floats, suffix: str) -> pd.DataFrame:
        return pd.DataFrame(np.broadcast_to(values, (count, steps)).T, network.snapshots, names + suffix)

    for bus in (" power", " hydrogen", " heat"):
        add("Bus", bus)
    add("Generator", " wind", bus=names + " power", p_nom=1.0, p_max_pu=by_step(day.scenarios_mw, " wind"))
    for suffix, bus, sign, price in (
        (" commitment", " power", -1, -tariff.commitment_value[0]),
        (" shortfall", " power", 1, tariff.shortfall_cost[0]),
        (" bought", " hydrogen", 1, tariff.hydrogen[0]),
        (" sold", " hydrogen", -1, -tariff.hydrogen_sale[0]),
        (" heating", " heat", 1, tariff.heat[0]),
        (" dumped", " heat", -1, 0.0),
    ):
        most_mw = plant.export_limit_mw if suffix == " commitment" else 1e4
        add("Generator", suffix, bus=names + bus, sign=sign, p_nom=most_mw, marginal_cost=price / count)
    add("Load", " standing", bus=names + " heat", p_set=plant.heat_demand_mw)
    out = plant.fuel_cell_efficiency
    for suffix, source, sink, rating_mw, efficiency, heat in (
        (
            " electrolyser",
            " power",
            " hydrogen",
            plant.electrolyser_mw,
            plant.electrolyser_efficiency,
            plant.electrolyser_heat_share,
        ),
        (
            " fuel cell",
            " hydrogen",
            " power",
            plant.fuel_cell_mw / out,
            out,
            plant.fuel_cell_heat_share * out,
        ),
    ):
        buses = {"bus0": names + source, "bus1": names + sink, "bus2": names + " heat"}
        add("Link", suffix, **buses, p_nom=rating_mw, efficiency=efficiency, efficiency2=heat)
    for bus, size_mwh, start_mwh, target_mwh in zip(
        (" hydrogen", " heat"),
        (plant.hydrogen_tank_mwh, plant.heat_tank_mwh),
        day.tanks,
        plant.targets,
        strict=True,
    ):
        lowest = by_step((np.arange(steps) == steps - 1) * target_mwh / size_mwh, f"{bus} tank")
        add("Store", f"{bus} tank", bus=names + bus, e_nom=size_mwh, e_initial=start_mwh, e_min_pu=lowest)

    model = network.optimize.create_model(include_objective_constant=False)
    power, commitment = (
        model["Generator-p"],
        model.add_variables(coords=[network.snapshots], name="commitment"),
    )
    model.add_constraints(power.sel(name=list(names + " commitment")) == commitment)
    losses = power.sel(name=list(names + " shortfall")).sum("snapshot")
    tails, threshold = (
        model.add_variables(0, coords=[(names + " shortfall").rename("name")]),
        model.add_variables(),
    )
    model.add_constraints(tails + threshold >= losses)
    model.add_constraints(
        threshold + tails.sum() / (count * limits.risk)
        <= limits.tolerance_mwh - limits.radius_mwh / limits.risk
    )
    network.optimize.solve_model(
        solver_name="highs", io_api="direct", solver_options={"output_flag": False, "threads": 1}
    )
    return commitment.solution.to_numpy()


def rsome_deviation_share(scenarios_mw: Floats, committed_mwh: float, limits: Limits) -> float:
    """The smallest share whose worst-case CVaR over the Wasserstein ball is at most 0."""
    count, steps = scenarios_mw.shape
    model = dro.Model(count)
    wind, distance = model.rvar(steps), model.rvar()
    ball = model.ambiguity()
    for scenario in range(count):
        ball[scenario].suppset(rsome.norm(wind - scenarios_mw[scenario], 1) <= distance)
    ball.exptset(rsome.E(distance) <= limits.radius_mwh)
    ball.probset(model.p == 1 / count)
    share, threshold = model.dvar(), model.dvar()
    model.minsup(share, ball)
    loss = (1 - share) * wind.sum() - committed_mwh
    model.st(
        rsome.E(rsome.maxof((loss - threshold) * (1 / limits.risk) + threshold, threshold)) <= 0, share >= 0
    )
    model.solve(display=False)
    return float(model.get())
