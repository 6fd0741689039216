"""Held results, such as the adopted design, which stay as they were published through new data and code."""

from typing import NamedTuple

from windh2_assets.decorators.step import Step
from windh2_assets.engine.keys import Keys
from windh2_data.store.checksums import DamageError
from windh2_data.store.manifest import Manifest, StepRecord
from windh2_data.store.store import Store


class HeldResult(NamedTuple):
    """A step's last published result, and whether the settings that it depends on are as they were."""

    record: StepRecord
    has_same_settings: bool


def held_result(step: Step, site: str, store: Store, keys: Keys) -> HeldResult | None:
    """Return a step's last published result, whatever code made it, unless there is none or it is empty."""
    table = next(iter(step.makes))
    try:
        record = next(
            filter(None, (manifest.record_of(table) for manifest in store.newest_first(site))), None
        )
    except DamageError as error:
        raise DamageError(f"{error}. Without it, the {table} that {site} holds is not known") from None
    if not (record and any(stored.rows for stored in record.files)):
        return None
    current_hash, *earlier_hashes = keys.holding_hashes(step)
    if record.settings_hash in earlier_hashes:
        # An earlier release's hash leaves some settings out, but its version records them all.
        return HeldResult(record, keys.reads_same(step, _first_version_with(record, site, store).settings))
    return HeldResult(record, record.settings_hash == current_hash)


def _first_version_with(record: StepRecord, site: str, store: Store) -> Manifest:
    manifests = (manifest for _, manifest in store.whole_manifests(store.manifest_paths(site)))
    return next(manifest for manifest in manifests if record in manifest.steps)
