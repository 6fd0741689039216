"""The whole plant sized in PyPSA, with perfect foresight, on the same history and costs."""

import numpy as np

from benchmarks.peers.networks import SOLVER, network_of
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG as MWH_PER_KG
from windh2_solvers.sizing.design import SIZES, Design
from windh2_solvers.sizing.valuation import Valuation

_PLENTY_MW = 1e4


def pypsa_design(valuation: Valuation, like: Design) -> tuple[Design, float, float]:
    """The design, the NPV that the LP promises for it, and the seconds that highspy alone took.

    An LP cannot let lives and ageing follow the operation, so it is given those of `like`, which has
    every device. It has no minimum load, and accepts a contract if there is one.
    """
    history, terms = valuation.history, valuation.terms
    prices, health = history.settled[history.steps], valuation.typical_health(like)
    plant, wind_mw = history.plant(like, health), history.expectations.wind_mw[history.steps].clip(min=0)
    annuity_years, year = terms.discount_factors[1:].sum(), valuation.projection.totals(like)
    parts = valuation.capex_items(like, year)

    def cost(size: str, *names: str) -> float:
        """Of one unit of a size, for the length of the history."""
        more = valuation.capex_items(like.changed({size: getattr(like, size) + 1}), year)
        unit_costs = (
            sum(parts[name].costs(terms.horizon_years)) * (more[name].cost / parts[name].cost - 1)
            for name in names
        )
        return -valuation.mean(terms.present_value(unit_costs)) / annuity_years * history.years

    network = network_of(len(wind_mw))
    network.add("Bus", ["power", "hydrogen", "battery", "heat"])

    def trade(name: str, bus: str, price: object, most_mw: float = _PLENTY_MW, sign: int = 1) -> None:
        network.add("Generator", name, bus=bus, sign=sign, p_nom=most_mw, marginal_cost=sign * price)

    def link(name: str, start: str, end: str, **attributes: object) -> None:
        network.add("Link", name, bus0=start, bus1=end, p_nom_extendable=True, **attributes)

    spot = prices.electricity_per_mwh
    network.add("Generator", "wind", bus="power", p_nom=1.0, p_max_pu=wind_mw)
    trade("export", "power", spot, plant.export_limit_mw, sign=-1)
    trade("import", "power", spot + prices.import_fee_per_mwh, plant.import_limit_mw)
    trade("heating", "heat", prices.heat_per_mwh)
    trade("cooling", "heat", 0.0, sign=-1)
    network.add("Generator", "standing", bus="heat", sign=-1, p_nom_extendable=True, p_min_pu=1.0)
    income = 0.0
    if prices.offtake:
        network.add("Load", "customer", bus="hydrogen", p_set=prices.offtake_mw)
        trade("replacement", "hydrogen", prices.offtake.cover_per_kg / MWH_PER_KG)
        income = prices.offtake.price_per_kg * prices.offtake.kg_per_h.sum()
    trade("sale", "hydrogen", prices.hydrogen_value_per_mwh * (prices.offtake is None), sign=-1)
    making, burning, one_way = (
        plant.electrolyser.efficiency,
        plant.fuel_cell.efficiency,
        plant.battery.round_trip**0.5,
    )
    link(
        "electrolyser",
        "power",
        "hydrogen",
        efficiency=making,
        bus2="heat",
        efficiency2=plant.electrolyser_heat_share,
        capital_cost=cost("electrolyser_mw", "electrolyser", "stack"),
        p_nom_max=plant.capacity_mw,
    )
    # PyPSA rates a link by what goes into it.
    link(
        "fuel cell",
        "hydrogen",
        "power",
        efficiency=burning,
        capital_cost=burning * cost("fuel_cell_mw", "fuel_cell"),
    )
    link("charge", "power", "battery", efficiency=one_way, capital_cost=cost("battery_mw", "battery"))
    link(
        "discharge",
        "battery",
        "power",
        efficiency=one_way,
        marginal_cost=one_way * plant.battery.wear_per_mwh,
    )
    for bus, capital_cost in (
        ("hydrogen", cost("hydrogen_tank_kg", "hydrogen_tank") / MWH_PER_KG),
        ("battery", cost("battery_mwh", "battery")),
    ):
        network.add(
            "Store", f"{bus} store", bus=bus, e_nom_extendable=True, e_cyclic=True, capital_cost=capital_cost
        )

    model = network.optimize.create_model(include_objective_constant=False)
    rated = {name: model["Link-p_nom"].sel(name=name, drop=True) for name in network.links.index}
    loss_per_mw = plant.heat_demand_mw / (like.electrolyser_mw + like.fuel_cell_mw)
    model.add_constraints(rated["charge"] == one_way * rated["discharge"])
    model.add_constraints(
        model["Generator-p_nom"].sel(name="standing", drop=True)
        == loss_per_mw * (rated["electrolyser"] + burning * rated["fuel cell"])
    )
    network.optimize.solve_model(**SOLVER)
    power_mw, stored_mwh = network.links["p_nom_opt"], network.stores["e_nom_opt"]
    design = Design(
        electrolyser_mw=power_mw["electrolyser"],
        hydrogen_tank_kg=stored_mwh["hydrogen store"] / MWH_PER_KG,
        fuel_cell_mw=burning * power_mw["fuel cell"],
        battery_mw=power_mw["charge"],
        battery_mwh=stored_mwh["battery store"],
    )
    alone = np.minimum(wind_mw, plant.export_limit_mw) @ spot.clip(min=0)
    promised = (income - network.objective - alone) * annuity_years / history.years
    design = design.changed({name: round(getattr(design, name), 6) + 0.0 for name in SIZES})
    return design, promised, model.solver_model.getRunTime()
