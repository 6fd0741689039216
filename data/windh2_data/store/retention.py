"""Compare versions, and remove old ones."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from windh2_data.errors import InputError, counted
from windh2_data.store.files import digest
from windh2_data.store.manifest import Manifest
from windh2_data.store.store import KEPT_SUFFIX, Store


class Change(NamedTuple):
    kind: str
    name: str
    before: str | None
    after: str | None


def flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each setting by its dotted name, with its value as text."""
    for name, value in settings.items():
        if isinstance(value, Mapping) and value:
            yield from flattened(value, f"{prefix}{name}.")
        else:
            yield (
                f"{prefix}{name}",
                value if isinstance(value, str) else json.dumps(value, ensure_ascii=False),
            )


def figure_changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[Change]:
    """The figures that differ within six significant digits. Numbers are written in full, to be parsed."""

    def as_texts(figures: Mapping[str, Any]) -> dict[str, str]:
        return {
            name: f"{float(f'{value:.6g}') + 0:.15g}" if isinstance(value, float) else value
            for name, value in figures.items()
            if value is not None
        }

    return _differing("figure", as_texts(before), as_texts(after))


def changes(before: Manifest, after: Manifest) -> list[Change]:
    """What differs between two versions, in inputs, settings, code, findings and tables."""
    return [
        *_differing_content("input", _inputs(before), _inputs(after)),
        *_differing("setting", dict(flattened(before.settings)), dict(flattened(after.settings))),
        *_differing("code", {"code_version": before.code_version}, {"code_version": after.code_version}),
        *_differing("finding", before.findings, after.findings),
        *_differing_content("table", _tables(before), _tables(after)),
    ]


def _differing(kind: str, old: Mapping[str, str], new: Mapping[str, str]) -> list[Change]:
    names = [name for name in {**old, **new} if old.get(name) != new.get(name)]
    return [Change(kind, name, old.get(name), new.get(name)) for name in names]


class _Content(NamedTuple):
    """A file or a table: what is said of it, and the hashes that tell whether it has changed."""

    words: str
    hashes: list[str]


def _inputs(manifest: Manifest) -> dict[str, _Content]:
    return {name: _Content("read", [sha256]) for name, sha256 in manifest.inputs.items()}


def _tables(manifest: Manifest) -> dict[str, _Content]:
    files = defaultdict(list)
    for stored in manifest.files:
        files[stored.table].append(stored)
    return {
        table: _Content(counted(sum(stored.rows for stored in own), "row"), [stored.file for stored in own])
        for table, own in files.items()
    }


def _differing_content(kind: str, old: Mapping[str, _Content], new: Mapping[str, _Content]) -> list[Change]:
    before = {name: content.words for name, content in old.items()}
    after = {
        name: content.words if old.get(name, content) == content else f"{content.words}, changed"
        for name, content in new.items()
    }
    return _differing(kind, before, after)


class Pruned(NamedTuple):
    site: str
    versions_removed: int
    versions_kept: int
    bytes_freed: int


def prune(
    store: Store,
    *,
    keep: int | None,
    keep_days: float | None,
    keep_versions: Collection[int],
    site: str | None,
) -> list[Pruned]:
    """Remove the versions that no rule keeps, and the files that no kept version uses.

    A site's latest version is always kept. A site that is being run is waited for.
    """
    if keep is None and keep_days is None:
        raise InputError("say what to keep: --keep N for the last N versions of each site, or --keep-days D")
    if (keep is not None and keep < 1) or (keep_days is not None and not 0 <= keep_days < 1e5):
        raise InputError("--keep must be 1 or more, and --keep-days 0 or more")
    store.require_results()
    for version in keep_versions:
        store.manifest(version)
    newest = {path.name[9:]: path for path in store.manifest_paths()}
    names = sorted(store.read_manifest(path).site for path in newest.values())
    if site is not None and site not in names:
        raise InputError(f"{store.root}: has no site {site!r}; its sites are {', '.join(names)}")
    since = dt.datetime.now(dt.UTC) - dt.timedelta(days=keep_days or 0)
    pruned = []
    for name in names if site is None else [site]:
        with store.locked(store.work_folder(name)):
            manifests = {path: store.read_manifest(path) for path in store.manifest_paths(name)}
            kept = {
                path: manifest
                for age, (path, manifest) in enumerate(reversed(manifests.items()))
                if age < (keep or 1)
                or manifest.version in keep_versions
                or dt.datetime.fromisoformat(manifest.published_utc) > since
            }
            in_use = {stored.file for manifest in kept.values() for stored in manifest.files}
            unused = [
                path
                for path in store.root.glob(f"tables/*/{digest(name, 8)}-*.parquet")
                if path.name not in in_use
            ]
            work = store.work_folder(name).iterdir()
            # What the steps keep does not pile up, and the next morning's plan would take minutes without it.
            unpublished = [path for path in work if path.name != "lock" and path.suffix != KEPT_SUFFIX]
            # Manifests go first, so that a crash never leaves a version without its files.
            freed = sum(
                map(_remove, [*(path for path in manifests if path not in kept), *unused, *unpublished])
            )
        pruned.append(Pruned(name, len(manifests) - len(kept), len(kept), freed))
    return pruned


def _remove(path: Path) -> int:
    size = path.stat().st_size
    try:
        path.unlink()
    except PermissionError:  # Windows, while a client reads it. The next prune gets it.
        return 0
    return size
