"""A visit's averages as they were read, and what became of them."""

from dataclasses import dataclass, field

from toddlerp.erp.arrays import Floats

Position = tuple[float, float, float]  # metres right, front and up from between the ears


@dataclass(frozen=True)
class Domain:
    """What lies along the second axis."""

    name: str
    plural: str
    unit: str
    value_label: str
    difference_label: str
    option: str


TIME = Domain("time", "time points", "ms", "Amplitude (µV)", "Difference (µV)", "--window-ms")
FREQUENCY = Domain(
    "frequency", "frequencies", "Hz", "Power (dB re 1 µV²)", "Difference (dB)", "--band-hz"
)


@dataclass
class Response:
    """One condition of one visit."""

    channels: list[str]
    axis: Floats  # ms or Hz, ascending
    values: Floats  # (channels, axis), in µV or dB
    bad: set[str]
    positions: dict[str, Position]
    n_kept: int
    n_presented: int | None
    source: str


@dataclass
class Visit:
    subject: str
    session: str
    conditions: list[str] = field(default_factory=list)  # all that it has
    responses: dict[str, Response] = field(default_factory=dict)  # only those asked for
    # For files that count their rejected trials, but not by condition.
    kept_of_all: tuple[int, int] | None = None
    simulated: bool = False
    group: str = ""
    left_out: str = ""  # the reason
    changes: list[str] = field(default_factory=list)
    interpolated: str = ""  # which channels, and why

    @property
    def name(self) -> str:
        return f"{self.subject} (session {self.session})" if self.session else self.subject


def in_use(visits: list[Visit]) -> list[Visit]:
    return [visit for visit in visits if not visit.left_out]
