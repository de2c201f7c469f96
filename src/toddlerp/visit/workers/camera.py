"""The camera's process. Whatever goes wrong here, the EEG and the task go on."""

import shutil
from contextlib import closing

from toddlerp.acquisition import lsl
from toddlerp.acquisition.devices.camera import Filming
from toddlerp.errors import UserError, cause_of
from toddlerp.visit.job import Job
from toddlerp.visit.link import Link
from toddlerp.visit.messages import Finished, Trouble

_POLL_S, _RETRY_S = 0.2, 3.0
_SPARED_BYTES = 2e9  # more than the longest visit's EEG


def work(job: Job, link: Link) -> None:
    """Film until the link closes, in a new file each time that the camera comes back."""
    told = None
    while not link.closed.is_set():
        try:
            fault, has_filmed = _film(job, link)
        except (UserError, OSError) as error:
            fault, has_filmed = cause_of(error), False
        if fault and (has_filmed or fault != told):
            told = fault
            text = f"The camera is not filming ({fault}). Check it; the EEG is unaffected."
            link.send(Trouble(text=text))
        link.closed.wait(_RETRY_S)
    link.send(Finished())


def _film(job: Job, link: Link) -> tuple[str | None, bool]:
    """What ended the film, unless the visit did, and whether it has any frames."""
    assert job.settings.rig.camera, "only a rig with [camera] starts this"

    def disk_fault() -> str | None:
        is_full = shutil.disk_usage(job.run_file.parent).free < _SPARED_BYTES
        return "the disk's last 2 GB are kept for the EEG" if is_full else None

    if fault := disk_fault():
        return fault, False
    has_filmed = False
    with closing(Filming(job.settings.rig.camera, job.run_file, lsl.now_s)) as filming:
        while not link.closed.wait(_POLL_S) and not (fault := filming.fault or disk_fault()):
            if filming.n_frames and not has_filmed:
                has_filmed = True
                link.send(Trouble(text=None))
    return fault, has_filmed
