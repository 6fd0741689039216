"""The study of Si et al. 2021: its four cases and its sweep of the heat loss (Tables 2 and 3)."""

from typing import NamedTuple


class PaperCase(NamedTuple):
    """One of the paper's cases, with its published results.

    Attributes
    ----------
    name : str
        The case's number and description.
    hydrogen_balance, heat_balance : bool
        Whether each tank's balance is held.
    factor : float
        The availability factor.
    units_cost : float
        The day's cost of the grid's units.
    hydrogen_left_kg : float
        The change in the hydrogen tank over the day. [kg]
    """

    name: str
    hydrogen_balance: bool
    heat_balance: bool
    factor: float
    units_cost: float
    hydrogen_left_kg: float


CASES = (
    PaperCase("case 1, no balance", False, False, factor=1.0, units_cost=142_230, hydrogen_left_kg=-25.04),
    PaperCase(
        "case 2, heat balance", False, True, factor=0.9552, units_cost=146_450, hydrogen_left_kg=-19.86
    ),
    PaperCase(
        "case 3, hydrogen balance", True, False, factor=0.9381, units_cost=145_640, hydrogen_left_kg=22.58
    ),
    PaperCase("case 4, both balances", True, True, factor=0.9364, units_cost=146_960, hydrogen_left_kg=22.50),
)
HEAT_LOSS_SWEEP = {900: 0.9241, 1000: 0.9346, 1100: 0.9379, 1200: 0.9431, 1300: 0.9446, 1400: 0.9446}
"""The published availability factor with both balances, by the inverse of the heat loss per K."""
