"""What a plant did in each time step, and the state in which that left it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.market.prices import Prices
from windh2_solvers.plant.devices import Plant


class PlantState(NamedTuple):
    """All that a plant carries from one time step to the next."""

    hydrogen_mwh: float = 0.0
    heat_mwh: float = 0.0
    battery_mwh: float = 0.0
    hydrogen_from_grid_mwh: float = 0.0
    """The part of the tank's hydrogen that was made with bought energy, and so can earn no subsidy."""
    battery_from_grid_mwh: float = 0.0
    """The part of the battery's charge that was bought."""
    stack_h: float = 0.0
    """The electrolyser's running hours since its stack was new."""
    matching_credit_mwh: float = 0.0
    """The farm's output in `matching_month` that the electrolyser has not yet claimed."""
    matching_month: float = 0.0
    """The month of that credit, which RFNBO temporal correlation does not let it outlast."""

    @classmethod
    def at_targets(cls, plant: Plant) -> "PlantState":
        """Return the state of a new plant, with its tanks at their targets and its battery empty."""
        return cls(hydrogen_mwh=plant.hydrogen_tank.target_mwh, heat_mwh=plant.heat_tank.target_mwh)

    @classmethod
    def at_start(cls, plant: Plant, prices: Prices) -> "PlantState":
        """Return the state in which a replay begins: `at_targets`, but with no hydrogen under a contract.

        A contract would pay for the tank's first content, which nobody has paid to make.
        """
        state = cls.at_targets(plant)
        return state._replace(hydrogen_mwh=0.0) if prices.offtake else state


class Flows(NamedTuple):
    """Mean powers in each time step, and the `PlantState` at its end. These balances hold:

    - wind − PPA − curtailed + fuel cell − electrolyser + discharge − charge = export
    - commitment − shortfall + surplus sold = export
    - surplus = surplus sold + curtailed
    - hydrogen made + bought − used − sold − offtake delivered = the tank's rise per hour
    - offtake delivered + replacement hydrogen = the offtake that is due
    - heat made + bought − sold − dumped − demand = the heat tank's rise per hour
    - charge × η − discharge / η = the battery's rise per hour, where η² is its round trip
    """

    commitment_mw: Floats
    """The cleared position. Negative is a purchase."""
    export_mw: Floats
    """The export at the meter, without `ppa_mw`. Negative is import."""
    ppa_mw: Floats
    """The wind that a pay-as-produced PPA takes. It shares the export limit, and is no part of a bid."""
    own_export_mw: Floats
    """The part of the export that began as the farm's wind, on which a subsidy and a CfD are paid."""
    shortfall_mw: Floats
    surplus_mw: Floats
    surplus_sold_mw: Floats
    curtailed_mw: Floats
    electrolyser_mw: Floats
    fuel_cell_mw: Floats
    battery_charge_mw: Floats
    battery_discharge_mw: Floats
    hydrogen_made_mw: Floats
    hydrogen_used_mw: Floats
    hydrogen_sold_mw: Floats
    hydrogen_bought_mw: Floats
    offtake_delivered_mw: Floats
    offtake_covered_mw: Floats
    """Replacement hydrogen: what is due under the contract, and must come from elsewhere."""
    heat_made_mw: Floats
    heat_dumped_mw: Floats
    heat_bought_mw: Floats
    heat_sold_mw: Floats
    hydrogen_mwh: Floats
    heat_mwh: Floats
    battery_mwh: Floats
    hydrogen_from_grid_mwh: Floats
    battery_from_grid_mwh: Floats
    stack_h: Floats
    matching_credit_mwh: Floats
    matching_month: Floats

    @classmethod
    def zeros(cls, steps: int) -> "Flows":
        """Return flows that are 0 in each of so many time steps."""
        return cls(*np.zeros((len(cls._fields), steps)))

    @classmethod
    def joined(cls, parts: Iterable["Flows"]) -> "Flows":
        """Return the flows of several runs, one after the other."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def state_after(self, step: int) -> PlantState:
        """Return the state at the end of the time step with this index; -1 is the last."""
        return PlantState(*(float(getattr(self, name)[step]) for name in PlantState._fields))
