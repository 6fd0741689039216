import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from support import ROOT

SOURCE_ROOTS = ("pipelines", "assets", "solvers", "data")
READ_EVERY_VIEW = """
import duckdb
with duckdb.connect("out/windh2.duckdb", read_only=True) as client:
    views = client.sql("SELECT schema_name, view_name FROM duckdb_views() WHERE NOT internal").fetchall()
    print(sum(client.sql(f"SELECT count(*) FROM {schema}.{view}").fetchall()[0][0] for schema, view in views))
"""


@pytest.fixture
def uv(tmp_path):
    """Runs uv in a copy of the project, so that a build leaves nothing in the checkout."""
    program = ROOT / ".uv" / "bin" / "uv"
    if not program.exists():
        pytest.skip("uv is not set up; make test does that")
    for name in SOURCE_ROOTS:
        shutil.copytree(
            ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    return lambda *arguments: subprocess.run([program, "--quiet", *arguments], cwd=tmp_path, check=True)


def test_the_wheel_holds_every_source_and_data_file_and_only_the_four_packages(uv, tmp_path):
    sources = {
        path.relative_to(tmp_path / name).as_posix()
        for name in SOURCE_ROOTS
        for path in (tmp_path / name).rglob("*.*")
    }
    uv("build", "--wheel")
    with zipfile.ZipFile(next((tmp_path / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == sources


@pytest.mark.slow
def test_the_demo_runs_and_its_views_open_on_the_lowest_version_of_each_dependency(uv, tmp_path):
    python = tmp_path / "lowest" / "bin" / "python"
    uv("venv", "lowest", "--python", sys.executable)
    uv("pip", "install", "--python", python, "--resolution", "lowest-direct", ".")

    def output_of(*arguments):
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        done = subprocess.run(
            [python, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr[-3000:]
        return done.stdout

    assert "Recommendation: Build" in output_of("-m", "windh2", "demo", "--out", "out")
    assert int(output_of("-c", READ_EVERY_VIEW)) > 8760
