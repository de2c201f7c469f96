"""The preflight process: it listens to the streams for a moment, apart from the supervisor."""

from toddlerp.acquisition.laptop import check_laptop
from toddlerp.acquisition.preflight import check_streams
from toddlerp.visit.job import Job
from toddlerp.visit.link import Link
from toddlerp.visit.messages import Finished, Ready, Said

_SEARCH_S, _PAUSE_S = 1.5, 0.5  # of a round that will be repeated


def work(job: Job, link: Link) -> None:
    """Check once; or, while an operator waits at the checks, until the link closes."""
    rig, what = job.settings.rig, (job.channels, job.disk_folder)
    if not job.wait_at_checks:
        findings = check_streams(rig, *what, lambda text: link.send(Said(text=text)), job.listen_s)
        link.send(Ready(findings=tuple(findings)))
    rig = rig.model_copy(update={"eeg": rig.eeg.model_copy(update={"wait_s": _SEARCH_S})})
    while job.wait_at_checks and not link.closed.is_set():
        findings = check_streams(rig, *what, lambda _: None, job.listen_s)
        link.send(Ready(findings=(*findings, *check_laptop(job.disk_folder))))
        link.closed.wait(_PAUSE_S)
    link.send(Finished())
