"""Settlement: what each time step earns. Plans, replays and sizing all use it."""

from typing import NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.prices import Prices
from windh2_solvers.plant.devices import Plant


class IncomeSources(NamedTuple):
    """The profit of each time step by where it comes from. The eight add up to it."""

    spot: Floats
    """All that passed the meter, at the electricity price."""
    imbalance: Floats
    """What deviations from the commitment earned beyond that price; as a rule, a loss."""
    hydrogen: Floats
    heat: Floats
    fees: Floats
    wear: Floats
    subsidy: Floats
    power_contract: Floats


class Income(NamedTuple):
    """The parts of the profit, in money for each time step. Costs are negative."""

    energy_sales: Floats
    """The commitment (under firm settlement, what was delivered of it), and the surplus that was sold."""
    subsidy: Floats
    imbalance: Floats
    """The shortfall, at the imbalance price."""
    hydrogen_sales: Floats
    hydrogen_storage: Floats
    hydrogen_purchases: Floats
    hydrogen_incentive: Floats
    heat_purchases: Floats
    tank_change: Floats
    """The hydrogen tank's rise, at what spare hydrogen sells for."""
    offtake_sales: Floats
    offtake_cover: Floats
    """The cost of replacement hydrogen."""
    heat_sales: Floats
    import_fees: Floats
    battery_wear: Floats
    power_contract: Floats
    """All that a CfD or a PPA pays. Power that a pay-as-produced PPA takes is not in `energy_sales`."""
    hydrogen_premium: Floats

    @property
    def profit(self) -> Floats:
        """The sum of all parts in each time step."""
        return np.asarray(np.sum(self, axis=0))


def settle(flows: Flows, prices: Prices, plant: Plant, start: PlantState, step_h: float) -> Income:
    """Return the income of each time step, item by item.

    Each item is price × power × `step_h`. The commitment is paid as `Prices` describes::

        market: spot × commitment − up × shortfall + down × surplus sold
        firm:   price × (commitment − shortfall) − fine × shortfall + surplus price × surplus sold

    A power contract pays as `PowerContract` describes. The hydrogen premium is paid on all the hydrogen that
    is made, since under RFNBO temporal correlation the models make no other than matched hydrogen.

    Parameters
    ----------
    flows : Flows
        The plant's operation.
    prices : Prices
        The prices of the same time steps.
    plant : Plant
        It gives the cost of the battery's wear.
    start : PlantState
        The state before the first time step, from which the hydrogen tank's change is counted.
    step_h : float
        The length of a time step, in hours.

    Returns
    -------
    Income
        Money in each time step, in the currency of the prices.

    References
    ----------
    Zhang et al. 2019, Eq. 2-6, to which the market is added here.
    """

    def worth(price_per_mwh: Floats | float, power_mw: Floats) -> Floats:
        return step_h * price_per_mwh * power_mw

    paid_mw = flows.commitment_mw if prices.market else flows.commitment_mw - flows.shortfall_mw
    surplus_per_mwh = prices.surplus_per_mwh if prices.sells_surplus else 0.0
    contract_per_mwh = (
        prices.offtake.price_per_kg / HIGHER_HEATING_VALUE_MWH_PER_KG if prices.offtake else 0.0
    )
    sale_per_mwh = prices.spare_hydrogen_per_mwh if prices.offtake else prices.hydrogen_cost_per_mwh
    return Income(
        energy_sales=worth(prices.electricity_per_mwh, paid_mw)
        + worth(surplus_per_mwh, flows.surplus_sold_mw),
        subsidy=worth(prices.paid_subsidy_per_mwh, flows.own_export_mw + flows.ppa_mw),
        imbalance=-worth(prices.imbalance_per_mwh, flows.shortfall_mw),
        hydrogen_sales=worth(sale_per_mwh, flows.hydrogen_sold_mw),
        hydrogen_storage=-worth(sale_per_mwh - prices.spare_hydrogen_per_mwh, flows.hydrogen_sold_mw),
        hydrogen_purchases=-worth(prices.missing_hydrogen_per_mwh, flows.hydrogen_bought_mw),
        hydrogen_incentive=worth(prices.hydrogen_incentive_per_mwh, flows.electrolyser_mw),
        heat_purchases=-worth(prices.heat_per_mwh, flows.heat_bought_mw),
        tank_change=prices.spare_hydrogen_per_mwh * np.diff(flows.hydrogen_mwh, prepend=start.hydrogen_mwh),
        offtake_sales=worth(contract_per_mwh, prices.offtake_mw),
        offtake_cover=-worth(prices.missing_hydrogen_per_mwh, flows.offtake_covered_mw),
        heat_sales=worth(prices.heat_sale_per_mwh, flows.heat_sold_mw),
        import_fees=worth(prices.import_fee_per_mwh, np.minimum(flows.export_mw, 0)),
        battery_wear=-worth(plant.battery.wear_per_mwh, flows.battery_discharge_mw),
        power_contract=step_h
        * prices.contract_terms.income_per_h(prices.electricity_per_mwh, flows.own_export_mw, flows.ppa_mw),
        hydrogen_premium=worth(prices.hydrogen_premium_per_mwh, flows.hydrogen_made_mw),
    )


def by_source(income: Income, flows: Flows, prices: Prices, step_h: float) -> IncomeSources:
    """Regroup an income by its source, so that `imbalance` is what knowing the wind would have saved.

    Parameters
    ----------
    income : Income
        The result of `settle`.
    flows, prices, step_h
        The arguments that `settle` was given.

    Returns
    -------
    IncomeSources
        Money in each time step, with the same sum as `income`.
    """
    spot = step_h * prices.electricity_per_mwh * flows.export_mw
    return IncomeSources(
        spot=spot,
        imbalance=income.energy_sales + income.imbalance - spot,
        hydrogen=income.hydrogen_sales
        + income.hydrogen_storage
        + income.hydrogen_purchases
        + income.hydrogen_incentive
        + income.tank_change
        + income.offtake_sales
        + income.offtake_cover
        + income.hydrogen_premium,
        heat=income.heat_purchases + income.heat_sales,
        fees=income.import_fees,
        wear=income.battery_wear,
        subsidy=income.subsidy,
        power_contract=income.power_contract,
    )
