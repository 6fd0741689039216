"""The stamp that tells whether a report shows a version, and was drawn by the installed code and style."""

import functools
from pathlib import Path

from windh2_data.store.files import digest
from windh2_data.store.manifest import Manifest
from windh2_data.store.store import Store

_BYTES_BEFORE_THE_STAMP_ENDS = 400


@functools.cache
def report_code_version() -> str:
    """Return a hash of the report package's Python, HTML and CSS files."""
    paths = sorted(
        path for path in Path(__file__).parent.iterdir() if path.suffix in (".py", ".html", ".css")
    )
    return digest(b"".join(path.read_bytes() for path in paths), 12)


def stamp_of(manifest: Manifest) -> str:
    """Return a report's stamp: the version's number, its time of publication and the report code's hash."""
    return f"{manifest.version} {manifest.published_utc} {report_code_version()}"


def report_is_current(store: Store, manifest: Manifest) -> bool:
    """Return whether the site's report exists, and has this version's stamp near its start."""
    path = store.report_path(manifest.site)
    if not path.exists():
        return False
    with path.open("rb") as stream:
        return f'"{stamp_of(manifest)}"'.encode() in stream.read(_BYTES_BEFORE_THE_STAMP_ENDS)
