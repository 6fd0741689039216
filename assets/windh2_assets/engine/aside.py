"""A second process for the command line, which takes checks and charts off the first one's core.

Both are pure Python, which threads cannot share, and Great Expectations takes seconds to import. Where
there is no such process, or it fails, the caller does the work itself.
"""

import atexit
import gc
import importlib
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

Answer = TypeVar("Answer")
_ONE_AT_A_TIME = threading.Lock()
_allowed = False
_process: subprocess.Popen[bytes] | None = None


def allow() -> None:
    """A program that uses the API is not given a process that it did not ask for."""
    global _allowed
    _allowed = (os.cpu_count() or 1) > 1


def start() -> None:
    """Call it as soon as there is sure to be work. Unlike `multiprocessing`, it runs no script again."""
    global _process
    if _allowed and not _process:
        program = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as aside; aside.serve()"
        with suppress(OSError):
            _process = subprocess.Popen(
                [sys.executable, "-c", program],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
            atexit.register(_stop, _process)


def _stop(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), process:
        process.kill()


def serve() -> None:
    """What the second process runs. It ends on any fault, and when the first one does."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    gc.disable()
    importlib.import_module("windh2_assets.engine.expectations")
    gc.freeze()
    gc.enable()
    charts = "windh2_assets.report.drawn_charts"
    threading.Thread(target=importlib.import_module, args=[charts], daemon=True).start()
    while True:
        function, arguments = pickle.load(sys.stdin.buffer)
        answers.write(pickle.dumps(function(*arguments)))
        answers.flush()


def call(function: Callable[..., Answer], *arguments: object) -> Answer:
    if _process and _process.stdin and _process.stdout:
        with _ONE_AT_A_TIME:
            if _process.returncode is None:
                try:
                    _process.stdin.write(pickle.dumps((function, arguments)))
                    _process.stdin.flush()
                    answer: Answer = pickle.load(_process.stdout)
                except (EOFError, OSError, pickle.UnpicklingError):
                    _stop(_process)
                else:
                    return answer
    return function(*arguments)


def shared(function: Callable[[Any], Answer], tasks: Sequence[Any]) -> list[Answer]:
    """The answers, in the order of the tasks. Each process takes the next task when it is free."""
    waiting, answers = deque(enumerate(tasks)), {}

    def work(run: Callable[[Any], Answer]) -> None:
        while True:
            try:
                place, task = waiting.popleft()
            except IndexError:
                return
            answers[place] = run(task)

    with ThreadPoolExecutor(1) as thread:
        there = thread.submit(work, lambda task: call(function, task)) if _process else None
        work(function)
        if there:
            there.result()
    return [answers[place] for place in range(len(tasks))]
