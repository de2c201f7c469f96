"""Protocol settings: what is shown, and in what order."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, model_validator
from pydantic_core import to_jsonable_python

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.errors import did_you_mean, listing
from toddlerp.files.built_in import built_in_names
from toddlerp.files.settings import load_analysis, load_settings
from toddlerp.paradigms.stimuli import names
from toddlerp.paradigms.task_settings import (
    AtLeastOne,
    FacesSettings,
    FastErpSettings,
    Media,
    Ms,
    OddballSettings,
    Pictures,
    RangeMs,
    RestSettings,
    Sounds,
    TimingSettings,
    VepSettings,
    Videos,
    VideoSettings,
)
from toddlerp.paradigms.tasks.outside import OutsideTask
from toddlerp.settings_model import Name, Number, Positive, Section, SettingsFile

TASK_NAMES = ("fasterp", "vep", "faces", "rest", "oddball", "timing")
Switch = Annotated[bool, Field(strict=True)]


class GazeGateSettings(Section):
    hold_ms: Ms = 150
    area: Literal["fixation", "screen"] = "fixation"  # while the fixation picture shows
    fixation_radius_deg: Annotated[Positive, Field(lt=90)] = 6


class FixationSettings(Section):
    pictures: Pictures = names.FIXATIONS
    size_cm: Positive = 3
    wait_ms: RangeMs = (200, 400)


class AttentionGetterSettings(Section):
    automatic: Switch = True
    after_ms: Ms = 2000
    duration_ms: Ms = 1200
    size_cm: Positive = 12
    pictures: Pictures = names.ATTENTION_GETTERS
    sounds: Sounds = names.JINGLES


class MusicSettings(Section):
    files: Sounds = ("music",)
    volume: Annotated[Number, Field(ge=0, le=1)] = 0.5


class PreparationSettings(Section):
    capping: Switch = True
    position: Switch = True
    calibration: Switch = True
    videos: Videos = names.CARTOONS
    worst_deg: Positive = 2.5
    points_to_pass: Annotated[AtLeastOne, Field(le=5)] = 4


class AdaptiveSettings(Section):
    enabled: Switch = False
    least_trials: Annotated[AtLeastOne, Field(ge=8)] = 15
    confidence: Annotated[Number, Field(ge=0.5, lt=1)] = 0.9


class Protocol(SettingsFile):
    analysis: Name = "fasterp"
    order: Annotated[tuple[Name, ...], Field(min_length=1)] = ("fasterp",)
    distance_cm: Positive | None = None  # that the sizes were published for
    fasterp: FastErpSettings = FastErpSettings()
    vep: VepSettings = VepSettings()
    faces: FacesSettings = FacesSettings()
    rest: RestSettings = RestSettings()
    oddball: OddballSettings = OddballSettings()
    timing: TimingSettings = TimingSettings()
    videos: dict[Name, VideoSettings] = {}  # noqa: RUF012
    tasks: dict[Name, OutsideTask] = {}  # noqa: RUF012
    gaze_gate: GazeGateSettings = GazeGateSettings()
    fixation: FixationSettings = FixationSettings()
    attention_getter: AttentionGetterSettings = AttentionGetterSettings()
    music: MusicSettings = MusicSettings()
    preparation: PreparationSettings = PreparationSettings()
    adaptive: AdaptiveSettings = AdaptiveSettings()

    @model_validator(mode="after")
    def _order_names_tasks(self) -> Self:
        known = [*TASK_NAMES, *self.videos, *self.tasks]
        for section, own in (("videos", self.videos), ("tasks", self.tasks)):
            if clash := next((name for name in own if known.count(name) > 1), None):
                raise ValueError(f"[{section}.{clash}] has the name of another task; rename it")
        for name in self.order:
            if name not in known:
                raise ValueError(
                    f"'order' names '{name}', which is no task.{did_you_mean(name, known)} "
                    f"The tasks are: {listing(known)}."
                )
        return self

    def media(self) -> dict[str, Media]:
        """Every picture, sound and video that a visit may use, by built-in name or path."""
        tasks = map(self._settings_of, dict.fromkeys(self.order))
        shared = [self.fixation, self.attention_getter, self.music, self.preparation]
        return dict(pair for section in (*tasks, *shared) for pair in _media_in(section))

    def _settings_of(self, name: str) -> Section:
        if outside := self.tasks.get(name):
            return outside.own_settings(name)
        settings: Section = self.videos.get(name) or getattr(self, name)
        return settings


def load_protocol(name_or_path: str | Path) -> tuple[Protocol, Analysis]:
    """A protocol, with its files' whole paths, and the analysis that it names.

    This runs the code of each of its own tasks.
    """
    protocol = load_settings(Protocol, name_or_path)
    folder = Path(name_or_path).parent
    table = _with_whole_paths(protocol, folder)
    for name in protocol.tasks.keys() & set(protocol.order):
        task = table["tasks"][name]
        task["file"] = task["file"] and str(names.whole_path(task["file"], folder))
        settings = OutsideTask.model_validate(task).own_settings(name)
        # With its defaults, and as JSON gives them back, so that a stored run has them all.
        task["settings"] = to_jsonable_python(_with_whole_paths(settings, folder), fallback=str)
    protocol = Protocol.model_validate(table)
    if protocol.analysis in built_in_names("analysis"):
        return protocol, load_analysis(protocol.analysis)
    return protocol, load_analysis(folder / protocol.analysis)


def _media_kind(section: BaseModel, key: str) -> Media | None:
    return next((m for m in type(section).model_fields[key].metadata if isinstance(m, Media)), None)


def _media_in(value: object) -> Iterator[tuple[str, Media]]:
    if isinstance(value, BaseModel):
        for key, part in value:
            kind = _media_kind(value, key)
            yield from ((name, kind) for name in part) if kind else _media_in(part)
    elif isinstance(value, tuple):
        for part in value:
            yield from _media_in(part)


def _with_whole_paths(value: Any, folder: Path) -> Any:
    if isinstance(value, BaseModel):
        return {
            key: [found for name in part for found in names.locate(name, kind.value, folder)]
            if (kind := _media_kind(value, key))
            else _with_whole_paths(part, folder)
            for key, part in value
        }
    if isinstance(value, dict):
        return {key: _with_whole_paths(part, folder) for key, part in value.items()}
    if isinstance(value, tuple):
        return [_with_whole_paths(part, folder) for part in value]
    return value
