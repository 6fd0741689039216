"""Run Dagster's command line with a watchdog that stops it when its parent process dies.

The parent holds its standard input open. So if `windh2 ui` is killed, the server stops and frees its port.
"""

import os
import runpy
import signal
import threading


def _stop_when_input_closes() -> None:
    os.read(0, 1)
    signal.raise_signal(signal.SIGINT)


if __name__ == "__main__":
    threading.Thread(target=_stop_when_input_closes, daemon=True).start()
    runpy.run_module("dagster", run_name="__main__", alter_sys=True)
