"""A plant's flows as the columns that the time steps of a plan and of the backtest share."""

from windh2_solvers.arrays import Floats
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.market.flows import Flows


def flow_columns(wind_mw: Floats, flows: Flows, step_h: float) -> dict[str, Floats]:
    """Return the flows by column name, with the wind in MW and the hydrogen also in kg."""
    kg_per_mwh = 1 / HIGHER_HEATING_VALUE_MWH_PER_KG
    return flows._asdict() | {
        "wind_mw": wind_mw,
        "hydrogen_kg": kg_per_mwh * flows.hydrogen_mwh,
        "offtake_delivered_kg": kg_per_mwh * step_h * flows.offtake_delivered_mw,
        "offtake_covered_kg": kg_per_mwh * step_h * flows.offtake_covered_mw,
    }
