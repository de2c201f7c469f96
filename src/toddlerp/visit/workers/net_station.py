"""The Net Station process: apart, so that a slow network costs no frame."""

from contextlib import closing

from toddlerp.acquisition import lsl
from toddlerp.acquisition.devices.net_station import Station
from toddlerp.acquisition.findings import failure, fine
from toddlerp.acquisition.stream_finder import StreamFinder
from toddlerp.errors import cause_of
from toddlerp.visit.job import Job
from toddlerp.visit.link import Link
from toddlerp.visit.messages import Finished, Listening, Ready, StationRecording, Trouble

_POLL_S = 0.02
_NOTHING_LOST = "The XDF file has all of the markers."


def work(job: Job, link: Link) -> None:
    rig = job.settings.rig
    assert rig.net_station, "only a rig with [net_station] starts this"
    where = f"{rig.net_station.host}:{rig.net_station.port}"
    what = f"Net Station at {where} failed"
    remedy = "Open a session in Net Station with ECI on, or correct [net_station] in the rig."
    try:
        with closing(Station(rig.net_station)) as station:
            what = f"The amplifier at {rig.net_station.ntp_host} does not tell the time by NTP"
            remedy = "Switch it on, or correct net_station.ntp_host in the rig."
            station.check_clock()
            what, remedy = f"Net Station at {where} failed", "Stop its recording by hand."
            link.send(Ready(findings=(fine("net station", f"It answers at {where}, and by NTP."),)))
            _forward(station, rig.streams["markers"], link)
            station.end()
    except Exception as error:  # the library's errors share no base with those of its sockets
        finding = failure("net station", f"{what} ({cause_of(error)}).", remedy)
        link.send(Ready(findings=(finding,)))
        link.send(Trouble(text=f"{finding.text} {_NOTHING_LOST}"))
    link.send(Finished())


def _forward(station: Station, stream: str, link: Link) -> None:
    inlet: lsl.Inlet | None = None
    closed = has_told = False
    with StreamFinder({"markers": stream}, frozenset({"markers"})) as finder:
        while not closed:
            closed = link.closed.wait(_POLL_S)
            for _, inlet in finder.new_inlets():  # noqa: B007
                link.send(Listening())
            if link.received() and not station.is_recording:
                station.begin()
                link.send(StationRecording())
            if inlet and station.is_recording:
                for (code,), stamp_s in zip(*inlet.pull(), strict=True):
                    station.mark(code, stamp_s)
            if station.has_refused and not has_told:
                has_told = True
                text = "Net Station is not taking events. Check it and its cable."
                link.send(Trouble(text=f"{text} {_NOTHING_LOST}"))
