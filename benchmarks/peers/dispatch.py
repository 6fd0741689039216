"""The per-step day plan in PyPSA, and the tracking limit in RSOME."""

import numpy as np
import pandas as pd
import rsome
from rsome import dro

from benchmarks.peers.networks import SOLVER, network_of
from windh2_solvers.arrays import Floats
from windh2_solvers.optimisation.day import Limits, Outlook
from windh2_solvers.plant.devices import HeatTank, HydrogenTank, Plant


def pypsa_commitment(plant: Plant, day: Outlook, limits: Limits) -> Floats:
    """Firm settlement with flat prices and the shortfall limit: a copy of the plant for each scenario."""
    count, steps = day.scenarios_mw.shape
    names, prices, network = pd.Index([f"s{k}" for k in range(count)]), day.prices, network_of(steps)

    def add(kind: str, suffix: str, **attributes: object) -> None:
        network.add(kind, names + suffix, **attributes)

    def by_step(values: Floats, suffix: str) -> pd.DataFrame:
        return pd.DataFrame(np.broadcast_to(values, (count, steps)).T, network.snapshots, names + suffix)

    for bus in (" power", " hydrogen", " heat"):
        add("Bus", bus)
    add("Generator", " wind", bus=names + " power", p_nom=1.0, p_max_pu=by_step(day.scenarios_mw, " wind"))

    def add_trade(suffix: str, *, bus: str, sign: int, price: float, most_mw: float = 1e4) -> None:
        add("Generator", suffix, bus=names + bus, sign=sign, p_nom=most_mw, marginal_cost=price / count)

    def add_tank(suffix: str, *, bus: str, tank: HydrogenTank | HeatTank, start_mwh: float) -> None:
        add("Store", suffix, bus=names + bus, e_nom=tank.capacity_mwh, e_initial=start_mwh)

    value = prices.commitment_value_per_mwh[0]
    add_trade(" commitment", bus=" power", sign=-1, price=-value, most_mw=plant.export_limit_mw)
    add_trade(" shortfall", bus=" power", sign=1, price=prices.shortfall_cost_per_mwh[0])
    # Power from bought hydrogen earns no subsidy.
    forgone = plant.fuel_cell.efficiency * prices.subsidy_per_mwh[0]
    add_trade(" bought", bus=" hydrogen", sign=1, price=prices.hydrogen_cost_per_mwh[0] + forgone)
    add_trade(" sold", bus=" hydrogen", sign=-1, price=-prices.hydrogen_value_per_mwh[0])
    add_trade(" heating", bus=" heat", sign=1, price=prices.heat_per_mwh[0])
    add_trade(" dumped", bus=" heat", sign=-1, price=0.0)
    add("Load", " standing", bus=names + " heat", p_set=plant.heat_demand_mw)
    add(
        "Link",
        " electrolyser",
        bus0=names + " power",
        bus1=names + " hydrogen",
        bus2=names + " heat",
        p_nom=plant.electrolyser.power_mw,
        efficiency=plant.electrolyser.efficiency,
        efficiency2=plant.electrolyser_heat_share,
    )
    # PyPSA rates a link by what goes into it.
    add(
        "Link",
        " fuel cell",
        bus0=names + " hydrogen",
        bus1=names + " power",
        bus2=names + " heat",
        p_nom=plant.fuel_cell.power_mw / plant.fuel_cell.efficiency,
        efficiency=plant.fuel_cell.efficiency,
        efficiency2=plant.fuel_cell_heat_share * plant.fuel_cell.efficiency,
    )
    add_tank(" hydrogen tank", bus=" hydrogen", tank=plant.hydrogen_tank, start_mwh=day.state.hydrogen_mwh)
    add_tank(" heat tank", bus=" heat", tank=plant.heat_tank, start_mwh=day.state.heat_mwh)

    model = network.optimize.create_model(include_objective_constant=False)
    for suffix, tank, price in (
        (" hydrogen tank", plant.hydrogen_tank, prices.hydrogen_cost_per_mwh[0]),
        (" heat tank", plant.heat_tank, prices.heat_per_mwh[0]),
    ):
        lacking = model.add_variables(0, coords=[(names + suffix).rename("name")])
        at_end = model["Store-e"].sel(name=list(names + suffix), snapshot=steps - 1)
        model.add_constraints(at_end + lacking >= tank.target_mwh)
        model.objective += price / count * lacking.sum()
    power = model["Generator-p"]
    commitment = model.add_variables(coords=[network.snapshots], name="commitment")
    model.add_constraints(power.sel(name=list(names + " commitment")) == commitment)
    losses = power.sel(name=list(names + " shortfall")).sum("snapshot")
    tails = model.add_variables(0, coords=[(names + " shortfall").rename("name")])
    threshold = model.add_variables()
    model.add_constraints(tails + threshold >= losses)
    model.add_constraints(
        threshold + tails.sum() / (count * limits.risk)
        <= limits.tolerance_mwh - limits.radius_mwh / limits.risk
    )
    network.optimize.solve_model(**SOLVER)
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
