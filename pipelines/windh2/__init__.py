"""Size, dispatch and control storage from a wind farm's own production files.

Every command of ``windh2`` is a function here. Remarks and warnings go to the logger ``windh2``.
"""

import importlib
from typing import TYPE_CHECKING, Any

from windh2.api import (
    charts,
    demo,
    diff,
    export,
    init,
    issue,
    plan,
    prune,
    run,
    simulate,
    size,
    sql,
    ui,
    verify,
    versions,
    what_if,
)
from windh2_data.errors import CheckError, InputError, Note, StoreError
from windh2_solvers.errors import SolveError

if TYPE_CHECKING:
    from windh2.workspace import build_definitions
    from windh2_assets.decorators.check import check
    from windh2_assets.decorators.policy import Gate, policy
    from windh2_assets.decorators.step import Result, step
    from windh2_assets.defs.names import asset_key
    from windh2_data.schema import Column, Table
    from windh2_data.settings.base import Setting

    __version__: str

__all__ = [
    "CheckError",
    "Column",
    "Gate",
    "InputError",
    "Note",
    "Result",
    "Setting",
    "SolveError",
    "StoreError",
    "Table",
    "asset_key",
    "build_definitions",
    "charts",
    "check",
    "demo",
    "diff",
    "export",
    "init",
    "issue",
    "plan",
    "policy",
    "prune",
    "run",
    "simulate",
    "size",
    "sql",
    "step",
    "ui",
    "verify",
    "versions",
    "what_if",
]

# These need pandas or Dagster, so they are imported on first use and the command line starts quickly.
_MODULES = {
    "Column": "windh2_data.schema",
    "Gate": "windh2_assets.decorators.policy",
    "Result": "windh2_assets.decorators.step",
    "Setting": "windh2_data.settings.base",
    "Table": "windh2_data.schema",
    "asset_key": "windh2_assets.defs.names",
    "build_definitions": "windh2.workspace",
    "check": "windh2_assets.decorators.check",
    "policy": "windh2_assets.decorators.policy",
    "step": "windh2_assets.decorators.step",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("windh2")
    if name in _MODULES:
        return getattr(importlib.import_module(_MODULES[name]), name)
    raise AttributeError(f"module 'windh2' has no attribute {name!r}")
