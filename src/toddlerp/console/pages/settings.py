"""The study's settings: its rig, protocol and analysis, chosen once."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError

from toddlerp.console.equipment import find_equipment
from toddlerp.console.launcher import put_launcher
from toddlerp.console.running import Desk
from toddlerp.console.study_folder import StudyFolder
from toddlerp.console.web import Asked, Page, get, post
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.errors import UserError
from toddlerp.files.built_in import built_in_names
from toddlerp.files.settings import explain, load_analysis, load_settings, locate
from toddlerp.files.text import read_text, write_text
from toddlerp.hardware_configs.rig import Rig, load_rig
from toddlerp.paradigms.protocol import Protocol, load_protocol
from toddlerp.recordings.study import settings as study_settings
from toddlerp.recordings.study.settings import Study
from toddlerp.settings_model import SettingsFile
from toddlerp.visit.page import words

_MODELS: dict[str, type[SettingsFile]] = {"rig": Rig, "protocol": Protocol, "analysis": Analysis}
# What of a rig the page can set. The rest is edited in the study's copy of it.
_RIG_KEYS = {
    "eeg": {"stream", "mains_hz"},
    "markers": {"stream"},
    "gaze": {"source", "stream"},
    "screen": {"number", "width_cm", "height_cm", "distance_cm"},
}


class _Rig(Asked):
    rig: str


class _Chosen(_Rig):
    protocol: str = ""
    analysis: str = ""
    site: str = ""
    show_conditions: bool = False
    rig_values: dict[str, dict[str, str | int | float]] = {}  # noqa: RUF012


def _choices(study: Path, kind: str, current: str | None) -> list[str]:
    """The study's own files of a kind, then the built-in names that it has no copy of."""
    own = []
    # `stimuli fetch` leaves its protocols beside the faces.
    for path in (*sorted(study.glob("*.toml")), *sorted(study.glob("stimuli/*/*.toml"))):
        name = path.relative_to(study).as_posix()
        if kind in path.stem.casefold():  # even if it is broken: choosing it then says how
            own.append(name)
        elif path.name not in (study_settings.FILE_NAME, words.FILE_NAME):
            with suppress(UserError):
                load_settings(_MODELS[kind], path)
                own.append(name)
    built_in = [name for name in built_in_names(kind) if f"{name}-{kind}.toml" not in own]
    return list(dict.fromkeys([*own, *built_in, *filter(None, [current])]))


def _settings(study: StudyFolder, _: Asked) -> dict[str, Any]:
    settings = Study.of(study.path)
    return settings.model_dump() | {
        "folder": str(study.path),
        "choices": {kind: _choices(study.path, kind, getattr(settings, kind)) for kind in _MODELS},
    }


def _offered(study: Path, kind: str, name: str) -> str:
    """A choice as the commands take it. A page cannot name a file that the study does not."""
    if name not in _choices(study, kind, getattr(Study.of(study), kind)):
        raise UserError(f"The study has no {kind} '{name}'. Choose one from the list.")
    return str(Study.model_validate({kind: name}).located(kind, study))


def _rig(study: StudyFolder, asked: _Rig) -> dict[str, Any]:
    rig = load_rig(_offered(study.path, "rig", asked.rig))
    return {"simulated": rig.eeg.simulated, "values": rig.model_dump(include=_RIG_KEYS)}


def _save(study: StudyFolder, chosen: _Chosen) -> None:
    """Store the choices, once all that a visit would load has been loaded."""
    Desk(study.path).require_idle()
    if not (chosen.protocol or chosen.analysis):
        raise UserError("When another program presents, an analysis must say what to measure.")
    if chosen.protocol:
        load_protocol(_offered(study.path, "protocol", chosen.protocol))
    if chosen.analysis:
        load_analysis(_offered(study.path, "analysis", chosen.analysis))
    source = _offered(study.path, "rig", chosen.rig)
    load_rig(source)
    document, rig = _with_values(locate("rig", source), chosen.rig_values)
    shown = ("screen.width_cm", "screen.height_cm", "gaze.source") if chosen.protocol else ()
    rig.require("console", "eeg.stream", "markers.stream", *shown)
    name = chosen.rig
    if not rig.eeg.simulated:
        name = f"{name}-rig.toml" if name in built_in_names("rig") else name
        write_text(study.path / name, tomlkit.dumps(document))
    path = study.path / study_settings.FILE_NAME
    stored = tomlkit.parse(read_text(path).content if path.exists() else "format_version = 1\n")
    for key, value in (chosen.model_dump(exclude={"rig_values"}) | {"rig": name}).items():
        if value == "":
            stored.pop(key, None)
        else:
            stored[key] = value
    write_text(path, tomlkit.dumps(stored))


def _with_values(path: Path, values: dict[str, dict[str, Any]]) -> tuple[tomlkit.TOMLDocument, Rig]:
    """A rig's file with the page's values in it, and its comments kept."""
    document = tomlkit.parse(read_text(path).content)
    for section, keys in _RIG_KEYS.items():
        for key in sorted(keys & values.get(section, {}).keys()):
            if section not in document:
                document[section] = tomlkit.table()
            document[section][key] = values[section][key]
    try:
        return document, Rig.model_validate(document.unwrap())
    except ValidationError as error:
        raise UserError(f"In the rig: {explain(error, Rig)}") from error


def _copy_words(study: StudyFolder, _: Asked) -> str:
    if not (path := study.path / words.FILE_NAME).exists():
        write_text(path, read_text(words.OWN_FILE).content)
    return str(path)


PAGE = Page(
    "settings",
    [
        get("/api/settings", Asked, _settings),
        get("/api/settings/rig", _Rig, _rig),
        post("/api/settings", _Chosen, _save),
        post("/api/settings/equipment", Asked, lambda study, _: find_equipment()),
        post("/api/settings/launcher", Asked, lambda study, _: str(put_launcher(study.path))),
        post("/api/settings/words", Asked, _copy_words),
    ],
)
