"""What the presenter needs of a screen, and a screen with no window for the demo."""

import time
from collections.abc import Iterable
from typing import Protocol

from toddlerp.acquisition import lsl
from toddlerp.paradigms.frames import Picture

UNSYNCED_HZ = 60.0
_LEAST_FRAME_S = 0.004  # each frame may carry a code, and codes must be this far apart


class Screen(Protocol):
    refresh_hz: float
    notes: list[str]

    def load(self, names: Iterable[str]) -> None: ...

    def show(self, picture: Picture | None) -> float:
        """Draw one frame, and return the LSL time of its flip."""

    def stop_pressed(self) -> bool: ...

    def close(self) -> None: ...


class FramePacer:
    """Spaces flips where nothing else does. With no period it only keeps them apart."""

    def __init__(self, period_s: float = 0.0) -> None:
        self._period_s = period_s
        self._due_s = 0.0

    def wait(self) -> None:
        time.sleep(max(self._due_s - lsl.now_s(), 0))

    def flipped(self, flip_s: float) -> None:
        # Keep to the beat, but after a stall start a new one: rushing would cut a stimulus short.
        beat_s = self._due_s if flip_s - self._due_s < 2 * self._period_s else flip_s
        self._due_s = max(beat_s + self._period_s, flip_s + _LEAST_FRAME_S)


class NoWindow:
    """Keeps a screen's time and draws nothing."""

    def __init__(self) -> None:
        self.refresh_hz = UNSYNCED_HZ
        self.notes: list[str] = []
        self._pacer = FramePacer(1 / UNSYNCED_HZ)

    def load(self, names: Iterable[str]) -> None:
        pass

    def show(self, picture: Picture | None) -> float:
        self._pacer.wait()
        flip_s = lsl.now_s()
        self._pacer.flipped(flip_s)
        return flip_s

    def stop_pressed(self) -> bool:
        return False

    def close(self) -> None:
        pass
