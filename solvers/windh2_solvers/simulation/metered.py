"""A plant's flows on a metered day: power as the meters read it, and the stores by their balances."""

from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.compiled import compiled_inner
from windh2_solvers.plant.devices import Plant
from windh2_solvers.simulation.balances import balance_meter, balance_stores
from windh2_solvers.simulation.contract_terms import ppa_power_mw
from windh2_solvers.simulation.records import FLOWS, Record, RecordArray, records


class Meters(NamedTuple):
    """The mean power that each meter read in each time step of a day, in MW."""

    export_mw: Floats
    """The export at the grid connection. Negative is import."""
    electrolyser_mw: Floats
    """The power into the electrolyser."""
    fuel_cell_mw: Floats
    """The power out of the fuel cell."""
    battery_mw: Floats
    """The power out of the battery. Negative is charging."""


def metered_rows(plant: Plant, meters: Meters) -> RecordArray:
    """Return a day's `FLOWS` with the metered powers, and the hydrogen that they make and use.

    Parameters
    ----------
    plant : Plant
        Its rated efficiencies turn power into hydrogen, without part load or ageing.
    meters : Meters
        The readings, in MW. A negative reading of the electrolyser or the fuel cell counts as 0.

    Returns
    -------
    RecordArray
        A row for each time step, for `complete_metered_rows` to finish.
    """
    electrolyser_mw, fuel_cell_mw = np.maximum([meters.electrolyser_mw, meters.fuel_cell_mw], 0)
    return records(
        FLOWS,
        len(meters.export_mw),
        export_mw=meters.export_mw,
        electrolyser_mw=electrolyser_mw,
        fuel_cell_mw=fuel_cell_mw,
        battery_charge_mw=np.maximum(-meters.battery_mw, 0),
        battery_discharge_mw=np.maximum(meters.battery_mw, 0),
        hydrogen_made_mw=plant.electrolyser.efficiency * electrolyser_mw,
        hydrogen_used_mw=fuel_cell_mw / plant.fuel_cell.efficiency,
    )


@compiled_inner
def complete_metered_rows(
    plant: Record, steps: RecordArray, wind_mw: Floats, position_mw: Floats, rows: RecordArray
) -> None:
    """Complete the rows of `metered_rows` by the balances that the simulation uses.

    Readings need not keep to the stores' limits. So the battery's level is cut to its capacity, and hydrogen
    that the fuel cell took from an empty tank counts as bought. The meters cannot tell which energy a store
    gives back, so only the wind of the same time step earns a subsidy. The power of a pay-as-produced PPA
    passes the same meter, and is taken off its reading.

    Parameters
    ----------
    plant : Record
        The `RATINGS`.
    steps : RecordArray
        The `CONDITIONS` of each time step.
    wind_mw, position_mw : ndarray
        The available wind and the cleared position in each time step, in MW.
    rows : RecordArray
        The state before the day, and then the day's rows, which are completed in place.
    """
    for t in range(len(steps)):
        out = rows[t + 1]
        out.commitment_mw = position_mw[t]
        out.ppa_mw = ppa_power_mw(plant, wind_mw[t])
        out.export_mw -= out.ppa_mw
        balance_meter(out)
        out.hydrogen_bought_mw = balance_stores(plant, steps[t], rows[t], out) - out.offtake_covered_mw
        out.battery_mwh = min(out.battery_mwh, plant.battery_mwh)
        paid_mw = out.export_mw if plant.sells_surplus else out.export_mw - out.surplus_sold_mw
        out.own_export_mw = min(max(paid_mw, 0.0), wind_mw[t] - out.ppa_mw)
