"""Does the monitor's work or memory grow? An hour of VEP, 129 channels at 1000 Hz, from a file."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks.simulated_visits import run_record
from toddlerp.files.settings import load_analysis
from toddlerp.online_qc import live_visit
from toddlerp.online_qc.state import StateBuilder
from toddlerp.simulation.child import Who
from toddlerp.simulation.virtual_visit import VirtualVisit

MINUTES = (5, 60)
_STEP_S = 0.25


def record():
    return run_record("vep", "khula", load_analysis("khula"), vep={"reversals": 120 * MINUTES[-1]})


def write(path):
    with path.open("wb") as file:
        visit = VirtualVisit(file, record(), Who(0, attentive=True))
        while not visit.finished:
            visit.advance(_STEP_S)


def follow(path):
    """A few chunks at a time, as they were written. Prints the minute before each of MINUTES."""
    live_visit.CHUNKS_A_STEP = 3
    live = live_visit.LiveVisit(path, record())
    builder, process = StateBuilder(live), psutil.Process()
    for minute in MINUTES:
        costs_s, memory_mb = [], []
        while live.eeg_s < 60 * minute:
            start_s = time.process_time()
            live.update()
            builder.build()
            if live.eeg_s > 60 * (minute - 1):
                costs_s.append(time.process_time() - start_s)
                memory_mb.append(process.memory_info().rss / 1e6)
        print(
            f"minute {minute}: {sum(costs_s) / 60:.1%} of a core, "
            f"{1000 * np.percentile(costs_s, 95):.1f} ms an "
            f"update (95th percentile), {np.mean(memory_mb):.0f} MB, "
            f"{live.scores.conditions[0].n_kept} trials kept"
        )


def main():
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, "run-01.xdf"))
        # In a process of its own, whose memory is the monitor's alone.
        subprocess.run(
            [sys.executable, "-m", __spec__.name, Path(folder, "run-01.xdf")], check=True
        )


if __name__ == "__main__":
    follow(Path(sys.argv[1])) if sys.argv[1:] else main()
