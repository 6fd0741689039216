"""A user's bidding policy, which the backtest replays beside windh2's."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from windh2_data.errors import InputError
from windh2_data.schema.columns import require_plain_name
from windh2_data.settings.dispatch import POLICIES
from windh2_solvers.arrays import Floats
from windh2_solvers.plant.devices import Plant


@dataclass(frozen=True, kw_only=True)
class Gate:
    """The information set of one market day: all that is known of it at gate closure.

    Attributes
    ----------
    day : date
        The market day that is bid for.
    steps : DataFrame
        A row per time step: ``start_utc``, ``forecast_mw``, ``offtake_kg_per_h``, and the expected ``spot``,
        ``up`` and ``down`` per MWh. Under firm settlement those three are the contract price, the penalty
        and the price of a surplus.
    scenarios_mw : ndarray
        The wind scenarios, one in each row. Like ``forecast_mw``, they are without the power that a
        pay-as-produced PPA takes, which is not bid. [MW]
    plant : Plant
        The farm and its devices.
    hydrogen_kg, battery_mwh, heat_mwh : float
        The levels that the stores are expected to have at the start of the day.
    """

    day: dt.date
    steps: pd.DataFrame
    scenarios_mw: Floats
    plant: Plant
    hydrogen_kg: float
    battery_mwh: float
    heat_mwh: float


@dataclass(frozen=True)
class Policy:
    """A function that `policy` has declared."""

    function: Callable[[Gate], Any]
    extension_hash: str = ""
    """The hash of the user's code, once the policy has been found in an extension."""

    def __call__(self, gate: Gate) -> Any:
        return self.function(gate)

    @property
    def name(self) -> str:
        return self.function.__name__


def policy(function: Callable[[Gate], Any]) -> Policy:
    """Declare a function of a `Gate` as a policy, which the backtest replays under the function's name.

    Parameters
    ----------
    function : callable
        It returns the MW to commit in each time step, negative for a purchase. To bid curves, it returns a
        DataFrame of ``start_utc``, ``price_per_mwh`` and ``quantity_mw``. Either is clipped to the grid
        connection's limits.

    Returns
    -------
    Policy
        The policy, which is found in any file that is given as an extension.
    """
    require_plain_name(function.__name__, "a policy")
    if function.__name__ in POLICIES:
        raise InputError(f"windh2 has a policy called {function.__name__}; choose another name")
    return Policy(function)
