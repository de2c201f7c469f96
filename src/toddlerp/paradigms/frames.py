"""What a task is told each frame, and what it answers."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

Colour = tuple[int, int, int]
Event = dict[str, Any]
GREY, WHITE, BLACK = (128, 128, 128), (255, 255, 255), (0, 0, 0)


class GazeSample(NamedTuple):
    time_s: float
    eyes_xy: list[float]  # left x, y, right x, y: 0 to 1 from the top left, NaN when lost
    head_xyz: list[float] | None = None  # in the tracker's box, where 0.5 is the middle


class Look(NamedTuple):
    at_screen: bool
    at_fixation: bool
    is_fading: bool = False  # it still counts, but the last moments had no sample on the screen
    since_s: float = 0.0  # when the latest look at the fixation picture began


class Picture(NamedTuple):
    """A picture or video, as large as fits its box. x runs right from the centre, and y up."""

    name: str
    width_cm: float
    height_cm: float
    rotation_deg: float = 0.0
    opacity: float = 1.0
    x_cm: float = 0.0
    y_cm: float = 0.0
    video_s: float | None = None  # the moment to show, if it is a video


class Track(NamedTuple):
    """A long sound, which plays for as long as the scenes name it."""

    name: str
    from_s: float | None = None  # None loops it, from wherever it was left
    volume: float = 1.0
    take: float = 0.0  # a new value starts the same sound again


class Scene(NamedTuple):
    pictures: tuple[Picture, ...] = ()  # from the back to the front
    background: Colour = GREY
    track: Track | None = None
    text: str = ""  # for the operator


class Cue(NamedTuple):
    """A short sound. Its code, if it has one, is stamped when it leaves the computer."""

    name: str
    code: int | None = None


@dataclass(slots=True)
class Frame:
    scene: Scene = field(default_factory=Scene)
    # One code at most: an Enobio file holds one marker a sample, so a second waits a frame.
    code: int | None = None
    starts_stimulus: bool = False
    ends_stimulus: bool = False
    cues: list[Cue] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    tracker_requests: list[Event] = field(default_factory=list)
