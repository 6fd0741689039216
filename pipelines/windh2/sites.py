"""Load the sites of one command or workspace, or find one among the published."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from windh2.arguments import SiteLike
from windh2_data import limits
from windh2_data.errors import InputError, quoted
from windh2_data.settings.loading import Overrides, load_site, site_label
from windh2_data.settings.site import Site
from windh2_data.store.manifest import Manifest
from windh2_data.store.store import Store


def load_sites(names: Sequence[SiteLike], overrides: Overrides) -> list[Site | InputError]:
    """Return each site's settings, or the error that says why they cannot be loaded."""
    if not 0 < len(names) <= limits.SITES:
        raise InputError(
            f"{len(names)} sites were given; give from 1 to the limit of {limits.SITES} at a time"
        )
    sites: list[Site | InputError] = []
    for name in names:
        try:
            site = load_site(name, overrides)
            if any(
                isinstance(other, Site) and other.name.casefold() == site.name.casefold() for other in sites
            ):
                raise InputError(
                    f"{site_label(name)}: another site is also called {site.name!r}; give each its own name"
                )
            sites.append(site)
        except InputError as error:
            sites.append(error)
    return sites


def published_version(store: Store, site: SiteLike | None, version: int | None) -> Manifest:
    """Return the site's latest version up to this one. The site may be given by name, or be left open."""
    store.require_results()
    until = (
        store.manifest(version) if version is not None else store.read_manifest(store.manifest_paths()[-1])
    )
    if site is None:
        return until
    by_name = {manifest.site: manifest for manifest in store.newest_of_each_site(until.version)}
    name = str(site.get("name") if isinstance(site, Mapping) else site)
    if name not in by_name and not isinstance(site, Mapping) and Path(site).expanduser().is_file():
        name = load_site(site).name
    if name not in by_name:
        raise InputError(f"{store.root}: has no site {quoted(name)}; its sites are {', '.join(by_name)}")
    return by_name[name]
