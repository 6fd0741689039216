"""The manifest of a published version: one JSON file, which appears by an atomic rename."""

from typing import Any

from pydantic import BaseModel, ConfigDict

from windh2_data.errors import Note

FORMAT_VERSION = 1


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class StoredFile(_Record):
    """One Parquet file of a table, with its row count and its size in bytes."""

    table: str
    file: str
    """The file's name in the table's folder, made of hashes of the site's name and of the content."""
    rows: int
    size: int


class CheckResult(_Record):
    """The outcome of one quality check of a table. A failed blocking check prevents publishing."""

    table_name: str
    check_name: str
    passed: bool
    blocking: bool
    detail: str


class StepRecord(_Record):
    """The result of one step, which is reused while its cache key is unchanged."""

    name: str
    stage: str
    key: str
    settings_hash: str
    """Hash of the settings whose change invalidates a held result."""
    day: str | None = None
    """The market day in ISO format, if the step belongs to a day plan."""
    files: list[StoredFile]
    checks: list[CheckResult]
    notes: list[Note]

    def file_of(self, table: str) -> StoredFile | None:
        """Return the step's file of a table, or None if the step does not make that table."""
        return next((stored for stored in self.files if stored.table == table), None)

    @property
    def failures(self) -> list[CheckResult]:
        """The blocking checks that failed."""
        return [check for check in self.checks if check.blocking and not check.passed]


class Manifest(_Record):
    """One published version of a site: its files, and the inputs, settings and code that made them."""

    format_version: int = FORMAT_VERSION
    version: int = 0
    site: str
    published_utc: str = ""
    code_version: str
    seed: int
    inputs_hash: str
    settings_hash: str
    inputs: dict[str, str]
    settings: dict[str, Any]
    overrides: list[str] = []
    """The overrides of the site file, each as KEY=VALUE. Earlier releases did not record them."""
    findings: dict[str, str]
    """The answers in plain words, by topic."""
    notes: list[Note]
    files: list[StoredFile]
    steps: list[StepRecord]
    backfilled_days: list[str]

    def record_of(self, table: str) -> StepRecord | None:
        """Return the record of the step that made a table, or None."""
        return next((record for record in self.steps if record.file_of(table)), None)
