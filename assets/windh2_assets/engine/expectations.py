"""Validate with Great Expectations. Importing this takes seconds, so it is done late."""

import os
import threading
import warnings
from collections.abc import Mapping

import pandas as pd

os.environ["GX_ANALYTICS_ENABLED"] = "false"
with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import great_expectations as gx
    from great_expectations.data_context.types import base

_ONE_AT_A_TIME = threading.Lock()  # Great Expectations keeps one context per process.
_CONFIG = base.DataContextConfig(
    store_backend_defaults=base.InMemoryStoreBackendDefaults(),
    analytics_enabled=False,
    progress_bars=base.ProgressBarsConfig(globally=False),
)
_SOURCE = gx.get_context(mode="ephemeral", project_config=_CONFIG).data_sources.add_pandas("windh2")
_BATCHES = _SOURCE.add_dataframe_asset("table").add_batch_definition_whole_dataframe("whole")


def beyond_bounds(frame: pd.DataFrame, bounds: Mapping[str, tuple[float | None, float | None]]) -> list[str]:
    """Validate a suite that expects these columns within their bounds, and return those that are not."""
    with _ONE_AT_A_TIME:
        expectations = [
            gx.expectations.ExpectColumnValuesToBeBetween(column=name, min_value=lowest, max_value=highest)
            for name, (lowest, highest) in bounds.items()
        ]
        suite = gx.ExpectationSuite("table", expectations=expectations)
        found = _BATCHES.get_batch({"dataframe": frame}).validate(suite, result_format="BOOLEAN_ONLY")
    return [result.expectation_config.kwargs["column"] for result in found.results if not result.success]
