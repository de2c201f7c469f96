"""Starting, hearing and stopping a visit's processes."""

import os
import queue
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TextIO, cast

from toddlerp.files.shared_log import appending
from toddlerp.visit.job import Job
from toddlerp.visit.link import decoded, encoded, write_line
from toddlerp.visit.messages import ALLOWED, Exited, Message, Role

_EXIT_S = 10.0
# Four processes with a pool of maths threads each would take frames from the presenter.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# With a session or a hidden console of its own, a process gets neither the terminal's Ctrl-C nor
# its closing. The supervisor then stops the processes in the order that loses nothing.
_OWN_CONSOLE = sum(
    getattr(subprocess, flag, 0) for flag in ("CREATE_NO_WINDOW", "CREATE_NEW_PROCESS_GROUP")
)


class Worker:
    """One process. What it prints goes to the log, and what it reports to ``inbox``."""

    def __init__(
        self,
        role: Role,
        job: Job,
        log: Path,
        environment: Mapping[str, str],
        inbox: "queue.Queue[tuple[Worker, Message]]",
    ) -> None:
        self.role = role
        self.heard: dict[type[Message], Message] = {}  # the latest of each kind
        with appending(log) as log_file:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "toddlerp.visit.workers", role],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log_file,
                encoding="utf-8",
                errors="replace",
                env={**_ONE_THREAD, **os.environ, **environment},
                start_new_session=True,
                creationflags=_OWN_CONSOLE,
            )
        self.pid = self._process.pid
        self._stdin = cast(TextIO, self._process.stdin)
        write_line(self._stdin, job.model_dump_json())
        self._listener = threading.Thread(target=self._listen, args=(inbox,), daemon=True)
        self._listener.start()

    def send(self, message: Message) -> None:
        write_line(self._stdin, encoded(message, ALLOWED[self.role][1]))

    def hang_up(self) -> None:
        """Ask the process to finish. The supervisor's death has the same effect."""
        with suppress(OSError):
            self._stdin.close()

    def stop(self, patience_s: float = _EXIT_S) -> None:
        self.hang_up()
        try:
            self._process.wait(patience_s)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._listener.join(_EXIT_S)

    def _listen(self, inbox: "queue.Queue[tuple[Worker, Message]]") -> None:
        with cast(TextIO, self._process.stdout) as reports:
            for line in reports:
                if message := decoded(line, ALLOWED[self.role][0]):
                    inbox.put((self, message))
        self._process.wait()
        inbox.put((self, Exited()))
