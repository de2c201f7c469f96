"""What a task acts through: it reads the moment here, and leaves its markers and sounds here."""

import math
from collections import deque
from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import TYPE_CHECKING, Any

from toddlerp.paradigms.frames import Cue, Event, Frame, GazeSample, Look, Scene, Track
from toddlerp.recordings.codes import RESERVED

if TYPE_CHECKING:  # a protocol loads tasks, which need this module
    from toddlerp.paradigms.protocol import Protocol

Scenes = Iterator[Scene]
Attempt = Generator[Scene, None, bool]  # scenes that end in success or failure


@dataclass(frozen=True)
class Viewing:
    """The screen as the child sees it."""

    width_cm: float
    height_cm: float
    distance_cm: float
    refresh_hz: float
    size_px: tuple[int, int] | None = None


class Stage:
    """The moment as a task sees it, and the way that it sends markers and plays sounds."""

    def __init__(
        self,
        protocol: "Protocol",
        viewing: Viewing,
        random: Random,
        durations_s: Mapping[str, float],
    ) -> None:
        self.durations_s = durations_s  # of each video
        self.sounds: Collection[str] = ()  # that are loaded
        self.codes: Collection[int] | None = None  # that the task now playing has declared
        self.protocol, self.viewing, self.random = protocol, viewing, random
        self.now_s = 0.0
        self.look = Look(False, False)
        self.gaze: Sequence[GazeSample] = ()  # the samples that came since the last frame
        self.commands: Sequence[Event] = ()  # the same; none is kept for a later screen
        self.interrupted = False  # a task then returns, as soon as no stimulus would be cut short
        self.stopping = False
        # In adaptive mode: the codes whose targets are all met, and those that still have some.
        self.met: frozenset[int] = frozenset()
        self.unmet: frozenset[int] = frozenset()
        self._frame = Frame()
        self._codes: deque[int] = deque()

    @property
    def has_codes_waiting(self) -> bool:
        return bool(self._codes)

    def music(self) -> Track:
        """One of the protocol's pieces, which goes on from wherever it was left."""
        music = self.protocol.music
        return Track(self.random.choice(music.files), None, music.volume)

    def frames(self, shortest_ms: float, longest_ms: float = 0.0) -> range:
        """A duration: any whole number of frames in the range, or else the nearest."""
        fewest, most = (ms * self.viewing.refresh_hz / 1000 for ms in (shortest_ms, longest_ms))
        choices = range(math.ceil(fewest), math.floor(most) + 1) or [max(round(fewest), 1)]
        return range(self.random.choice(choices))

    def most_frames(self, longest_ms: float) -> int:
        return math.floor(longest_ms * self.viewing.refresh_hz / 1000)

    def mark(self, code: int, at_once: bool = False) -> None:
        """Send a code. A frame carries one, so it may wait for others unless it is ``at_once``."""
        self._codes.insert(0 if at_once else len(self._codes), self._declared(code))

    def start_stimulus(self, code: int, **details: Any) -> None:
        """Mark the next scene as a trial's onset. It keeps its frame, and any other code waits."""
        self.mark(code, at_once=True)
        self._frame.starts_stimulus = True
        self.log("stimulus", code=code, **details)

    def end_stimulus(self, code: int) -> None:
        """Mark the next scene as the first without the stimulus."""
        self._frame.ends_stimulus = True
        self.mark(code, at_once=True)

    def play(self, sound: str, code: int | None = None) -> None:
        """Start a sound. Its code is stamped when it leaves the computer."""
        if sound not in self.sounds:
            raise ValueError(f"the sound '{sound}' is not in the task's settings")
        self._frame.cues.append(Cue(sound, code and self._declared(code)))

    def start_sound(self, sound: str, code: int) -> None:
        """Start a sound that is a trial's stimulus."""
        self.play(sound, code)
        self.log("stimulus", code=code, sound=sound)

    def log(self, event: str, **details: Any) -> None:
        self._frame.events.append({"event": event, **details})

    def ask_tracker(self, request: Event) -> None:
        self._frame.tracker_requests.append(request)

    def _declared(self, code: int) -> int:
        if self.codes is not None and code not in self.codes and code not in RESERVED:
            raise ValueError(f"the code {code!r} is not in self.codes")
        return int(code)

    def take_frame(self, scene: Scene) -> Frame:
        frame, self._frame = self._frame, Frame()
        frame.scene = scene
        frame.code = self._codes.popleft() if self._codes else None
        return frame
