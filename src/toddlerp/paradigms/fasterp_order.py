"""Which stimuli FastERP shows, and in what order."""

from dataclasses import dataclass
from itertools import cycle, islice
from random import Random

from toddlerp.errors import UserError
from toddlerp.paradigms import codes, picture_names
from toddlerp.paradigms.frames import Picture
from toddlerp.paradigms.protocol import FastErpSettings

_ATTEMPTS = 20


@dataclass(frozen=True)
class Stimulus:
    kind: str
    picture: Picture
    on_code: int
    off_code: int


def plan_blocks(settings: FastErpSettings, random: Random) -> list[list[Stimulus]]:
    """Every block gets its share of each stimulus, so a visit that ends early is still balanced."""
    stimuli = _stimuli(settings, random)
    blocks = [stimuli[i :: settings.blocks] for i in range(settings.blocks)]
    random.shuffle(blocks)
    for _ in range(_ATTEMPTS):
        ordered: list[list[Stimulus]] = []
        kinds: list[str] = []
        for block in blocks:
            if (order := _ordered(block, kinds, settings.most_in_a_row, random)) is None:
                break
            ordered.append(order)
            kinds += [stimulus.kind for stimulus in order]
        else:
            return ordered
    raise UserError(
        f"No order of the protocol's trials has at most {settings.most_in_a_row} of a type in a "
        "row. Raise fasterp.most_in_a_row, or make the counts of the types more alike."
    )


def _stimuli(settings: FastErpSettings, random: Random) -> list[Stimulus]:
    """Grouped by code, so that dealing them out in turn balances the blocks."""
    side_cm = settings.stimulus_cm
    stimuli = []
    for rotation_deg, face_codes in ((0, codes.FACES_UPRIGHT), (180, codes.FACES_INVERTED)):
        for name, code in zip(picture_names.FACES, face_codes, strict=True):
            picture = Picture(name, side_cm, settings.face_height_cm, rotation_deg)
            stimuli += [Stimulus("face", picture, code, codes.FACE_OFF)] * settings.face_repeats
    for rotation_deg, code in ((0, codes.ANIMAL_UPRIGHT), (180, codes.ANIMAL_INVERTED)):
        pool = random.sample(picture_names.ANIMALS, len(picture_names.ANIMALS))
        stimuli += [
            Stimulus(
                "animal", Picture(name, side_cm, side_cm, rotation_deg), code, codes.ANIMAL_OFF
            )
            for name in islice(cycle(pool), settings.animals_per_orientation)
        ]
    picture = Picture(picture_names.CHECKERBOARD, side_cm, side_cm)
    checkerboard = Stimulus("checkerboard", picture, codes.CHECKERBOARD_ON, codes.CHECKERBOARD_OFF)
    return stimuli + [checkerboard] * settings.checkerboards


def _ordered(
    block: list[Stimulus], kinds_before: list[str], most_in_a_row: int, random: Random
) -> list[Stimulus] | None:
    """Draw a block's stimuli one by one from those that the rule allows next."""
    for _ in range(_ATTEMPTS):
        left, order = list(block), []
        kinds = kinds_before[-most_in_a_row:]
        while left:
            allowed = [s for s in left if kinds[-most_in_a_row:].count(s.kind) < most_in_a_row]
            if not allowed:
                break
            order.append(random.choice(allowed))
            left.remove(order[-1])
            kinds.append(order[-1].kind)
        else:
            return order
    return None
