"""A screen with no window, and the pacing of screens that have no vertical sync."""

import time
from collections.abc import Iterable, Mapping

from toddlerp.acquisition import lsl
from toddlerp.paradigms.frames import Scene

UNSYNCED_HZ = 60.0
_LEAST_FRAME_S = 0.004  # each frame may carry a code, and codes must be this far apart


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
