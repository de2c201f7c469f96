"""Copying the markers into Net Station. This is the only module that imports egi-pynetstation."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any

from toddlerp.acquisition import lsl
from toddlerp.acquisition.findings import failure, fine
from toddlerp.acquisition.stream_finder import StreamFinder
from toddlerp.control_link import ControlLink
from toddlerp.hardware_configs.rig import NetStation as Settings
from toddlerp.hardware_configs.rig import Rig

_POLL_S = 0.02


def forward_markers(rig: Rig, link: ControlLink) -> None:
    """A process apart, so that a slow network costs no frame. Events keep their flips' times."""
    settings = rig.net_station
    assert settings, "only a rig with [net_station] starts this"
    where = f"{settings.host}:{settings.port}"
    try:
        with _connected(settings) as station:
            link.send("ready", findings=[asdict(fine("net station", f"It answers at {where}."))])
            _forward(station, rig.streams["markers"], link)
    except Exception as error:  # the library's errors share no base with those of its sockets
        finding = failure(
            "net station",
            f"Net Station at {where} failed ({str(error).strip() or type(error).__name__}).",
            "Open a session in Net Station with ECI on, or correct [net_station] in the rig.",
        )
        link.send("ready", findings=[asdict(finding)])
        link.send("trouble", text=f"{finding.message} The XDF file has all of the markers.")
    link.send("finished")


@contextmanager
def _connected(settings: Settings) -> Iterator[Any]:
    from egi_pynetstation.NetStation import NetStation

    station = NetStation(settings.host, settings.port)
    # The warm-up corrects drift after 20 s instead of 180, which is well within capping.
    station.connect(ntp_ip=settings.ntp_host, drift_warmup=True)
    try:
        yield station
    finally:
        with suppress(Exception):
            station.disconnect()


def _forward(station: Any, stream: str, link: ControlLink) -> None:
    inlet: lsl.Inlet | None = None
    recording = closed = False
    n_errors = 0
    with StreamFinder({"markers": stream}, frozenset({"markers"})) as finder:
        while not closed:
            closed = link.closed.wait(_POLL_S)
            for _, inlet in finder.new_inlets():  # noqa: B007
                link.send("listening")
            if not recording and any(command["kind"] == "begin" for command in link.commands()):
                station.begin_rec()
                recording = True
                link.send("recording")
            for (code,), stamp_s in zip(*inlet.pull(), strict=True) if inlet and recording else ():
                # Both clocks are this computer's, so the marker's age is the same on either.
                start_s = station.time_at_capture(station.capture_time() - (lsl.now_s() - stamp_s))
                # A type is four characters, so the label holds a longer code in full.
                station.send_event(
                    max(start_s, 0.0), event_type=f"{code:04d}"[-4:], label=str(code)
                )
            # Sending never raises, so its failures have to be asked for.
            if (
                n_failed := len(station.event_errors()) + len(station.eci_errors())
            ) and not n_errors:
                n_errors = n_failed
                link.send(
                    "trouble",
                    text=(
                        "Net Station is not taking events. Check it and its cable. The XDF file "
                        "has all of the markers."
                    ),
                )
    if recording:
        station.end_rec()
