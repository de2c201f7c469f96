"""What each marker code of a run means."""

from collections.abc import Iterator, Mapping
from pathlib import PureWindowsPath
from typing import Any, Literal, NamedTuple

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.recordings import codes


class Meaning(NamedTuple):
    """What a code stands for. ``name`` and ``description`` go into BIDS.

    It ``marks`` the onset of a picture or of a sound, the offset of a stimulus, or something else.
    """

    name: str
    description: str
    marks: Literal["picture", "sound", "offset", "other"] = "other"


_RESERVED = {
    codes.BREAK_ON: Meaning("break_on", "A break began"),
    codes.BREAK_OFF: Meaning("break_off", "The break ended"),
    codes.SYNC: Meaning("sync", "The screen flashed white, to line up a camera"),
    codes.SKIPPED: Meaning("skipped", "The operator skipped the rest of a step"),
    codes.ATTENTION_SOUND: Meaning("attention_sound", "An attention getter's sound began"),
    codes.ATTENTION_PICTURE: Meaning("attention_picture", "An attention getter's picture appeared"),
    codes.PAUSE_ON: Meaning("pause_on", "The tasks were paused"),
    codes.PAUSE_OFF: Meaning("pause_off", "The tasks went on"),
    codes.FIXATION_ON: Meaning("fixation_on", "The fixation picture appeared"),
    codes.FIXATION_OFF: Meaning("fixation_off", "The fixation picture went"),
}
_TIMING = {
    codes.TEST_FLASH: Meaning("test_flash", "A flash, to measure the screen's delay", "picture"),
    codes.TEST_CLICK: Meaning("test_click", "A click, to measure the speaker's delay", "sound"),
}
# By task, and by the setting that holds the code or codes.
_OF_SETTINGS = {
    "fasterp": {
        "upright_face_codes": Meaning("face_upright", "An upright face appeared", "picture"),
        "inverted_face_codes": Meaning("face_inverted", "An inverted face appeared", "picture"),
        "face_off_code": Meaning("face_off", "The face's time at full size ended", "offset"),
        "upright_animal_code": Meaning("animal_upright", "An upright animal appeared", "picture"),
        "inverted_animal_code": Meaning(
            "animal_inverted", "An inverted animal appeared", "picture"
        ),
        "animal_off_code": Meaning("animal_off", "The animal's time at full size ended", "offset"),
        "checkerboard_code": Meaning("checkerboard", "A checkerboard appeared", "picture"),
        "checkerboard_off_code": Meaning(
            "checkerboard_off", "The checkerboard's time at full size ended", "offset"
        ),
    },
    "vep": {
        "reversal_code": Meaning(
            "reversal", "The checkerboard's black and white changed places", "picture"
        ),
        "on_code": Meaning("pattern_on", "The reversing checkerboard appeared"),
        "off_code": Meaning("pattern_off", "The reversing checkerboard went", "offset"),
    },
    "faces": {"off_code": Meaning("expression_off", "The face went", "offset")},
    "rest": {
        "on_code": Meaning("rest_on", "Rest began, with a silent video"),
        "off_code": Meaning("rest_off", "Rest ended", "offset"),
    },
}


def code_meanings(
    protocol: dict[str, Any] | None, task_codes: Mapping[int, Meaning], analysis: Analysis | None
) -> dict[str, Meaning]:
    """Every code of a run. Another program's are known by the narrowest condition with them."""
    meanings: dict[str, Meaning] = {}
    conditions = analysis.all_conditions if analysis else {}
    for name, listed in sorted(conditions.items(), key=lambda pair: -len(pair[1])):
        meanings |= dict.fromkeys(listed, Meaning(name, f"An onset of the condition {name}"))
    if protocol:
        ours = dict(_RESERVED)
        for task in protocol["order"]:
            if video := protocol.get("videos", {}).get(task):
                ours |= video_codes(task, video["on_code"], video["off_code"])
            else:
                ours |= built_in_codes(task, protocol.get(task, {}))
        meanings |= {str(code): meaning for code, meaning in {**ours, **task_codes}.items()}
    return meanings


def built_in_codes(task: str, settings: Mapping[str, Any]) -> dict[int, Meaning]:
    """The codes of one of our tasks. They follow from its settings, so no run stores them."""
    return dict(_of_task(task, settings))


def video_codes(name: str, on_code: int, off_code: int) -> dict[int, Meaning]:
    return {
        on_code: Meaning(f"video_{name}", f"A video of the set {name} began"),
        off_code: Meaning("video_off", "The video ended", "offset"),
    }


def _of_task(task: str, settings: Mapping[str, Any]) -> Iterator[tuple[int, Meaning]]:
    for key, meaning in _OF_SETTINGS.get(task, {}).items():
        listed = settings[key]
        yield from ((code, meaning) for code in ([listed] if isinstance(listed, int) else listed))
    if task == "faces":
        for each in settings["conditions"]:
            what = f"{_names(each['pictures'])}, turned by {each['rotation_deg']:g} degrees"
            name = f"expression_{each['code']}"
            yield each["code"], Meaning(name, f"A face appeared: {what}", "picture")
    elif task == "oddball":
        deviants = [(f"deviant_{n}", tone) for n, tone in enumerate(settings["deviants"], start=1)]
        for name, tone in [("standard", settings["standard"]), *deviants]:
            yield tone["code"], Meaning(name, f"A sound began: {_names(tone['sounds'])}", "sound")
    elif task == "timing":
        yield from _TIMING.items()


def _names(files: list[str]) -> str:
    return " or ".join(PureWindowsPath(file).name for file in files)
