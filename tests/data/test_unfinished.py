"""A daily file that is empty or half-written costs only its own rows."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

from sites import made_up_wind
from windh2_data.errors import InputError
from windh2_data.readers.series import read_series
from windh2_data.settings.base import time_zone
from windh2_data.settings.series import Series

WIND = made_up_wind(4)[["time", "actual_mw"]]


def saved(rows, form):
    if form == "parquet":
        return rows.to_parquet(index=False)
    if form == "xlsx":
        rows.astype({"time": str}).to_excel(buffer := io.BytesIO(), index=False)
        return buffer.getvalue()
    text = rows.to_csv(index=False, float_format="%.3f").encode()
    return gzip.compress(text) if form == "gz" else text


def read(folder, form, last):
    for day in range(3):
        (folder / f"{day}.{form}").write_bytes(saved(WIND[24 * day :][:24], form))
    (folder / f"3.{form}").write_bytes(last)
    return read_series(Series(files=str(folder), column="actual_mw"), "wind.actual", time_zone("UTC"))


@pytest.mark.parametrize("form", ["csv", "gz", "parquet", "xlsx"])
def test_a_file_that_is_cut_anywhere_gives_only_true_values_and_a_warning(tmp_path, form):
    whole = saved(WIND[72:], form)
    for length in [*range(60), *range(60, len(whole) - 1, 1 if form == "csv" else 499)][
        :: 1 if form != "csv" else 3
    ]:
        readings = read(tmp_path, form, whole[:length])
        assert len(readings.values) >= 72, length
        expected_mw = WIND["actual_mw"][: len(readings.values)]
        np.testing.assert_allclose(readings.values, expected_mw, rtol=1e-12, err_msg=str(length))
        if not whole[:length].endswith(b"\n"):
            assert any(note.warning and f"3.{form}" in note.text for note in readings.notes), length


def test_a_whole_file_without_its_last_line_break_keeps_its_last_row_with_a_warning(tmp_path):
    readings = read(tmp_path, "csv", saved(WIND[72:], "csv").rstrip())
    assert len(readings.values) == 96
    assert any(note.warning and "last line break" in note.text for note in readings.notes)


def test_a_finished_file_with_another_column_is_still_an_error(tmp_path):
    with pytest.raises(InputError, match="no column 'actual_mw'"):
        read(tmp_path, "csv", saved(pd.DataFrame({"time": WIND["time"][72:], "speed": 3.0}), "csv"))
