"""A run's processes, by role, and what each has last reported."""

import queue
from collections.abc import Iterator, Mapping
from contextlib import suppress

from toddlerp.control_link import Message
from toddlerp.errors import UserError
from toddlerp.recordings.visit_folder import log_file
from toddlerp.visit.job import Job
from toddlerp.visit.processes import Worker

_POLL_S = 0.05


class ProcessDiedError(Exception):
    """One of our processes ended for a reason that is not the user's."""


class Crew:
    def __init__(self, job: Job, environment: Mapping[str, str]) -> None:
        self.job = job
        self.workers: dict[str, Worker] = {}
        self._environment = environment
        self._log = log_file(job.run_file)
        self._inbox: queue.Queue[tuple[Worker, Message]] = queue.Queue()

    def start(self, *roles: str) -> None:
        for role in roles:
            self.stop(role)
            self.workers[role] = Worker(role, self.job, self._log, self._environment, self._inbox)

    def stop(self, *roles: str, patience_s: float = 10.0) -> None:
        workers = [self.workers[role] for role in roles if role in self.workers]
        for worker in workers:
            worker.hang_up()
        for worker in workers:
            worker.stop(patience_s)

    def send(self, role: str, kind: str, **details: object) -> None:
        if role in self.workers:
            self.workers[role].send(kind, **details)

    def reports(self) -> Iterator[tuple[str, Message]]:
        """Those that have come, after a short wait for the first."""
        timeout_s = _POLL_S
        with suppress(queue.Empty):
            while True:
                worker, report = self._inbox.get(timeout=timeout_s)
                worker.heard[report["kind"]] = report
                timeout_s = 0
                yield worker.role, report

    def heard(self, role: str, kind: str) -> Message:
        return self.workers[role].heard.get(kind, {}) if role in self.workers else {}

    def died(self, role: str) -> bool:
        return bool(self.heard(role, "exited")) and not self.heard(role, "finished")

    def failure(self, role: str) -> Exception:
        if failed := self.heard(role, "failed"):
            return UserError(failed["message"])
        what = "stopped unexpectedly" if self.heard(role, "exited") else "does not answer"
        return ProcessDiedError(
            f"The {role.replace('_', ' ')} process {what}; {self._log} may say why."
        )
