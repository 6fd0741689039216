"""A plant's day-ahead positions from PyPSA's rolling horizon, on what each gate expected."""

import numpy as np

from benchmarks.peers.networks import SOLVER, network_of
from markets import Trading
from windh2_solvers.arrays import Floats
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG as MWH_PER_KG


def pypsa_positions_mw(trading: Trading) -> Floats:
    """For a battery, and an electrolyser with a tank and a contract, on days of 24 hours.

    A window is one day, since a gate has no forecast beyond it.
    """
    plant, prices = trading.plant, trading.expectations.at_gate[trading.steps]
    spot, battery, network = prices.electricity_per_mwh, plant.battery, network_of(len(trading.steps))
    network.add("Bus", ["power", "hydrogen"])
    wind_mw = trading.expectations.median_wind_mw[trading.steps]
    network.add("Generator", "wind", bus="power", p_nom=1.0, p_max_pu=wind_mw)
    network.add("Generator", "export", bus="power", sign=-1, p_nom=plant.export_limit_mw, marginal_cost=-spot)
    bought = spot + prices.import_fee_per_mwh
    network.add("Generator", "import", bus="power", p_nom=plant.import_limit_mw, marginal_cost=bought)
    network.add("Load", "customer", bus="hydrogen", p_set=prices.offtake_mw)
    replacement = prices.offtake.cover_per_kg / MWH_PER_KG
    network.add(
        "Generator", "replacement", bus="hydrogen", p_nom=prices.offtake_mw.max(), marginal_cost=replacement
    )
    network.add(
        "Link",
        "electrolyser",
        bus0="power",
        bus1="hydrogen",
        p_nom=plant.electrolyser.power_mw,
        efficiency=plant.electrolyser.efficiency,
    )
    network.add("Store", "tank", bus="hydrogen", e_nom=plant.hydrogen_tank.capacity_mwh)
    network.add(
        "StorageUnit",
        "battery",
        bus="power",
        p_nom=battery.power_mw,
        max_hours=battery.capacity_mwh / battery.power_mw,
        efficiency_store=battery.one_way_efficiency,
        efficiency_dispatch=battery.one_way_efficiency,
        marginal_cost=battery.wear_per_mwh,
    )
    network.optimize.optimize_with_rolling_horizon(horizon=24, include_objective_constant=False, **SOLVER)
    traded_mw = network.generators_t.p
    return np.asarray(traded_mw["export"] - traded_mw["import"])
