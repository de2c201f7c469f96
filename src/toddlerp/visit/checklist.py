"""The preflight for an operator who is watching: it is repeated until they go on."""

import time
from collections.abc import Sequence
from dataclasses import replace

from toddlerp.acquisition.findings import Finding, warning
from toddlerp.visit import messages as m
from toddlerp.visit.crew import Crew
from toddlerp.visit.messages import Role

# With one of these failed there would be nothing to record, so no reason will do.
_ESSENTIAL = ("eeg", "markers", "tasks", "stimuli")
# A process that checks its device only when it starts is started again, after these seconds.
_RETRY_S = {Role.TRACKER: 5.0, Role.NET_STATION: 5.0, Role.PRESENTER: 15.0}


def failures(findings: Sequence[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.status == "failed"]


def nic_doubts(crew: Crew) -> list[Finding]:
    rig = crew.job.settings.rig
    is_ours = rig.eeg.device == "enobio" and crew.job.showing
    if not is_ours or crew.heard(Role.PRESENTER, m.MarkersTaken):
        return []
    message = "NIC is not taking the markers, so its own file will have none. The XDF will."
    remedy = f"Type '{rig.streams['markers']}' into NIC, and start its protocol after toddlerp."
    return [warning("NIC", message, remedy)]


def excused_if_early(finding: Finding, crew: Crew) -> Finding:
    """Another program may open its outlet only when its task starts."""
    is_early = finding.check == "markers" and "No stream" in finding.message
    return replace(finding, status="warning") if is_early and not crew.job.showing else finding


class Checklist:
    """``roles`` are the devices' processes, already started."""

    def __init__(self, crew: Crew, roles: Sequence[Role], standing: Sequence[Finding]) -> None:
        self._crew, self._roles, self._standing = crew, roles, standing
        self._findings: dict[Role, Sequence[Finding]] = {}  # the last, while one is tried again
        self._failed_s: dict[Role, float] = {}

    def refreshed(self) -> m.Checks:
        """The list as it stands, with whatever is due started."""
        crew = self._crew
        for role in (*self._roles, Role.PREFLIGHT):
            if ready := crew.heard(role, m.Ready):
                self._findings[role] = ready.findings
                self._retry(role)
        # The streams are judged only while we are sending ours.
        is_sending = not crew.job.showing or crew.heard(Role.PRESENTER, m.Ready)
        if not is_sending:
            self._drop(Role.PREFLIGHT)
        elif self._findings.keys() >= set(self._roles) and Role.PREFLIGHT not in crew.workers:
            crew.start(Role.PREFLIGHT)
        complete = Role.PREFLIGHT in self._findings
        heard = (finding for each in self._findings.values() for finding in each)
        findings = [*self._standing, *map(self._worded, heard), *nic_doubts(crew) * complete]
        can_go_on = not any(finding.check in _ESSENTIAL for finding in failures(findings))
        return m.Checks(
            findings=tuple(findings), complete=complete, waiting=True, can_go_on=can_go_on
        )

    def close(self) -> None:
        """End the checking, and the processes of the devices that the visit goes on without."""
        for role in (Role.TRACKER, Role.NET_STATION):
            if failures(self._findings.get(role, ())):
                self._drop(role)
        self._drop(Role.PREFLIGHT)

    def _worded(self, finding: Finding) -> Finding:
        is_missing = finding.check == "eeg" and "No stream" in finding.message
        if is_missing and self._crew.job.settings.rig.eeg.device == "enobio":
            return replace(finding, remedy="Start NIC's protocol now.")
        return excused_if_early(finding, self._crew)

    def _retry(self, role: Role) -> None:
        # Of the presenter's failures, only a speaker can be put right without other settings.
        failed = failures(self._findings[role])
        if role in _RETRY_S and any(role != Role.PRESENTER or f.check == "sound" for f in failed):
            since_s = self._failed_s.setdefault(role, time.monotonic())
            if time.monotonic() - since_s > _RETRY_S[role]:
                del self._failed_s[role]
                self._crew.start(role)

    def _drop(self, role: Role) -> None:
        if worker := self._crew.workers.pop(role, None):  # so that its end is no alarm
            worker.stop(patience_s=0)
