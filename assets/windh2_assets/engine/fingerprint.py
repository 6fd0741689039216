"""The run fingerprint, which tells that a command has nothing to do before any step is imported."""

from collections.abc import Collection
from contextlib import suppress

from windh2_assets.engine.code import code_version
from windh2_assets.engine.input_files import InputFiles, hash_of, portable_settings
from windh2_assets.report.stamp import report_is_current, stamp_of
from windh2_data.errors import StoreError
from windh2_data.settings.site import Site
from windh2_data.store.files import write_atomically
from windh2_data.store.ledger import Ledger
from windh2_data.store.manifest import Manifest
from windh2_data.store.store import Store


class RunFingerprint:
    """A hash of all the code, the files, the settings, the stages, the date and the issued plans.

    A finished command stores it beside the version that it published.
    """

    def __init__(self, site: Site, files: InputFiles, store: Store, stages: Collection[str] | None) -> None:
        self._site, self._store = site.name, store
        settings = portable_settings(site, files.by_setting(), only_typed=True)
        external_state = [str(site.clock.today()), Ledger(store, site.name).state()]
        self._hash = hash_of([code_version(), settings, stages and sorted(stages), external_state])
        self._path = store.work_folder(site.name) / "fingerprint"

    def _text(self, manifest: Manifest) -> bytes:
        return f"{self._hash} {stamp_of(manifest)}".encode()

    def unchanged_version(self) -> Manifest | None:
        """Return the latest version, if it is whole and a command with this fingerprint published it."""
        latest = self._store.latest(self._site)
        if (
            latest
            and self._path.exists()
            and self._path.read_bytes() == self._text(latest)
            and self._store.has_files(self._site, latest.files)
            and report_is_current(self._store, latest)
        ):
            return latest
        return None

    def write(self, manifest: Manifest) -> None:
        """Record that the command ended with this version."""
        with suppress(StoreError):  # The version is published; the next command only takes longer to see it.
            write_atomically(self._path, self._text(manifest))
