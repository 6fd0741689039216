"""The array cache, which lets a run with one more day of data do one day's work."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from windh2_assets.decorators.inputs import ArrayCache
from windh2_assets.decorators.step import Step
from windh2_assets.engine.keys import step_code_version
from windh2_assets.engine.site_run import SiteRun
from windh2_data.store.array_cache import read_array_cache, write_array_cache
from windh2_data.store.store import ARRAY_CACHE_SUFFIX
from windh2_solvers.arrays import Floats

# The first cases of a what-if add what all can use. Later ones would only add what no other case reads.
_MOST_BYTES_ADDED = 2**27


class SiteArrays:
    """A site's cached arrays: one file for each step, with the arrays that the step used last.

    An array's key is a hash of all that it was made from, so any step may use any file that today's code
    wrote. With ``read_only``, new arrays stay in memory and the files are left for the site's next run.
    """

    def __init__(self, run: SiteRun, *, read_only: bool) -> None:
        self._run, self._read_only = run, read_only
        self._added: dict[str, Floats] = {}

    @contextmanager
    def opened_for(self, step: Step) -> Iterator[ArrayCache]:
        """Give a step its cache, and save what it has used."""
        cache = ArrayCache(self._added, *(self._stored.values() if step.takes(ArrayCache) else ()))
        yield cache
        if not self._read_only:
            if cache and cache.keys() - self._stored[step].keys():
                write_array_cache(self._path(step), step_code_version(step), cache.data)
        elif sum(array.nbytes for array in list(self._added.values())) < _MOST_BYTES_ADDED:
            self._added |= cache.data

    @cached_property
    def _stored(self) -> dict[Step, dict[str, Floats]]:
        steps = [step for step in self._run.graph.steps.values() if step.takes(ArrayCache)]
        return {
            step: read_array_cache(self._run.store, self._path(step), step_code_version(step))
            for step in steps
        }

    def _path(self, step: Step) -> Path:
        return self._run.store.work_folder(self._run.name) / (step.name + ARRAY_CACHE_SUFFIX)
