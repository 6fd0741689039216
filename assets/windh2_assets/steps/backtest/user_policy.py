"""Replay a user's policy: show it what was known at each gate closure, and make curves of its answer."""

from typing import Any

import numpy as np
import pandas as pd

from windh2_assets.decorators.policy import Gate, Policy
from windh2_assets.steps.inputs.days import Days
from windh2_data.errors import InputError
from windh2_solvers.backtest.days import Backtest, ClearedBid, PolicyResult
from windh2_solvers.constants import HIGHER_HEATING_VALUE_MWH_PER_KG
from windh2_solvers.market.bids import BidCurves
from windh2_solvers.market.prices import Prices
from windh2_solvers.optimisation.day import Outlook
from windh2_solvers.plant.devices import Plant

_CURVE_COLUMNS = ["start_utc", "price_per_mwh", "quantity_mw"]


def replay_user_policy(policy: Policy, backtest: Backtest, days: Days) -> PolicyResult:
    """Replay a user's policy on the backtest's days, with its bids cut to the grid's limits.

    Raises
    ------
    InputError
        If the policy fails, or returns no valid bid. The message names the policy and the day.
    """
    plant, operator, bids = backtest.plant, backtest.operator(), []
    replay = backtest.replay(operator)
    for day in backtest.days:
        outlook, times = (
            day.outlook(operator, replay.expected_state),
            days.times[days.calendar.steps(day.day)],
        )
        try:
            curves = _curves(policy(_gate(outlook, plant, days)), times, outlook.prices)
        except Exception as error:
            raise InputError(
                f"policy {policy.name}, on {days.date(day.day)}: {type(error).__name__}: {error}"
            ) from error
        curves = curves.clipped(-plant.import_limit_mw, outlook.ceiling_mw(plant.export_limit_mw))
        bids.append(ClearedBid.submit(replay, curves, outlook, policy.name))
    return backtest.result(replay.settle(), bids)


def _gate(outlook: Outlook, plant: Plant, days: Days) -> Gate:
    """Return what a policy is shown. The arrays are copies, so it cannot alter or see other days."""
    prices = outlook.prices
    steps = {
        "start_utc": days.times[days.calendar.steps(outlook.day)],
        "forecast_mw": outlook.forecast_mw,
        "offtake_kg_per_h": prices.offtake_mw / HIGHER_HEATING_VALUE_MWH_PER_KG,
        "spot": prices.electricity_per_mwh,
        "up": prices.imbalance_per_mwh,
        "down": prices.surplus_per_mwh,
    }
    return Gate(
        day=days.date(outlook.day),
        steps=pd.DataFrame(steps, copy=True),
        scenarios_mw=outlook.scenarios_mw.copy(),
        plant=plant,
        hydrogen_kg=outlook.state.hydrogen_mwh / HIGHER_HEATING_VALUE_MWH_PER_KG,
        battery_mwh=outlook.state.battery_mwh,
        heat_mwh=outlook.state.heat_mwh,
    )


def _curves(answer: Any, times: pd.DatetimeIndex, expected: Prices) -> BidCurves:
    """Return a policy's answer, a commitment or a table of points, as bid curves, or raise ValueError."""
    if not isinstance(answer, pd.DataFrame):
        commitment_mw = np.array(answer, dtype=float)
        if commitment_mw.shape != times.shape or not np.isfinite(commitment_mw).all():
            raise ValueError(f"it must return a finite power for each of the day's {len(times)} time steps")
        return BidCurves.fixed(commitment_mw, expected)
    points = answer[_CURVE_COLUMNS].sort_values(_CURVE_COLUMNS)
    step = times.get_indexer(points["start_utc"])
    price_per_mwh, quantity_mw = (
        np.array(points[name], dtype=float) for name in ("price_per_mwh", "quantity_mw")
    )
    if set(step) != set(range(len(times))) or not np.isfinite(price_per_mwh + quantity_mw).all():
        raise ValueError(
            "its curves need at least one finite point in each time step of the day, and in no other"
        )
    if (np.diff(quantity_mw)[np.diff(step) == 0] < 0).any():
        raise ValueError("a curve's quantity must not fall as the price rises")
    starts = np.searchsorted(step, np.arange(len(times) + 1))
    return BidCurves(starts=starts, price_per_mwh=price_per_mwh, quantity_mw=quantity_mw)
