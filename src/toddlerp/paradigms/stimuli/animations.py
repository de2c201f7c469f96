"""The built-in videos. Each is a function from a moment to a scene, so none needs a file."""

import math

from toddlerp.paradigms.frames import Colour, Picture, Scene
from toddlerp.paradigms.stimuli import names

_WIDTH_CM, _HEIGHT_CM = 48.0, 27.0  # drawn at this size, then scaled to the screen
_SKY, _SEA = (150, 208, 240), (70, 160, 205)
_ROOMS = ((255, 228, 170), (200, 232, 205), (250, 205, 215), (205, 215, 250), (250, 240, 190))
_HILL, _SAND = names.shape("hill", (120, 196, 96)), names.shape("hill", (240, 214, 150))
_BUBBLE = names.shape("ring", (235, 248, 255))
_CAST = (
    *("rabbit", "elephant", "duck", "dog", "pig", "kangaroo"),
    *("cow", "penguin", "horse", "cat", "sheep", "sauropod"),
)
_SWIMMERS = ("tropical fish", "turtle", "blowfish", "dolphin", "fish", "octopus", "spouting whale")
_TOYS = ("soccer ball", "steam locomotive", "ferris wheel", "automobile", "teddy bear", "airplane")
PICTURES = frozenset(
    {*names.SCENERY, *_CAST, *_SWIMMERS, *_TOYS, *names.faces("happy"), *names.faces("neutral")}
    | {_HILL, _SAND, _BUBBLE, "crab", "honeybee", "balloon"}
)


def soundtrack(name: str) -> str:
    return {"singing faces": "tune 1", "toys": "tune 2", "aquarium": "music"}.get(name, "tune 3")


def animation_scene(name: str, time_s: float, screen_cm: tuple[float, float]) -> Scene:
    if name in names.CARTOONS:
        pictures, background = _cartoon(names.CARTOONS.index(name), time_s)
    else:
        draw = {"singing faces": _singing_faces, "toys": _toys, "aquarium": _aquarium}[name]
        pictures, background = draw(time_s)
    scale = min(screen_cm[0] / _WIDTH_CM, screen_cm[1] / _HEIGHT_CM)
    return Scene(
        tuple(
            Picture(
                p.name,
                p.width_cm * scale,
                p.height_cm * scale,
                p.rotation_deg,
                1,
                p.x_cm * scale,
                p.y_cm * scale,
            )
            for p in pictures
        ),
        background,
    )


def _at(name: str, side_cm: float, x_cm: float, y_cm: float, rotation_deg: float = 0) -> Picture:
    return Picture(name, side_cm, side_cm, rotation_deg, 1, x_cm, y_cm)


def _swing(time_s: float, period_s: float) -> float:
    return math.sin(2 * math.pi * time_s / period_s)


def _leftwards(time_s: float, crossing_s: float) -> float:
    """OpenMoji's animals and vehicles face left."""
    return 34 - 68 * (time_s / crossing_s % 1)


def _cartoon(number: int, time_s: float) -> tuple[list[Picture], Colour]:
    hop = abs(_swing(time_s, 1.25))
    side = 1 if number % 2 else -1
    return [
        _at("sun with face", 7, 18 * side, 9, 12 * _swing(time_s, 2.5)),
        _at("cloud", 8, -8 * side + time_s, 10),
        _at(_HILL, 64, 0, -12),
        _at("deciduous tree", 13, -18 * side, 0),
        *(
            _at(("tulip", "blossom")[i % 2], 3.5, 10 * i - 20, -11, 10 * _swing(time_s + i, 2))
            for i in range(5)
        ),
        _at(_CAST[number], 12, 15 - 6 * time_s, -3.5 + 5 * hop, 8 * _swing(time_s, 0.625)),
        _at(("honeybee", "balloon")[number % 2], 4, 6 - 5.5 * time_s, 6 + 2 * _swing(time_s, 1.7)),
    ], _SKY


def _singing_faces(time_s: float) -> tuple[list[Picture], Colour]:
    vignette = int(time_s // 12)
    pictures = []
    for seat, x_cm in enumerate((-10, 10)):
        singing = int(time_s // 2.5) % 2 == seat and time_s % 0.625 > 0.45
        face = names.faces("neutral" if singing else "happy")[(vignette + 2 * seat) % 4]
        sway = _swing(time_s + seat * 0.2, 2.5)
        pictures.append(Picture(face, 14, 18, 9 * sway, 1, x_cm + sway, 0.6 * _swing(time_s, 1.25)))
    for i, x_cm in enumerate((-21, 0, 21)):
        rise_cm = 34 * ((time_s / 5 + i / 3) % 1) - 17
        pictures.append(_at("multiple musical notes", 3.5, x_cm, rise_cm, 15 * _swing(time_s, 1)))
    return pictures, _ROOMS[vignette % len(_ROOMS)]


def _toys(time_s: float) -> tuple[list[Picture], Colour]:
    vignette = int(time_s // 10)
    toy = _TOYS[vignette % len(_TOYS)]
    if vignette % 2:
        pictures = [
            _at(toy, 12, _leftwards(time_s + 2.5 * i, 7.5), 7 - 7 * i + _swing(time_s, 1))
            for i in range(3)
        ]
    else:
        turns = [time_s + 2 * math.pi * i / 5 for i in range(5)]
        pictures = [_at(toy, 5, 18 * math.cos(t), 9.5 * math.sin(t), -140 * time_s) for t in turns]
        pictures.append(_at(toy, 13 + 2 * _swing(time_s, 2.5), 0, 0, 100 * time_s))
    return pictures, _ROOMS[(vignette + 2) % len(_ROOMS)]


def _aquarium(time_s: float) -> tuple[list[Picture], Colour]:
    """Every period divides a minute, so it loops without a jump."""
    pictures = [_at(_SAND, 64, 0, -16)]
    pictures += [_at("herb", 7, x, -8, 8 * _swing(time_s + x, 4)) for x in (-20, -14, 17)]
    pictures += [_at("spiral shell", 3, 9, -11), _at("crab", 5, 9 * _swing(time_s, 20), -10.5)]
    for i, name in enumerate(_SWIMMERS):
        x_cm = _leftwards(time_s + 60 / 7 * i, (20, 30)[i % 2])
        y_cm = 9.5 - 2.3 * (3 * i % 7) + _swing(time_s + i, 5)
        pictures.append(_at(name, 6 + i % 3 * 1.5, x_cm, y_cm, 6 * _swing(time_s + i, 2)))
    for i in range(4):
        rise_cm = 34 * ((time_s / 6 + 0.37 * i) % 1) - 17
        pictures.append(_at(_BUBBLE, 1.5, 12 * i - 17 + _swing(time_s, 2), rise_cm))
    return pictures, _SEA
