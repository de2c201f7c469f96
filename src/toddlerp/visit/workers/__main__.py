"""The entry point of a visit's processes: `python -m toddlerp.visit.workers ROLE`."""

import faulthandler
import os
import sys
import traceback
from importlib import import_module

from toddlerp.acquisition.laptop import ask_for_fine_timer
from toddlerp.errors import UserError
from toddlerp.garbage import loading
from toddlerp.visit.job import Job
from toddlerp.visit.link import Link
from toddlerp.visit.messages import Failed, Role


def main() -> None:
    faulthandler.enable()
    role, status = Role(sys.argv[1]), 0
    link = Link.from_standard_pipes(role)
    ask_for_fine_timer()
    try:
        # Each role imports only what it needs: the recorder never loads PsychoPy or SciPy.
        with loading():
            worker = import_module(f"toddlerp.visit.workers.{role}")
        worker.work(Job.model_validate_json(link.job_json), link)
    except UserError as error:
        print(error, f"({error.__cause__!r})" if error.__cause__ else "", file=sys.stderr)
        link.send(Failed(text=str(error)))
        status = 2
    except Exception:
        traceback.print_exc()
        status = 1
    sys.stderr.flush()
    os._exit(status)  # files are closed by now, and LSL's and OpenGL's threads can hang an exit


if __name__ == "__main__":
    main()
