"""The recorder process. It does nothing else, so little can fail."""

import math

from toddlerp.acquisition.recorder import Recorder, recording
from toddlerp.visit.job import Job
from toddlerp.visit.link import Link
from toddlerp.visit.messages import Finished, Streams


def work(job: Job, link: Link) -> None:
    """Record the rig's streams until the link closes, or until the EEG has long been silent."""
    with recording(job.copies, job.settings) as recorder:
        reported, stopping = None, False
        while not stopping:
            stopping = link.closed.is_set()
            recorder.poll()
            if (streams := _streams(recorder)) != reported:
                link.send(reported := streams)
            stopping |= recorder.silence_s("eeg") > (job.stop_when_idle_s or math.inf)
        for _ in recorder.finish():
            if (streams := _streams(recorder)) != reported:
                link.send(reported := streams)
        link.send(_streams(recorder))
    link.send(Finished())


def _streams(recorder: Recorder) -> Streams:
    return Streams(
        connected=recorder.connected,
        flowing=recorder.flowing,
        stalled=recorder.stalled,
        names_seen=recorder.names_seen,
        problems=recorder.problems,
        disk_troubles=recorder.disk_troubles,
    )
