"""Protocol settings: what is shown."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from toddlerp.erp.analysis import Analysis
from toddlerp.files.settings import built_in_names, load_analysis, load_settings
from toddlerp.settings_model import Count, Name, Positive, Section, SettingsFile

N_FACES = 4


def _shortest_first(range_ms: tuple[float, float]) -> tuple[float, float]:
    if range_ms[0] > range_ms[1]:
        raise ValueError("give the shortest duration first")
    return range_ms


RangeMs = Annotated[tuple[Positive, Positive], AfterValidator(_shortest_first)]
Trials = Annotated[Count, Field(le=10_000)]


class FastErpSettings(Section):
    blocks: Annotated[Count, Field(ge=1)] = 18
    face_repeats: Trials = 18
    animals_per_orientation: Trials = 36
    checkerboards: Trials = 72
    most_in_a_row: Annotated[Count, Field(ge=1)] = 3
    wait_ms: RangeMs = (200, 400)
    stimulus_ms: Positive = 500
    shrink_ms: RangeMs = (200, 300)
    blank_ms: RangeMs = (200, 300)
    fixation_cm: Positive = 3
    stimulus_cm: Positive = 17
    face_height_cm: Positive = 21.8
    shrunk_cm: Positive = 0.2

    @property
    def n_trials(self) -> int:
        return 2 * (N_FACES * self.face_repeats + self.animals_per_orientation) + self.checkerboards

    @model_validator(mode="after")
    def _fills_its_blocks(self) -> Self:
        if self.n_trials < self.blocks:
            raise ValueError(f"{self.n_trials} trials cannot fill {self.blocks} blocks; use fewer")
        return self


class GazeGateSettings(Section):
    hold_ms: Positive = 150
    fixation_radius_deg: Annotated[Positive, Field(lt=90)] = 6


class AttentionGetterSettings(Section):
    after_ms: Positive = 2000
    duration_ms: Positive = 1200


class Protocol(SettingsFile):
    analysis: Name = "fasterp"
    fasterp: FastErpSettings = FastErpSettings()
    gaze_gate: GazeGateSettings = GazeGateSettings()
    attention_getter: AttentionGetterSettings = AttentionGetterSettings()


def load_protocol(name_or_path: str | Path) -> tuple[Protocol, Analysis]:
    """A protocol, and the analysis that it names."""
    protocol = load_settings(Protocol, name_or_path)
    if protocol.analysis in built_in_names("analysis"):
        return protocol, load_analysis(protocol.analysis)
    return protocol, load_analysis(Path(name_or_path).parent / protocol.analysis)
