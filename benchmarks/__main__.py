import subprocess
import sys

JOBS = ("dispatch", "sizing", "control", "reading", "commands", "backtest", "growth")

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(JOBS):
        sys.exit(f"no job {min(unknown)}; the jobs are {', '.join(JOBS)}")
    for job in sys.argv[1:] or JOBS:
        print(f"\n== {job}", flush=True)
        # A process each, because a command's peak memory counts that of the process that started it.
        subprocess.run([sys.executable, "-c", f"from benchmarks.{job} import main; main()"], check=True)
