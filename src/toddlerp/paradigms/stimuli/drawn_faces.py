"""Four drawn faces. They stand in for the published task's licensed photographs."""

from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

Colour = tuple[int, int, int]
Point = tuple[float, float]

_SIZE_PX = (680, 872)  # 17 by 21.8 cm
_OVERSAMPLING = 2


class _Person(NamedTuple):
    skin: Colour
    hair: Colour
    iris: Colour
    lips: Colour
    parting_x: float
    eye_height: float
    nose_width: float


_PEOPLE = (
    _Person((116, 74, 52), (26, 20, 20), (48, 30, 20), (112, 52, 52), 0.0, 0.040, 0.105),
    _Person((234, 196, 158), (30, 28, 34), (58, 38, 26), (196, 108, 104), -0.22, 0.033, 0.085),
    _Person((184, 130, 92), (44, 30, 24), (62, 38, 22), (156, 76, 74), 0.08, 0.043, 0.085),
    _Person((244, 208, 184), (134, 88, 44), (70, 116, 150), (204, 112, 112), 0.24, 0.040, 0.072),
)


# How far the lids open, and the heights of the brow's inner end, middle and outer end.
_EYES = {
    "neutral": (3.3, 2.9, (-0.17, -0.25, -0.15)),
    "happy": (3.3, 2.5, (-0.19, -0.28, -0.16)),
    "fearful": (6.2, 4.2, (-0.31, -0.23, -0.19)),
}
# Half the width, the corners' height, and what pulls the upper and the lower lip.
_OPEN_MOUTHS = {"happy": (0.35, 0.52, 0.57, 0.98), "fearful": (0.26, 0.69, 0.39, 0.84)}


class _Canvas:
    """Coordinates run from -1 to 1 across the picture, and down it."""

    def __init__(self) -> None:
        self.image = Image.new("RGBA", (_SIZE_PX[0] * _OVERSAMPLING, _SIZE_PX[1] * _OVERSAMPLING))
        self._draw = ImageDraw.Draw(self.image)

    def oval(self, centre: Point, half_width: float, half_height: float, colour: Colour) -> None:
        x, y = centre
        corners = [(x - half_width, y - half_height), (x + half_width, y + half_height)]
        self._draw.ellipse(self._pixels(corners), colour)

    def disc(self, centre: Point, radius: float, colour: Colour) -> None:
        self.oval(centre, radius, radius * _SIZE_PX[0] / _SIZE_PX[1], colour)

    def shape(self, outline: list[Point], colour: Colour) -> None:
        self._draw.polygon(self._pixels(outline), colour)

    def stroke(self, path: list[Point], width: float, colour: Colour) -> None:
        for point in path:
            self.disc(point, width / 2, colour)

    def _pixels(self, points: list[Point]) -> list[Point]:
        width_px, height_px = self.image.size
        return [((x + 1) * width_px / 2, (y + 1) * height_px / 2) for x, y in points]


def draw_face(index: int, expression: str) -> Image.Image:
    person, canvas = _PEOPLE[index], _Canvas()
    _draw_head(canvas, person)
    for side in (-1, 1):
        _draw_eye(canvas, person, side, expression)
    _draw_nose(canvas, person)
    _draw_mouth(canvas, person, expression)
    return canvas.image.reduce(_OVERSAMPLING)


def _curve(start: Point, pull: Point, end: Point) -> list[Point]:
    """A quadratic Bézier curve."""
    t = np.linspace(0, 1, 120)[:, None]
    points = (
        (1 - t) ** 2 * np.array(start) + 2 * t * (1 - t) * np.array(pull) + t**2 * np.array(end)
    )
    return [(float(x), float(y)) for x, y in points]


def _darker(colour: Colour, share: float) -> Colour:
    red, green, blue = (round(part * share) for part in colour)
    return red, green, blue


def _draw_head(canvas: _Canvas, person: _Person) -> None:
    canvas.oval((0, -0.12), 1, 0.88, person.hair)
    for side in (-1, 1):
        canvas.oval((0.8 * side, 0.12), 0.1, 0.15, _darker(person.skin, 0.92))
    canvas.oval((0, 0.14), 0.79, 0.86, person.skin)
    parting = (person.parting_x, -0.6)
    hairline = _curve((-0.82, 0.02), (-0.7, -0.42), parting) + _curve(
        parting, (0.7, -0.42), (0.82, 0.02)
    )
    canvas.shape([*hairline, (0.85, -0.4), (0.4, -0.8), (-0.4, -0.8), (-0.85, -0.4)], person.hair)


def _draw_eye(canvas: _Canvas, person: _Person, side: int, expression: str) -> None:
    inner, centre, outer = (0.17 * side, 0.02), (0.34 * side, 0.0), (0.52 * side, 0.0)
    above, below, brow_heights = _EYES[expression]
    upper_lid = _curve(inner, (centre[0], -above * person.eye_height), outer)
    lower_lid = _curve(outer, (centre[0], below * person.eye_height), inner)
    canvas.shape(upper_lid + lower_lid, (250, 248, 244))
    canvas.disc(centre, 1.85 * person.eye_height, person.iris)
    canvas.disc(centre, 0.032, (12, 10, 10))
    canvas.disc((centre[0] + 0.022, -0.018), 0.013, (255, 255, 255))
    canvas.stroke(lower_lid, 0.009, _darker(person.skin, 0.6))
    canvas.stroke(upper_lid, 0.024, (28, 20, 18))
    brow = _curve(*zip((0.16 * side, 0.38 * side, 0.57 * side), brow_heights, strict=True))
    canvas.stroke(brow, 0.042, _darker(person.hair, 0.9))


def _draw_nose(canvas: _Canvas, person: _Person) -> None:
    shade, wing = _darker(person.skin, 0.68), person.nose_width
    canvas.stroke(_curve((-wing, 0.36), (0, 0.42), (wing, 0.36)), 0.02, shade)
    for side in (-1, 1):
        nostril = _curve((wing * side, 0.36), ((wing + 0.07) * side, 0.34), (wing * side, 0.27))
        canvas.stroke(nostril, 0.016, shade)


def _draw_mouth(canvas: _Canvas, person: _Person, expression: str) -> None:
    if expression == "neutral":
        _draw_closed_mouth(canvas, person)
        return
    half_width, corner, top, bottom = _OPEN_MOUTHS[expression]
    left, right = (-half_width, corner), (half_width, corner)
    upper = _curve(left, (0, top), right)
    outline = upper + _curve(right, (0, bottom), left)
    canvas.shape(outline, (64, 22, 28))
    canvas.shape(upper + _curve(right, (0, top + 0.16), left), (252, 250, 246))
    canvas.stroke(outline, 0.048, person.lips)
    if expression == "happy":
        for side in (-1, 1):
            fold = _curve((0.25 * side, 0.34), (0.42 * side, 0.4), (0.44 * side, 0.54))
            canvas.stroke(fold, 0.012, _darker(person.skin, 0.78))


def _draw_closed_mouth(canvas: _Canvas, person: _Person) -> None:
    left, dip, right = (-0.27, 0.59), (0, 0.555), (0.27, 0.59)
    upper = _curve(left, (-0.09, 0.52), dip) + _curve(dip, (0.09, 0.52), right)
    canvas.shape(upper + _curve(right, (0, 0.78), left), person.lips)
    canvas.stroke(_curve(left, (0, 0.63), right), 0.014, _darker(person.lips, 0.55))
