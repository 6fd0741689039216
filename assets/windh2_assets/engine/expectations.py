"""Validate a table's rows with Great Expectations. Importing this takes seconds, so import it late."""

import os
import threading
import warnings
from typing import Any

import pandas as pd

from windh2_data.schema.suites import Expectation

os.environ["GX_ANALYTICS_ENABLED"] = "false"
with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import great_expectations as gx
    from great_expectations.data_context.types import base

_ONE_AT_A_TIME = threading.Lock()  # The data source holds one batch.
_CONFIG = base.DataContextConfig(
    store_backend_defaults=base.InMemoryStoreBackendDefaults(),
    analytics_enabled=False,
    progress_bars=base.ProgressBarsConfig(globally=False),
)
_SOURCE = gx.get_context(mode="ephemeral", project_config=_CONFIG).data_sources.add_pandas("windh2")
_BATCHES = _SOURCE.add_dataframe_asset("table").add_batch_definition_whole_dataframe("whole")


def unmet_expectations(
    suite: dict[str, Any], frame: pd.DataFrame
) -> list[tuple[Expectation, list[int] | str]]:
    """Validate rows against a suite, and return each expectation that they do not meet.

    Parameters
    ----------
    suite : dict
        A suite from `windh2_data.schema.suites.expectation_suite`.
    frame : pandas.DataFrame
        The rows, with every column that the suite names.

    Returns
    -------
    list of tuple
        Each expectation with the index of its unexpected rows, or with the message of the error that it
        raised.
    """
    with _ONE_AT_A_TIME:
        batch, loaded = _BATCHES.get_batch({"dataframe": frame}), gx.ExpectationSuite(**suite)
        if batch.validate(loaded, result_format="BOOLEAN_ONLY").success:
            return []
        # Listing the unexpected rows is slower, so it is done only after a failure.
        results = batch.validate(loaded, result_format="COMPLETE").results
    return [
        (result.expectation_config.to_json_dict(), _cause(result)) for result in results if not result.success
    ]


def _cause(result: Any) -> list[int] | str:
    """Return the index of a failed expectation's unexpected rows, or else the error that it raised."""
    if rows := result.result.get("unexpected_index_list"):
        return list(rows)
    # An error is reported directly, or under each metric that it stopped.
    error = result.exception_info
    error = error if "exception_message" in error else next(iter(error.values()))
    return str(error["exception_message"])
