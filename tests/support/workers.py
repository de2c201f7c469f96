"""Starting one of a visit's processes by itself."""

from contextlib import contextmanager

from tests.support.builders import analysis
from tests.support.commands import wait_for
from toddlerp.acquisition import lsl
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.visit_folder import RunRecord
from toddlerp.visit.crew import Crew
from toddlerp.visit.job import Job


@contextmanager
def crew_of(folder, rig, role):
    settings = RunRecord(subject="1", session="1", rig=Rig.model_validate(rig), analysis=analysis())
    with Crew(Job(settings=settings, run_file=folder / "run-01.xdf")) as crew:
        crew.start(role)
        yield crew


def report(crew, kind, condition=bool):
    """Wait until the process's latest message of a kind meets a condition."""
    (role,) = crew.workers

    def latest():
        list(crew.reports())
        heard = crew.heard(role, kind)
        log = crew.job.run_file.with_suffix(".log")
        assert heard or not crew.died(role), log.read_text("utf-8")
        return heard and condition(heard) and heard

    return wait_for(latest, f"{kind.__name__} from the {role}")


def inlet_of(name):
    return lsl.Inlet(wait_for(lambda: [s for s in lsl.discover() if s.name == name], name)[0])
