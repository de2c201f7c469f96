"""Finding the gaze in a stream's channels, however its connector sends it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from toddlerp.erp.arrays import Flags, Floats
from toddlerp.errors import UserError, listing
from toddlerp.hardware_configs.rig import Gaze, Rig

GAZE_LABELS = ("left_x", "left_y", "right_x", "right_y")  # ours, and App-TobiiPro's
HEAD_LABELS = ("head_x", "head_y", "head_z")
_TITTA_LABELS = tuple(
    f"{axis}.position_on_display_area.gaze_point.{eye}_eye"
    for eye in ("left", "right")
    for axis in "xy"
)
_PIXELS_FROM = 10  # gaze in screen fractions never strays so far
_USUAL_PX = (1920, 1080)


@dataclass(frozen=True)
class GazeFormat:
    columns: list[int]
    validity: list[int]  # the left eye's column and the right's, if the stream has any
    valid_value: float
    in_pixels: bool  # by its header; otherwise each sample's size tells
    screen_px: tuple[int, int] | None

    @classmethod
    def of(cls, labels: Sequence[str], units: Sequence[str], rig: Rig) -> Self:
        gaze, columns = rig.gaze or Gaze(), gaze_columns(labels, rig)
        validity = _columns(labels, gaze.validity) if gaze.validity else _validity_columns(labels)
        if gaze.validity and not validity:
            raise UserError(
                f"The gaze stream has no channels {listing(gaze.validity)}; it has: "
                f"{listing(filter(None, labels))}. Correct gaze.validity in the rig."
            )
        in_pixels = units[columns[0]].casefold() in ("px", "pixel", "pixels")
        return cls(columns, validity, gaze.valid_value, in_pixels, gaze.screen_px)

    def eyes_xy(self, values: Floats) -> Floats:
        """(samples, eyes, xy), from 0 to 1 on the screen, and NaN for an eye that is lost."""
        eyes_xy = values[:, self.columns].reshape(-1, 2, 2)
        lost = ~eyes_xy.any(axis=2)  # no real look is at exactly 0, 0
        if self.validity:
            lost |= values[:, self.validity] != self.valid_value
        eyes_xy[self._are_pixels(eyes_xy)] /= self.screen_px or _USUAL_PX
        eyes_xy[lost] = np.nan
        return eyes_xy

    def size_doubt(self, values: Floats) -> str | None:
        eyes_xy = values[:, self.columns].reshape(-1, 2, 2)
        # Some connectors mark a lost eye with a huge number.
        plausible = ((eyes_xy > 0) & (eyes_xy < 2 * max(_USUAL_PX))).all(axis=2)
        if self.screen_px or not (self._are_pixels(eyes_xy) & plausible).any():
            return None
        return (
            "The gaze is in pixels, and a screen of 1920 by 1080 was assumed. Give its true size "
            "as gaze.screen_px in the rig."
        )

    def _are_pixels(self, eyes_xy: Floats) -> Flags:
        are_pixels: Flags = np.any(np.abs(eyes_xy) > _PIXELS_FROM, axis=2) | self.in_pixels
        return are_pixels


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


def pupil_columns(labels: Sequence[str]) -> list[int]:
    """Each pupil's size, as in left_pupil, diameter.pupil.left_eye or Gazepoint's LPD."""
    sizes = {
        column: name
        for column, name in enumerate(label.casefold() for label in labels)
        if ("pupil" in name and not re.search(r"valid|pos|[_.][xyz]$", name)) or name[1:] == "pd"
    }
    return _left_and_right(sizes)


def _left_and_right(names: dict[int, str]) -> list[int]:
    left, right = (
        [column for column, name in names.items() if re.search(pattern, name)]
        for pattern in (r"left|^l[_p]|_l$", r"right|^r[_p]|_r$")
    )
    return [left[0], right[0]] if left and right else []


def _validity_columns(labels: Sequence[str]) -> list[int]:
    """As in left_validity, valid.gaze_point.left_eye, Gazepoint's LPOGV, or one for both eyes."""
    flags = {
        column: name
        for column, name in enumerate(label.casefold() for label in labels)
        if ("valid" in name and not re.search("pupil|origin|open", name)) or name[1:] == "pogv"
    }
    return _left_and_right(flags) or list(flags)[:1] * 2


def _columns(labels: Sequence[str], wanted: Sequence[str]) -> list[int]:
    folded = [(label or f"Ch{i + 1}").casefold() for i, label in enumerate(labels)]
    names = [name.casefold() for name in wanted]
    return [folded.index(name) for name in names] if set(names) <= set(folded) else []
