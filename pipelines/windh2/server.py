"""Start Dagster's web server and daemon on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import sysconfig
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import filelock

from windh2.console import logger
from windh2.server_log import briefly
from windh2.sites import load_sites
from windh2_data.errors import InputError
from windh2_data.settings.loading import Overrides, parsed_overrides, site_path
from windh2_data.settings.typed import as_typed
from windh2_data.store.files import write_atomically
from windh2_data.store.store import Store

_HOST = "127.0.0.1"
_INSTANCE = """\
# Dagster's settings for this results folder. windh2 writes this file once; edit it as you like.
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 2
"""


def serve(
    sites: Sequence[str], *, port: int, store: Store, overrides: Overrides, extensions: Sequence[str]
) -> None:
    """Check the sites and the port, then serve Dagster's UI and daemon until interrupted."""
    for site in load_sites(sites, overrides):
        if isinstance(site, InputError):
            raise site
    if extensions:  # Their faults are told here, and not inside the server.
        from windh2.workspace import build_definitions

        build_definitions(sites, store.root, parsed_overrides(overrides), extend=extensions)
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name == "posix")
        try:
            probe.bind((_HOST, port))
        except OSError as error:
            raise InputError(f"--port {port}: {error.strerror}; choose another") from None
    home = store.root / "dagster"
    if not (home / "dagster.yaml").exists():
        write_atomically(home / "dagster.yaml", _INSTANCE.encode())
    with _only_server_of(home):
        _run_server(home, port, sites=sites, store=store, overrides=overrides, extensions=extensions)


@contextmanager
def _only_server_of(home: Path) -> Iterator[None]:
    """Lock the Dagster home. If no other server has it, fail the unfinished runs, which block the queue."""
    lock = filelock.FileLock(home / "server.lock")
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        logger.warning(f"another windh2 ui uses {home.parent}; stop one, or each will start the same runs")
    else:
        _fail_dead_runs(home)
    try:
        yield
    finally:
        lock.release()


def _fail_dead_runs(home: Path) -> None:
    import dagster as dg

    going = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
    with dg.DagsterInstance.from_config(str(home)) as instance:
        for run in instance.get_runs(dg.RunsFilter(statuses=going)):
            instance.report_run_failed(run, "The server was stopped during this run.")
            logger.warning(f"a run of {run.job_name} had died with the last server, and is marked as failed")


def _print_log(lines: Iterable[str]) -> None:
    for line in briefly(lines):
        logger.info(line)


def _run_server(
    home: Path,
    port: int,
    *,
    sites: Sequence[str],
    store: Store,
    overrides: Overrides,
    extensions: Sequence[str],
) -> None:
    environment = os.environ | {
        "DAGSTER_HOME": str(home),
        "DAGSTER_DISABLE_TELEMETRY": "1",
        "WINDH2_SITES": os.pathsep.join(str(site_path(site)) for site in sites),
        "WINDH2_EXTEND": os.pathsep.join(str(Path(file).expanduser().absolute()) for file in extensions),
        "WINDH2_OUT": str(store.root),
        "WINDH2_SET": json.dumps(as_typed(parsed_overrides(overrides)), default=str),
        "PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ.get("PATH", ""),
    }
    options = [
        "--host",
        _HOST,
        "--port",
        str(port),
        "--log-level",
        "warning",
        "--code-server-log-level",
        "warning",
    ]
    logger.info(f"Dagster's UI is starting at http://{_HOST}:{port}; press Ctrl-C to stop it")
    # Set first: a background job inherits "ignore Ctrl-C", and Dagster would then ignore SIGTERM as well.
    handlers = {
        number: signal.signal(number, signal.default_int_handler)
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    server = subprocess.Popen(
        [
            sys.executable,
            "-W",
            "ignore:Function `dev_command`",
            "-m",
            "windh2.parent_watchdog",
            "dev",
            "--module-name",
            "windh2.definitions",
            *options,
        ],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        env=environment,
        cwd=home,
    )
    printer = threading.Thread(target=_print_log, args=(server.stdout,), daemon=True)
    printer.start()
    try:
        if server.wait():
            printer.join(timeout=5)
            raise OSError(f"Dagster stopped with status {server.returncode}; its messages are above")
    except KeyboardInterrupt:
        server.terminate()
        server.wait()
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
