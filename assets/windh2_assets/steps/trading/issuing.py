"""Make a day's plan final: round it as the market wants, record it in the ledger, and write its files."""

import datetime as dt
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windh2_assets.decorators.inputs import Today
from windh2_assets.steps.trading.carried_levels import STORES, can_issue
from windh2_data import clock, limits
from windh2_data.errors import InputError, Note, counted
from windh2_data.readers.files import find_files
from windh2_data.settings.base import duration_s
from windh2_data.settings.site import Site
from windh2_data.settings.trading import IssueSettings
from windh2_data.settings.wind import HOW_TO_GET_A_FORECAST
from windh2_data.store.ledger import Ledger
from windh2_data.store.plan_files import add_with_files, plan_path, require_divisible
from windh2_data.store.store import Store

SCORE_TABLES = ("issued_results", "issued_record")
"""A run that plans keeps these in its version, once a plan has been issued."""
_DAY, _HOUR = dt.timedelta(days=1), dt.timedelta(hours=1)
_NEWEST_FILES_RECORDED = 10
"""How many of each series' newest files the ledger names. Its ``inputs_hash`` covers all of the files."""
FileHashes = Mapping[str, Sequence[tuple[str, str]]]
"""The name and the SHA-256 of each file, by the setting that names it."""


class AlreadyIssuedError(InputError):
    """The day has a plan, and replacing it was not asked for."""


@dataclass(frozen=True, kw_only=True)
class IssueRequest:
    """The options of ``windh2 issue``."""

    replace: bool = False
    period: str | None = None


@dataclass(frozen=True, kw_only=True)
class DayPlan:
    """The tables that describe one day's plan, declared as a step's inputs are."""

    dispatch_plan: pd.DataFrame
    dispatch_bids: pd.DataFrame
    dispatch_summary: pd.DataFrame
    dispatch_steps: pd.DataFrame
    dispatch_plant: pd.DataFrame
    forecast_sources: pd.DataFrame
    wind_history: pd.DataFrame
    today: Today

    @property
    def day(self) -> dt.date:
        return dt.date.fromordinal(self.dispatch_plan["day"].iloc[0].toordinal())

    @property
    def forecast_source(self) -> pd.Series:
        return self.forecast_sources.set_index("day").loc[pd.Timestamp(self.day)]

    def last_reading_day(self, site: Site) -> dt.date:
        last = self.wind_history["start_utc"][self.wind_history["actual_mw"].last_valid_index()]
        return dt.date.fromordinal(last.tz_convert(site.clock.zone).toordinal())


def require_issuable(ledger: Ledger, site: Site, day: dt.date | None, request: IssueRequest) -> None:
    """Raise `InputError` unless the site can plan, the day is free or to be replaced, and there is room."""
    if not can_issue(site):
        raise InputError(
            f"{site.name}: issuing a plan needs no scenarios.file, and a forecast; {HOW_TO_GET_A_FORECAST}"
        )
    if day and (path := ledger.latest().get(day)) and not request.replace:
        if not ledger.is_whole(path):
            raise AlreadyIssuedError(
                f"{site.name}: the plan for {day} is already issued, but its record {path} is "
                f"{'damaged' if path.exists() else 'missing'}; restore that from a backup, or give --replace "
                "to issue a new revision, which keeps the files that were sent"
            )
        raise AlreadyIssuedError(
            f"{site.name}: the plan for {day} is already issued, and stays as it is; give --replace to "
            "issue a new revision, or --files-only to write its files again"
        )
    if len(ledger.latest()) >= limits.ISSUED_DAYS:
        raise InputError(
            f"{site.name}: has issued the limit of {limits.ISSUED_DAYS:,} days; go on in another folder, "
            "with --out"
        )


def issue_plan(
    plan: DayPlan,
    site: Site,
    store: Store,
    request: IssueRequest,
    files: FileHashes,
    provenance: Mapping[str, object],
) -> list[Note]:
    """Add a plan to the ledger and write its files. The caller holds the site's lock.

    Parameters
    ----------
    plan : DayPlan
        The plan, before rounding.
    site : Site
        The settings from which it was made.
    store : Store
        The results folder.
    request : IssueRequest
        Whether an earlier revision may be replaced, and the period of the files' rows.
    files : mapping
        The name and the SHA-256 of each input file, by its setting.
    provenance : mapping
        The ledger's columns that identify the run: its hashes, code version and overrides.

    Returns
    -------
    list of Note
        Warnings about an old forecast or a missed gate closure, and where the file is.
    """
    if plan.dispatch_plan.empty:
        raise InputError(f"{site.name}: no day has a full forecast; check the files of wind.forecast")
    day, tomorrow, ledger = plan.day, plan.today + _DAY, Ledger(store, site.name)
    has_fresh_readings = abs(plan.last_reading_day(site) - plan.today) <= _DAY
    if site.dispatch.day is None and day != tomorrow and has_fresh_readings:
        raise InputError(
            f"{site.name}: nothing was issued, since the forecast for tomorrow, {tomorrow}, is "
            "missing, incomplete or stale; add it to the files of wind.forecast, or give --day"
        )
    require_issuable(ledger, site, day, request)
    period_s = duration_s(request.period or site.issue.period or site.step)
    require_divisible(site.farm.step_s, period_s)
    notes = list(forecast_freshness(plan, site, ledger, files))
    now, gate_closure = clock.now_utc(), site.clock.gate_utc(day)
    rows = _rounded(plan, site.issue).assign(
        **_day_columns(plan, site),
        **provenance,
        inputs=json.dumps(_newest(files), ensure_ascii=False),
        issued_utc=now,
        gate_utc=gate_closure,
        late=now > gate_closure,
        period_s=period_s,
    )
    add_with_files(store, site.name, day, rows)
    if now > gate_closure:
        text = f"the plan for {day} is marked late: its gate closed at {gate_closure:%Y-%m-%d %H:%M} UTC"
        notes.append(Note(text, warning=True))
    path = plan_path(store, site.name, day)
    return [*notes, Note(f"issued revision {ledger.revisions(day)} of the plan for {day}: {path}")]


def forecast_freshness(plan: DayPlan, site: Site, ledger: Ledger, files: FileHashes) -> Iterator[Note]:
    """Yield what the ledger and the file system tell of a forecast that gives no time of issue.

    Neither belongs in a step, whose result must follow from the files' contents.
    """
    day, series = plan.day, site.wind and site.wind.forecast_files
    if not series or pd.notna(plan.forecast_source["issued_utc"]) or plan.last_reading_day(site) >= day:
        return
    setting, forecast = series
    newest = max(find_files(forecast.files), key=lambda path: path.stat().st_mtime)
    written, now = dt.datetime.fromtimestamp(newest.stat().st_mtime, dt.UTC), clock.now_utc()
    not_come = "the morning's forecast has not come"
    if day > plan.today and written <= now:
        text = (
            f"plan for {day}: the newest forecast file, {newest.name}, is "
            f"{counted(round((now - written) / _HOUR), 'hour')} old"
        )
        is_old = written < min(site.clock.gate_utc(day - _DAY), now - _DAY / 2)
        yield Note(f"{text}; {not_come}" if is_old else text, warning=is_old)
    if day - _DAY in ledger.latest() and len(day_before := ledger.rows([day - _DAY])):
        before = json.loads(day_before["inputs"].iloc[0])
        if before.get(f"{setting}.files") == _newest(files)[f"{setting}.files"]:
            text = f"plan for {day}: the forecast's files are as they were when the day before was issued"
            yield Note(f"{text}; {not_come}", warning=True)


def _newest(files: FileHashes) -> dict[str, dict[str, str]]:
    return {setting: dict(hashes[-_NEWEST_FILES_RECORDED:]) for setting, hashes in files.items()}


def _rounded(plan: DayPlan, form: IssueSettings) -> pd.DataFrame:
    """Return a row for each point of each curve. Rounding passes no limit, and keeps the curves rising."""
    limits_mw = plan.dispatch_plant[["import_limit_mw", "export_limit_mw"]].iloc[0]
    most_bought, most_sold = np.floor(limits_mw / form.lot_mw + 1e-9)

    def in_lots(power_mw: pd.Series) -> pd.Series:
        return ((power_mw / form.lot_mw).round().clip(-most_bought, most_sold) * form.lot_mw).round(9) + 0.0

    ticks = (plan.dispatch_bids["price_per_mwh"] / form.tick_per_mwh).round()
    bids = plan.dispatch_bids.assign(
        price_per_mwh=(ticks * form.tick_per_mwh).round(9) + 0.0,
        quantity_mw=in_lots(plan.dispatch_bids["quantity_mw"]),
    )
    # Below its first price a curve keeps a purchase, so that point stays even if the next has its price.
    is_first = ~bids.duplicated("start_utc")
    is_shadowed = bids.duplicated(["start_utc", "price_per_mwh"], keep="last")
    bids.loc[is_first & is_shadowed & (bids["quantity_mw"] < 0), "price_per_mwh"] -= form.tick_per_mwh
    bids = bids.round({"price_per_mwh": 9}).drop_duplicates(["start_utc", "price_per_mwh"], keep="last")
    bids = bids.drop_duplicates(["start_utc", "quantity_mw"])
    steps = plan.dispatch_plan.assign(commitment_mw=in_lots(plan.dispatch_plan["commitment_mw"]))
    return steps.merge(bids, on=["day", "start_utc"])


def _day_columns(plan: DayPlan, site: Site) -> dict[str, object]:
    """Return the ledger's columns that have one value for the whole day."""
    summary, steps = plan.dispatch_summary.iloc[0], plan.dispatch_steps
    at_end = steps[steps["start_utc"] == steps["start_utc"].max()]
    return {
        **summary[["method", "expected_profit", *(f"{store}_start_mwh" for store in STORES)]],
        **{f"{store}_end_mwh": max(at_end[f"{store}_mwh"].mean(), 0.0) for store in STORES},
        "policy": site.dispatch.policy,
        "forecast_file": plan.forecast_source["file"],
        "forecast_issued_utc": plan.forecast_source["issued_utc"],
        "plant": plan.dispatch_plant.to_json(orient="records", lines=True, double_precision=15).strip(),
        "zone": site.clock.zone_name,
        "step_s": site.farm.step_s,
    }
