"""What several test files need."""

import io
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
from hypothesis import settings

from windh2_assets.decorators.inputs import ArrayCache
from windh2_assets.engine.catalogue import declared_steps
from windh2_assets.engine.graph import Graph
from windh2_assets.engine.input_files import InputFiles
from windh2_assets.engine.runner import Runner
from windh2_assets.engine.site_run import SiteRun
from windh2_assets.steps.inputs.wind_history import read_wind
from windh2_assets.steps.sizing.bounds import problem_of
from windh2_data.history import SeriesReader
from windh2_data.settings.loading import load_site
from windh2_data.store.store import Store

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
CASES = ROOT / "tests" / "cases"
COMMAND = [sys.executable, "-m", "windh2"]
seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)


def in_memory(site, *overrides, out=None):
    """A runner that computes what it is asked for, and stores nothing. Overrides are texts, or a mapping."""
    if len(overrides) == 1 and isinstance(overrides[0], dict):
        (overrides,) = overrides
    graph = Graph(load_site(site, overrides), declared_steps())
    return Runner(SiteRun(graph=graph, store=Store(out), files=InputFiles(graph.site)), in_memory=True)


def sizing_of(run):
    """The sizing problem of a run's site, and its valuation against the best farm with nothing built."""
    maker = run.graph.makers["sizing_recommendation"]
    for need in run.graph.needs(maker):
        run.rows(next(iter(need.makes)))
    inputs = run.arguments(maker.inputs, {})["inputs"]
    valuation = inputs.valuation()
    problem = problem_of(inputs.assumptions.sizing, valuation)
    return problem, problem.with_best_base(valuation)


def reader_of(site):
    return SeriesReader(farm=site.farm, clock=site.clock, oldest_forecast_h=site.dispatch.oldest_forecast_h)


def history_of(site):
    result = read_wind(
        reader=reader_of(site),
        wind=site.wind,
        defaults=site.defaults,
        export_limit_mw=site.plant.export_limit_mw,
        cache=ArrayCache(),
    )
    return result.tables["wind_history"], result.notes


def windh2_command(*arguments, status=0, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def printed_table(done):
    return pd.read_csv(io.StringIO(done.stdout))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition, what, patience_s=240):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return result
