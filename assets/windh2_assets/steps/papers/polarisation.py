"""The fuel cell's polarisation curve."""

import numpy as np
import pandas as pd

from windh2_assets.decorators.step import step
from windh2_solvers.simulation.control import stack

_PRESSURES_ATM = ((1.0, 1.0), (3.0, 3.0), (1.0, 0.21))


@step(stage="control", makes=["polarisation_curve"], when=lambda site: site.wind or site.paper == "control")
def trace_polarisation() -> pd.DataFrame:
    """Compute one cell's voltage and losses at each current, for three pairs of gas pressures."""
    rows = []
    for hydrogen_atm, oxygen_atm in _PRESSURES_ATM:
        for current_a in np.arange(1.0, 60):
            cell = stack.cell(current_a, hydrogen_atm, oxygen_atm, 1.0)
            place = {"current_a": current_a, "hydrogen_atm": hydrogen_atm, "oxygen_atm": oxygen_atm}
            rows.append(place | cell._asdict() | {"cell_v": stack.steady_voltage(cell)})
    return pd.DataFrame(rows)
