import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import distributed
import pandas as pd
import pytest

import windh2
from sites import made_up_wind, write_site
from support import free_port, wait_for

pytestmark = pytest.mark.usefixtures("few_charts")

STAGES = "backtest,sizing,control"
RESULTS = ("backtest_days", "sobol_indices", "sizing_recommendation", "control_sweep")


def assert_same_results(out, other):
    for table in RESULTS:
        pd.testing.assert_frame_equal(
            *(windh2.sql(f"FROM {table} ORDER BY ALL", out=folder) for folder in (out, other))
        )


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback.

    The workers run in a folder that has none of the site's files.
    """
    (elsewhere := tmp_path / "elsewhere").mkdir()
    port, dask = free_port(), [sys.executable, "-m", "dask"]
    address = f"tcp://127.0.0.1:{port}"
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [[*dask, "scheduler", "--port", str(port), *loopback]]
    commands += [
        [*dask, "worker", address, "--name", name, "--nthreads", "1", "--no-nanny", *loopback]
        for name in ("a", "b")
    ]
    processes = [subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL) for command in commands]
    try:
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client, processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_processes_and_a_cluster_that_loses_a_worker_agree_with_one_process(cluster, tmp_path):
    address, client, worker_a = cluster
    sites = [
        write_site(tmp_path / name, made_up_wind(seed=seed), name=name)
        for seed, name in enumerate(("east", "west"))
    ]
    (doomed,) = (
        worker for worker, about in client.scheduler_info()["workers"].items() if about["name"] == "a"
    )
    with ThreadPoolExecutor(1) as background:
        running = background.submit(
            windh2.run, sites, only=STAGES, out=tmp_path / "cluster", scheduler=address
        )
        wait_for(lambda: running.done() or client.processing()[doomed], "a task on the worker")
        assert not running.done(), running.result()
        worker_a.kill()
        running.result()
    windh2.run(sites, only=STAGES, out=tmp_path / "alone", workers=1)
    assert_same_results(tmp_path / "cluster", tmp_path / "alone")
    windh2.run(sites, only=STAGES, out=tmp_path / "processes", workers=3)
    assert_same_results(tmp_path / "processes", tmp_path / "alone")
    vary = {"dispatch.risk": [0.2, 0.3]}
    pd.testing.assert_frame_equal(
        windh2.what_if(sites[0], vary, only="backtest", out=tmp_path / "cluster", scheduler=address),
        windh2.what_if(sites[0], vary, only="backtest", out=tmp_path / "alone", workers=1),
    )
