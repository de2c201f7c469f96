"""Does the monitor's work or memory grow? An hour of VEP, 129 channels at 1000 Hz, from a file."""

import multiprocessing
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
from toddlerp.simulation.child.simulated_child import Who
from toddlerp.simulation.virtual_visit import VirtualVisit

MINUTES = (5, 60)
_STEP_S = 0.25
_PATIENCE_S = 3600  # should the other process die


def record():
    return run_record("vep", "khula", load_analysis("khula"), vep={"reversals": 120 * MINUTES[-1]})


def write(path):
    with path.open("wb") as file:
        visit = VirtualVisit(file, record(), Who(0, attentive=True))
        while not visit.finished:
            visit.advance(_STEP_S)


def follow(path, minute, together):
    """A few chunks at a time, as they were written. Prints the cost of this minute."""
    live_visit.CHUNKS_A_STEP = 3
    live = live_visit.LiveVisit(path, record())
    builder, process = StateBuilder(live), psutil.Process()

    def step():
        start_s = time.process_time()
        live.update()
        builder.build()
        return time.process_time() - start_s, process.memory_info().rss / 1e6

    while live.eeg_s < 60 * (minute - 1):
        step()
    together.wait(_PATIENCE_S)
    steps = []
    while live.eeg_s < 60 * minute:
        steps.append(step())
    costs_s, memory_mb = np.transpose(steps)
    print(
        f"minute {minute}: {sum(costs_s) / 60:.1%} of a core, "
        f"{1000 * np.percentile(costs_s, 95):.1f} ms an "
        f"update (95th percentile), {np.mean(memory_mb):.0f} MB, "
        f"{live.scores.conditions[0].n_kept} trials kept"
    )


def main():
    """A process for each minute. They are timed at once, since the machine's speed drifts."""
    context = multiprocessing.get_context("spawn")
    together = context.Barrier(len(MINUTES))
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "run-01.xdf"))
        monitors = [context.Process(target=follow, args=(path, m, together)) for m in MINUTES]
        for monitor in monitors:
            monitor.start()
        for monitor in monitors:
            monitor.join()
    sys.exit(any(monitor.exitcode for monitor in monitors))


if __name__ == "__main__":
    main()
