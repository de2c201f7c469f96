"""What a visit tells the program that runs it."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any

from toddlerp.acquisition.findings import Finding
from toddlerp.errors import UserError, VisitError

if TYPE_CHECKING:
    from toddlerp.offline.scoring.analyze import AnalysisOutput


class VisitState(StrEnum):
    """A visit passes through these in order, and may skip some."""

    CHECKING = "checking"  # its processes are starting, and the rig is being checked
    RECORDING = "recording"
    CLOSING = "closing"
    ANALYSING = "analysing"
    ENDED = "ended"


@dataclass(frozen=True)
class Question:
    """The visit waits for one of these commands."""

    screen: str  # checks, capping, position, calibration_result, pause or break
    text: str
    commands: tuple[str, ...]


@dataclass(frozen=True)
class Progress:
    """Where the visit is. One comes with each change of state, and each second of recording."""

    state: VisitState
    text: str = ""  # news for the operator, if there is any
    eeg_s: float = 0.0
    scores: tuple[Mapping[str, Any], ...] = ()  # the rows of live_scores.csv so far


@dataclass(frozen=True)
class Alarm:
    """Something needs the operator now. The visit goes on."""

    text: str


@dataclass(frozen=True)
class End:
    """The last event. By now the recording is closed, and no process is left."""

    recording: Path | None = None  # None if nothing was recorded
    has_trials: bool = False
    analysis: "AnalysisOutput | None" = None
    error: UserError | VisitError | None = None
    verdict: str = "unusable"  # or "usable" or "doubtful"; the analysis's visits table says why
    second_copy: Path | None = None  # if it was verified


Event = Finding | Question | Progress | Alarm | End
