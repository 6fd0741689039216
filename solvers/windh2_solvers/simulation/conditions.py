"""What the real-time rule knows of each time step before its wind comes, and the wind that `priced` bids."""

import numpy as np

from windh2_solvers.arrays import Floats
from windh2_solvers.forecast.expectations import Expectations
from windh2_solvers.forecast.imbalance import LEAST_SPREAD_PER_MWH
from windh2_solvers.market.clock import day_of_step
from windh2_solvers.market.prices import Prices
from windh2_solvers.market.temporal_correlation import exempt_steps, hourly_mean_per_mwh
from windh2_solvers.plant.devices import Plant
from windh2_solvers.plant.efficiency import state_of_health
from windh2_solvers.simulation.records import CONDITIONS, UNBOUNDED, RecordArray, records


def conditions_of(plant: Plant, expectations: Expectations, prices: Prices, new_on_day: int) -> RecordArray:
    """Return the prices, the expected wind and the devices' state of health in every time step.

    Parameters
    ----------
    plant : Plant
        The plant when it is new.
    expectations : Expectations
        The calendar, and the expected wind.
    prices : Prices
        The prices as they are expected, at gate closure or on the day.
    new_on_day : int
        The calendar's day from which the devices age.

    Returns
    -------
    RecordArray
        The `CONDITIONS` of each time step. What is unknown is 0, since a kernel takes no NaN.
    """
    calendar = expectations.calendar
    day, age_days = day_of_step(calendar), np.arange(len(calendar), dtype=float) - new_on_day
    electrolyser, fuel_cell, battery = plant.electrolyser, plant.fuel_cell, plant.battery
    spot_per_mwh = prices.electricity_per_mwh
    up_per_mwh = prices.shortfall_cost_per_mwh - prices.support_per_mwh
    down_per_mwh = prices.surplus_per_mwh if prices.sells_surplus else 0.0
    # A store's departure from its schedule may end as an imbalance, so it must earn the spread. Where prices
    # tie it would clear in all of their time steps at once, so it is not bid at any such price.
    tied = expectations.tied_prices
    lowest_per_mwh = np.minimum(spot_per_mwh, tied.lowest_per_mwh[day]) - LEAST_SPREAD_PER_MWH
    highest_per_mwh = np.maximum(spot_per_mwh, tied.highest_per_mwh[day]) + LEAST_SPREAD_PER_MWH
    above_hour_per_mwh = spot_per_mwh - hourly_mean_per_mwh(spot_per_mwh, calendar.step_h)
    conditions = records(
        CONDITIONS,
        len(day),
        spot_per_mwh=spot_per_mwh,
        up_per_mwh=up_per_mwh,
        down_per_mwh=down_per_mwh,
        held_from_per_mwh=np.clip(lowest_per_mwh, -UNBOUNDED, down_per_mwh),
        held_to_per_mwh=np.clip(highest_per_mwh, up_per_mwh, UNBOUNDED),
        support_per_mwh=prices.support_per_mwh,
        full_subsidy_per_mwh=prices.subsidy_per_mwh,
        is_exempt=exempt_steps(prices, calendar.step_h),
        exempt_up_to_per_mwh=prices.matching_threshold_per_mwh + above_hour_per_mwh,
        spare_hydrogen_per_mwh=prices.spare_hydrogen_per_mwh,
        missing_hydrogen_per_mwh=prices.missing_hydrogen_per_mwh,
        incentive_per_mwh=prices.hydrogen_incentive_per_mwh,
        heat_per_mwh=prices.heat_per_mwh,
        offtake_mw=prices.offtake_mw,
        expected_wind_mw=expectations.median_wind_mw,
        wind_error_mw=(1 - prices.contract_terms.ppa_share) * expectations.wind_error_mw,
        electrolyser_efficiency=electrolyser.efficiency
        * state_of_health(electrolyser.degradation_per_year, age_days)[day],
        fuel_cell_efficiency=fuel_cell.efficiency
        * state_of_health(fuel_cell.degradation_per_year, age_days)[day],
        battery_capacity_mwh=battery.capacity_mwh
        * state_of_health(battery.degradation_per_year, age_days)[day],
        month=expectations.clock.month,
    )
    values = conditions.view(np.float64)
    values[np.isnan(values)] = 0.0
    return conditions


def bid_wind_mw(
    plant: Plant, expectations: Expectations, reliability: float | None, offset_share: float
) -> Floats:
    """Return the wind power on which the `priced` policy bids.

    It is a quantile of the wind, plus an offset. On a market, the quantile at `newsvendor_level` is moved by
    half the way from the scenarios' median to the forecast. The median is nearer to the wind, but the
    forecast holds what the median has averaged away, and a mean of two forecasts is safer than either.

    Parameters
    ----------
    plant : Plant
        The farm and its devices.
    expectations : Expectations
        The wind's quantiles and the prices, as seen at each gate closure.
    reliability : float or None
        The probability with which the wind reaches the quantile. With None, `newsvendor_level` decides.
    offset_share : float
        The share of the fuel cell's and the battery's rated power that is added.

    Returns
    -------
    ndarray
        The power in each time step of the calendar, in MW.

    References
    ----------
    Zhang et al. 2019, for the reliability and the offset. Bates and Granger 1969, for the mean of forecasts.
    """
    offset_mw = offset_share * (plant.fuel_cell.power_mw + plant.battery.power_mw)
    if expectations.at_gate.market and reliability is None:
        shift_mw = (
            np.nan_to_num(plant.capacity_mw * expectations.wind_forecast_pu - expectations.median_wind_mw) / 2
        )
        wind_mw = expectations.wind_quantile_mw(newsvendor_level(plant, expectations)) + shift_mw
        return np.asarray(np.clip(np.nan_to_num(wind_mw), 0, plant.capacity_mw) + offset_mw)
    level = newsvendor_level(plant, expectations) if reliability is None else 1 - reliability
    return np.asarray(np.fmax(expectations.wind_quantile_mw(level), 0) + offset_mw)


def newsvendor_level(plant: Plant, expectations: Expectations) -> Floats:
    """Return the most profitable probability of a shortfall: gain / (gain + loss).

    The gain is what a MWh earns as a commitment over what it would as a surplus. The loss is what a MWh that
    falls short costs over what it earned. Under firm settlement, an idle electrolyser makes a surplus worth
    more and a fuel cell makes a shortfall cost less, each for the share of a typical error that it can take.

    Parameters
    ----------
    plant : Plant
        The farm and its devices.
    expectations : Expectations
        The prices and the wind's typical error, as seen at each gate closure.

    Returns
    -------
    ndarray
        A probability for each time step of the calendar. It is 0.5 where there is neither gain nor loss.

    References
    ----------
    Bremnes 2004.
    """
    prices = expectations.at_gate
    value, surplus, shortfall = (
        prices.commitment_value_per_mwh,
        prices.surplus_value_per_mwh,
        prices.shortfall_cost_per_mwh,
    )
    if prices.market:  # The curve itself withdraws the wind at a loss, so only the spreads count.
        surplus = prices.surplus_per_mwh + prices.support_per_mwh
        surplus = np.where(value > LEAST_SPREAD_PER_MWH, np.maximum(surplus, 0), surplus)
    else:
        errors_mw = np.maximum(4 * (1 - prices.contract_terms.ppa_share) * expectations.wind_error_mw, 1e-9)
        hydrogen_per_mwh = prices.spare_hydrogen_per_mwh + prices.hydrogen_premium_per_mwh
        electrolysis_per_mwh = (
            plant.electrolyser.efficiency * hydrogen_per_mwh + prices.hydrogen_incentive_per_mwh
        )
        share = np.where(
            electrolysis_per_mwh < value, np.minimum(plant.electrolyser.power_mw / errors_mw, 1), 0
        )
        surplus = surplus + share * np.maximum(electrolysis_per_mwh - surplus, 0)
        fuel_cell_per_mwh = np.maximum(
            prices.missing_hydrogen_per_mwh / plant.fuel_cell.efficiency + prices.support_per_mwh, value
        )
        share = np.where(
            plant.hydrogen_tank.has_supply, np.minimum(plant.fuel_cell.power_mw / errors_mw, 1), 0
        )
        shortfall = shortfall - share * np.maximum(shortfall - fuel_cell_per_mwh, 0)
    gain, loss = np.maximum(value - surplus, 0), np.maximum(shortfall - value, 0)
    return np.asarray(np.divide(gain, gain + loss, out=np.full_like(gain, 0.5), where=gain + loss > 0))
