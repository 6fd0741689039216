"""What a site and its parts are called in Dagster."""

import re

import dagster as dg

from windh2_data.store.files import digest


def dagster_name(site: str) -> str:
    """Return the site's name in the letters that Dagster allows, with a hash where others had to go."""
    plain = re.sub(r"[^A-Za-z0-9]", "_", site)
    return plain if re.fullmatch(r"[A-Za-z0-9-]+", site) else f"{plain}_{digest(site, 6)}"


def asset_key(site: str, table: str) -> dg.AssetKey:
    """Return the key of a site's table in Dagster.

    Parameters
    ----------
    site : str
        The site's name.
    table : str
        The table's name.

    Returns
    -------
    dagster.AssetKey
        An asset that takes this key as an input is given the table as a DataFrame.
    """
    return dg.AssetKey([dagster_name(site), table])


def op_name(site: str, name: str) -> str:
    """Return the name of the op behind one of a site's steps or assets."""
    return f"{dagster_name(site)}__{name}"


def resource_key(site: str) -> str:
    """Return the key of a site's resource, under which the launchpad configures it."""
    return f"site_{dagster_name(site)}"


def io_manager_key(site: str) -> str:
    """Return the key of a site's IO manager."""
    return f"tables_{dagster_name(site)}"
