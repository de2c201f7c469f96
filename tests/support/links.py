"""The ordinary faults of a link: for a rate, a sender that has each, and words that name it."""

import numpy as np
import pytest

from benchmarks.poor_links import PEAK_MS, Sender, losing, true_amplitude_uv
from toddlerp.simulation.devices.eeg_link import LinkHabits

_SECONDS = 30
_LOSSES = losing([(9, 9.06), (15.3, 15.42), (21.5, 21.6)])


def _sender(rate_hz, stamping="device", habits=None, **options):
    late = {"lateness_s": 0.015, "stalls_per_s": 0.2} if stamping == "arrival" else {}
    habits = LinkHabits(stamping, chunk=rate_hz // 25, **late, **habits or {})
    return Sender(habits, rate_hz, seconds=_SECONDS, **options)


ROWS = {
    "arrival": lambda hz: (_sender(hz, "arrival"), "stamped on arrival"),
    "losses": lambda hz: (_sender(hz, "arrival", {"is_lost": _LOSSES}), "gaps, of 0.28 s in all"),
    "filled": lambda hz: (
        _sender(hz, habits={"is_lost": _LOSSES, "filling": "held"}),
        "filled 3 losses",
    ),
    "counting": lambda hz: (_sender(hz, "counting", drift=-0.0012), "stamped by counting"),
    "restart": lambda hz: (_sender(hz, restart_s=14), "The EEG is stamped"),
    "twice": lambda hz: (_sender(hz, twice=True), "markers came twice"),
}


def assert_is_right(sender, amplitude_uv, latency_ms, n_trials):
    assert amplitude_uv == pytest.approx(true_amplitude_uv(sender.rate_hz), rel=0.05)
    assert np.abs(latency_ms - PEAK_MS) <= 4
    assert n_trials == len(sender.onsets_s)
