"""The site's grid, and its schedule as tables."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from windh2_data.errors import InputError
from windh2_data.readers.matpower import read_case
from windh2_data.settings.farm import Farm
from windh2_data.settings.plant import GridSettings
from windh2_solvers.arrays import Floats
from windh2_solvers.optimisation.day import GridOffer
from windh2_solvers.optimisation.grid.network import Network

if TYPE_CHECKING:
    from windh2_solvers.optimisation.grid.schedule import StepSchedule


class SiteGrid:
    """The grid that a site feeds, with a cache of the time steps that have been scheduled."""

    def __init__(self, settings: GridSettings, farm: Farm, time_limit_s: float) -> None:
        # Imported late, so that a site with no grid need not import Pyomo.
        from windh2_solvers.optimisation.grid.schedule import Scheduler

        self._settings, self._farm = settings, farm
        self.scheduler = Scheduler(Network(read_case(settings), settings.bus), time_limit_s)

    def load_factors(self, times: pd.DatetimeIndex) -> Floats:
        """Return the factor on the case's load at each time, by its hour on the farm's clock."""
        by_hour = np.resize(self._settings.load_factor, 24)
        return np.asarray(by_hour[times.tz_convert(self._farm.zone).hour])

    def offer(self, times: pd.DatetimeIndex, export_limit_mw: float) -> GridOffer:
        """Return the grid's hosting limit and saved generation cost at each time."""
        return self.scheduler.offer(self.load_factors(times), export_limit_mw)

    def schedule_tables(
        self, times: pd.DatetimeIndex, *, load_factors: Floats, commitment_mw: Floats, step_h: float
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Schedule the units against a commitment.

        Parameters
        ----------
        times : pandas.DatetimeIndex
            The start of each time step.
        load_factors : numpy.ndarray
            The factor on the case's load in each time step.
        commitment_mw : numpy.ndarray
            The farm's injection in each time step. [MW]
        step_h : float
            The length of a time step. [h]

        Returns
        -------
        tuple of pandas.DataFrame
            The rows of ``dispatch_units`` and of ``grid_check``, without the column ``day``.

        Raises
        ------
        InputError
            If the grid cannot serve its load in a time step.
        """
        network, units, checks = self.scheduler.network, [], []
        for start, factor, farm_mw in zip(times, load_factors, commitment_mw, strict=True):
            schedule = self.scheduler.schedule(factor, farm_mw)
            self._require_served(schedule, start, factor, farm_mw)
            unit_columns = {
                "start_utc": start,
                "unit": network.unit_numbers,
                "bus": network.bus_numbers[network.unit_bus],
                "output_mw": schedule.unit_mw,
                "reactive_mvar": schedule.unit_mvar,
                "cost": step_h * schedule.unit_cost_per_h,
            }
            units.append(pd.DataFrame(unit_columns))
            most_loaded = network.branch_name(int(schedule.loading.argmax()))
            checks.append(
                {
                    "start_utc": start,
                    "max_loading": schedule.loading.max(),
                    "min_voltage_pu": schedule.voltage_pu.min(),
                    "max_voltage_pu": schedule.voltage_pu.max(),
                    "voltage_excess_pu": schedule.voltage_excess_pu,
                    "most_loaded_line": most_loaded if schedule.loading.any() else None,
                    "load_factor": factor,
                    "load_mw": factor * network.base_mva * network.load.real.sum(),
                    "losses_mw": schedule.losses_mw,
                    "units_cost": step_h * schedule.unit_cost_per_h.sum(),
                }
            )
        return pd.concat(units), pd.DataFrame(checks)

    def _require_served(
        self, schedule: "StepSchedule", start: pd.Timestamp, factor: float, farm_mw: float
    ) -> None:
        """Raise an error that names the hour and the limit, if a schedule breaks one."""
        if schedule.broken_limit:
            farm, local = self._farm, start.tz_convert(self._farm.zone)
            raise InputError(
                f"{farm.name}: the grid cannot serve its load in hour {local.hour} ({local:%Y-%m-%d %H:%M} "
                f"{farm.timezone}), at a load factor of {factor:g} and with {farm_mw:.1f} MW from the farm: "
                f"{schedule.broken_limit}; lower the load factor, or raise that limit in the case"
            )
