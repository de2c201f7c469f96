"""A screen with no window, and the pacing of screens that have no vertical sync."""

import statistics
import time
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise

from toddlerp.acquisition import lsl
from toddlerp.paradigms.frames import Scene

UNSYNCED_HZ = 60.0
_MEASURED_FRAMES, _MEASUREMENTS = 30, 2
_PLAUSIBLE_HZ = (22, 550)


class FramePacer:
    """Spaces flips where nothing else does. With no period it never waits."""

    def __init__(self, period_s: float = 0.0) -> None:
        self._period_s = period_s
        self._due_s = 0.0

    def wait(self) -> None:
        if self._period_s:
            time.sleep(max(self._due_s - lsl.now_s(), 0))

    def flipped(self, flip_s: float) -> None:
        # Keep to the beat, but after a stall start a new one: rushing would cut a stimulus short.
        beat_s = self._due_s if flip_s - self._due_s < 2 * self._period_s else flip_s
        self._due_s = max(beat_s + self._period_s, flip_s + self._period_s / 2)


def synced_refresh_hz(flip: Callable[[], float], pause: Callable[[float], None]) -> float | None:
    """A screen's rate, if it has vertical sync: then flips keep their beat after a short pause.

    ``flip`` gives its time. A computer that is still busy misses frames, so it is tried again.
    """

    def period_s(pause_s: float) -> float:
        flips_s = []
        for _ in range(_MEASURED_FRAMES):
            pause(pause_s)
            flips_s.append(flip())
        steps_s = sorted(later - earlier for earlier, later in pairwise(flips_s))
        # Missed frames only lengthen a step, so the short ones show the period.
        return statistics.median(s for s in steps_s if s < 1.5 * steps_s[len(steps_s) // 4] + 1e-9)

    for _ in range(_MEASUREMENTS):
        plain_s = period_s(0)
        if plain_s < 1 / _PLAUSIBLE_HZ[1]:
            return None
        if plain_s < 1 / _PLAUSIBLE_HZ[0]:
            n_periods = period_s(0.3 * plain_s) / plain_s  # two, if the pause costs a frame
            if abs(n_periods - round(n_periods)) < 0.02:
                return 1 / plain_s
    return None


class NoWindow:
    """Keeps a screen's time and draws nothing. `PsychopyScreen` adds the window."""

    def __init__(self) -> None:
        self.refresh_hz = UNSYNCED_HZ
        self.synced = False
        self.size_px: tuple[int, int] | None = None
        self._pacer = FramePacer(1 / UNSYNCED_HZ)

    def load(self, pictures: Iterable[str], video_sizes_px: Mapping[str, tuple[int, int]]) -> None:
        pass

    def show(self, scene: Scene) -> float:
        """Draw one frame, and return the LSL time of its flip."""
        self._pacer.wait()
        flip_s = lsl.now_s()
        self._pacer.flipped(flip_s)
        return flip_s

    def pressed_keys(self) -> list[str]:
        """Those pressed since the last call."""
        return []

    def is_held(self, key: str) -> bool:
        return False

    def mouse_xy(self) -> tuple[float, float] | None:
        """0 to 1 from the top left; None while the pointer is outside or a button is down."""
        return None

    def close(self) -> None:
        pass
