"""What the assets and the IO manager of one site share during one Dagster run."""

import datetime as dt
from collections.abc import Callable, Mapping

import dagster as dg

from windh2_assets.decorators.step import Step
from windh2_assets.defs.names import asset_key
from windh2_assets.engine.ahead import Ahead
from windh2_assets.engine.issuing import AlreadyIssuedError, Request, issue
from windh2_assets.engine.publish import Publication
from windh2_assets.engine.run import Run
from windh2_data.errors import InputError, Note


class Session:
    """The run of a command, which has chosen its steps already."""

    shows_charts = False
    """Whether someone can see the assets in Dagster's UI."""

    def __init__(self, run: Run | None = None) -> None:
        self._run = run
        self.days: list[dt.date] = []
        """The days that the daily steps are run for, in place of the site's default day."""
        self.asked: list[Step] = []
        """The steps whose results the version must have."""
        self.only_plans = False
        """Whether the run is for a plan, and so leaves a held design as it is."""
        self.request: Request | None = None
        """If set, the plan of each of those days is issued before the version is published."""
        self.issued: list[dt.date] = []
        self.notes: list[Note] = []
        """About the issuing."""
        self.publication: Publication | None = None
        self.ahead: Ahead | None = None
        """Only a command has one: in the UI, a step runs when Dagster shows it running."""

    @property
    def run(self) -> Run:
        assert self._run, "the session has not been started"
        return self._run

    def start(self, job: dg.JobDefinition, tags: Mapping[str, str]) -> None:
        """Called by all that use the session, before they do."""

    def issue(self) -> None:
        """Issue the plan of the one chosen day, or of the default day."""
        assert self.request
        if len(self.days) > 1:
            raise InputError(
                f"{self.run.site.name}: each day starts where the last one ends, so issue one at a time"
            )
        day, notes = issue(self.run.for_day(self.days[0]) if self.days else self.run, self.request)
        self.issued, self.notes = [day], notes
        self.run.reread_ledger()

    def runs_of(self, step: Step) -> list[Run]:
        """The run, or for a daily step the run of each chosen day."""
        if step.daily and self.days:
            return [self.run.for_day(day) for day in self.days]
        return [self.run]


class LaunchedSession(Session):
    """A run that was launched in Dagster. It opens on first use, so a bad file fails its own site alone."""

    shows_charts = True

    def __init__(self, open_run: Callable[[], Run], loaded_steps: Mapping[str, Step], site: str) -> None:
        super().__init__()
        self._open_run, self._loaded_steps, self._site = open_run, loaded_steps, site

    def issue(self) -> None:
        """Someone may have issued the day by hand before the schedule, and that is no failure."""
        try:
            super().issue()
        except AlreadyIssuedError as error:
            self.notes = [Note(str(error).partition("; ")[0], warning=True)]

    def start(self, job: dg.JobDefinition, tags: Mapping[str, str]) -> None:
        if self._run:
            return
        self._run = run = self._open_run()
        selected = job.asset_layer.selected_asset_keys
        if asset_key(self._site, "day_plan") in selected:
            self.days = _partition_days(tags)
        if self.days or asset_key(self._site, "next_plan") in selected:
            self.only_plans = True
            return
        names = {
            name
            for name, step in self._loaded_steps.items()
            if any(asset_key(self._site, table) in selected for table in step.makes)
        }
        # The site's file may have gained steps since its assets were loaded.
        whole_site = names == self._loaded_steps.keys()
        self.asked = [step for step in run.graph.steps.values() if whole_site or step.name in names]
        run.choose(self.asked)


def _partition_days(tags: Mapping[str, str]) -> list[dt.date]:
    one = tags.get("dagster/partition", "")
    first = dt.date.fromisoformat(tags.get("dagster/asset_partition_range_start", one))
    last = dt.date.fromisoformat(tags.get("dagster/asset_partition_range_end", one))
    return [first + dt.timedelta(days=days) for days in range((last - first).days + 1)]
