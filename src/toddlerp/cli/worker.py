"""The entry point of a visit's processes: `python -m toddlerp.cli.worker ROLE`."""

import faulthandler
import os
import sys
import traceback

from toddlerp.control_link import ControlLink
from toddlerp.errors import UserError


def _work(role: str, link: ControlLink) -> None:
    # Each role imports only what it needs: the recorder never loads PsychoPy or SciPy.
    from toddlerp.acquisition.visit_folder import run_number
    from toddlerp.cli.job import Job

    job = Job.model_validate_json(link.first_message["job"])
    settings = job.settings
    if role == "recorder":
        from toddlerp.acquisition.recorder import record

        record(job.run_file, settings, job.stop_when_idle_s, link)
    elif role == "monitor":
        from toddlerp.online_qc.monitor import monitor

        monitor(job.run_file, settings, job.port, link)
    elif role == "presenter":
        from toddlerp.paradigms.presenter import present

        present(settings, job.window, job.seconds, link)
    else:
        from toddlerp.simulation.devices import stream_child

        stream_child(settings.rig, settings.seed or 0, run_number(job.run_file) or 1, link)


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
