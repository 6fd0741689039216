import os
import shutil
import subprocess
import sys

import pytest

from windh2_solvers import compiled

KERNEL = "from windh2_solvers.compiled import compiled\n@compiled\ndef double(x):\n    return 2 * x\n"


def run_kernel(folder, **environment):
    script = "import kernel; print(kernel.double(21), sum(kernel.double.stats.cache_hits.values()))"
    variables = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | environment
    return subprocess.run(
        [sys.executable, "-B", "-c", script], cwd=folder, env=variables, capture_output=True, text=True
    ).stdout


def test_a_kernel_is_cached_until_any_file_beside_it_changes(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    assert [run_kernel(tmp_path), run_kernel(tmp_path)] == ["42 0\n", "42 1\n"]
    (tmp_path / "other.py").write_text("")
    (tmp_path / "other.py").write_text("CONSTANT = 2")
    assert run_kernel(tmp_path) == "42 0\n"


def block(folder):
    folder.write_text("A file, so that no folder can be made here, even by root.")
    return str(folder)


@pytest.mark.parametrize("is_read_only", [False, True])
def test_a_kernel_follows_the_solver_files_that_it_imports_and_no_others(tmp_path, monkeypatch, is_read_only):
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    if is_read_only:
        block(tmp_path / "__pycache__")
    solvers = tmp_path / "windh2_solvers"
    (solvers / "parts").mkdir(parents=True)
    shutil.copy(compiled.__file__, solvers)
    (solvers / "__init__.py").write_text("")
    (solvers / "constants.py").write_text("FACTOR = 2")
    (solvers / "parts" / "__init__.py").write_text("")
    (solvers / "parts" / "used.py").write_text("from windh2_solvers.constants import FACTOR")
    imports = "from windh2_solvers.parts import (\n    used,\n)\n"
    (tmp_path / "kernel.py").write_text(imports + KERNEL.replace("2 * x", "used.FACTOR * x"))
    assert run_kernel(tmp_path) == "42 0\n"
    (solvers / "parts" / "unused.py").write_text("FACTOR = 5")
    assert run_kernel(tmp_path) == "42 1\n"
    (solvers / "constants.py").write_text("FACTOR = 3")
    assert run_kernel(tmp_path) == "63 0\n"


def test_a_kernel_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    blocked = block(tmp_path / "__pycache__")
    assert run_kernel(tmp_path, HOME=blocked, XDG_CACHE_HOME=blocked, NUMBA_CACHE_DIR=blocked) == "42 0\n"
