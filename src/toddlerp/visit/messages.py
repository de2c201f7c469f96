"""What a visit's processes say to the supervisor, and what it says to them."""

from enum import StrEnum
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from toddlerp.acquisition.findings import Finding
from toddlerp.errors import listing

# The operator's commands, each with its key in the task's window. The page has a button for each.
COMMAND_KEYS = {
    "start": "return",
    "pause": "p",
    "resume": "r",
    "attention": "a",
    "break": "b",
    "skip": "s",
    "sync": "f",
    "calibrate": "c",
    "hand": "h",
    "tracker": "t",
    "looking": "space",
    "stop": "escape",
    "note": None,
    "unblind": None,
}


class Role(StrEnum):
    RECORDER = "recorder"
    MONITOR = "monitor"
    PRESENTER = "presenter"
    CHILD = "child"  # simulated, with its devices
    TRACKER = "tracker"
    NET_STATION = "net_station"
    CAMERA = "camera"
    PREFLIGHT = "preflight"


class Message(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Ready(Message):
    """A process has loaded, and checked what it can."""

    findings: tuple[Finding, ...] = ()


class Finished(Message):
    """A process has done its work, so its end is no alarm."""


class Failed(Message):
    """A process is ending on a mistake that the user can put right."""

    text: str


class Exited(Message):
    """A process is gone. The supervisor's own listener says this for it."""


class Said(Message):
    text: str


class Trouble(Message):
    """What a process needs the operator to mend; None once that is done."""

    text: str | None


class Streams(Message):
    """What the recorder is receiving, by role in `Rig.streams`."""

    connected: tuple[str, ...] = ()
    flowing: tuple[str, ...] = ()
    stalled: tuple[str, ...] = ()
    names_seen: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()
    disk_troubles: dict[str, str] = Field(default_factory=dict)  # by the path of each copy


class Checked(Message):
    """The monitor has set the EEG against the analysis."""

    mistake: str | None


class Figures(Message):
    eeg_s: float
    scores: tuple[dict[str, Any], ...]
    summary: str = ""  # now and then, the same in a few lines


class Targets(Message):
    """Adaptive mode's decision: the codes that need no more trials, and those that do."""

    met: tuple[int, ...]
    unmet: tuple[int, ...]
    reasons: tuple[str, ...]


class Press(Message):
    """One of the operator's commands, from the page or a program."""

    kind: str
    screen: str | None = None  # that it was meant for
    points: list[Literal[1, 2, 3, 4, 5]] | None = None
    text: Annotated[str, Field(min_length=1, max_length=2000)] | None = None

    @model_validator(mode="after")
    def _is_a_command(self) -> Self:
        if self.kind not in COMMAND_KEYS:
            raise ValueError(f"'{self.kind}' is no command. They are: {listing(COMMAND_KEYS)}")
        if self.kind == "note" and not self.text:
            raise ValueError("A note needs its text")
        return self


class ScreenShown(Message):
    screen: str
    text: str
    commands: tuple[str, ...]


class Calibrated(Message):
    event: dict[str, Any]  # as the recording has it
    text: str


class FirstTrial(Message):
    pass


class MarkersTaken(Message):
    """Some program has connected to the presenter's markers."""


class Listening(Message):
    """A process has connected to the presenter's markers."""


class StationRecording(Message):
    pass


class TrackerFacts(Message):
    facts: dict[str, Any]


class TrackerRequest(Message):
    action: Literal["enter", "collect", "discard", "compute", "leave"]
    number: int
    x: float | None = None
    y: float | None = None


class TrackerAnswer(Message):
    number: int
    error: str


class SimulationNote(Message):
    """What a reader of the results must know about the simulated child."""

    text: str


class Begin(Message):
    """Everything is being recorded."""


class Hold(Message):
    """Whether the task must wait, because its trials would not be recorded."""

    held: bool


class Problems(Message):
    texts: tuple[str, ...]


class Notes(Message):
    notes: tuple[dict[str, Any], ...]
    is_unblinded: bool = False


class Checks(Message):
    """The preflight as it stands."""

    findings: tuple[Finding, ...] = ()
    complete: bool = False
    waiting: bool = False  # for the operator to go on
    can_go_on: bool = True  # False if nothing could be recorded, whatever the reason given


class SceneWanted(Message):
    """A page's mirror asks for the next frame."""


class SceneShown(Message):
    pictures: tuple[tuple[Any, ...], ...]  # the fields of each `Picture`
    background: tuple[int, int, int]
    advice: str  # on seating the child
    gaze: tuple[float, float] | None


class Finish(Message):
    """The recorder has closed its file."""


Kinds = tuple[type[Message], ...]
_ANY: Kinds = (Ready, Finished, Failed, Exited)
# For each role: what it may send to the supervisor, and what the supervisor may send to it.
ALLOWED: dict[Role, tuple[Kinds, Kinds]] = {
    Role.RECORDER: ((*_ANY, Streams), ()),
    Role.MONITOR: (
        (*_ANY, Said, Checked, Figures, Targets, Press, SceneWanted),
        (Problems, Notes, Checks, SceneShown, Finish),
    ),
    Role.PRESENTER: (
        (
            *_ANY,
            Trouble,
            MarkersTaken,
            ScreenShown,
            Calibrated,
            FirstTrial,
            TrackerRequest,
            SceneShown,
            Press,
        ),
        (Begin, Hold, Press, Targets, TrackerAnswer, SceneWanted),
    ),
    Role.CHILD: ((*_ANY, Listening, TrackerAnswer, SimulationNote), (TrackerRequest,)),
    Role.TRACKER: ((*_ANY, Trouble, TrackerFacts, TrackerAnswer), (TrackerRequest,)),
    Role.NET_STATION: ((*_ANY, Trouble, Listening, StationRecording), (Begin,)),
    Role.CAMERA: ((*_ANY, Trouble), ()),
    Role.PREFLIGHT: ((*_ANY, Said), ()),
}
