"""An infant five-point calibration.

The tracker's own verdict is not trusted: it can report success with no points. Accuracy and
precision come from gaze that is collected afterwards, so any source of gaze can be checked.
"""

import math
from collections.abc import Callable, Generator, Sequence
from itertools import count

import numpy as np

from toddlerp.paradigms.frames import Event, GazeSample, Picture, Scene
from toddlerp.paradigms.gaze_accuracy import angles_deg, eye_qualities
from toddlerp.paradigms.prompts import Choice, announce, ask
from toddlerp.paradigms.stage import Scenes, Stage
from toddlerp.paradigms.stimuli import names

POINTS = {1: (0.5, 0.5), 2: (0.1, 0.1), 3: (0.9, 0.1), 4: (0.1, 0.9), 5: (0.9, 0.9)}
_PASSED, _FAILED = names.shape("ring", (90, 230, 120)), names.shape("ring", (255, 90, 70))
_EYE_DOTS = {"left": names.shape("disc", (0, 90, 200)), "right": names.shape("disc", (255, 220, 0))}
PICTURES = frozenset({_PASSED, _FAILED, *_EYE_DOTS.values()})
_ARRIVAL_S, _LONGEST_WAIT_S, _SETTLE_S, _MEASURE_S, _ANSWER_S = 0.9, 4.0, 0.2, 0.5, 10.0
_NEAR_DEG = 10.0  # wide, because the tracker may not be calibrated yet
_request_numbers = count(1)


class Calibration:
    """``can_calibrate`` is False where gaze comes from another program: then it only checks."""

    def __init__(self, stage: Stage, can_calibrate: bool) -> None:
        self._stage, self._can_calibrate = stage, can_calibrate
        self._errors: list[str] = []
        self._collected: set[int] = set()
        self._entered = False

    def run(self) -> Choice:
        """Calibrate until the operator accepts it, turns to gating by hand, or stops."""
        points = list(POINTS)
        while True:
            announce(self._stage, "calibration", "Calibrating.", [])
            self._errors = []
            if self._can_calibrate:
                yield from self._calibrate(points)
            results = []
            for number in POINTS:
                results.append((yield from self._measure(number)))
            choice = yield from self._review(results)
            if choice["kind"] != "calibrate":
                break
            points = [number for number in POINTS if number in (choice.get("points") or POINTS)]
        if self._entered:  # only now: leaving makes the tracker forget the points that it has
            self._stage.ask_tracker({"action": "leave", "number": next(_request_numbers)})
        self._stage.log("calibration_choice", choice=choice["kind"])
        return choice

    def _calibrate(self, points: Sequence[int]) -> Scenes:
        if not self._entered:
            self._entered = yield from self._request("enter", Scene)
        for number in points if self._entered else ():
            x, y = POINTS[number]
            if number in self._collected:
                yield from self._request("discard", Scene, x=x, y=y)
            target = yield from self._attract(number)
            if (yield from self._request("collect", target, x=x, y=y)):
                self._collected.add(number)
        if self._entered:
            yield from self._request("compute", Scene)

    def _request(
        self, action: str, scene: Callable[[], Scene], **details: float
    ) -> Generator[Scene, None, bool]:
        """The tracker blocks while it works, so the target keeps moving until it answers."""
        stage, number = self._stage, next(_request_numbers)
        stage.ask_tracker({"action": action, "number": number, **details})
        deadline_s, error = stage.now_s + _ANSWER_S, "no answer"
        while stage.now_s < deadline_s and not stage.stopping:
            yield scene()
            answers = [c for c in stage.commands if c["kind"] == "answer" and c["number"] == number]
            if answers:
                error = answers[0]["error"]
                break
        if error:
            self._errors.append(f"{action}: {error}")
        return not error

    def _attract(self, number: int) -> Generator[Scene, None, Callable[[], Scene]]:
        """Shrink a spinning picture onto a point, and wait a while for the child to follow."""
        stage, (x, y) = self._stage, POINTS[number]
        getter, start_s = stage.protocol.attention_getter, stage.now_s
        name = stage.random.choice(getter.pictures)

        def target() -> Scene:
            age_s = stage.now_s - start_s
            side_cm = 1.6 + 0.2 * math.sin(12 * age_s) + 4.4 * max(1 - age_s / _ARRIVAL_S, 0)
            return Scene((Picture(name, side_cm, side_cm, 240 * age_s, 1, *self._place_cm(x, y)),))

        if not stage.stopping:
            stage.play(stage.random.choice(getter.sounds))
            stage.log("calibration_target", point=number, x=x, y=y)
        settled_s = math.inf
        while stage.now_s < min(settled_s, start_s + _LONGEST_WAIT_S) and not stage.stopping:
            yield target()
            if settled_s == math.inf and stage.now_s > start_s + _ARRIVAL_S and stage.gaze:
                eyes_xy = np.reshape(stage.gaze[-1].eyes_xy, (2, 2))
                if (angles_deg(eyes_xy, (x, y), stage.viewing) < _NEAR_DEG).any():
                    settled_s = stage.now_s + _SETTLE_S
        return target

    def _measure(self, number: int) -> Generator[Scene, None, Event]:
        stage, worst_deg = self._stage, self._stage.protocol.preparation.worst_deg
        target = yield from self._attract(number)
        start_s = stage.now_s
        samples: list[GazeSample] = []
        while stage.now_s < start_s + _MEASURE_S and not stage.stopping:
            yield target()
            samples += [sample for sample in stage.gaze if sample.time_s >= start_s]
        eyes = eye_qualities(samples, POINTS[number], stage.viewing)
        passed = any(q and max(q.accuracy_deg, q.precision_deg) < worst_deg for q in eyes.values())
        x, y = POINTS[number]
        figures = {eye: quality and quality._asdict() for eye, quality in eyes.items()}
        return {"point": number, "x": x, "y": y, "passed": passed, **figures}

    def _review(self, results: list[Event]) -> Choice:
        stage = self._stage
        if stage.stopping:
            return {"kind": "stop"}
        n_passed = sum(result["passed"] for result in results)
        passed = n_passed >= stage.protocol.preparation.points_to_pass
        stage.log("calibration", passed=passed, points=results, errors=self._errors)
        pictures = []
        for result in results:
            place_cm = self._place_cm(result["x"], result["y"])
            pictures.append(
                Picture(_PASSED if result["passed"] else _FAILED, 4, 4, 0, 1, *place_cm)
            )
            pictures += [
                Picture(dot, 0.6, 0.6, 0, 1, *self._place_cm(result[eye]["x"], result[eye]["y"]))
                for eye, dot in _EYE_DOTS.items()
                if result[eye]
            ]
        scene = Scene(tuple(pictures), text="\n".join(map(describe_point, results)))
        text = (
            f"Calibration {'passed' if passed else 'FAILED'}: {n_passed} of 5 points. "
            + "".join(f"The tracker says {error}. " for error in self._errors[:2])
            + "Enter goes on, C redoes all, 1 to 5 redo one, H gates by hand."
        )
        commands = ["start", "calibrate", "hand"]
        return (yield from ask(stage, "calibration_result", text, commands, lambda _: scene))

    def _place_cm(self, x: float, y: float) -> tuple[float, float]:
        return (x - 0.5) * self._stage.viewing.width_cm, (0.5 - y) * self._stage.viewing.height_cm


def describe_point(result: Event) -> str:
    eyes = [
        f"{eye} {q['accuracy_deg']:.1f}° off, ±{q['precision_deg']:.1f}°"
        if q
        else f"{eye} not seen"
        for eye, q in ((eye, result[eye]) for eye in _EYE_DOTS)
    ]
    where = ("centre", "top left", "top right", "bottom left", "bottom right")[result["point"] - 1]
    return (
        f"{result['point']} {where}: {'passed' if result['passed'] else 'FAILED'}; "
        f"{'; '.join(eyes)}"
    )
