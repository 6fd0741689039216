import importlib
import subprocess
import sys

JOBS = (
    "sizing",
    "control",
    "reading",
    "commands",
    "backtest",
    "priced",
    "recommendation",
    "resizing",
    "outlook",
    "rolling",
    "demo",
    "what_if",
    "morning",
    "dispatch",
    "growth",
    "scale",
)

if __name__ == "__main__":
    jobs = sys.argv[1:] or JOBS
    if unknown := set(jobs) - set(JOBS):
        sys.exit(f"no job {min(unknown)}; the jobs are {', '.join(JOBS)}")
    if len(jobs) == 1:
        print(f"\n== {jobs[0]}", flush=True)
        importlib.import_module(f"benchmarks.{jobs[0]}").main()
    else:
        # A process each, because a command's peak memory counts that of the process that started it.
        for job in jobs:
            subprocess.run([sys.executable, "-m", "benchmarks", job], check=True)
