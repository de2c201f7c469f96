"""The FastERP task (Haartsen et al. 2021), one frame at a time."""

import math
from collections import deque
from dataclasses import replace
from enum import Enum, auto
from random import Random

from toddlerp.paradigms import codes, picture_names
from toddlerp.paradigms.fasterp_order import plan_blocks
from toddlerp.paradigms.frames import Frame, Look, Picture
from toddlerp.paradigms.protocol import Protocol

_GETTER_CM = 12.0


class Phase(Enum):
    FIXATION = auto()  # the fixation picture, until the child looks at it
    GETTER = auto()  # a larger, moving picture, after a long look away
    WAIT = auto()  # the fixation picture still, while the child keeps looking
    STIMULUS = auto()
    SHRINK = auto()
    BLANK = auto()
    DONE = auto()


class FastErp:
    """Call `step` once a frame. No stimulus starts on a frame in which the child is not looking."""

    def __init__(self, protocol: Protocol, refresh_hz: float, seed: int) -> None:
        self._settings, self._getter = protocol.fasterp, protocol.attention_getter
        self._refresh_hz = refresh_hz
        self._random = Random(seed)
        self._plan = [
            (number, stimulus)
            for number, block in enumerate(plan_blocks(self._settings, self._random), start=1)
            for stimulus in block
        ]
        self.n_shown = 0
        self._phase = Phase.BLANK
        self._n_frames = self._frames_done = 0
        self._picture: Picture | None = None
        self._codes: deque[int] = deque()

    @property
    def finished(self) -> bool:
        return self._phase is Phase.DONE and not self._codes

    @property
    def picture_names(self) -> set[str]:
        """All that may be shown, so that the screen can load them beforehand."""
        planned = {stimulus.picture.name for _, stimulus in self._plan}
        return planned | {*picture_names.FIXATIONS, *picture_names.ATTENTION_GETTERS}

    def step(self, look: Look, stop: bool = False) -> Frame:
        """The next frame. Asked to stop, the task still lets a stimulus run its course."""
        event = None
        if (phase := self._next_phase(look, stop)) is not self._phase:
            event = self._enter(phase)
        frame = Frame(self._animated(), self._codes.popleft() if self._codes else None, event)
        self._frames_done += 1
        return frame

    def _next_phase(self, look: Look, stop: bool) -> Phase:
        """Every transition."""
        over = self._frames_done >= self._n_frames
        match self._phase:
            case Phase.STIMULUS if over:
                return Phase.SHRINK
            case Phase.SHRINK if over:
                return Phase.BLANK
            case Phase.FIXATION | Phase.GETTER | Phase.WAIT | Phase.BLANK if stop:
                return Phase.DONE
            case Phase.FIXATION if look.at_fixation:
                return Phase.WAIT
            case Phase.FIXATION if over:
                return Phase.GETTER
            case Phase.GETTER if over:
                return Phase.FIXATION
            case Phase.WAIT if not look.at_fixation:
                return Phase.FIXATION
            case Phase.WAIT if over:
                return Phase.STIMULUS
            case Phase.BLANK if over and self.n_shown == len(self._plan):
                return Phase.DONE
            case Phase.BLANK if over:
                return Phase.STIMULUS if look.at_screen and self._in_block() else Phase.FIXATION
        return self._phase

    def _in_block(self) -> bool:
        """Whether the next stimulus belongs to the same block as the last."""
        return self.n_shown > 0 and self._plan[self.n_shown][0] == self._plan[self.n_shown - 1][0]

    def _enter(self, phase: Phase) -> dict[str, object] | None:
        settings = self._settings
        had_fixation, has_fixation = (
            p in (Phase.FIXATION, Phase.WAIT) for p in (self._phase, phase)
        )
        self._phase, self._frames_done = phase, 0
        event = None
        match phase:
            case Phase.FIXATION:
                self._last(self._getter.after_ms)
                if not had_fixation:
                    event = self._show("fixation", picture_names.FIXATIONS, settings.fixation_cm)
                    self._codes.append(codes.FIXATION_ON)
            case Phase.GETTER:
                self._last(self._getter.duration_ms)
                event = self._show("attention_getter", picture_names.ATTENTION_GETTERS, _GETTER_CM)
                self._codes.append(codes.ATTENTION_PICTURE)
            case Phase.WAIT:
                self._last(*settings.wait_ms)
            case Phase.STIMULUS:
                self._last(settings.stimulus_ms)
                event = self._start_stimulus()
            case Phase.SHRINK:
                self._last(*settings.shrink_ms)
                self._codes.append(self._plan[self.n_shown - 1][1].off_code)
            case Phase.BLANK:
                self._last(*settings.blank_ms)
                self._picture = None
            case Phase.DONE:
                self._picture = None
                event = {"event": "task_end", "shown": self.n_shown, "planned": len(self._plan)}
        if had_fixation and not has_fixation:
            self._codes.append(codes.FIXATION_OFF)
        return event

    def _show(self, event: str, names: tuple[str, ...], side_cm: float) -> dict[str, object]:
        self._picture = Picture(self._random.choice(names), side_cm, side_cm)
        return {"event": event, "picture": self._picture.name}

    def _start_stimulus(self) -> dict[str, object]:
        block, stimulus = self._plan[self.n_shown]
        self.n_shown += 1
        self._picture = stimulus.picture
        self._codes.appendleft(stimulus.on_code)  # an onset keeps its frame; any other code waits
        return {
            "event": "stimulus",
            "number": self.n_shown,
            "block": block,
            "code": stimulus.on_code,
            "picture": stimulus.picture.name,
            "rotation_deg": stimulus.picture.rotation_deg,
        }

    def _last(self, shortest_ms: float, longest_ms: float = 0.0) -> None:
        """Set the phase's length: any whole number of frames in the range, or the nearest."""
        fewest, most = (ms * self._refresh_hz / 1000 for ms in (shortest_ms, longest_ms))
        choices = range(math.ceil(fewest), math.floor(most) + 1) or [max(round(fewest), 1)]
        self._n_frames = self._random.choice(choices)

    def _animated(self) -> Picture | None:
        picture = self._picture
        if picture is None or self._phase not in (Phase.SHRINK, Phase.GETTER):
            return picture
        # Strictly between 0 and 1, so that the first and the last frame both show the motion.
        progress = (self._frames_done + 1) / (self._n_frames + 1)
        if self._phase is Phase.SHRINK:
            scale = 1 + progress * (self._settings.shrunk_cm / picture.width_cm - 1)
            picture = replace(picture, opacity=1 - progress)
        else:
            scale = 0.25 + 0.75 * math.sin(math.pi * progress)
            picture = replace(picture, rotation_deg=25 * math.sin(6 * math.pi * progress))
        return replace(
            picture, width_cm=picture.width_cm * scale, height_cm=picture.height_cm * scale
        )
