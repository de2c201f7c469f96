"""The settings of each kind of task. The defaults are the papers', where they give any."""

from enum import Enum
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from toddlerp.paradigms.stimuli import names
from toddlerp.recordings import codes
from toddlerp.settings_model import Count, Name, Number, Positive, Section


class Media(Enum):
    """Marks a setting that lists built-in names, files or folders."""

    PICTURE = "picture"
    SOUND = "sound"
    VIDEO = "video"


def _shortest_first(range_ms: tuple[float, float]) -> tuple[float, float]:
    if range_ms[0] > range_ms[1]:
        raise ValueError("give the shortest duration first")
    return range_ms


def _free(code: int) -> int:
    if code == 0 or code in codes.RESERVED:
        raise ValueError("0 and 245 to 255 are reserved; choose another code")
    return code


_Listed = Annotated[tuple[Name, ...], Field(min_length=1)]
Pictures = Annotated[_Listed, Media.PICTURE]
Sounds = Annotated[_Listed, Media.SOUND]
Videos = Annotated[_Listed, Media.VIDEO]
Code = Annotated[Count, Field(lt=2**31), AfterValidator(_free)]
Ms = Annotated[Positive, Field(le=600_000)]
RangeMs = Annotated[tuple[Ms, Ms], AfterValidator(_shortest_first)]
Seconds = Annotated[Positive, Field(le=7200)]
Trials = Annotated[Count, Field(le=10_000)]
AtLeastOne = Annotated[Trials, Field(ge=1)]


class FastErpSettings(Section):
    blocks: AtLeastOne = 18
    face_repeats: Trials = 18
    animals_per_orientation: Trials = 36
    checkerboards: Trials = 72
    most_in_a_row: AtLeastOne = 3
    stimulus_ms: Ms = 500
    shrink_ms: RangeMs = (200, 300)
    blank_ms: RangeMs = (200, 300)
    stimulus_cm: Positive = 17
    face_height_cm: Positive = 21.8
    shrunk_cm: Positive = 0.2
    faces: Pictures = names.faces("neutral")
    animals: Pictures = names.ANIMALS
    checkerboard: Pictures = (names.checkerboard(8, 8),)
    upright_face_codes: Annotated[tuple[Code, ...], Field(min_length=1)] = codes.FACES_UPRIGHT
    inverted_face_codes: Annotated[tuple[Code, ...], Field(min_length=1)] = codes.FACES_INVERTED
    face_off_code: Code = codes.FACE_OFF
    upright_animal_code: Code = codes.ANIMAL_UPRIGHT
    inverted_animal_code: Code = codes.ANIMAL_INVERTED
    animal_off_code: Code = codes.ANIMAL_OFF
    checkerboard_code: Code = codes.CHECKERBOARD_ON
    checkerboard_off_code: Code = codes.CHECKERBOARD_OFF


class VepSettings(Section):
    reversals: AtLeastOne = 100
    reversal_ms: Ms = 500
    square_cm: Positive = 1
    squares: tuple[Annotated[AtLeastOne, Field(le=200)], Annotated[AtLeastOne, Field(le=200)]] = (
        32,
        24,
    )
    reversal_code: Code = codes.REVERSAL
    on_code: Code = codes.PATTERN_ON
    off_code: Code = codes.PATTERN_OFF


class FaceCondition(Section):
    pictures: Pictures
    code: Code
    trials: AtLeastOne = 50
    rotation_deg: Number = 0


class FacesSettings(Section):
    block_trials: AtLeastOne = 5
    stimulus_ms: Ms = 500
    blank_ms: RangeMs = (500, 800)
    width_cm: Positive = 17
    height_cm: Positive = 21.8
    off_code: Code = codes.EXPRESSION_OFF
    conditions: Annotated[tuple[FaceCondition, ...], Field(min_length=1)] = (
        FaceCondition(pictures=("happy face 1",), code=codes.HAPPY_UPRIGHT),
        FaceCondition(pictures=("happy face 1",), code=codes.HAPPY_INVERTED, rotation_deg=180),
        FaceCondition(pictures=("fearful face 1",), code=codes.FEARFUL_UPRIGHT),
    )


class RestSettings(Section):
    seconds: Seconds = 180
    videos: Videos = ("aquarium",)
    on_code: Code = codes.REST_ON
    off_code: Code = codes.REST_OFF


class Tone(Section):
    sounds: Sounds
    code: Code
    trials: AtLeastOne


class OddballSettings(Section):
    onset_interval_ms: RangeMs = (700, 900)
    least_standards_between: Trials = 2
    videos: Videos = ("aquarium",)
    standard: Tone = Tone(sounds=("tone 500 Hz 100 ms",), code=codes.STANDARD_TONE, trials=480)
    deviants: Annotated[tuple[Tone, ...], Field(min_length=1)] = (
        Tone(sounds=("tone 750 Hz 100 ms",), code=codes.DEVIANT_TONES[0], trials=60),
        Tone(sounds=("noise 100 ms",), code=codes.DEVIANT_TONES[1], trials=60),
    )

    @model_validator(mode="after")
    def _has_enough_standards(self) -> Self:
        needed = self.least_standards_between * sum(tone.trials for tone in self.deviants)
        if self.standard.trials < needed:
            raise ValueError(
                f"{needed} standards are needed to keep the deviants apart; raise standard.trials "
                "or lower least_standards_between"
            )
        return self


class VideoSettings(Section):
    files: Videos
    seconds: Seconds | None = None  # None plays each to its end
    on_code: Code = codes.CARTOON
    off_code: Code = codes.VIDEO_OFF


class TimingSettings(Section):
    flashes: Trials = 40
    clicks: Trials = 40
