"""Times from the shell: `--help`, a simulated visit, and the demo's first trial."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.live_programs import await_line, started


def seconds(*arguments):
    start_s = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start_s


def main():
    print(f"Python alone: {median(seconds('-c', '') for _ in range(11)):.3f} s")
    print(
        f"toddlerp --help: {median(seconds('-m', 'toddlerp', '--help') for _ in range(11)):.3f} s"
    )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for n_visits in (1, 10):
            taken_s = seconds(
                "-m",
                "toddlerp",
                "simulate",
                "--subjects",
                n_visits,
                "--out",
                Path(folder, str(n_visits)),
            )
            print(f"simulate, {n_visits} FastERP visits: {taken_s:.1f} s")
        start_s = time.perf_counter()
        with started(
            "demo", "--no-browser", "--port", 0, "--seed", 1, "--out", Path(folder, "demo")
        ) as demo:
            await_line(demo, "first trial")
            print(f"demo, to its first trial: {time.perf_counter() - start_s:.1f} s")


if __name__ == "__main__":
    main()
