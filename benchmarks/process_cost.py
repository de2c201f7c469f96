"""What a whole command costs, start-up included."""

import subprocess
import sys
import time
from contextlib import suppress

import psutil

TODDLERP = [sys.executable, "-m", "toddlerp"]


def cost(*command: object) -> tuple[float, float]:
    """Processor seconds and peak MB, sampled until the process ends."""
    process = psutil.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    used_s = peak_mb = 0.0
    while process.poll() is None:
        with suppress(psutil.Error):
            used_s = sum(process.cpu_times()[:2])
            peak_mb = max(peak_mb, process.memory_info().rss / 1e6)
        time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(f"{command} failed")
    return used_s, peak_mb
