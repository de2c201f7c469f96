"""The presenter process: it joins the task to the gaze stream, the screen and the markers."""

import gc
import json
import math
import os
import sys
from contextlib import closing

import numpy as np

from toddlerp.acquisition import lsl
from toddlerp.acquisition.recording import gaze_columns
from toddlerp.acquisition.rig import Rig
from toddlerp.acquisition.stream_finder import StreamFinder
from toddlerp.acquisition.visit_folder import RunRecord
from toddlerp.control_link import ControlLink
from toddlerp.errors import UserError
from toddlerp.paradigms.fasterp import FastErp
from toddlerp.paradigms.frames import Look
from toddlerp.paradigms.gaze_gate import GazeGate
from toddlerp.paradigms.protocol import Protocol
from toddlerp.paradigms.screen import NoWindow, Screen

EVENTS_FORMAT_VERSION = 1
_GAZE_WAIT_S = 10.0


class _LiveGaze:
    """Feeds the gate from the gaze stream, without ever waiting for it."""

    def __init__(self, finder: StreamFinder, gate: GazeGate) -> None:
        self._finder, self._gate = finder, gate
        self._inlet: lsl.Inlet | None = None
        self._columns: list[int] = []
        self.newest_s = -math.inf

    def look(self) -> Look:
        for _, inlet in self._finder.new_inlets():
            self._inlet, self._columns = inlet, gaze_columns(inlet.header.labels)
        if self._inlet and (offset_s := self._inlet.clock_offset_s()) is not None:
            values, stamps_s = self._inlet.pull()
            if len(stamps_s):
                eyes_xy = values[:, self._columns].astype(np.float64).reshape(-1, 2, 2)
                self._gate.add(stamps_s + offset_s, eyes_xy)
                self.newest_s = float(stamps_s[-1] + offset_s)
        return self._gate.look(lsl.now_s())


class _Presenter:
    def __init__(self, rig: Rig, screen: Screen, gaze: _LiveGaze, link: ControlLink) -> None:
        self._screen, self._gaze, self._link = screen, gaze, link
        self._markers = lsl.Outlet(rig.streams["markers"], "Markers", ["code"], 0, "int32")
        self._events = lsl.Outlet(rig.streams["events"], "Events", ["json"], 0, "string")
        self._commands: set[str] = set()

    def await_start(self) -> bool:
        """Show a blank screen until told to start and gaze is flowing. False if told to stop."""
        deadline_s = math.inf
        while not self._stop_wanted():
            self._gaze.look()
            now_s = self._screen.show(None)
            if "start" in self._commands:
                if abs(now_s - self._gaze.newest_s) < 1:
                    return True
                deadline_s = min(deadline_s, now_s + _GAZE_WAIT_S)
            if now_s > deadline_s:
                raise UserError(
                    "The gaze stream sends no samples with current timestamps, so the task cannot "
                    "tell when the child looks. Check the tracker, and that its program stamps "
                    "samples with LSL's clock."
                )
        return False

    def run(self, task: FastErp, seconds: float) -> None:
        start_s = flip_s = self._screen.show(None)
        opening = {
            "event": "task_start",
            "task": "fasterp",
            "refresh_hz": self._screen.refresh_hz,
            "screen_notes": self._screen.notes,
            "format_version": EVENTS_FORMAT_VERSION,
        }
        self._events.push_one(json.dumps(opening), start_s)
        while not task.finished:
            n_shown = task.n_shown
            frame = task.step(self._gaze.look(), self._stop_wanted() or flip_s - start_s > seconds)
            flip_s = self._screen.show(frame.picture)
            if frame.code:
                self._markers.push_one(frame.code, flip_s)
            if frame.event:
                self._events.push_one(json.dumps(frame.event), flip_s)
            if task.n_shown and not n_shown:
                self._link.send("first_trial")

    def _stop_wanted(self) -> bool:
        self._commands.update(command["kind"] for command in self._link.commands())
        if self._screen.stop_pressed() or self._link.closed.is_set():
            self._commands.add("stop")
        return "stop" in self._commands


def present(settings: RunRecord, window: bool, seconds: float | None, link: ControlLink) -> None:
    rig, protocol = settings.rig, Protocol.model_validate(settings.protocol)
    width_cm, height_cm = rig.screen.width_cm, rig.screen.height_cm
    assert width_cm and height_cm, "the command checks the rig before it starts a process"
    gate = GazeGate(protocol.gaze_gate, (width_cm, height_cm), rig.screen.distance_cm)
    with StreamFinder({"gaze": rig.streams["gaze"]}, frozenset({"gaze"})) as finder:
        with closing(_open_window(rig, height_cm) if window else NoWindow()) as screen:
            task = FastErp(protocol, screen.refresh_hz, settings.seed or 0)
            screen.load(task.picture_names)
            presenter = _Presenter(rig, screen, _LiveGaze(finder, gate), link)
            gc.freeze()  # or a full collection of all that is loaded would drop frames
            link.send("ready", notes=screen.notes)
            if presenter.await_start():
                presenter.run(task, seconds or math.inf)
        link.send("finished", n_shown=task.n_shown)
        link.closed.wait()  # the outlets must outlive the recorder


def _open_window(rig: Rig, height_cm: float) -> Screen:
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise UserError(
            "There is no display (DISPLAY is not set). The task's window needs a desktop."
        )
    try:
        from toddlerp.paradigms.psychopy_screen import PsychopyScreen

        return PsychopyScreen(rig.screen, height_cm)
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
