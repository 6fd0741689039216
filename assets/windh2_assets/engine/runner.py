"""The one way to run a step: find its result under its key, or else compute and check it."""

import copy
import datetime as dt
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from windh2_assets.decorators.inputs import (
    Answer,
    ArrayCache,
    ExternalState,
    Inputs,
    Source,
    Task,
    Upstream,
    UserPolicies,
    Workers,
    arguments,
)
from windh2_assets.decorators.step import Result, Step
from windh2_assets.engine.cache import SiteArrays
from windh2_assets.engine.keys import Keys, settings_of
from windh2_assets.engine.pool import Pool
from windh2_assets.engine.progress import Advance
from windh2_assets.engine.site_run import SiteRun
from windh2_assets.engine.validation import run_checks
from windh2_data.errors import CheckError, InputError
from windh2_data.settings.base import Setting
from windh2_data.store.checksums import DamageError, Fault
from windh2_data.store.ledger import Ledger
from windh2_data.store.manifest import StepRecord, StoredFile
from windh2_data.store.parquet import as_declared, decode, encode
from windh2_solvers.errors import ImpossibleError

Tables = Mapping[str, pd.DataFrame | None]


@dataclass(frozen=True)
class Outputs:
    """A step's record, with the Parquet bytes of each file if the step has just been computed."""

    record: StepRecord
    contents: Mapping[StoredFile, bytes] = field(default_factory=dict)

    @property
    def reused(self) -> bool:
        return not (self.contents or self.record.failures)

    def require_passed(self, site: str) -> None:
        """Raise `CheckError` if a blocking check has failed."""
        failures = [
            f"{check.table_name}.{check.check_name}: {check.detail}" for check in self.record.failures
        ]
        if failures:
            raise CheckError(
                f"{site}: a blocking check failed, so nothing was published. {'; '.join(failures)}"
            )


@dataclass(frozen=True)
class _PoolWorkers(Workers):
    """Shares a step's tasks out over the run's pool, and reports how many are done."""

    pool: Pool
    advance: Advance

    def map(self, function: Callable[[Task], Answer], tasks: Sequence[Task]) -> list[Answer]:
        answers: list[Answer] = []
        self.advance(0, len(tasks))
        for answer in self.pool.map(function, tasks):
            answers.append(answer)
            self.advance(len(answers), len(tasks))
        return answers


class Runner:
    """Finds and computes the results of a run's steps.

    A result is current if it is stored under its step's key, which needs current results upstream. A runner
    sees the versions and the ledger as they were when it first looked, so each asset makes its own.

    Parameters
    ----------
    run : SiteRun
        What is to be run.
    in_memory : bool
        Use the stored results that are current, but neither check nor store new ones.
    arrays : SiteArrays, optional
        An array cache that is shared with other runners, in place of the site's.
    """

    def __init__(self, run: SiteRun, *, in_memory: bool = False, arrays: SiteArrays | None = None) -> None:
        self.run, self.graph, self.site, self.store = run, run.graph, run.graph.site, run.store
        self.latest, self.ledger = run.store.latest(run.name), Ledger(run.store, run.name)
        self._in_memory, self._arrays = in_memory, arrays or SiteArrays(run, read_only=in_memory)
        self._keys, self._ledger_state = run.keys, functools.cache(self._checked_ledger_state)
        self._published = {record.key: record for record in self.latest.steps} if self.latest else {}
        self._current = dict(run.held)
        self._frames: dict[StoredFile, pd.DataFrame] = {}

    def _checked_ledger_state(self) -> str:
        """Return the ledger's hash, and warn of its damaged files even if no step has to read them again."""
        self.ledger.whole(self.ledger.every_revision())
        return self.ledger.state()

    def for_day(self, day: dt.date) -> "Runner":
        """Return this runner with its daily steps set to another day."""
        other = copy.copy(self)
        other.site = self.site.for_day(day)
        other._keys = Keys(self.graph, other.site, self.run.files)
        other._current = {step: record for step, record in self._current.items() if not step.daily}
        return other

    def for_step(self, step: Step) -> list["Runner"]:
        """Return this runner, or for a daily step the runner of each of the run's days."""
        return [self.for_day(day) for day in self.run.days] if step.daily and self.run.days else [self]

    def out_of_date(self, steps: Iterable[Step]) -> list[Step]:
        """Return those of these steps and their needs that have no current result."""
        needed = self.run.with_needs(steps)
        return [step for step in needed if not all(runner.find(step) for runner in self.for_step(step))]

    def find(self, step: Step) -> StepRecord | None:
        """Return the step's result, if it is current."""
        if step not in self._current and (key := self.key_of(step)):
            record = (
                self.run.lost.get(step)
                or self._published.get(key)
                or self.store.find_step(self.site.name, key)
            )
            if record and self.store.has_files(self.site.name, record.files):
                self._current[step] = record
        return self._current.get(step)

    def key_of(self, step: Step) -> str | None:
        """Return the step's key, or None while a table that it reads is out of date."""
        hashes = {}
        for table in self.graph.tables_read(step):
            if not (stored := self.file_of(table)):
                return None
            hashes[table] = stored.file
        for state in step.takes(ExternalState):
            hashes[state.name] = str(self.run.today) if state is ExternalState.TODAY else self._ledger_state()
        return self._keys.key(step, hashes)

    def file_of(self, table: str) -> StoredFile | None:
        """Return a table's file, if it is current."""
        record = self.find(self.graph.makers[table])
        return record.file_of(table) if record else None

    def table(self, table: str) -> pd.DataFrame:
        """Return the rows of a table that is current."""
        stored, declared = self.file_of(table), self.graph.makers[table].makes[table]
        assert stored, f"{table} is not current"
        if stored not in self._frames:
            self._frames[stored] = self.store.read(self.site.name, declared, [stored])
        return self._frames[stored].copy(deep=False)  # What one step does to it must not reach the next.

    def rows(self, table: str) -> pd.DataFrame:
        """Return a table's rows, after computing whatever is out of date on the way to it."""
        self.record(self.graph.makers[table])
        return self.table(table)

    def record(self, step: Step) -> StepRecord:
        """Return a step's result, after computing whatever is out of date on the way to it."""
        for needed in self.run.with_needs([step]):
            outputs = self.outputs(needed)
            outputs.require_passed(self.site.name)
            if self._in_memory:
                self._frames |= {stored: decode(content) for stored, content in outputs.contents.items()}
            else:
                self.store.save_step(self.site.name, outputs.record, outputs.contents)
            self._current[needed] = outputs.record
        return self._current[step]

    def outputs(self, step: Step, loaded: Tables | None = None) -> Outputs:
        """Find a step's result, or else compute and check it. All that it needs must be current.

        ``loaded`` has the upstream tables that the caller has already read.
        """
        if record := self.find(step):
            return Outputs(record)
        with self.run.progress.task(f"{self.site.name}: {step.stage}: {next(iter(step.makes))}") as advance:
            result = self._call(step, loaded or {}, _PoolWorkers(self.run.pool, advance))
        fill = functools.partial(self.arguments, at_hand={**(loaded or {}), **result.tables})
        to_check = {} if self._in_memory else result.tables
        checks = [check for name, rows in to_check.items() for check in run_checks(step, name, rows, fill)]
        contents = {}
        if all(check.passed for check in checks if check.blocking):
            contents = dict(
                encode(step.makes[name], result.tables[name], self.site.name) for name in step.makes
            )
        if contents and (lost := self.run.lost.get(step)):
            return self._recovered(lost, contents)
        first_table = next(iter(result.tables.values()))
        record = StepRecord(
            name=step.name,
            stage=step.stage,
            key=self.key_of(step) or "",
            settings_hash=self._keys.holding_hashes(step)[0],
            day=str(first_table["day"].iloc[0].date()) if step.daily and len(first_table) else None,
            files=list(contents),
            checks=checks,
            notes=list(result.notes),
        )
        return Outputs(record, contents)

    def _recovered(self, held: StepRecord, contents: Mapping[StoredFile, bytes]) -> Outputs:
        """Return a held result whose damaged files have come out as they were, or raise `DamageError`."""
        for stored in held.files:
            if stored not in contents and not self.store.is_whole(
                path := self.store.path(self.site.name, stored)
            ):
                remedy = (
                    f"it is the held {stored.table}, which today's files and code do not give again. Restore "
                    f"it from a backup, or take a new one with windh2 run --only {held.stage}"
                )
                raise DamageError(str(Fault.of(path, remedy)))
        return Outputs(held, {stored: contents[stored] for stored in held.files if stored in contents})

    def _call(self, step: Step, loaded: Tables, workers: Workers) -> Result:
        with self._arrays.opened_for(step) as cache:
            try:
                result = step(**self.arguments(step.inputs, loaded, workers, cache))
            except ImpossibleError as error:
                raise InputError(f"{self.site.name}: {step.stage}: {error}") from None
            self.run.files.require_unchanged(settings_of(step, self.site))
        tables = {name: as_declared(table, result.tables.get(name)) for name, table in step.makes.items()}
        return Result(tables, result.notes)

    def arguments(
        self, inputs: Inputs, at_hand: Tables, workers: Workers | None = None, cache: ArrayCache | None = None
    ) -> dict[str, Any]:
        """Return the keyword arguments for these inputs. Tables that are not ``at_hand`` must be current."""

        def value_of(source: Source) -> object:
            match source:
                case Upstream(table) if table not in self.graph.makers:
                    return None
                case Upstream(table):
                    rows = at_hand.get(table)
                    return self.table(table) if rows is None else rows.copy(deep=False)
                case Setting():
                    return source.value_in(self.site)
                case ExternalState():
                    return self.run.today if source is ExternalState.TODAY else self.ledger.rows()
                case UserPolicies():
                    return self.graph.policies
                case ArrayCache():
                    return ArrayCache() if cache is None else cache
            return workers or source

        return arguments(inputs, self.site, value_of)
