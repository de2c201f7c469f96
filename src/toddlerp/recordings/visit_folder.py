"""A visit's folder: the names of its files, and the record of each run's settings."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from toddlerp import __version__
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.errors import UserError
from toddlerp.files.held import newest
from toddlerp.files.settings import explain
from toddlerp.files.text import delete, read_text, require_possible, write_or_beside, writing
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.code_meanings import Meaning
from toddlerp.recordings.xdf.chunks import ChunkReader, FileStart

SCORES, LIVE_SCORES, TRIALS, REPORT = "scores.csv", "live_scores.csv", "trials.csv", "report.html"
XDF_HEADER_FIELD = "toddlerp"
SUBJECT_FOLDER = re.compile(r"sub-(.+)|(subject.+)", re.IGNORECASE)
_SESSION_FOLDER = re.compile(r"ses-(.+)|(session.+)", re.IGNORECASE)
_SESSION = "session.json"
_RUN_FILE = re.compile(r"run-(\d+)\.xdf")
_SAFE_ID = re.compile(r"\w([\w.-]{0,62}\w)?")


class RunRecord(BaseModel):
    """The settings in force in one run. It is in session.json and in the XDF's own header."""

    model_config = ConfigDict(extra="allow")

    format_version: Literal[1] = 1
    software_version: str = __version__
    started: str = Field(
        default_factory=lambda: datetime.now().astimezone().isoformat("T", "seconds")
    )
    subject: str
    session: str
    simulated: bool = False
    simulation_notes: list[str] = []
    seed: int | None = None
    rig: Rig
    analysis: Analysis
    protocol: dict[str, Any] | None = None  # None if another program presented
    task_codes: dict[int, Meaning] = {}  # of a lab's own tasks, whose code analysis never loads
    drawn_faces: bool = False
    resumes: str | None = None  # the run that this one goes on from
    participant: dict[str, str] = {}
    preflight: list[dict[str, str]] = []
    overrides: list[dict[str, Any]] = []  # failed checks that the operator went on despite
    unblinded: dict[str, Any] | None = None  # when values by condition were first shown
    practice: bool = False
    tracker: dict[str, Any] | None = None
    calibrations: list[dict[str, Any]] = []
    stimuli_sha256: dict[str, str] = {}
    notes: list[dict[str, Any]] = []  # the operator's
    second_copy: str | None = None  # where it is, once it has been verified


class _Session(BaseModel):
    model_config = ConfigDict(extra="allow")  # so that what a lab adds survives the next run

    format_version: Literal[1] = 1
    software_version: str = __version__
    runs: dict[str, RunRecord] = {}


@dataclass(frozen=True)
class VisitFolder:
    path: Path

    @classmethod
    def in_study(cls, study: Path, subject: str, session: str) -> Self:
        for option, value in (("--subject", subject), ("--session", session)):
            if not _SAFE_ID.fullmatch(value):
                raise UserError(
                    f"{option} '{value}' cannot name a folder. Use up to 64 letters and digits, "
                    "with - _ or . between them."
                )
        return cls(study / f"sub-{subject}" / f"ses-{session}")

    @property
    def session_file(self) -> Path:
        """session.json, or what was stored beside it while another program had it open."""
        return newest(self.path / _SESSION)

    def runs(self) -> list[Path]:
        files = [path for path in self.path.glob("run-*.xdf") if run_number(path) is not None]
        return sorted(files, key=lambda path: run_number(path) or 0)

    def add_run(self, record: RunRecord) -> Path:
        """Claim the next run's file, which never existed before, and store its settings."""
        require_possible(self.path, len(f"/.{_SESSION}.new.partial"))
        session = self._session()
        taken = [run_number(path) or 0 for path in (*self.runs(), *map(Path, session.runs))]
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            for number in count(max(taken, default=0) + 1):
                path = self.path / f"run-{number:02d}.xdf"
                try:
                    path.touch(exist_ok=False)
                    break
                except FileExistsError:
                    continue
        session.runs[path.name] = record
        self._save(session)
        return path

    def update_run(self, path: Path, record: RunRecord) -> None:
        session = self._session()
        session.runs[path.name] = record
        self._save(session)

    def withdraw_run(self, path: Path) -> None:
        """Undo `add_run`, for a run in which no sample at all was recorded."""
        session = self._session()
        session.runs.pop(path.name, None)
        delete(path)
        self._save(session)
        if not session.runs:
            with suppress(UserError):  # one that is held open lists no run by now
                delete(self.path / _SESSION)

    def _session(self) -> _Session:
        if not self.session_file.exists():
            return _Session()
        remedy = "Correct it, or move it away: each run's file holds its own settings too."
        try:
            return _Session.model_validate(json.loads(read_text(self.session_file).content))
        except ValidationError as error:
            raise UserError(
                f"In {self.session_file}: {explain(error, _Session)} {remedy}"
            ) from error
        except json.JSONDecodeError as error:
            raise UserError(f"{self.session_file} is not valid JSON: {error}. {remedy}") from error

    def _save(self, session: _Session) -> None:
        write_or_beside(self.path / _SESSION, session.model_dump_json(indent=2) + "\n")


def identity_from_folders(folder: Path) -> tuple[str, str] | None:
    """The subject and session of a folder such as sub-007/ses-01, or one just inside it."""
    found = {}
    for name in folder.resolve().parts[-3:]:
        for role, pattern in (("subject", SUBJECT_FOLDER), ("session", _SESSION_FOLDER)):
            if match := pattern.fullmatch(name):
                found[role] = match[1] or match[2]
    return (found["subject"], found["session"]) if len(found) == 2 else None


def run_number(path: Path) -> int | None:
    match = _RUN_FILE.fullmatch(path.name)
    return int(match[1]) if match else None


def log_file(run_file: Path) -> Path:
    return run_file.with_suffix(".log")


def stored_record(path: Path) -> RunRecord | None:
    """The settings that a recording of ours was made with. session.json, if there, wins."""
    if path.suffix.lower() != ".xdf":
        return None
    if run_number(path) is not None and (
        record := VisitFolder(path.parent)._session().runs.get(path.name)
    ):
        return record
    start = next(ChunkReader(path).read(), None)
    if not isinstance(start, FileStart) or XDF_HEADER_FIELD not in start.fields:
        return None
    try:
        return RunRecord.model_validate_json(start.fields[XDF_HEADER_FIELD])
    except ValidationError as error:
        raise UserError(f"In the header of {path}: {explain(error, RunRecord)}") from error


def rig_for(path: Path, given: Rig | None) -> Rig:
    """The rig to read a recording with: the one given, else its own, else one that sets nothing."""
    record = None if given else stored_record(path)
    return given or (record.rig if record else Rig())
