"""Make a day's plan final: round it as the market wants, record it in the ledger, and write its files."""

import datetime as dt
import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from windh2_assets.engine.code import code_version
from windh2_assets.engine.inputs import inputs_and_settings_hashes
from windh2_assets.engine.run import Run
from windh2_assets.steps.trading.carried_levels import STORES
from windh2_data import clock, limits
from windh2_data.errors import InputError, Note, counted
from windh2_data.readers.files import find_files
from windh2_data.settings.base import duration_s
from windh2_data.settings.trading import IssueSettings
from windh2_data.store.ledger import Ledger
from windh2_data.store.plan_files import add_with_files, plan_path, require_divisible

_DAY, _HOUR = dt.timedelta(days=1), dt.timedelta(hours=1)
_NEWEST_FILES_RECORDED = 10
"""Of each series. `inputs_hash` covers them all."""


class AlreadyIssuedError(InputError):
    """The day has a plan, and replacing it was not asked for."""


@dataclass(frozen=True, kw_only=True)
class Request:
    replace: bool = False
    period: str | None = None


def require_not_issued(ledger: Ledger, site: str, day: dt.date, request: Request) -> None:
    if ledger.revisions(day) and not request.replace:
        raise AlreadyIssuedError(
            f"{site}: the plan for {day} is already issued, and stays as it is; give --replace to issue a "
            "new revision, or --files-only to write its files again"
        )


def require_room(ledger: Ledger, site: str) -> None:
    if len(ledger.latest()) >= limits.ISSUED_DAYS:
        raise InputError(
            f"{site}: has issued the limit of {limits.ISSUED_DAYS:,} days; go on in another folder, with "
            "--out"
        )


def issue(run: Run, request: Request) -> tuple[dt.date, list[Note]]:
    """Issue the run's plan, which must be current. The caller holds the site's lock."""
    site, plan = run.site, run.table("dispatch_plan")
    if plan.empty:
        raise InputError(f"{site.name}: no day has a full forecast; check the files of wind.forecast")
    day = plan["day"].iloc[0].date()
    if site.dispatch.day is None:
        _require_tomorrow_unless_files_are_old(run, day)
    require_not_issued(run.ledger, site.name, day, request)
    require_room(run.ledger, site.name)
    period_s = duration_s(request.period or site.issue.period or site.step)
    require_divisible(site.farm.step_s, period_s)
    notes = list(forecast_freshness(run, day))
    now, gate = clock.now_utc(), site.clock.gate_utc(day)
    rows = _rounded(run, plan, site.issue).assign(
        **_provenance(run, day), issued_utc=now, gate_utc=gate, late=now > gate, period_s=period_s
    )
    add_with_files(run.store, site.name, day, rows)
    if now > gate:
        text = f"the plan for {day} is marked late: its gate closed at {gate:%Y-%m-%d %H:%M} UTC"
        notes.append(Note(text, warning=True))
    path = plan_path(run.store, site.name, day)
    return day, [*notes, Note(f"issued revision {run.ledger.revisions(day)} of the plan for {day}: {path}")]


def _require_tomorrow_unless_files_are_old(run: Run, day: dt.date) -> None:
    today = run.today
    if day != today + _DAY and abs(_last_read(run) - today) <= _DAY:
        raise InputError(
            f"{run.site.name}: nothing was issued, since the forecast for tomorrow, {today + _DAY}, is "
            "missing, incomplete or stale; add it to the files of wind.forecast, or give --day"
        )


def forecast_freshness(run: Run, day: dt.date) -> Iterator[Note]:
    """What the ledger and the file system tell of a forecast that gives no time of issue.

    Neither belongs in a step, whose result must follow from the files' contents.
    """
    market, files = run.site.clock, run.site.wind and run.site.wind.forecast_files
    if not files or pd.notna(_forecast_source(run, day)["issued_utc"]) or _last_read(run) >= day:
        return
    setting, forecast = files
    newest = max(find_files(forecast.files), key=lambda path: path.stat().st_mtime)
    written, now = dt.datetime.fromtimestamp(newest.stat().st_mtime, dt.UTC), clock.now_utc()
    not_come = "the morning's forecast has not come"
    if day > market.today() and written <= now:
        text = (
            f"plan for {day}: the newest forecast file, {newest.name}, is "
            f"{counted(round((now - written) / _HOUR), 'hour')} old"
        )
        is_old = written < min(market.gate_utc(day - _DAY), now - _DAY / 2)
        yield Note(f"{text}; {not_come}" if is_old else text, warning=is_old)
    if day - _DAY in run.ledger.latest():
        before = json.loads(run.ledger.rows([day - _DAY])["inputs"].iloc[0])
        if before.get(f"{setting}.files") == _newest_files(run)[f"{setting}.files"]:
            text = f"plan for {day}: the forecast's files are as they were when the day before was issued"
            yield Note(f"{text}; {not_come}", warning=True)


def _last_read(run: Run) -> dt.date:
    history = run.table("wind_history")
    last: pd.Timestamp = history["start_utc"][history["actual_mw"].last_valid_index()]
    return dt.date.fromordinal(last.tz_convert(run.site.clock.zone).toordinal())


def _newest_files(run: Run) -> dict[str, dict[str, str]]:
    return {setting: dict(own[-_NEWEST_FILES_RECORDED:]) for setting, own in run.files.by_setting().items()}


def _forecast_source(run: Run, day: dt.date) -> pd.Series:
    return run.table("forecast_sources").set_index("day").loc[pd.Timestamp(day)]


def _rounded(run: Run, plan: pd.DataFrame, form: IssueSettings) -> pd.DataFrame:
    """A row for each point of each curve. Rounding passes no limit, and keeps the curves rising."""
    plant, bids = run.table("dispatch_plant").iloc[0], run.table("dispatch_bids")
    most_bought, most_sold = (
        np.floor(plant[f"{own}_limit_mw"] / form.lot_mw + 1e-9) for own in ("import", "export")
    )

    def in_lots(power_mw: pd.Series) -> pd.Series:
        return ((power_mw / form.lot_mw).round().clip(-most_bought, most_sold) * form.lot_mw).round(9) + 0.0

    bids = bids.assign(
        price_per_mwh=((bids["price_per_mwh"] / form.tick_per_mwh).round() * form.tick_per_mwh).round(9)
        + 0.0,
        quantity_mw=in_lots(bids["quantity_mw"]),
    )
    # Below its first price a curve keeps a purchase, so that point stays even if the next has its price.
    is_first = ~bids.duplicated("start_utc")
    is_shadowed = bids.duplicated(["start_utc", "price_per_mwh"], keep="last")
    bids.loc[is_first & is_shadowed & (bids["quantity_mw"] < 0), "price_per_mwh"] -= form.tick_per_mwh
    bids = bids.round({"price_per_mwh": 9}).drop_duplicates(["start_utc", "price_per_mwh"], keep="last")
    bids = bids.drop_duplicates(["start_utc", "quantity_mw"])
    return plan.assign(commitment_mw=in_lots(plan["commitment_mw"])).merge(bids, on=["day", "start_utc"])


def _provenance(run: Run, day: dt.date) -> dict[str, object]:
    site, summary, steps = run.site, run.table("dispatch_summary").iloc[0], run.table("dispatch_steps")
    plant, source = run.table("dispatch_plant"), _forecast_source(run, day)
    at_end = steps[steps["start_utc"] == steps["start_utc"].max()]
    inputs_hash, settings_hash = inputs_and_settings_hashes(site, run.files)
    return {
        **summary[["method", "expected_profit", *(f"{store}_start_mwh" for store in STORES)]],
        **{f"{store}_end_mwh": max(at_end[f"{store}_mwh"].mean(), 0.0) for store in STORES},
        "policy": site.dispatch.policy,
        "forecast_file": source["file"],
        "forecast_issued_utc": source["issued_utc"],
        "inputs_hash": inputs_hash,
        "settings_hash": settings_hash,
        "code_version": code_version(),
        "inputs": json.dumps(_newest_files(run), ensure_ascii=False),
        "overrides": "; ".join(run.overrides) or None,
        "plant": plant.to_json(orient="records", lines=True, double_precision=15).strip(),
        "zone": site.clock.zone_name,
        "step_s": site.farm.step_s,
    }
