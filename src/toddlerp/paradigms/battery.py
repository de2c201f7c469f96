"""A whole visit, a frame at a time: the preparation, the tasks, and the operator's commands."""

import math
from collections.abc import Mapping, Sequence
from random import Random
from typing import Literal, NamedTuple

from toddlerp.paradigms import calibration, position_guide
from toddlerp.paradigms.calibration import Calibration
from toddlerp.paradigms.frames import BLACK, WHITE, Event, Frame, GazeSample, Look, Scene
from toddlerp.paradigms.gaze_gate import GazeGate
from toddlerp.paradigms.prompts import announce, ask
from toddlerp.paradigms.protocol import Protocol
from toddlerp.paradigms.stage import Scenes, Stage, Viewing
from toddlerp.paradigms.stimuli import animations, names
from toddlerp.paradigms.task_settings import Media
from toddlerp.paradigms.tasks.attention import attention_getter
from toddlerp.paradigms.tasks.faults import guarded
from toddlerp.paradigms.tasks.order import plan_steps
from toddlerp.paradigms.tasks.task import Task
from toddlerp.paradigms.tasks.videos import Playlist
from toddlerp.recordings import codes

EVENTS_FORMAT_VERSION = 1
# A tracker that we calibrate, gaze that we can only check, or the operator's key.
GazeKind = Literal["tracker", "stream", "hand"]
_INTERRUPTIONS = ("pause", "break", "attention", "sync", "skip", "calibrate")
_EYES_FORGOTTEN_S = 3.0
_SETTLING_S = 6.5
_HAND_HOLD_S = 0.4  # a button on the page repeats its press, and may do so unevenly


class Progress(NamedTuple):
    step: int = 0  # from 0, in the protocol's order
    done: int = 0  # by that step's task


class Battery:
    """Call `step` once a frame, until `finished`."""

    def __init__(
        self,
        protocol: Protocol,
        viewing: Viewing,
        seed: int,
        durations_s: Mapping[str, float] = names.ANIMATION_SECONDS,
        gaze_kind: GazeKind = "stream",
        prepare: bool = False,
        start: Progress = Progress(),  # noqa: B008
    ) -> None:
        self.steps = plan_steps(protocol, seed, durations_s)
        self.stage = Stage(protocol, viewing, Random(f"{seed} {start}"), durations_s)
        self._media = protocol.media()
        self.stage.sounds = self.sound_names()
        self._drawable = {*self.picture_names(), *durations_s}
        self.finished = False
        self._index = start.step
        self.steps[start.step].task.done = start.done
        self._gate = GazeGate(protocol.gaze_gate, viewing)
        self._gaze_kind, self._by_hand = gaze_kind, gaze_kind == "hand"
        self._eyes_seen_s = self._hand_s = -math.inf
        self._cartoon = Playlist(protocol.preparation.videos, silent=False)
        self._requests: dict[str, int] = {}  # each with the step that it was made in
        self._in_tasks = self._held = False
        self._logged = self.progress
        self._script = self._visit(prepare)

    @property
    def progress(self) -> Progress:
        return Progress(self._index, self.steps[self._index].task.done)

    def picture_names(self) -> set[str]:
        """All that may be shown, so that the screen can load them beforehand."""
        listed = {name for name, kind in self._media.items() if kind is Media.PICTURE}
        planned = {picture.name for step in self.steps for picture in step.task.pictures}
        return {
            *listed,
            *planned,
            *animations.PICTURES,
            *calibration.PICTURES,
            *position_guide.PICTURES,
        }

    def sound_names(self) -> set[str]:
        listed = {name for name, kind in self._media.items() if kind is Media.SOUND}
        return {*listed, *names.TUNES, names.BEEP, names.CLICK}

    def step(
        self, now_s: float, gaze: Sequence[GazeSample], commands: Sequence[Event] = ()
    ) -> Frame:
        stage = self.stage
        stage.now_s, stage.gaze, stage.commands = now_s, gaze, commands
        for command in commands:
            self._take(command)
        stage.interrupted = stage.stopping or self._held or bool(self._requests)
        self._update_look()
        scene = next(self._script, None)
        frame = stage.take_frame(scene or Scene())
        self.finished = scene is None and not stage.has_codes_waiting
        # Every event says how far the visit is, so a new run can go on from the last one stored.
        if (progress := self.progress) != self._logged and not frame.events:
            frame.events.append({"event": "progress"})
        self._logged = progress
        for event in frame.events:
            event.update(progress._asdict(), task=self.steps[self._index].name)
        return frame

    def _take(self, command: Event) -> None:
        stage, kind = self.stage, command["kind"]
        if kind == "stop":
            stage.stopping = True
        elif kind in _INTERRUPTIONS and self._in_tasks:
            self._requests[kind] = self._index
        elif kind in ("hand", "tracker") and self._in_tasks:
            self._gate_by_hand(kind == "hand")
        elif kind == "looking":
            self._hand_s = stage.now_s + (0 if command.get("key") else _HAND_HOLD_S)
        elif kind == "hold":
            self._held = command["held"]
        elif kind == "note":
            stage.log("note", text=command["text"])
        elif kind == "unblind":
            stage.log("unblinded")
        elif kind == "targets" and stage.protocol.adaptive.enabled:
            stage.met, stage.unmet = frozenset(command["met"]), frozenset(command["unmet"])
            stage.log("adaptive", **{key: command[key] for key in ("met", "unmet", "reasons")})

    def _update_look(self) -> None:
        stage = self.stage
        self._gate.add(stage.gaze, stage.now_s)
        if stage.gaze and any(map(math.isfinite, stage.gaze[-1].eyes_xy)):
            self._eyes_seen_s = stage.gaze[-1].time_s
        if not self._by_hand:
            stage.look = self._gate.look(stage.now_s)
            return
        pressed = stage.now_s <= self._hand_s
        if pressed != stage.look.at_screen:
            stage.log("hand_look", looking=pressed)
        stage.look = Look(pressed, pressed, False, stage.look.since_s if pressed else stage.now_s)

    def _gate_by_hand(self, wanted: bool) -> None:
        if wanted != self._by_hand and self._gaze_kind != "hand":
            self._by_hand = wanted
            self.stage.log("gate", by_hand=wanted)
            self.stage.look = Look(False, False)  # so that a key already held is logged as a look

    def _visit(self, prepare: bool) -> Scenes:
        stage = self.stage
        stage.log(
            "visit_start",
            format_version=EVENTS_FORMAT_VERSION,
            refresh_hz=stage.viewing.refresh_hz,
            screen_px=stage.viewing.size_px,
            order=stage.protocol.order,
            parts=[(step.part.start, step.part.stop) for step in self.steps],
            by_hand=self._by_hand,
        )
        if prepare:
            yield from self._prepare()
        yield from self._await_gaze()
        if not stage.stopping:
            yield from self._sync()
        complete = False
        for self._index in range(self._index, len(self.steps)):  # noqa: B020
            _, task, part = self.steps[self._index]
            task.done = max(task.done, part.start)
            while task.done < part.stop and not task.has_enough(stage) and not stage.stopping:
                yield from self._interlude() if stage.interrupted else self._task()
                yield from self._await_verdict(task)
            if task.done < part.stop and not task.has_enough(stage):
                break
        else:
            complete = True
        stage.log("visit_end", complete=complete)
        stage.log("screen", screen="finished", text="The tasks have ended.", commands=[])

    def _task(self) -> Scenes:
        name, task, part = self.steps[self._index]
        self._in_tasks = True
        text = f"{name}: step {self._index + 1} of {len(self.steps)}"
        gates = [] if self._gaze_kind == "hand" else ["calibrate", "hand", "tracker"]
        announce(self.stage, "task", text, ["pause", "attention", "break", "skip", "sync", *gates])
        yield from guarded(name, task, self.stage, part.stop, self._drawable)

    def _await_verdict(self, task: Task) -> Scenes:
        """The last trials are not yet settled, and may leave a target unmet after all."""
        stage, start_s = self.stage, self.stage.now_s
        while task.has_enough(stage) and stage.now_s < start_s + _SETTLING_S and not stage.stopping:
            yield self._cartoon_at(stage.now_s - start_s)._replace(track=None)

    def _prepare(self) -> Scenes:
        stage, settings = self.stage, self.stage.protocol.preparation
        if settings.capping:
            text = "Fit the cap. Enter goes on."
            yield from ask(stage, "capping", text, ["start"], self._cartoon_at)
        if settings.position and not self._by_hand:
            guide = position_guide.PositionGuide(stage)
            text = "Seat the child. Enter goes on, H gates by hand."
            choice = yield from ask(
                stage,
                "position",
                text,
                ["start", "hand"],
                lambda s: guide.over(self._cartoon_at(s)),
            )
            self._gate_by_hand(choice["kind"] == "hand")
        if settings.calibration and not self._by_hand:
            yield from self._calibrate()

    def _calibrate(self) -> Scenes:
        if self._gaze_kind != "hand" and not self.stage.stopping:
            choice = yield from Calibration(self.stage, self._gaze_kind == "tracker").run()
            self._gate_by_hand(choice["kind"] == "hand")

    def _await_gaze(self) -> Scenes:
        """Never start on a gate that cannot open, unless the operator has been told."""
        stage, start_s = self.stage, self.stage.now_s
        text = "The tracker sees no eyes. The tasks start when it does; H gates by hand."
        announce(stage, "no_gaze", text, ["hand"])
        while not (self._by_hand or stage.stopping):
            if abs(stage.now_s - self._eyes_seen_s) < _EYES_FORGOTTEN_S:
                return
            yield self._cartoon_at(stage.now_s - start_s)._replace(text=text)
            self._gate_by_hand(any(command["kind"] == "hand" for command in stage.commands))

    def _interlude(self) -> Scenes:
        """Do one thing that the operator asked for, between two stimuli."""
        stage = self.stage
        kind = next(iter(self._requests), "hold")
        asked_in_step = self._requests.pop(kind, None)
        if kind == "skip" and asked_in_step == self._index:  # else its step has ended by itself
            _, task, part = self.steps[self._index]
            stage.mark(codes.SKIPPED)
            stage.log("skipped", left=part.stop - task.done)
            task.done = part.stop
            yield Scene()
        elif kind == "attention":
            yield from attention_getter(stage, Scene(), by="operator")
        elif kind == "sync":
            yield from self._sync()
        elif kind != "skip":
            yield from self._suspend(kind)
        stage.interrupted = stage.stopping or self._held or bool(self._requests)

    def _suspend(self, kind: str) -> Scenes:
        stage, start_s = self.stage, self.stage.now_s
        self._in_tasks = False
        stage.mark(codes.BREAK_ON if kind == "break" else codes.PAUSE_ON)
        stage.log("pause", reason=kind)
        if kind == "calibrate":
            yield from self._calibrate()
        elif kind == "hold":
            text = "No EEG is being recorded. The task goes on when it is."
            announce(stage, "hold", text, [])
            while self._held and not stage.stopping:
                yield self._cartoon_at(stage.now_s - start_s)._replace(text=text)
        elif kind == "pause":
            yield from ask(stage, kind, "Paused. R resumes.", ["resume"], self._cartoon_at)
        else:  # dark and quiet, so that the child lets go of the screen
            text = "On a break. R resumes; C calibrates first."
            dark = Scene(background=BLACK)
            choice = yield from ask(stage, kind, text, ["resume", "calibrate"], lambda _: dark)
            if choice["kind"] == "calibrate":
                yield from self._calibrate()
        stage.mark(codes.BREAK_OFF if kind == "break" else codes.PAUSE_OFF)
        stage.log("resume")
        yield Scene()

    def _sync(self) -> Scenes:
        """A flash and a beep that an outside camera can be aligned by."""
        self.stage.mark(codes.SYNC, at_once=True)
        self.stage.play(names.BEEP)
        self.stage.log("sync")
        yield from (Scene(background=WHITE) for _ in self.stage.frames(100))
        yield from (Scene() for _ in self.stage.frames(400))

    def _cartoon_at(self, time_s: float) -> Scene:
        return self._cartoon.scene(self.stage, time_s)
