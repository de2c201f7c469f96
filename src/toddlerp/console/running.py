"""The study's running visit. It has a process of its own, so it outlives any page and console."""

import hashlib
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Literal

from filelock import FileLock, Timeout
from pydantic import BaseModel, ValidationError

from toddlerp.errors import UserError, VisitError
from toddlerp.files.text import write_text, writing
from toddlerp.recordings.second_copy import data_folder
from toddlerp.visit.page.address import Address

STARTED = "started"
_one_start, _one_probe = threading.Lock(), threading.Lock()


class Order(BaseModel):
    """What the console asks the visit's process for."""

    subject: str
    session: str
    practice: bool = False
    facts: dict[str, str] = {}
    same_child: bool = False
    restart: bool = False
    prepare: bool = True
    simulated: bool = False  # a simulated child, in place of the study's equipment
    faults: list[str] = []


class Status(BaseModel):
    """What the visit's process leaves for any console to read."""

    format_version: Literal[1] = 1
    subject: str
    session: str
    practice: bool = False
    phase: str = "checking"  # a VisitState, or "interrupted" if the process died
    url: str | None = None
    error: str | None = None
    alarms: list[str] = []
    verdict: str | None = None  # this and the next are the End's
    has_trials: bool = False

    @property
    def is_running(self) -> bool:
        return self.phase not in ("ended", "interrupted")


class Desk:
    """Where a study's consoles and its visit find each other.

    It is on this computer's own disk, so it outlasts a study's drive that is pulled out.
    """

    def __init__(self, study: Path) -> None:
        self.study = study
        key = hashlib.sha256(ascii(str(study)).encode("ascii")).hexdigest()[:16]
        self.folder = data_folder() / "consoles" / key
        self.stop_file, self._status_file = self.folder / "stop", self.folder / "visit.json"

    def lock(self, name: str, patience_s: float = 0) -> FileLock:
        """A lock that the system takes back when its process ends in any way."""
        with writing(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder / f"{name}.lock", timeout=patience_s, thread_local=False)

    def keep_address(self, address: Address) -> None:
        self.folder.chmod(0o700)  # the address has the tablet's token
        write_text(self.folder / "address.json", address.model_dump_json())

    def last_address(self) -> Address | None:
        with suppress(OSError, ValidationError):
            return Address.model_validate_json((self.folder / "address.json").read_bytes())
        return None

    def post(self, status: Status) -> None:
        write_text(self._status_file, status.model_dump_json())

    def status(self) -> Status | None:
        """Of the visit that is running, or else of the last one."""
        if (status := self._posted()) is None or not status.is_running:
            return status
        with _one_probe, suppress(Timeout), self.lock("visit"):
            if (status := self._posted()) and status.is_running:  # it may just have ended
                status.phase = "interrupted"
        return status

    def running(self) -> Status | None:
        return status if (status := self.status()) and status.is_running else None

    def require_idle(self) -> None:
        if status := self.running():
            raise UserError(f"The visit of {status.subject} is still running. End it first.")

    def start(self, order: Order) -> None:
        """Return once the visit is under way. Raises `UserError` if it cannot start."""
        log = self.folder / "visit.log"
        with _one_start:
            self.require_idle()
            with writing(log):
                self.folder.mkdir(parents=True, exist_ok=True)
                log_file = log.open("wb")
            with log_file:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "toddlerp.console.runner", str(self.study)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log_file,
                    # Out of reach of Ctrl-C, and of the console's window being closed.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
                    | getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
            assert process.stdin and process.stdout
            with suppress(OSError), process.stdin:
                process.stdin.write(order.model_dump_json().encode("utf-8"))
            with process.stdout:
                answer = process.stdout.readline().decode("utf-8", "replace").strip()
        threading.Thread(target=process.wait, daemon=True).start()
        if not answer:
            raise VisitError(f"The visit's process stopped unexpectedly; {log} may say why.")
        if answer != STARTED:
            raise UserError(answer)

    def _posted(self) -> Status | None:
        for _ in range(3):  # Windows refuses a reader in the moment that the file is replaced
            with suppress(OSError, ValidationError):
                return Status.model_validate_json(self._status_file.read_bytes())
        return None
