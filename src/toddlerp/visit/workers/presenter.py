"""The presenter process: it joins the battery to the gaze, the keys, the screen and the markers."""

import gc
import json
import math
import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from toddlerp.acquisition import lsl
from toddlerp.acquisition.findings import Finding, fine
from toddlerp.acquisition.laptop import use_real_pixels
from toddlerp.acquisition.stream_finder import StreamFinder
from toddlerp.errors import UserError
from toddlerp.garbage import loading
from toddlerp.hardware_configs.rig import Rig
from toddlerp.paradigms.battery import Battery, GazeKind, Progress
from toddlerp.paradigms.calibration import POINTS, describe_point
from toddlerp.paradigms.devices.gaze_sources import MouseGaze, StreamedGaze
from toddlerp.paradigms.devices.screen import NoWindow
from toddlerp.paradigms.devices.silence import Silence
from toddlerp.paradigms.frames import Event, Frame, GazeSample, Scene
from toddlerp.paradigms.playback import PATCHES, Playback
from toddlerp.paradigms.preflight import check_screen, check_tasks
from toddlerp.paradigms.protocol import Protocol
from toddlerp.paradigms.stage import Viewing
from toddlerp.recordings.visit_folder import RunRecord
from toddlerp.visit import messages as m
from toddlerp.visit.job import Job, Showing
from toddlerp.visit.link import Link

if TYPE_CHECKING:
    from toddlerp.paradigms.devices.speaker import Speaker

_COMMANDS_BY_KEY: dict[str, Event] = {
    # "looking" counts while its key is held, not when it is pressed.
    **{key: {"kind": kind} for kind, key in m.COMMAND_KEYS.items() if key and kind != "looking"},
    **{
        str(number): {"kind": "calibrate", "points": [number], "screen": "calibration_result"}
        for number in POINTS
    },
}
# The supervisor must hear these, whichever window has the focus.
_NOTES_BY_KEY = {
    key: m.Press(kind="note", text=text)
    for key, text in (("7", "crying"), ("8", "parent spoke"), ("9", "eating"))
}
_AT_CHECKS = {**_NOTES_BY_KEY, "return": m.Press(kind="start")}
_COMMAND_KINDS: dict[type[m.Message], str] = {
    m.Hold: "hold",
    m.Targets: "targets",
    m.TrackerAnswer: "answer",
    m.Begin: "begin",
    m.SceneWanted: "mirror",
}
_LASTING_COMMANDS = ("hold", "note", "unblind", "targets")
_GAZE_STALE_S = 0.5
_SOUND_LOST = (
    "The sound device has stopped, so no sound is played or marked. Stop, plug it in and run again."
)


class Outlets:
    def __init__(self, rig: Rig, faults: list[str]) -> None:
        self._n_sends = 1 + any(fault.startswith("twice") for fault in faults)
        self.markers = lsl.Outlet(rig.streams["markers"], "Markers", ["code"], 0, "int32")
        self._events = lsl.Outlet(rig.streams["events"], "Events", ["json"], 0, "string")

    def marker(self, code: int, time_s: float) -> None:
        for _ in range(self._n_sends):
            self.markers.push_one(code, time_s)

    def event(self, event: Event, time_s: float) -> None:
        self._events.push_one(json.dumps(event, default=str), time_s)


def work(job: Job, link: Link) -> None:
    settings, showing = job.settings, job.showing
    assert showing
    rig, protocol = settings.rig, Protocol.model_validate(settings.protocol)
    width_cm, height_cm = rig.screen.width_cm, rig.screen.height_cm
    assert width_cm and height_cm, "the command checks the rig before it starts a process"
    with ExitStack() as stack:
        screen = stack.enter_context(
            closing(_open_window(rig, height_cm) if showing.window else NoWindow())
        )
        outlets = Outlets(rig, job.faults)
        viewing = Viewing(
            width_cm, height_cm, rig.screen.distance_cm, screen.refresh_hz, screen.size_px
        )
        battery = Battery(
            protocol,
            viewing,
            settings.seed or 0,
            showing.durations_s,
            _gaze_kind(rig),
            showing.prepare,
            Progress(*showing.start),
        )
        gaze: MouseGaze | StreamedGaze | None = None
        if rig.gaze and rig.gaze.source == "mouse":
            gaze = MouseGaze(screen, rig.streams["gaze"])
        elif "gaze" in rig.streams:
            finder = StreamFinder({"gaze": rig.streams["gaze"]}, frozenset({"gaze"}))
            gaze = StreamedGaze(stack.enter_context(finder), rig)
        speaker, heard = _open_speaker(settings, showing, battery)
        stack.callback(speaker.close)
        screen.load({*battery.picture_names(), *PATCHES}, showing.video_sizes_px)
        speaker.load({*battery.sound_names(), *showing.videos_with_sound})
        gc.freeze()  # or a full collection of all that is loaded would drop frames
        findings = (
            *check_screen(screen, rig, protocol, battery.steps),
            *check_tasks(battery.steps, viewing),
            heard,
        )
        link.send(m.Ready(findings=findings))
        if (waiting := _await_begin(screen, gaze, outlets, link)) is not None:
            playback = Playback(battery, screen, speaker, outlets, rig.screen)
            reporter, deadline_s = Reporter(link), lsl.now_s() + (showing.seconds or math.inf)
            while not battery.finished:
                commands, waiting = [*waiting, *commands_since(screen, link, deadline_s)], []
                samples = gaze.new_samples() if gaze else []
                frame = playback.advance(lsl.now_s(), samples, commands)
                reporter.report(frame, speaker)
                reporter.mirror(frame.scene, samples, commands)
    link.send(m.Finished())
    link.closed.wait()  # the outlets must outlive the recorder


def commands_since(
    screen: NoWindow,
    link: Link,
    deadline_s: float = math.inf,
    passed_on: Mapping[str, m.Press] = _NOTES_BY_KEY,
) -> list[Event]:
    """What has been asked since the last frame, in the form that the battery takes."""
    commands = [
        {"kind": _COMMAND_KINDS.get(type(message))} | message.model_dump(exclude_none=True)
        for message in link.received()
    ]
    for key in screen.pressed_keys():
        if key in passed_on:
            link.send(passed_on[key])
        elif key in _COMMANDS_BY_KEY:
            commands.append(_COMMANDS_BY_KEY[key])
    if screen.is_held(str(m.COMMAND_KEYS["looking"])):
        commands.append({"kind": "looking", "key": True})
    if link.closed.is_set() or lsl.now_s() > deadline_s:
        commands.append({"kind": "stop"})
    return commands


def _await_begin(
    screen: NoWindow, gaze: MouseGaze | StreamedGaze | None, outlets: Outlets, link: Link
) -> list[Event] | None:
    """Show a blank screen until everything is being recorded.

    Returns the commands that still hold then, or None if told to stop. Presses are dropped.
    """
    had_consumer = False
    lasting: list[Event] = []
    while True:
        screen.show(Scene())
        if gaze:
            gaze.new_samples()
        if outlets.markers.has_consumer() and not had_consumer:
            had_consumer = True
            link.send(m.MarkersTaken())
        commands = commands_since(screen, link, passed_on=_AT_CHECKS)
        lasting += [command for command in commands if command["kind"] in _LASTING_COMMANDS]
        kinds = {command["kind"] for command in commands}
        if kinds & {"stop", "begin"}:
            return None if "stop" in kinds else lasting


class Reporter:
    """Tells the supervisor what it must know of each frame."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._showed_a_trial = self._lost_sound = False
        self._gaze = GazeSample(-math.inf, [])

    def mirror(self, scene: Scene, gaze: Sequence[GazeSample], commands: Sequence[Event]) -> None:
        """Describe the frame that has just been shown, if a page has asked."""
        self._gaze = gaze[-1] if gaze else self._gaze
        if not any(command["kind"] == "mirror" for command in commands):
            return
        time_s, xy, _ = self._gaze
        eyes = [eye for eye in (xy[:2], xy[2:]) if eye and math.isfinite(sum(eye))]
        point = None
        if eyes and lsl.now_s() - time_s < _GAZE_STALE_S:
            point = ((eyes[0][0] + eyes[-1][0]) / 2, (eyes[0][1] + eyes[-1][1]) / 2)
        advice = scene.text.partition("\n")[0]
        self._link.send(
            m.SceneShown(
                pictures=scene.pictures, background=scene.background, advice=advice, gaze=point
            )
        )

    def report(self, frame: Frame, speaker: "Speaker | Silence") -> None:
        send = self._link.send
        for request in frame.tracker_requests:
            send(m.TrackerRequest(**request))
        for event in frame.events:
            kind = event["event"]
            if kind == "screen":
                send(m.ScreenShown(**{key: event[key] for key in m.ScreenShown.model_fields}))
            elif kind == "calibration":
                text = "\n".join(map(describe_point, event["points"]))
                send(m.Calibrated(event=event, text=text))
            elif kind == "task_error":
                send(m.Trouble(text=event["text"]))
            is_rest = kind == "video" and event["task"] == "rest"
            if (kind == "stimulus" or is_rest) and not self._showed_a_trial:
                self._showed_a_trial = True
                send(m.FirstTrial())
        if frame.cues and not self._lost_sound and not speaker.working:
            self._lost_sound = True
            send(m.Trouble(text=_SOUND_LOST))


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
    use_real_pixels()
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
