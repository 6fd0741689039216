"""A run in memory, for an answer that is wanted at once."""

import pandas as pd

from windh2_assets.decorators.inputs import ArrayCache
from windh2_assets.decorators.step import Result, Step
from windh2_assets.engine.run import Run
from windh2_data.errors import Note
from windh2_data.store.manifest import CheckResult
from windh2_data.store.parquet import decode


class Preview(Run):
    """It uses the stored results that are current, and computes the rest. It checks and writes nothing."""

    def rows(self, table: str) -> pd.DataFrame:
        """A table's rows, computed if need be."""
        self._ensure(self.graph.makers[table])
        return self.table(table)

    def notes(self, table: str) -> list[Note]:
        """What the step that makes a table has to say."""
        self._ensure(self.graph.makers[table])
        return self._current[self.graph.makers[table]].notes

    def _ensure(self, step: Step) -> None:
        if self.find(step):
            return
        for need in self.graph.needs(step):
            self._ensure(need)
        outputs = self.outputs(step, {})
        self._current[step] = outputs.record
        self._frames |= {stored: decode(content) for stored, content in outputs.contents.items()}

    def _keep_work(self, step: Step, kept: ArrayCache, *, is_new: bool) -> None:
        super()._keep_work(step, kept, is_new=False)

    def _check(self, step: Step, result: Result) -> list[CheckResult]:
        return []
