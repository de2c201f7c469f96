"""What each marker code of a run means, from the protocol and the analysis stored with it."""

from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from toddlerp.erp.settings.analysis import Analysis


class Meaning(NamedTuple):
    name: str
    description: str


_RESERVED = {
    245: Meaning("break_on", "A break began"),
    246: Meaning("break_off", "The break ended"),
    247: Meaning("sync", "The screen flashed white, to line up a camera"),
    248: Meaning("skipped", "The operator skipped the rest of a step"),
    249: Meaning("attention_sound", "An attention getter's sound began"),
    250: Meaning("attention_picture", "An attention getter's picture appeared"),
    251: Meaning("pause_on", "The tasks were paused"),
    252: Meaning("pause_off", "The tasks went on"),
    253: Meaning("fixation_on", "The fixation picture appeared"),
    254: Meaning("fixation_off", "The fixation picture went"),
}
_TIMING = {
    390: Meaning("test_flash", "A flash, to measure the screen's delay"),
    403: Meaning("test_click", "A click, to measure the speaker's delay"),
}
# By task, and by the setting that holds the code or codes.
_OF_SETTINGS = {
    "fasterp": {
        "upright_face_codes": Meaning("face_upright", "An upright face appeared"),
        "inverted_face_codes": Meaning("face_inverted", "An inverted face appeared"),
        "face_off_code": Meaning("face_off", "The face's time at full size ended"),
        "upright_animal_code": Meaning("animal_upright", "An upright animal appeared"),
        "inverted_animal_code": Meaning("animal_inverted", "An inverted animal appeared"),
        "animal_off_code": Meaning("animal_off", "The animal's time at full size ended"),
        "checkerboard_code": Meaning("checkerboard", "A checkerboard appeared"),
        "checkerboard_off_code": Meaning(
            "checkerboard_off", "The checkerboard's time at full size ended"
        ),
    },
    "vep": {
        "reversal_code": Meaning("reversal", "The checkerboard's black and white changed places"),
        "on_code": Meaning("pattern_on", "The reversing checkerboard appeared"),
        "off_code": Meaning("pattern_off", "The reversing checkerboard went"),
    },
    "faces": {"off_code": Meaning("expression_off", "The face went")},
    "rest": {
        "on_code": Meaning("rest_on", "Rest began, with a silent video"),
        "off_code": Meaning("rest_off", "Rest ended"),
    },
}


def code_meanings(protocol: dict[str, Any] | None, analysis: Analysis | None) -> dict[str, Meaning]:
    """Another program's codes are known only by the narrowest condition that lists them."""
    meanings: dict[str, Meaning] = {}
    conditions = analysis.all_conditions if analysis else {}
    for name, codes in sorted(conditions.items(), key=lambda pair: -len(pair[1])):
        meanings |= dict.fromkeys(codes, Meaning(name, f"An onset of the condition {name}"))
    if protocol:
        of_tasks = (pair for task in protocol["order"] for pair in _of_task(task, protocol))
        meanings |= {str(code): meaning for code, meaning in (*_RESERVED.items(), *of_tasks)}
    return meanings


def _of_task(task: str, protocol: dict[str, Any]) -> Iterator[tuple[int, Meaning]]:
    settings = protocol.get(task, {})
    for key, meaning in _OF_SETTINGS.get(task, {}).items():
        codes = settings[key]
        yield from ((code, meaning) for code in (codes if isinstance(codes, list) else [codes]))
    if task == "faces":
        for each in settings["conditions"]:
            what = f"{_names(each['pictures'])}, turned by {each['rotation_deg']:g} degrees"
            yield each["code"], Meaning(f"expression_{each['code']}", f"A face appeared: {what}")
    elif task == "oddball":
        deviants = [(f"deviant_{n}", tone) for n, tone in enumerate(settings["deviants"], start=1)]
        for name, tone in [("standard", settings["standard"]), *deviants]:
            yield tone["code"], Meaning(name, f"A sound began: {_names(tone['sounds'])}")
    elif task == "timing":
        yield from _TIMING.items()
    elif video := protocol.get("videos", {}).get(task):
        yield video["on_code"], Meaning(f"video_{task}", f"A video of the set {task} began")
        yield video["off_code"], Meaning("video_off", "The video ended")


def _names(files: list[str]) -> str:
    return " or ".join(PureWindowsPath(file).name for file in files)
