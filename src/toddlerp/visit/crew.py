"""A run's processes, by role, and what each has last reported."""

import queue
from collections.abc import Iterator
from contextlib import suppress
from typing import Self, TypeVar

from toddlerp.acquisition import lsl_config
from toddlerp.errors import UserError, VisitError
from toddlerp.recordings.visit_folder import log_file
from toddlerp.visit.job import Job
from toddlerp.visit.messages import Exited, Failed, Finished, Message, Role, Streams
from toddlerp.visit.processes import Worker

_POLL_S = 0.05
Kind = TypeVar("Kind", bound=Message)


class Crew:
    """As a context manager, it leaves no process behind."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.workers: dict[Role, Worker] = {}
        self._environment = lsl_config.environment(job.settings.simulated)
        self._inbox: queue.Queue[tuple[Worker, Message]] = queue.Queue()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop(Role.RECORDER)  # before the outlets, which would take their last samples along
        self.stop(*self.workers)

    def start(self, *roles: Role) -> None:
        there = (path for path in self.job.copies if path.parent.is_dir())
        log = log_file(next(there, self.job.run_file))
        for role in roles:
            self.stop(role)
            self.workers[role] = Worker(role, self.job, log, self._environment, self._inbox)

    def stop(self, *roles: Role, patience_s: float = 10.0) -> None:
        workers = [self.workers[role] for role in roles if role in self.workers]
        for worker in workers:
            worker.hang_up()
        for worker in workers:
            worker.stop(patience_s)

    def send(self, role: Role, message: Message) -> None:
        if role in self.workers:
            self.workers[role].send(message)

    def reports(self) -> Iterator[tuple[Role, Message]]:
        """The messages that have come, after a short wait for the first."""
        timeout_s = _POLL_S
        with suppress(queue.Empty):
            while True:
                worker, report = self._inbox.get(timeout=timeout_s)
                worker.heard[type(report)] = report
                timeout_s = 0
                yield worker.role, report

    def heard(self, role: Role, kind: type[Kind]) -> Kind | None:
        """The latest message of a kind from the process that now has a role."""
        message = self.workers[role].heard.get(kind) if role in self.workers else None
        return message if isinstance(message, kind) else None

    @property
    def streams(self) -> Streams:
        return self.heard(Role.RECORDER, Streams) or Streams()

    def has_ended(self, role: Role) -> bool:
        return bool(self.heard(role, Exited) or self.heard(role, Finished))

    def died(self, role: Role) -> bool:
        return bool(self.heard(role, Exited)) and not self.heard(role, Finished)

    def failure(self, role: Role) -> UserError | VisitError:
        if failed := self.heard(role, Failed):
            return UserError(failed.text)
        what = "stopped unexpectedly" if self.heard(role, Exited) else "does not answer"
        log = log_file(self.job.run_file)
        return VisitError(f"The {role.replace('_', ' ')} process {what}; {log} may say why.")
