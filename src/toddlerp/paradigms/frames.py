"""What a task is told each frame, and what it answers. Tasks do no I/O."""

from dataclasses import dataclass
from typing import NamedTuple


class Look(NamedTuple):
    at_screen: bool
    at_fixation: bool


@dataclass(frozen=True)
class Picture:
    """A picture at the centre of the screen."""

    name: str
    width_cm: float
    height_cm: float
    rotation_deg: float = 0.0
    opacity: float = 1.0


@dataclass(frozen=True)
class Frame:
    picture: Picture | None
    # One code at most: an Enobio file holds one marker a sample, so a second waits a frame.
    code: int | None = None
    event: dict[str, object] | None = None
