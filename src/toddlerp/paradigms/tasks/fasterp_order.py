"""Which stimuli FastERP shows, and in what order."""

from dataclasses import dataclass
from itertools import cycle, islice
from random import Random

from toddlerp.errors import UserError
from toddlerp.paradigms.frames import Picture
from toddlerp.paradigms.task_settings import FastErpSettings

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
    if len(stimuli) < settings.blocks:
        raise UserError(
            f"{len(stimuli)} trials cannot fill {settings.blocks} blocks. Lower fasterp.blocks."
        )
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
    for degrees, codes in ((0, settings.upright_face_codes), (180, settings.inverted_face_codes)):
        for name, code in zip(settings.faces, cycle(codes)):
            picture = Picture(name, side_cm, settings.face_height_cm, degrees)
            stimuli += [
                Stimulus("face", picture, code, settings.face_off_code)
            ] * settings.face_repeats
    for degrees, code in ((0, settings.upright_animal_code), (180, settings.inverted_animal_code)):
        pool = random.sample(settings.animals, len(settings.animals))
        for name in islice(cycle(pool), settings.animals_per_orientation):
            picture = Picture(name, side_cm, side_cm, degrees)
            stimuli.append(Stimulus("animal", picture, code, settings.animal_off_code))
    on_code, off_code = settings.checkerboard_code, settings.checkerboard_off_code
    for name in islice(cycle(settings.checkerboard), settings.checkerboards):
        stimuli.append(Stimulus("checkerboard", Picture(name, side_cm, side_cm), on_code, off_code))
    return stimuli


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
