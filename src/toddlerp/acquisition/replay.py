"""Sending a recording over LSL."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from toddlerp.acquisition import lsl
from toddlerp.erp.arrays import Floats
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.recording import Recording
from toddlerp.recordings.timing.timeline import aligned_times_s

_TICK_S = 0.02
_OTHER_STREAMS_WAIT_S = 3.0
_LINGER_S = 1.5  # an outlet that closes at once takes its last samples with it


@dataclass
class _Feed:
    outlet: lsl.Outlet
    values: NDArray[Any]
    times_s: Floats  # from the recording's start
    n_sent: int = 0

    def __post_init__(self) -> None:
        self._due_s = np.maximum.accumulate(self.times_s)

    def send_until(self, time_s: float, origin_s: float) -> None:
        due = slice(self.n_sent, int(np.searchsorted(self._due_s, time_s, side="right")))
        values = self.values[due]
        self.outlet.push(
            values.tolist() if values.dtype == object else values, origin_s + self.times_s[due]
        )
        self.n_sent = due.stop


def replay(
    recording: Recording,
    rig: Rig,
    name: str,
    speed: float,
    wait_s: float,
    say: Callable[[str], None],
) -> None:
    """Send the streams `name`-EEG, -Markers and -Gaze.

    The timestamps start now and keep the recording's own spacing, whatever the speed.
    """
    feeds = _feeds(recording, rig, name)
    say(f"Offering the streams {name}-*. Waiting up to {wait_s:g} s for a program to connect.")
    if _wait_until(feeds[0].outlet.has_consumer, wait_s):
        _wait_until(lambda: all(f.outlet.has_consumer() for f in feeds), _OTHER_STREAMS_WAIT_S)
    else:
        say("Nothing has connected. Sending all the same.")
    say(f"Sending {feeds[0].times_s[-1]:.0f} s of EEG at {speed:g} times its speed.")
    origin_s = lsl.now_s()
    while feeds[0].n_sent < len(feeds[0].times_s):
        time.sleep(_TICK_S)
        position_s = (lsl.now_s() - origin_s) * speed
        for feed in feeds:
            feed.send_until(position_s, origin_s)
    for feed in feeds:  # markers after the EEG's end
        feed.send_until(np.inf, origin_s)
    time.sleep(_LINGER_S)


def _feeds(recording: Recording, rig: Rig, name: str) -> list[_Feed]:
    eeg = recording.require_eeg()
    times_s = aligned_times_s(eeg)
    start_s = times_s[0]
    value_format = "float32" if eeg.values_uv.dtype == np.float32 else "double64"
    channels, rate_hz = eeg.layout.channels, eeg.layout.rate_hz
    outlet = lsl.Outlet(f"{name}-EEG", "EEG", channels, rate_hz, value_format, "microvolts")
    feeds = [_Feed(outlet, eeg.values_uv, times_s - start_s)]

    marked_s = np.array([marker.time_s for marker in recording.markers])
    tied = [i for i, marker in enumerate(recording.markers) if marker.sample is not None]
    samples = [recording.markers[i].sample or 0.0 for i in tied]
    marked_s[tied] = np.interp(samples, np.arange(len(times_s)), times_s)
    marked_s += [rig.delay_ms_of(marker.code) / 1000 for marker in recording.markers]
    codes = np.array([marker.code for marker in recording.markers], dtype=object).reshape(-1, 1)
    numeric = all(code.isdecimal() and len(code) < 10 for code in codes[:, 0])
    outlet = lsl.Outlet(f"{name}-Markers", "Markers", ["code"], 0, "int32" if numeric else "string")
    feeds.append(_Feed(outlet, codes.astype(np.int32) if numeric else codes, marked_s - start_s))

    if gaze := recording.gaze:
        outlet = lsl.gaze_outlet(f"{name}-Gaze", rate_hz=0)
        feeds.append(_Feed(outlet, gaze.eyes_xy.reshape(-1, 4), gaze.times_s - start_s))
    return feeds


def _wait_until(condition: Callable[[], bool], timeout_s: float) -> bool:
    deadline_s = time.monotonic() + timeout_s
    while not condition() and time.monotonic() < deadline_s:
        time.sleep(_TICK_S)
    return condition()
