"""The presenter process: it joins the battery to the gaze, the keys, the screen and the markers."""

import gc
import json
import math
import os
import sys
from contextlib import ExitStack, closing
from dataclasses import asdict
from typing import TYPE_CHECKING

from toddlerp.acquisition import lsl
from toddlerp.acquisition.findings import Finding, fine
from toddlerp.acquisition.stream_finder import StreamFinder
from toddlerp.control_link import ControlLink
from toddlerp.errors import UserError
from toddlerp.garbage import loading
from toddlerp.hardware_configs.rig import Rig
from toddlerp.paradigms.battery import Battery, GazeKind
from toddlerp.paradigms.calibration import POINTS
from toddlerp.paradigms.devices.gaze_sources import MouseGaze, StreamedGaze
from toddlerp.paradigms.devices.screen import NoWindow
from toddlerp.paradigms.devices.silence import Silence
from toddlerp.paradigms.frames import Event, Scene
from toddlerp.paradigms.playback import PATCHES, Playback
from toddlerp.paradigms.preflight import check_screen
from toddlerp.paradigms.prompts import KEYS, LOOKING_KEY
from toddlerp.paradigms.protocol import Protocol
from toddlerp.paradigms.showing import Showing
from toddlerp.paradigms.stage import Viewing
from toddlerp.recordings.visit_folder import RunRecord

if TYPE_CHECKING:
    from toddlerp.paradigms.devices.speaker import Speaker

_COMMANDS_BY_KEY: dict[str, Event] = {
    **{key: {"kind": kind} for kind, key in KEYS.items()},
    **{
        str(number): {"kind": "calibrate", "points": [number], "screen": "calibration_result"}
        for number in POINTS
    },
}
_LASTING_COMMANDS = ("hold", "note", "targets")
_REPORTED_EVENTS = ("screen", "calibration", "gate")


class Outlets:
    def __init__(self, rig: Rig) -> None:
        self.markers = lsl.Outlet(rig.streams["markers"], "Markers", ["code"], 0, "int32")
        self._events = lsl.Outlet(rig.streams["events"], "Events", ["json"], 0, "string")

    def marker(self, code: int, time_s: float) -> None:
        self.markers.push_one(code, time_s)

    def event(self, event: Event, time_s: float) -> None:
        self._events.push_one(json.dumps(event), time_s)


def present(settings: RunRecord, showing: Showing, link: ControlLink) -> None:
    rig, protocol = settings.rig, Protocol.model_validate(settings.protocol)
    width_cm, height_cm = rig.screen.width_cm, rig.screen.height_cm
    assert width_cm and height_cm, "the command checks the rig before it starts a process"
    with ExitStack() as stack:
        screen = stack.enter_context(
            closing(_open_window(rig, height_cm) if showing.window else NoWindow())
        )
        outlets = Outlets(rig)
        viewing = Viewing(
            width_cm, height_cm, rig.screen.distance_cm, screen.refresh_hz, screen.size_px
        )
        library = showing.library
        battery = Battery(
            protocol,
            viewing,
            settings.seed or 0,
            library.durations_s,
            _gaze_kind(rig),
            showing.prepare,
            showing.start,
        )
        gaze: MouseGaze | StreamedGaze | None = None
        if rig.gaze and rig.gaze.source == "mouse":
            gaze = MouseGaze(screen, rig.streams["gaze"])
        elif "gaze" in rig.streams:
            finder = StreamFinder({"gaze": rig.streams["gaze"]}, frozenset({"gaze"}))
            gaze = StreamedGaze(stack.enter_context(finder), rig)
        speaker, heard = _open_speaker(settings, showing, battery)
        stack.callback(speaker.close)
        screen.load({*battery.picture_names(), *PATCHES}, library.video_sizes_px)
        speaker.load({*battery.sound_names(), *library.videos_with_sound})
        gc.freeze()  # or a full collection of all that is loaded would drop frames
        findings = [*check_screen(screen, rig, protocol, battery.steps), heard]
        link.send("ready", findings=list(map(asdict, findings)))
        if _await_begin(screen, gaze, outlets, link):
            playback = Playback(battery, screen, speaker, outlets, rig.screen)
            _run(battery, playback, screen, speaker, gaze, link, showing.seconds or math.inf)
    link.send("finished")
    link.closed.wait()  # the outlets must outlive the recorder


def _await_begin(
    screen: NoWindow, gaze: MouseGaze | StreamedGaze | None, outlets: Outlets, link: ControlLink
) -> bool:
    """Show a blank screen until everything is being recorded. False if told to stop."""
    had_consumer = False
    while True:
        screen.show(Scene())
        if gaze:
            gaze.new_samples()
        if outlets.markers.has_consumer() and not had_consumer:
            had_consumer = True
            link.send("markers_taken")
        commands = link.commands()
        # Presses are dropped, but what the monitor or the operator has said still holds.
        link.put_back([command for command in commands if command["kind"] in _LASTING_COMMANDS])
        kinds = {command["kind"] for command in commands}
        if "stop" in kinds or KEYS["stop"] in screen.pressed_keys() or link.closed.is_set():
            return False
        if "begin" in kinds:
            return True


def _run(
    battery: Battery,
    playback: Playback,
    screen: NoWindow,
    speaker: "Speaker | Silence",
    gaze: MouseGaze | StreamedGaze | None,
    link: ControlLink,
    seconds: float,
) -> None:
    deadline_s = lsl.now_s() + seconds
    showed_a_trial = lost_sound = False
    while not battery.finished:
        keyed = [_COMMANDS_BY_KEY[key] for key in screen.pressed_keys() if key in _COMMANDS_BY_KEY]
        commands = [*link.commands(), *keyed]
        if screen.is_held(LOOKING_KEY):
            commands.append({"kind": "looking", "key": True})
        if link.closed.is_set() or lsl.now_s() > deadline_s:
            commands.append({"kind": "stop"})
        samples = gaze.new_samples() if gaze else []
        frame = playback.advance(lsl.now_s(), samples, commands)
        for request in frame.tracker_requests:
            link.send("tracker_request", request=request)
        for event in frame.events:
            if event["event"] in _REPORTED_EVENTS:
                link.send(event["event"], details=event)
            is_rest = event["event"] == "video" and event["task"] == "rest"
            if (event["event"] == "stimulus" or is_rest) and not showed_a_trial:
                showed_a_trial = True
                link.send("first_trial")
        if frame.cues and not lost_sound and not speaker.working:
            lost_sound = True
            link.send(
                "trouble",
                text=(
                    "The sound device has stopped, so no sound is played or marked. Stop, plug "
                    "it in and run again."
                ),
            )


def _gaze_kind(rig: Rig) -> GazeKind:
    if "gaze" not in rig.streams:
        return "hand"
    return "tracker" if rig.gaze and rig.gaze.source == "tobii" else "stream"


def _open_speaker(
    settings: RunRecord, showing: Showing, battery: Battery
) -> "tuple[Speaker | Silence, Finding]":
    if not showing.sound:
        return Silence(pretend=True), fine("sound", "None is played without the window.")
    try:
        from toddlerp.paradigms.devices.speaker import Speaker

        speaker = Speaker(settings.rig.sound.device)
    except (UserError, ModuleNotFoundError) as error:
        needy = next((step.name for step in battery.steps if step.task.needs_sound), None)
        if needy and not settings.simulated:
            return Silence(False), Finding(
                "sound", "failed", f"'{needy}' cannot run without sound.", str(error)
            )
        return Silence(settings.simulated), Finding(
            "sound", "warning", "The tasks will run silently.", str(error)
        )
    return speaker, fine("sound", f"It plays on '{speaker.name}'.")


def _open_window(rig: Rig, height_cm: float) -> NoWindow:
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise UserError(
            "There is no display (DISPLAY is not set). The task's window needs a desktop."
        )
    try:
        with loading():
            from toddlerp.paradigms.devices.psychopy_screen import PsychopyScreen

        return PsychopyScreen(rig.screen, height_cm, bool(rig.gaze and rig.gaze.source == "mouse"))
    except ModuleNotFoundError as error:
        raise UserError(
            f"PsychoPy is not installed in full (no module '{error.name}'). The task's window "
            "needs toddlerp's extra 'present', on Python 3.11 or 3.12."
        ) from error
    except Exception as error:  # pyglet and OpenGL each fail in their own ways
        raise UserError(
            f"PsychoPy cannot open a window on this display ({error}). Check the display, its "
            "OpenGL driver, and screen.number in the rig."
        ) from error
