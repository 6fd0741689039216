"""The fuel-cell stack: manifolds and cell voltage (Yuan et al. 2017, Eq. 18 and 20-23, Table 4)."""

from typing import NamedTuple

import numpy as np

from windh2_solvers.compiled import compiled_inner
from windh2_solvers.constants import FARADAY_C_PER_MOL, GAS_CONSTANT_J_PER_MOL_K

CELLS = 400
CURRENT_A = 25.0
EFFICIENCY = 0.9
VALVE_MOL_PER_S_ATM = 0.06781
HYDROGEN_PER_OXYGEN = 1.2
"""The molar ratio of the feed."""
RECYCLED_SHARE = 0.9
"""The share of the unburnt gas that returns to the tanks."""
BURN_MOL_PER_S = CELLS * CURRENT_A / (2 * FARADAY_C_PER_MOL)
"""The hydrogen that one stack burns, by Faraday's law."""
DOUBLE_LAYER_F = 3.0
_TEMPERATURE_K = 350.0
ANODE_MOL_PER_ATM = 1e5 * 0.005 / (GAS_CONSTANT_J_PER_MOL_K * _TEMPERATURE_K)
CATHODE_MOL_PER_ATM = 2 * ANODE_MOL_PER_ATM
_AREA_CM2 = 50.0
_THICKNESS_CM = 5.1e-3
_MOISTURE = 14.0
_LIMITING_A_PER_CM2 = 1.2


class Cell(NamedTuple):
    """One cell's reversible voltage and its three losses."""

    nernst_v: float
    activation_v: float
    ohmic_v: float
    concentration_v: float


@compiled_inner
def cell(current_a: float, hydrogen_atm: float, oxygen_atm: float, oxygen_factor: float) -> Cell:
    """Return one PEM cell's reversible voltage and its losses.

    At the current I and the temperature T = 350 K::

        Nernst        = 1.229 - 8.5e-4 (T - 298.15) + 4.3085e-5 T ln(p_H2 √p_O2)
        activation    = 0.9514 - T (3.12e-3 + 7.4e-5 ln(dissolved oxygen) - 1.87e-4 ln I)
        ohmic         = I × the membrane's resistivity × its thickness / its area A
        concentration = -0.016 ln(1 - I / (A × the limiting current density))

    Parameters
    ----------
    current_a : float
        The current I.
    hydrogen_atm, oxygen_atm : float
        The partial pressures p_H2 and p_O2.
    oxygen_factor : float
        A factor on the concentration of dissolved oxygen.

    Returns
    -------
    Cell
        The voltages, in V.

    Notes
    -----
    The paper's (I / 303)^2.5 in the resistivity is read as (I / A)^2.5. It gives no contact resistance, so
    that is 0.

    References
    ----------
    .. [1] T. Yuan et al., "Coordinated Control of a Wind-Methanol-Fuel Cell System with Hydrogen Storage",
       Energies 10(12), 2053, 2017, Eq. 21-23.
    """
    kelvin, density = _TEMPERATURE_K, current_a / _AREA_CM2
    log_hydrogen, log_oxygen = np.log(max(hydrogen_atm, 1e-6)), np.log(max(oxygen_atm, 1e-6))
    log_dissolved_oxygen = log_oxygen + np.log(oxygen_factor / 5.08e6) + 498 / kelvin
    resistivity = (181.6 * (1 + 0.03 * density + 0.062 * (kelvin / 303) ** 2 * density**2.5)) / (
        (_MOISTURE - 0.634 - 3 * density) * np.exp(4.18 * (kelvin - 303) / kelvin)
    )
    return Cell(
        nernst_v=1.229 - 8.5e-4 * (kelvin - 298.15) + 4.3085e-5 * kelvin * (log_hydrogen + 0.5 * log_oxygen),
        activation_v=0.9514
        - kelvin * (3.12e-3 + 7.4e-5 * log_dissolved_oxygen - 1.87e-4 * np.log(current_a)),
        ohmic_v=current_a * resistivity * _THICKNESS_CM / _AREA_CM2,
        concentration_v=-0.016 * np.log(1 - density / _LIMITING_A_PER_CM2),
    )


def steady_voltage(voltages: Cell) -> float:
    """Return a cell's steady-state voltage: Nernst - activation - ohmic - concentration.

    Parameters
    ----------
    voltages : Cell
        The reversible voltage and the three losses from `cell`, in V.

    Returns
    -------
    float
        The cell's voltage, in V.
    """
    return voltages.nernst_v - voltages.activation_v - voltages.ohmic_v - voltages.concentration_v
