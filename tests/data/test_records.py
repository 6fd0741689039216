import numpy as np
import pandas as pd
import pytest
from pypower.case14 import case14

import windh2
from support import REFERENCE
from windh2_data.readers.matpower import read_case
from windh2_data.readers.records import read_scenarios
from windh2_data.settings.plant import GridSettings

CASES = REFERENCE / "sizing" / "cases.csv"
TRACE = REFERENCE / "control" / "scarce_input.csv"
DAY = REFERENCE / "dispatch" / "day.csv"
READERS = {
    CASES: windh2.size,
    TRACE: windh2.simulate,
    DAY: lambda path: pd.DataFrame(read_scenarios(path, 90).scenarios_mw),
}


@pytest.mark.parametrize("source", READERS, ids=lambda path: path.name)
def test_a_european_spreadsheets_export_gives_the_same_result(tmp_path, source):
    frame = pd.read_csv(source).rename(columns=str.upper).iloc[:, ::-1]
    text = (
        "My study\r\n\r\n" + frame.to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n") + ";;\r\n"
    )
    (tmp_path / "a.txt").write_bytes(text.encode("utf-16"))
    pd.testing.assert_frame_equal(READERS[source](tmp_path / "a.txt"), READERS[source](source))


@pytest.mark.parametrize(
    ("source", "column", "value", "message"),
    [
        (CASES, "technology", "flywheel", "hydrogen or battery"),
        (CASES, "electrolyser_efficiency", 68, "between 0.01 and 1"),
        (CASES, "hydrogen_price_per_kg", "", "hydrogen_price_per_kg is missing"),
        (CASES, "error_sd", 0.5, "must not exceed 1"),
        (CASES, "subsidy_per_mwh", "lots", "not a number"),
        (TRACE, "time_s", 1.2, "uneven"),
        (TRACE, "time_s", 0.1, "backward"),
        (TRACE, "time_s", "#VALUE!", "time_s is missing"),
        (TRACE, "wind_mw", -1, "wind_mw is -1"),
        (TRACE, "load_mw", "", "load_mw is missing"),
        (DAY, "scenario_9_mw", 62_000, "check the unit"),
        (DAY, "hour", 7, "rise evenly"),
    ],
)
def test_a_bad_cell_is_named_by_its_line(tmp_path, source, column, value, message):
    frame = pd.read_csv(source).astype(object)
    frame.loc[2, column] = value
    frame.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(windh2.InputError, match=f"a.csv, line 4: .*{message}"):
        READERS[source](tmp_path / "a.csv")


def test_simulate_refuses_a_long_step_and_takes_settings_for_the_plant(tmp_path):
    (trace := tmp_path / "a.csv").write_text("time_s,wind_mw,load_mw,schedule_mw\n0,9,1,1\n4,9,1,1\n")
    with pytest.raises(windh2.InputError, match=r"bound of 3\.122 s"):
        windh2.simulate(trace)
    steps = windh2.simulate(trace, preset="physical", hydrogen_pa=2e6, set=["control.electrolyser_mw=3"])
    assert list(steps["electrolyser_mw"]) == pytest.approx([1.5, 1.5], rel=1e-12)


def test_a_matpower_file_is_read_as_data_and_never_run(tmp_path):
    case = case14()
    matrices = "".join(
        f"%% {name} data\nmpc.{name} = [\n"
        + "".join("\t" + "\t".join(map(str, row)) + "; % row\n" for row in case[name])
        + "];\n"
        for name in ("bus", "gen", "branch", "gencost")
    )
    (path := tmp_path / "mine.m").write_text(
        f"function mpc = mine\nmpc.version = '2';\nmpc.baseMVA = 100;\n{matrices}"
    )
    found = read_case(GridSettings(case=str(path)))
    for name in ("baseMVA", "bus", "gen", "branch", "gencost"):
        np.testing.assert_array_equal(found[name], case[name])
    path.write_text(path.read_text() + "mpc.branch(:, 3) = mpc.branch(:, 3) / 16;\n")
    with pytest.raises(windh2.InputError, match=r"line \d+: .* this is code"):
        read_case(GridSettings(case=str(path)))


def case_file(folder, more):
    text = "function mpc = mine\nmpc.baseMVA = 100;\n"
    for name, columns in {"bus": 13, "gen": 10, "branch": 11, "gencost": 6}.items():
        text += f"mpc.{name} = [{' 1' * columns}];\n"
    (folder / "mine.m").write_text(text + more)
    return GridSettings(case=str(folder / "mine.m"))


def test_a_matrix_in_a_block_comment_is_not_read(tmp_path):
    case = read_case(case_file(tmp_path, "%{\nmpc.gencost = [2 0 0 2 9 9];\n%}\n"))
    assert case["gencost"].tolist() == [[1] * 6]


@pytest.mark.parametrize("line", ["mpc = scale_load(2, mpc);", "mpc.dcline = [1 2 1 10];"])
def test_what_would_change_a_grid_case_is_refused_by_its_line(tmp_path, line):
    with pytest.raises(windh2.InputError, match="line 7"):
        read_case(case_file(tmp_path, line))
