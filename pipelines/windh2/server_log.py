"""Cut Dagster's log down to a few lines for each run. The UI has all of it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_ENTRY = re.compile(r"\d{4}-\d\d-\d\d (?P<time>\d\d:\d\d:\d\d) \S+ - \S+ - (?P<level>[A-Z]+) - (?P<text>.*)")
_OF_A_RUN = re.compile(r"(?P<job>\w+) - (?P<run>[0-9a-f]{8})[0-9a-f-]{28} - ")
_CAUSE = re.compile(r"(?:windh2\S*\.)?(?:Input|Check|Store|Solve)Error: (.*)")
_EVENTS = {
    "RUN_START": "started",
    "RUN_SUCCESS": "finished",
    "RUN_FAILURE": "failed",
    "RUN_CANCELED": "stopped",
}


def briefly(lines: Iterable[str]) -> Iterator[str]:
    """A run's start, its end and the cause of a failure. What is not about a run passes as it is."""
    warnings: Counter[str] = Counter()
    run = None
    for line in (_COLOUR.sub("", raw).rstrip() for raw in lines):
        if entry := _ENTRY.match(line):
            run = _OF_A_RUN.match(entry["text"])
        if run is None:
            yield line
        elif entry is None:
            if cause := _CAUSE.match(line):
                yield f"{run['job']}: {cause[1]}"
        elif event := next((words for name, words in _EVENTS.items() if f" - {name} - " in line), None):
            count = warnings.pop(run["run"], 0)
            seen = f"; its page in the UI has {count} warning{'s' if count > 1 else ''}" if count else ""
            yield f"{entry['time']} {run['job']}: run {run['run']} {event}{seen}"
        elif entry["level"] == "WARNING":
            warnings[run["run"]] += 1
