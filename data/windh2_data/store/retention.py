"""Differences between published versions, and the retention rules that remove old ones."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from windh2_data.errors import InputError, counted
from windh2_data.store.files import digest
from windh2_data.store.manifest import Manifest
from windh2_data.store.store import ARRAY_CACHE_SUFFIX, LAST_PUBLISHED, Store


class Change(NamedTuple):
    """One difference between two versions. ``before`` or ``after`` is None where that version lacks it."""

    kind: str
    name: str
    before: str | None
    after: str | None


def flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each of the nested settings as its dotted name and its value as text."""
    for name, value in settings.items():
        if isinstance(value, Mapping) and value:
            yield from flattened(value, f"{prefix}{name}.")
        else:
            yield (
                f"{prefix}{name}",
                value if isinstance(value, str) else json.dumps(value, ensure_ascii=False),
            )


def figure_changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[Change]:
    """Compare the key figures of two versions, to six significant digits.

    Parameters
    ----------
    before, after : Mapping[str, Any]
        Each version's figures by name.

    Returns
    -------
    list[Change]
        The figures that differ. Numbers are written without thousands separators, so that they can be parsed.
    """

    def as_texts(figures: Mapping[str, Any]) -> dict[str, str]:
        return {
            name: f"{float(f'{value:.6g}') + 0:.15g}" if isinstance(value, float) else value
            for name, value in figures.items()
            if value is not None
        }

    return _differing("figure", as_texts(before), as_texts(after))


def changes(before: Manifest, after: Manifest) -> list[Change]:
    """Compare the inputs, settings, code, findings and tables of two versions.

    Parameters
    ----------
    before, after : Manifest
        The versions to compare.

    Returns
    -------
    list[Change]
        The differences, in that order of kinds.
    """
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
    """An input file or a table: a short summary, and the hashes that show whether it has changed."""

    summary: str
    hashes: list[str]


def _inputs(manifest: Manifest) -> dict[str, _Content]:
    return {name: _Content("read", [sha256]) for name, sha256 in manifest.inputs.items()}


def _tables(manifest: Manifest) -> dict[str, _Content]:
    files = defaultdict(list)
    for stored in manifest.files:
        files[stored.table].append(stored)
    return {
        table: _Content(
            counted(sum(stored.rows for stored in entries), "row"), [stored.file for stored in entries]
        )
        for table, entries in files.items()
    }


def _differing_content(kind: str, old: Mapping[str, _Content], new: Mapping[str, _Content]) -> list[Change]:
    before = {name: content.summary for name, content in old.items()}
    after = {
        name: content.summary if old.get(name, content) == content else f"{content.summary}, changed"
        for name, content in new.items()
    }
    return _differing(kind, before, after)


class Pruned(NamedTuple):
    """What pruning did to one site."""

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
    """Remove the versions that no retention rule keeps, and the files that no remaining version uses.

    A site's latest version is always retained. If a site is being run, pruning waits for its lock.

    Parameters
    ----------
    store : Store
        The results folder.
    keep : int or None
        Retain this many of each site's newest versions.
    keep_days : float or None
        Retain the versions published within this many days.
    keep_versions : Collection[int]
        Retain these version numbers.
    site : str or None
        Prune only this site. None prunes all.

    Returns
    -------
    list[Pruned]
        One entry for each site, in order of name.

    Raises
    ------
    InputError
        If neither ``keep`` nor ``keep_days`` is given, either is out of range, or a version or the site does
        not exist.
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
        with store.site_locked(name):
            manifests = {path: store.read_manifest(path) for path in store.manifest_paths(name)}
            retained = {
                path: manifest
                for age, (path, manifest) in enumerate(reversed(manifests.items()))
                if age < (keep or 1)
                or manifest.version in keep_versions
                or dt.datetime.fromisoformat(manifest.published_utc) > since
            }
            in_use = {stored.file for manifest in retained.values() for stored in manifest.files}
            unused = [
                path
                for path in store.root.glob(f"tables/*/{digest(name, 8)}-*.parquet")
                if path.name not in in_use
            ]
            work = store.work_folder(name).iterdir()
            # Array caches stay: they do not pile up, and take minutes to rebuild.
            unpublished = [
                path
                for path in work
                if not path.name.endswith(("lock", LAST_PUBLISHED)) and path.suffix != ARRAY_CACHE_SUFFIX
            ]
            # Manifests go first, so that a crash never leaves a version without its files.
            freed = sum(
                map(_remove, [*(path for path in manifests if path not in retained), *unused, *unpublished])
            )
        pruned.append(Pruned(name, len(manifests) - len(retained), len(retained), freed))
    return pruned


def _remove(path: Path) -> int:
    size = path.stat().st_size
    try:
        path.unlink()
    except PermissionError:  # Windows cannot delete a file that a client reads. The next prune will.
        return 0
    return size
