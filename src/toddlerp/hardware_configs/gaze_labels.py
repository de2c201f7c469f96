"""Finding the gaze in a stream's channels, by their labels."""

from collections.abc import Sequence

from toddlerp.errors import UserError, listing
from toddlerp.hardware_configs.rig import Rig

GAZE_LABELS = ("left_x", "left_y", "right_x", "right_y")  # ours, and App-TobiiPro's
HEAD_LABELS = ("head_x", "head_y", "head_z")
_TITTA_LABELS = tuple(
    f"{axis}.position_on_display_area.gaze_point.{eye}_eye"
    for eye in ("left", "right")
    for axis in "xy"
)


def gaze_columns(labels: Sequence[str], rig: Rig) -> list[int]:
    """The columns of the left eye's x and y, and the right's."""
    choices = (
        [rig.gaze.channels] if rig.gaze and rig.gaze.channels else [GAZE_LABELS, _TITTA_LABELS]
    )
    for wanted in choices:
        if columns := _columns(labels, wanted):
            return columns
    raise UserError(
        f"The gaze stream needs channels labelled {listing(choices[0])}; it has: "
        f"{listing(filter(None, labels))}. Name its own with gaze.channels in the rig."
    )


def head_columns(labels: Sequence[str]) -> list[int]:
    return _columns(labels, HEAD_LABELS)


def _columns(labels: Sequence[str], wanted: Sequence[str]) -> list[int]:
    folded = [(label or f"Ch{i + 1}").casefold() for i, label in enumerate(labels)]
    names = [name.casefold() for name in wanted]
    return [folded.index(name) for name in names] if set(names) <= set(folded) else []
