"""Dagster's command line, which stops when its input closes.

So a server whose `windh2 ui` is killed stops too, and frees its port.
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
