"""Assets share nothing but the store, so any of Dagster's executors runs a site's job."""

import os
import threading

import dagster as dg
import pandas as pd
import pytest

import windh2
from sites import made_up_wind, write_site
from windh2_data.store.store import Store

MULTIPROCESS = {"execution": {"config": {"multiprocess": {"max_concurrent": 2}}}}


def launch(site, out, monkeypatch, run_config):
    """Run the job as the daemon does, and return the processes in which its steps started."""
    monkeypatch.setenv("WINDH2_SITES", str(site))
    monkeypatch.setenv("WINDH2_OUT", str(out))
    (out.parent / "jobs.py").write_text(
        "import os, windh2\n"
        "def job(): return windh2.build_definitions(os.environ['WINDH2_SITES']).resolve_job_def('run_farm')"
    )
    job = dg.build_reconstructable_job("jobs", "job", reconstructor_working_directory=str(out.parent))
    with (
        dg.instance_for_test({"telemetry": {"enabled": False}}) as instance,
        dg.execute_job(job, instance, run_config=run_config, raise_on_error=True) as result,
    ):
        assert len(instance.get_runs()) == 1, "each asset found its inputs current"
        return [event.pid for event in result.all_events if event.is_step_start]


@pytest.mark.slow
def test_the_multiprocess_executor_publishes_what_the_command_line_does(published, tmp_path, monkeypatch):
    site, expected = published
    processes = launch(site, tmp_path / "out", monkeypatch, MULTIPROCESS)
    assert len(set(processes) - {os.getpid()}) == len(processes) > 20
    manifests = [Store(out).latest("farm") for out in (tmp_path / "out", expected)]
    tables = [sorted(stored.table for stored in manifest.files) for manifest in manifests]
    assert tables[0] == tables[1] and manifests[0].findings == manifests[1].findings
    for table in tables[0]:
        rows = (windh2.sql(f"FROM {table} ORDER BY ALL", out=out) for out in (tmp_path / "out", expected))
        pd.testing.assert_frame_equal(*rows, rtol=1e-9, obj=table)
    assert (tmp_path / "out" / "reports" / "farm.html").exists()


def test_the_in_process_executor_is_the_default(tmp_path, monkeypatch, few_charts):
    site = write_site(tmp_path, made_up_wind(3), forecast=False)
    assert set(launch(site, tmp_path / "out", monkeypatch, {})) == {os.getpid()}


def test_a_sites_lock_is_shared_within_a_run_and_makes_another_run_wait(tmp_path):
    store, said, has_entered = Store(tmp_path), threading.Event(), threading.Event()

    def another_run():
        with store.site_locked("farm", lambda text: said.set(), run_id="b"):
            has_entered.set()

    with store.site_locked("farm", pytest.fail, run_id="a"):
        with store.site_locked("farm", pytest.fail, run_id="a"), store.site_locked("other", pytest.fail):
            threading.Thread(target=another_run).start()
            assert said.wait(60)
        assert not has_entered.wait(0.3)
    assert has_entered.wait(60)
