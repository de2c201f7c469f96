"""How soon the terminal warns of a stalled amplifier, a full disk (on Linux) and a dead process."""

import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks.live_programs import await_line, monitor_arguments, started, stream_prefix
from toddlerp.acquisition import lsl
from toddlerp.simulation.child.cap import BRAINTOOLS_SITES


def send(outlet, flowing):
    start_s, n_sent = lsl.now_s(), 0
    while True:
        time.sleep(0.02)
        stamps_s = start_s + np.arange(n_sent, int((lsl.now_s() - start_s) * 500)) / 500
        n_sent += len(stamps_s)
        if flowing.is_set():
            outlet.push(np.random.default_rng(n_sent).normal(0, 20, (len(stamps_s), 8)), stamps_s)


def main():
    prefix, flowing = stream_prefix(), threading.Event()
    eeg = lsl.Outlet(f"{prefix}-EEG", "EEG", BRAINTOOLS_SITES, 500, unit="uV")
    markers = lsl.Outlet(f"{prefix}-Markers", "Markers", ["code"], 0, "int32")
    threading.Thread(target=send, args=(eeg, flowing), daemon=True).start()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        rig = Path(folder, "rig.toml")
        rig.write_text(f'eeg.stream = "{prefix}-EEG"\nmarkers.stream = "{prefix}-Markers"', "utf-8")
        with started(*monitor_arguments(rig, "fasterp", folder)) as monitor:
            await_line(monitor, "Recording starts")
            workers = {
                child.cmdline()[-1]: child for child in psutil.Process(monitor.pid).children()
            }
            faults = [
                ("a stall", flowing.clear, "No EEG"),
                ("a dead monitor", workers["monitor"].kill, "monitor process"),
            ]
            if sys.platform == "linux":
                limit = (psutil.RLIMIT_FSIZE, (1, psutil.RLIM_INFINITY))
                faults.append(
                    ("a full disk", lambda: workers["recorder"].rlimit(*limit), "cannot be written")
                )
            faults.append(("a dead recorder", workers["recorder"].kill, "recorder process"))
            for name, cause, words in faults:
                flowing.set()
                time.sleep(4)
                assert markers.has_consumer()
                start_s = time.perf_counter()
                cause()
                await_line(monitor, words)
                print(f"{name}: {time.perf_counter() - start_s:.2f} s")


if __name__ == "__main__":
    main()
