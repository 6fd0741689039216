"""A plant's flows as its meters read them, in the form that the settlement takes."""

from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.prices import Prices
from windh2_solvers.plant.devices import Plant


class Meters(NamedTuple):
    export_mw: Floats
    electrolyser_mw: Floats
    fuel_cell_mw: Floats
    battery_mw: Floats
    """Negative is charging."""


def metered_flows(
    plant: Plant,
    prices: Prices,
    start: PlantState,
    meters: Meters,
    *,
    position_mw: Floats,
    wind_mw: Floats,
    step_h: float,
) -> Flows:
    """Power is as metered. Hydrogen and heat follow from it at the rated efficiencies, by `Flows`' balances.

    The meters cannot tell whose energy a store gives back, so only the wind of the same time step earns a
    subsidy.
    """
    export_mw, (electrolyser_mw, fuel_cell_mw) = meters.export_mw, np.maximum(meters[1:3], 0)
    charge_mw, discharge_mw = np.maximum(-meters.battery_mw, 0), np.maximum(meters.battery_mw, 0)
    made_mw, used_mw = (
        plant.electrolyser.efficiency * electrolyser_mw,
        fuel_cell_mw / plant.fuel_cell.efficiency,
    )
    heat_mw = plant.electrolyser_heat_share * electrolyser_mw + plant.fuel_cell_heat_share * fuel_cell_mw
    one_way = plant.battery.one_way_efficiency
    hydrogen = _filled(
        start.hydrogen_mwh, plant.hydrogen_tank.capacity_mwh, made_mw - used_mw - prices.offtake_mw, step_h
    )
    heat = _filled(start.heat_mwh, plant.heat_tank.capacity_mwh, heat_mw - plant.heat_demand_mw, step_h)
    battery = _filled(
        start.battery_mwh, plant.battery.capacity_mwh, one_way * charge_mw - discharge_mw / one_way, step_h
    )
    covered_mw, surplus_mw = (
        np.minimum(hydrogen.lacking_mw, prices.offtake_mw),
        np.maximum(export_mw - position_mw, 0),
    )
    paid_mw = export_mw if prices.sells_surplus else export_mw - surplus_mw
    return Flows.zeros(len(export_mw))._replace(
        commitment_mw=position_mw,
        export_mw=export_mw,
        own_export_mw=np.clip(paid_mw, 0, np.maximum(wind_mw, 0)),
        shortfall_mw=np.maximum(position_mw - export_mw, 0),
        surplus_mw=surplus_mw,
        surplus_sold_mw=surplus_mw,
        electrolyser_mw=electrolyser_mw,
        fuel_cell_mw=fuel_cell_mw,
        battery_charge_mw=charge_mw,
        battery_discharge_mw=discharge_mw,
        hydrogen_made_mw=made_mw,
        hydrogen_used_mw=used_mw,
        hydrogen_sold_mw=hydrogen.spare_mw,
        hydrogen_bought_mw=hydrogen.lacking_mw - covered_mw,
        offtake_delivered_mw=prices.offtake_mw - covered_mw,
        offtake_covered_mw=covered_mw,
        heat_made_mw=heat_mw,
        heat_bought_mw=heat.lacking_mw,
        heat_sold_mw=heat.spare_mw,
        hydrogen_mwh=hydrogen.level_mwh,
        heat_mwh=heat.level_mwh,
        battery_mwh=battery.level_mwh,
    )


class _Store(NamedTuple):
    level_mwh: Floats
    spare_mw: Floats
    lacking_mw: Floats


def _filled(level_mwh: float, capacity_mwh: float, inflow_mw: Floats, step_h: float) -> _Store:
    levels_mwh = np.empty_like(inflow_mw)
    beyond_mw = np.empty_like(inflow_mw)
    for step, own_mw in enumerate(inflow_mw):
        unbounded_mwh = level_mwh + step_h * own_mw
        levels_mwh[step] = level_mwh = min(max(unbounded_mwh, 0.0), capacity_mwh)
        beyond_mw[step] = (unbounded_mwh - level_mwh) / step_h
    return _Store(levels_mwh, np.maximum(beyond_mw, 0), np.maximum(-beyond_mw, 0))
