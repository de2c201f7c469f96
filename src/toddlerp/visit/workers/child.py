"""The simulated child's process."""

from toddlerp.acquisition import lsl
from toddlerp.acquisition.stream_finder import StreamFinder
from toddlerp.recordings.visit_folder import run_number
from toddlerp.simulation.child.cap import Cap
from toddlerp.simulation.child.real_background import RealEeg
from toddlerp.simulation.child.simulated_child import Who
from toddlerp.simulation.devices.streaming import StreamingChild
from toddlerp.simulation.faults import parse_fault
from toddlerp.visit.job import Job
from toddlerp.visit.link import Link
from toddlerp.visit.messages import Listening, Ready, SimulationNote, TrackerAnswer, TrackerRequest

_TICK_S = 0.015


def work(job: Job, link: Link) -> None:
    """Stream until the link closes."""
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
        background=RealEeg.read(job.background, Cap.of_rig(rig)) if job.background else None,
    )
    devices = StreamingChild(who, settings, sends_gaze)
    names = {role: rig.streams[role] for role in ("markers", "events")}
    inlets: dict[str, lsl.Inlet] = {}
    n_notes = 0
    link.send(Ready())
    with StreamFinder(names, frozenset(names)) as finder:
        while not link.closed.wait(_TICK_S):
            if new := finder.new_inlets():
                inlets.update(new)
                if "markers" in inlets:
                    link.send(Listening())
            for request in link.received():
                assert isinstance(request, TrackerRequest)
                error = devices.calibration_error(request.action)
                link.send(TrackerAnswer(number=request.number, error=error))
            devices.tick(inlets)
            for note in devices.child.notes[n_notes:]:
                n_notes += 1
                link.send(SimulationNote(text=note))
