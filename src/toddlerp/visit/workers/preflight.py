"""The preflight process: it listens to the streams for a moment, apart from the supervisor."""

from toddlerp.acquisition.preflight import check_streams
from toddlerp.visit.job import Job
from toddlerp.visit.link import Link
from toddlerp.visit.messages import Finished, Ready, Said


def work(job: Job, link: Link) -> None:
    findings = check_streams(
        job.settings.rig,
        job.channels,
        job.disk_folder,
        lambda text: link.send(Said(text=text)),
        job.listen_s,
    )
    link.send(Ready(findings=tuple(findings)))
    link.send(Finished())
