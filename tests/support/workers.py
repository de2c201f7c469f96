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
def crew_of(folder, rig, *roles):
    settings = RunRecord(subject="1", session="1", rig=Rig.model_validate(rig), analysis=analysis())
    crew = Crew(Job(settings=settings, run_file=folder / "run-01.xdf"), {})
    crew.start(*roles)
    try:
        yield crew
    finally:
        crew.stop(*crew.workers)


def report(crew, role, kind, condition=bool):
    """Wait until a process's latest report of a kind meets a condition."""

    def latest():
        list(crew.reports())
        heard = crew.heard(role, kind)
        assert heard or not crew.died(role), crew.job.run_file.with_suffix(".log").read_text(
            "utf-8"
        )
        return heard and condition(heard) and heard

    return wait_for(latest, f"{kind} from the {role}")


def inlet_of(name):
    return lsl.Inlet(wait_for(lambda: [s for s in lsl.discover() if s.name == name], name)[0])
