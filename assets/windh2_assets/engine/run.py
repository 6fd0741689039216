"""One site's run: which steps have a current result, and how to compute one that has not."""

import copy
import datetime as dt
import functools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from windh2_assets.decorators.inputs import (
    ArrayCache,
    ExternalState,
    Inputs,
    Source,
    Upstream,
    UserPolicies,
    Workers,
    arguments,
)
from windh2_assets.decorators.step import Result, Step
from windh2_assets.engine.graph import Graph
from windh2_assets.engine.inputs import InputFiles
from windh2_assets.engine.keys import Keys, settings_of, step_code_version
from windh2_assets.engine.pool import Pool
from windh2_assets.engine.progress import Progress
from windh2_assets.engine.validation import run_checks
from windh2_assets.engine.workers import SharedWorkers
from windh2_data.errors import CheckError, InputError
from windh2_data.settings.base import Setting
from windh2_data.store.array_cache import read_array_cache, write_array_cache
from windh2_data.store.ledger import Ledger
from windh2_data.store.manifest import CheckResult, StepRecord, StoredFile
from windh2_data.store.parquet import as_declared, encode
from windh2_data.store.store import KEPT_SUFFIX, Store
from windh2_solvers.arrays import Floats
from windh2_solvers.errors import ImpossibleError


@dataclass(frozen=True)
class Outputs:
    """A step's record, with the Parquet bytes of each file if the step has just been computed."""

    record: StepRecord
    contents: Mapping[StoredFile, bytes] = field(default_factory=dict)

    @property
    def reused(self) -> bool:
        return not (self.contents or self.record.failures)


class Run:
    """A result is current if it is stored under its step's key, which needs current results upstream."""

    def __init__(
        self,
        graph: Graph,
        store: Store,
        *,
        files: InputFiles | None = None,
        pool: Pool | None = None,
        progress: Progress | None = None,
        overrides: Sequence[str] = (),
        kept: dict[str, Floats] | None = None,
    ) -> None:
        self.overrides = overrides
        """What was set over the site file, for the version to record. The graph's site has it already."""
        self.graph, self.site, self.store = graph, graph.site, store
        self.files = files or InputFiles(self.site)
        self.pool, self.progress = pool or Pool(), progress or Progress()
        self.latest = store.latest(self.site.name)
        self.ledger, self.today = Ledger(store, self.site.name), self.site.clock.today()
        self._ledger_state = self.ledger.state()
        self._keys = Keys(self.site, self.files, graph.policies)
        self._published = {record.key: record for record in self.latest.steps} if self.latest else {}
        self._frames: dict[StoredFile, pd.DataFrame] = {}
        self._kept_so_far = {} if kept is None else kept
        """What this run's steps have kept, and those of any runs that share it."""
        self._held = {
            step: record
            for step in graph.steps.values()
            if step.held_until and (record := self._last(step)) and any(own.rows for own in record.files)
        }
        self._current: dict[Step, StepRecord] = dict(self._held)

    def _last(self, step: Step) -> StepRecord | None:
        """The step's last published result, whatever code made it."""
        for manifest in self.store.newest_first(self.site.name):
            record = manifest.record_of(next(iter(step.makes)))
            if record and self.store.has_files(self.site.name, record.files):
                return record
        return None

    def choose(self, asked: Collection[Step]) -> list[Step]:
        """Say which steps were asked for, and return them with all that they need.

        A held result is given up if its step is asked for in part of a run, or with changed settings.
        """
        part_of_a_run = set(asked) != set(self.graph.steps.values())
        self._held = {
            step: record
            for step, record in self._held.items()
            if not (
                step in asked and (part_of_a_run or record.settings_hash != self._keys.holding_hash(step))
            )
        }
        self._current = dict(self._held)
        return self.with_needs(asked)

    def with_needs(self, steps: Collection[Step]) -> list[Step]:
        return self.graph.with_needs(steps, settled=self._held)

    def for_day(self, day: dt.date) -> "Run":
        """This run, with its daily steps set to another day."""
        other = copy.copy(self)
        other.site = self.site.for_day(day)
        other._keys = Keys(other.site, self.files, self.graph.policies)
        other._current = {step: record for step, record in self._current.items() if not step.daily}
        return other

    def reread_ledger(self) -> None:
        """After a plan has been issued: look anew for the results that read the ledger, and those below."""
        self._ledger_state, self._current = self.ledger.state(), dict(self._held)

    def find(self, step: Step) -> StepRecord | None:
        """The step's result, if it is current."""
        if step not in self._current and (key := self.key_of(step)):
            record = self._published.get(key) or self.store.find_step(self.site.name, key)
            if record and self.store.has_files(self.site.name, record.files):
                self._current[step] = record
        return self._current.get(step)

    def key_of(self, step: Step) -> str | None:
        """None while a table that the step reads is out of date."""
        table_hashes = {}
        for table in self.graph.tables_read(step):
            if not (stored := self.file_of(table)):
                return None
            table_hashes[table] = stored.file
        outside = {ExternalState.TODAY: str(self.today), ExternalState.ISSUED: self._ledger_state}
        table_hashes |= {own.name: outside[own] for own in step.sources() if isinstance(own, ExternalState)}
        return self._keys.key(step, table_hashes)

    def file_of(self, table: str) -> StoredFile | None:
        record = self.find(self.graph.makers[table])
        return record.file_of(table) if record else None

    def table(self, table: str) -> pd.DataFrame:
        """The rows of a table that is current."""
        stored = self.file_of(table)
        assert stored, f"{table} is not current"
        if stored not in self._frames:
            self._frames[stored] = self.store.read(
                self.site.name, self.graph.makers[table].makes[table], [stored]
            )
        return self._frames[stored].copy(deep=False)  # What one step does to it must not reach the next.

    def outputs(
        self, step: Step, loaded: Mapping[str, pd.DataFrame | None], pool: Pool | None = None
    ) -> Outputs:
        """The step's result: found, or else computed and checked. All that it needs must be current.

        ``loaded`` has the upstream tables that the caller has already read.
        """
        if record := self.find(step):
            return Outputs(record)
        with self.progress.task(f"{self.site.name}: {step.stage}: {next(iter(step.makes))}") as advance:
            result = self._call(step, loaded, SharedWorkers(pool or self.pool, advance))
        return self._outputs(step, result, self._check(step, result))

    def keep(self, outputs: Outputs) -> None:
        """Store a result where this run and later ones find it, and no reader of the results does."""
        if outputs.contents:
            for stored, content in outputs.contents.items():
                self.store.stage(self.site.name, stored, content)
            self.store.save_step(self.site.name, outputs.record)

    def require_passed(self, record: StepRecord) -> None:
        if record.failures:
            found = "; ".join(f"{own.table_name}.{own.check_name}: {own.detail}" for own in record.failures)
            raise CheckError(f"{self.site.name}: a blocking check failed, so nothing was published. {found}")

    def _call(self, step: Step, loaded: Mapping[str, pd.DataFrame | None], workers: Workers) -> Result:
        keeps = any(isinstance(own, ArrayCache) for own in step.sources())
        earlier = read_array_cache(self._kept_path(step), step_code_version(step)) if keeps else {}
        kept = ArrayCache(earlier | self._kept_so_far if keeps else None)
        try:
            result = step(**self.arguments(step.inputs, loaded, workers, kept))
        except ImpossibleError as error:
            raise InputError(f"{self.site.name}: {step.stage}: {error}") from None
        self.files.require_unchanged(settings_of(step, self.site))
        self._keep_work(step, kept, is_new=bool(kept.keys() - earlier.keys()))
        tables = {name: as_declared(table, result.tables.get(name)) for name, table in step.makes.items()}
        return Result(tables, result.notes)

    def _kept_path(self, step: Step) -> Path:
        return self.store.work_folder(self.site.name) / (step.name + KEPT_SUFFIX)

    def _keep_work(self, step: Step, kept: ArrayCache, *, is_new: bool) -> None:
        """For this run's later steps, and for the next run."""
        self._kept_so_far |= kept.data
        if is_new:
            write_array_cache(self._kept_path(step), step_code_version(step), kept.data)

    def _check(self, step: Step, result: Result) -> list[CheckResult]:
        fill = functools.partial(self.arguments, at_hand=result.tables, workers=Workers(), kept=ArrayCache())
        return [own for name, rows in result.tables.items() for own in run_checks(step, name, rows, fill)]

    def _outputs(self, step: Step, result: Result, checks: Sequence[CheckResult]) -> Outputs:
        contents = {}
        if all(check.passed for check in checks if check.blocking):
            contents = dict(
                encode(step.makes[name], rows, self.site.name) for name, rows in result.tables.items()
            )
        first_table = next(iter(result.tables.values()))
        record = StepRecord(
            name=step.name,
            stage=step.stage,
            key=self.key_of(step) or "",
            settings_hash=self._keys.holding_hash(step),
            day=str(first_table["day"].iloc[0].date()) if step.daily and len(first_table) else None,
            files=list(contents),
            checks=list(checks),
            notes=list(result.notes),
        )
        return Outputs(record, contents)

    def arguments(
        self, inputs: Inputs, at_hand: Mapping[str, pd.DataFrame | None], workers: Workers, kept: ArrayCache
    ) -> dict[str, object]:
        return arguments(inputs, self.site, lambda source: self._value(source, at_hand, workers, kept))

    def _value(
        self, source: Source, at_hand: Mapping[str, pd.DataFrame | None], workers: Workers, kept: ArrayCache
    ) -> object:
        if isinstance(source, ArrayCache):
            return kept
        if isinstance(source, Setting):
            return source.value_in(self.site)
        if isinstance(source, ExternalState):
            return self.today if source is ExternalState.TODAY else self.ledger.rows()
        if isinstance(source, UserPolicies):
            return self.graph.policies
        if not isinstance(source, Upstream):
            return workers
        if source.table not in self.graph.makers:
            return None
        rows = at_hand.get(source.table)
        return self.table(source.table) if rows is None else rows.copy(deep=False)
