"""The plant and its prices as the compiled kernels take them.

A kernel gets NumPy records, because a record is passed as one pointer and still has named fields.
"""

from typing import Any, NamedTuple

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.market.flows import Flows, PlantState
from windh2_solvers.market.prices import Prices
from windh2_solvers.plant.devices import Plant
from windh2_solvers.plant.efficiency import load_bands

Record = Any
"""One element of a structured array. Its fields are attributes in a kernel."""
RecordArray = Any
"""A structured array."""

UNBOUNDED = 1e15
"""Stands for infinity where it may be multiplied by 0."""
TIE_BREAK_PER_MWH = 1e-6
"""Makes a store take power that would otherwise be lost."""
DEVICES = 5
"""The number of devices that make offers, the wind included."""
MOST_SEGMENTS = 48
MOST_OFFERS = 4 * MOST_SEGMENTS + 64


def _floats(*names: str) -> list[tuple[str, type]]:
    return [(name, np.float64) for name in names]


FLOWS = np.dtype(_floats(*Flows._fields))
"""A time step of `Flows`. It also serves as the state from which the next one starts."""

CONDITIONS = np.dtype(
    _floats(
        "spot_per_mwh",
        "up_per_mwh",  # What a shortfall is expected to cost, before support.
        "down_per_mwh",  # What a surplus is expected to bring, before support.
        "held_from_per_mwh",  # From this spot price to the next, a bid holds its stores to their schedule.
        "held_to_per_mwh",
        "support_per_mwh",  # The subsidy and a CfD's top-up that are paid at this spot price.
        "full_subsidy_per_mwh",  # The subsidy at a spot price that is not negative.
        "is_exempt",  # 1 if the hour's mean spot price lifts RFNBO temporal correlation, or else 0.
        "exempt_up_to_per_mwh",  # The spot price at which it would just do so, if the hour kept its shape.
        "spare_hydrogen_per_mwh",
        "missing_hydrogen_per_mwh",
        "incentive_per_mwh",
        "heat_per_mwh",
        "offtake_mw",
        "expected_wind_mw",
        "wind_error_mw",  # The typical distance of the wind from what is expected.
        "electrolyser_efficiency",  # This field and the next two are degraded to the day's age.
        "fuel_cell_efficiency",
        "battery_capacity_mwh",
        "month",
    )
)
"""All that varies by time step, and is known before the wind is."""

CURVE = np.dtype(
    [
        ("segments", np.int64),
        ("upper_mwh", np.float64, MOST_SEGMENTS + 2),
        ("per_mwh", np.float64, MOST_SEGMENTS + 2),
    ]
)
"""A store's value curve: the level at which each segment ends, and its falling value per MWh."""

ORDER = np.dtype(
    [
        ("length", np.int64),
        ("per_mwh", np.float64, MOST_OFFERS),
        ("amount", np.float64, MOST_OFFERS),
        ("device", np.int64, MOST_OFFERS),
        ("usable_mw", np.float64, MOST_OFFERS),  # What the minimum load leaves of the amount.
        ("taken_mw", np.float64, MOST_OFFERS),  # What the last dispatch took of it.
    ]
)
"""Offers by rising price. An amount is in MW in a merit order, and in MWh in a store's moves."""

FLEXIBILITY = np.dtype([("more", np.uint8, DEVICES), ("less", np.uint8, DEVICES)])
"""By device, whether the hydrogen tank lets it export more, or less, than a time step's schedule says."""

METER = np.dtype(_floats("lowest_mw", "highest_mw", "position_mw", "up_per_mwh", "down_per_mwh"))
"""The grid in one time step: the range of the export, the position, and the prices on either side of it."""

BAND = np.dtype(_floats("upper_mw", "factor"))
"""A band of `LoadBands`, or a point of the part-load curve."""

RATINGS = np.dtype(
    _floats(
        "step_h",
        "export_limit_mw",
        "import_limit_mw",
        "electrolyser_mw",
        "minimum_load_mw",
        "full_load_factor",
        "stack_decay_per_h",
        "stack_life_h",
        "fuel_cell_mw",
        "hydrogen_tank_mwh",
        "battery_mw",
        "battery_mwh",  # The capacity of the new battery.
        "battery_efficiency",
        "battery_wear_per_mwh",
        "heat_tank_mwh",
        "heat_target_mwh",
        "heat_demand_mw",
        "exchanger_efficiency",
        "preheat_share",
        "heat_sale_per_mwh",
        "import_fee_per_mwh",
        "hydrogen_premium_per_mwh",
        "cfd_share",
        "strike_per_mwh",
        "ppa_share",  # That of a pay-as-produced PPA.
    )
    + [
        (name, np.bool_)
        for name in (
            "sells_surplus",
            "subsidy_at_negative_spot",
            "has_offtake",
            "buys_hydrogen",
            "matches_hourly",
            "matches_monthly",
        )
    ],
    align=True,
)
"""All that is the same in every time step."""


class InformationSet(NamedTuple):
    """What is known of every day of the calendar at one moment: at its gate closure, or once it has begun."""

    steps: RecordArray
    """The `CONDITIONS` of each time step."""
    hydrogen_end_per_mwh: Floats
    """The terminal values of the hydrogen tank: a row for each day, and a column for each segment."""
    battery_end_per_mwh: Floats
    """The terminal values of the battery, in the same form."""


class KernelWorkspace(NamedTuple):
    """A plant as the kernels take it, and their scratch arrays, which hold the longest day."""

    ratings: RecordArray
    """One record of `RATINGS`."""
    bands: RecordArray
    """The electrolyser's load bands, by which its offers are ranked."""
    points: RecordArray
    """The points of its part-load curve, by which it makes hydrogen."""
    hydrogen: RecordArray
    """The hydrogen tank's value `CURVE` before each time step, and after the last."""
    battery: RecordArray
    """The battery's value `CURVE` at the same moments."""
    load_mw: Floats
    """The power that the electrolyser is expected to take in each time step."""
    orders: RecordArray
    """The merit order of each time step of the day that was bid last, as an `ORDER`."""
    flexibilities: RecordArray
    """The `FLEXIBILITY` of those time steps."""
    scratch_orders: RecordArray
    """Two more records of `ORDER`."""
    meters: RecordArray
    """One record of `METER`."""
    rows: RecordArray
    """The `FLOWS` of a projected day."""
    curves: BidCurves
    """The curves of the day that was bid last."""


def records(dtype: np.dtype[Any], length: int, **fields: Any) -> RecordArray:
    """Return a structured array with these fields set, and the others 0."""
    array = np.zeros(length, dtype)
    for name, values in fields.items():
        array[name] = values
    return array


def ratings_of(plant: Plant, prices: Prices, step_h: float) -> RecordArray:
    """Return all that the kernels need of a plant and its prices that is the same in every time step.

    Parameters
    ----------
    plant : Plant
        The plant. An infinite export limit or stack life becomes `UNBOUNDED`.
    prices : Prices
        The prices, of which only the constant terms and the rules of settlement and the contracts are read.
    step_h : float
        The length of a time step, in hours.

    Returns
    -------
    RecordArray
        One record of `RATINGS`.
    """
    electrolyser, battery, heat_tank = plant.electrolyser, plant.battery, plant.heat_tank
    bands = load_bands(electrolyser)
    return records(
        RATINGS,
        1,
        step_h=step_h,
        export_limit_mw=min(plant.export_limit_mw, UNBOUNDED),
        import_limit_mw=min(plant.import_limit_mw, electrolyser.power_mw + battery.power_mw),
        electrolyser_mw=electrolyser.power_mw,
        minimum_load_mw=electrolyser.minimum_load * electrolyser.power_mw,
        full_load_factor=bands.factor @ np.diff(bands.upper_load, prepend=0),
        stack_decay_per_h=-np.log1p(-electrolyser.degradation_per_1000_h) / 1000,
        stack_life_h=min(electrolyser.stack_life_h, UNBOUNDED),
        fuel_cell_mw=plant.fuel_cell.power_mw,
        hydrogen_tank_mwh=plant.hydrogen_tank.capacity_mwh,
        battery_mw=battery.power_mw if battery.capacity_mwh > 0 else 0.0,
        battery_mwh=battery.capacity_mwh,
        battery_efficiency=battery.one_way_efficiency,
        battery_wear_per_mwh=battery.wear_per_mwh,
        heat_tank_mwh=heat_tank.capacity_mwh,
        heat_target_mwh=heat_tank.target_mwh,
        heat_demand_mw=plant.heat_demand_mw,
        exchanger_efficiency=heat_tank.exchanger_efficiency,
        preheat_share=plant.preheat_share,
        heat_sale_per_mwh=prices.heat_sale_per_mwh,
        import_fee_per_mwh=prices.import_fee_per_mwh,
        hydrogen_premium_per_mwh=prices.hydrogen_premium_per_mwh,
        cfd_share=prices.contract_terms.cfd_share,
        strike_per_mwh=prices.contract_terms.price_per_mwh,
        ppa_share=prices.contract_terms.ppa_share,
        sells_surplus=prices.sells_surplus,
        subsidy_at_negative_spot=prices.subsidy_at_negative_spot,
        has_offtake=prices.offtake is not None,
        buys_hydrogen=plant.hydrogen_tank.has_supply and prices.offtake is None,
        matches_hourly=prices.matching == "hourly",
        matches_monthly=prices.matching == "monthly",
    )


def rows_from(start: PlantState, steps: int) -> RecordArray:
    """Return `FLOWS` with a state in the first row, and then an empty row for each time step."""
    rows = np.zeros(steps + 1, FLOWS)
    rows[:1] = records(FLOWS, 1, **start._asdict())
    return rows


def flows_of(rows: RecordArray) -> Flows:
    """Return a copy of rows of `FLOWS` as `Flows`, which has an array for each field."""
    return Flows(*np.ascontiguousarray(rows.view(np.float64).reshape(len(rows), len(Flows._fields)).T))
