"""The entry point of a visit's processes: `python -m toddlerp.visit.workers ROLE`."""

import faulthandler
import os
import sys
import traceback
from dataclasses import asdict
from typing import TYPE_CHECKING

from toddlerp.control_link import ControlLink
from toddlerp.errors import UserError
from toddlerp.garbage import loading

if TYPE_CHECKING:
    from toddlerp.visit.job import Job


def _work(role: str, link: ControlLink) -> None:
    # Each role imports only what it needs: the recorder never loads PsychoPy or SciPy.
    from toddlerp.visit.job import Job

    job = Job.model_validate_json(link.first_message["job"])
    settings, rig = job.settings, job.settings.rig
    if role == "recorder":
        from toddlerp.acquisition.recorder import record

        record(job.run_file, settings, job.stop_when_idle_s, link)
    elif role == "monitor" and job.address:
        with loading():
            from toddlerp.visit.workers.monitor import monitor

        monitor(job.run_file, settings, job.address, link)
    elif role == "presenter" and job.showing:
        from toddlerp.visit.workers.presenter import present

        present(settings, job.showing, link)
    elif role == "tracker":
        from toddlerp.acquisition.devices.tobii.relay import relay_gaze

        relay_gaze(rig, link)
    elif role == "net_station":
        from toddlerp.acquisition.devices.net_station import forward_markers

        forward_markers(rig, link)
    elif role == "preflight":
        from toddlerp.acquisition.preflight import check_streams

        findings = check_streams(
            rig, job.channels, job.disk_folder, lambda text: link.send("say", text=text)
        )
        link.send("ready", findings=list(map(asdict, findings)))
        link.send("finished")
    else:
        _be_the_child(job, link)


def _be_the_child(job: "Job", link: ControlLink) -> None:
    with loading():
        from toddlerp.paradigms.protocol import Protocol
        from toddlerp.recordings.visit_folder import run_number
        from toddlerp.simulation.child.simulated_child import Who
        from toddlerp.simulation.devices.streaming import stream_child
        from toddlerp.simulation.faults import parse_fault

    settings, rig = job.settings, job.settings.rig
    # Beside `run`, a real rig's tracker is reached through its bridge instead.
    sources = ("stream", "tobii") if rig.eeg.simulated else ("stream",)
    sends_gaze = rig.gaze is not None and rig.gaze.source in sources
    who = Who(
        settings.seed or 0,
        run=run_number(job.run_file) or 1,
        attentive=not sends_gaze,
        gaze_rate_hz=job.gaze_rate_hz,
        faults=list(map(parse_fault, job.faults)),
    )
    stream_child(who, rig, Protocol.model_validate(settings.protocol or {}), sends_gaze, link)


def main() -> None:
    faulthandler.enable()
    link = ControlLink.from_standard_pipes()
    status = 0
    try:
        _work(sys.argv[1], link)
    except UserError as error:
        print(error, f"({error.__cause__!r})" if error.__cause__ else "", file=sys.stderr)
        link.send("failed", message=str(error))
        status = 2
    except Exception:
        traceback.print_exc()
        status = 1
    sys.stderr.flush()
    os._exit(status)  # files are closed by now, and LSL's and OpenGL's threads can hang an exit


if __name__ == "__main__":
    main()
