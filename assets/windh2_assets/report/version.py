"""The tables of one version of one site."""

import datetime as dt
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from windh2_assets.steps.wording import rounded
from windh2_data.schema import TABLES
from windh2_data.settings.base import duration_s, nested_value, time_zone
from windh2_data.settings.farm import MarketClock
from windh2_data.store.ledger import Ledger
from windh2_data.store.manifest import Manifest
from windh2_data.store.store import Store
from windh2_solvers.constants import SECONDS_PER_HOUR


class Version(Mapping[str, pd.DataFrame]):
    """A read-only mapping of a version's non-empty tables by name. Each is read on first use.

    Parameters
    ----------
    store : Store
        The results folder.
    manifest : Manifest
        The version.
    """

    def __init__(self, store: Store, manifest: Manifest) -> None:
        self.store, self.manifest = store, manifest
        self._names = dict.fromkeys(stored.table for stored in manifest.files if stored.rows)
        self._frames: dict[str, pd.DataFrame] = {}

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self:
            raise KeyError(table)
        if table not in self._frames:
            self._frames[table] = self.store.read(self.manifest.site, TABLES[table], self.manifest.files)
        return self._frames[table]

    def __contains__(self, table: object) -> bool:
        return table in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def setting(self, name: str) -> Any:
        """Return a setting by its dotted name, or None if the version has no such setting."""
        return nested_value(self.manifest.settings, name)

    def latest_day(self, table: str) -> pd.DataFrame:
        """Return a table's rows for the last planned day."""
        frame = self[table]
        return frame[frame["day"] == frame["day"].max()]

    @cached_property
    def issued_plan(self) -> pd.DataFrame | None:
        """The site's last issued plan, by time step. It comes from the ledger, and not from the version."""
        ledger = Ledger(self.store, self.manifest.site)
        days = list(ledger.latest())[-1:]
        return rows.drop_duplicates("start_utc") if days and len(rows := ledger.rows(days)) else None

    @property
    def zone_name(self) -> str:
        """The name of the market's time zone."""
        return str(self.setting("market_timezone") or self.setting("timezone"))

    @property
    def today(self) -> dt.date:
        return MarketClock(timezone=self.zone_name).today()

    @property
    def step_h(self) -> float:
        return duration_s(self.setting("step")) / SECONDS_PER_HOUR

    @property
    def has_offtake(self) -> bool:
        """Whether the site has a contract to deliver hydrogen."""
        return self.setting("offtake.kg_per_h") is not None

    @property
    def policy(self) -> str:
        """The planning policy. `best` is replayed too, so it has a backtest record like any other."""
        return str(self.setting("dispatch.policy"))

    @property
    def policy_summary(self) -> pd.Series:
        """The planning policy's row of `backtest_summary`."""
        return self["backtest_summary"].set_index("policy").loc[self.policy]

    @property
    def policy_steps(self) -> pd.DataFrame:
        """The planning policy's rows of `backtest_steps`."""
        steps = self["backtest_steps"]
        return steps[steps["policy"] == self.policy]

    @property
    def currency(self) -> str:
        """The site's currency label. Empty if it names none."""
        return str(self.setting("prices.currency") or "")

    def money(self, amount: float) -> str:
        """Format an amount of money, rounded and with the currency."""
        return f"{rounded(amount)} {self.currency}".strip()

    def in_money(self, label: str) -> str:
        """Append the currency to an axis label."""
        return f"{label}, {self.currency}" if self.currency else label

    def local(self, times: pd.Series) -> pd.Series:
        """Convert UTC times to naive market time."""
        return times.dt.tz_convert(time_zone(self.zone_name)).dt.tz_localize(None)
