"""Helping the operator to seat the child where the tracker sees best."""

import math

from toddlerp.paradigms.frames import Picture, Scene
from toddlerp.paradigms.stage import Stage
from toddlerp.paradigms.stimuli import names

_RING, _GOOD, _POOR = (
    names.shape("ring", (255, 255, 255)),
    names.shape("disc", (60, 200, 100)),
    names.shape("disc", (255, 150, 40)),
)
PICTURES = frozenset({_RING, _GOOD, _POOR})
_RING_CM, _SLACK, _FORGET_S = 9.0, 0.2, 0.5
# Tobii's box runs from the child's right, from the top, and from the tracker.
_ADVICE = (
    ("Move the child to their left.", "Move the child to their right."),
    ("Lower the child, or tilt the tracker up.", "Raise the child, or tilt the tracker down."),
    ("Move the child back.", "Move the child closer."),
)


class PositionGuide:
    """Draws the head as a disc that should fill a ring, over the cartoon."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._seen_s = -math.inf
        self._head_xyz: list[float] | None = None

    def over(self, scene: Scene) -> Scene:
        for sample in self._stage.gaze:
            if sample.head_xyz or any(map(math.isfinite, sample.eyes_xy)):
                self._seen_s, self._head_xyz = sample.time_s, sample.head_xyz
        ring = Picture(_RING, _RING_CM, _RING_CM)
        if abs(self._stage.now_s - self._seen_s) > _FORGET_S:
            return scene._replace(pictures=(*scene.pictures, ring), text="The eyes are not seen.")
        x, y, z = self._head_xyz or (0.5, 0.5, 0.5)
        advice = [
            sayings[place > 0.5]
            for place, sayings in zip((x, y, z), _ADVICE, strict=True)
            if abs(place - 0.5) > _SLACK
        ]
        side_cm = _RING_CM * max(1.4 - z, 0.2)
        head = Picture(
            _POOR if advice else _GOOD, side_cm, side_cm, 0, 0.6, 24 * (0.5 - x), 16 * (0.5 - y)
        )
        fine = "The head is well placed." if self._head_xyz else "The eyes are seen."
        return scene._replace(pictures=(*scene.pictures, head, ring), text=" ".join(advice) or fine)
