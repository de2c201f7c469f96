"""From a protocol's order to the steps of a visit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import permutations
from random import Random
from typing import NamedTuple

from toddlerp.errors import UserError
from toddlerp.paradigms.protocol import Protocol
from toddlerp.paradigms.tasks.faces import Faces
from toddlerp.paradigms.tasks.fasterp import FastErp
from toddlerp.paradigms.tasks.oddball import Oddball
from toddlerp.paradigms.tasks.task import Task
from toddlerp.paradigms.tasks.timing import Timing
from toddlerp.paradigms.tasks.vep import Vep
from toddlerp.paradigms.tasks.videos import Rest, Video
from toddlerp.recordings.code_meanings import video_codes

_BUILT_IN: dict[str, type[Task]] = {
    "fasterp": FastErp,
    "vep": Vep,
    "faces": Faces,
    "rest": Rest,
    "oddball": Oddball,
    "timing": Timing,
}


class Step(NamedTuple):
    name: str
    task: Task
    part: range  # of the task's count


def plan_steps(protocol: Protocol, seed: int, durations_s: Mapping[str, float]) -> list[Step]:
    """A task that the order names n times is cut into n parts. A video plays its next file."""
    tasks: dict[str, Task] = {}
    turns: Counter[str] = Counter()
    steps = []
    for name in protocol.order:
        turn, n_turns = turns[name], protocol.order.count(name)
        turns[name] += 1
        if video := protocol.videos.get(name):
            file = video.files[turn % len(video.files)]
            one = {"files": (file,), "seconds": video.seconds or durations_s[file]}
            clip = Video(video.model_copy(update=one), Random(seed))
            clip.codes = video_codes(name, video.on_code, video.off_code)
            steps.append(Step(name, clip, range(clip.n_trials)))
            continue
        if name not in tasks:
            random = Random(f"{seed} {name}")
            if outside := protocol.tasks.get(name):
                tasks[name] = outside.planned(name, random)
            else:
                tasks[name] = _BUILT_IN[name](getattr(protocol, name), random)
        edges = [0, *tasks[name].block_ends]
        if (n_blocks := len(edges) - 1) < n_turns:
            raise UserError(
                f"The protocol's order names '{name}' {n_turns} times, but it has only {n_blocks} "
                "blocks. Name it less often, or give it more blocks."
            )
        start, stop = (edges[n_blocks * i // n_turns] for i in (turn, turn + 1))
        steps.append(Step(name, tasks[name], range(start, stop)))
    _require_own_codes(steps, protocol)
    return steps


def _require_own_codes(steps: Sequence[Step], protocol: Protocol) -> None:
    """Two tasks' trials under one code would be averaged together."""
    tasks = {step.name: step.task for step in steps}
    for name, other in permutations(tasks, 2):
        shared = tasks[name].codes.keys() & tasks[other].codes.keys()
        if name in protocol.tasks and shared:
            raise UserError(
                f"The tasks '{name}' and '{other}' both send the code {min(shared)}. Give each "
                "its own codes."
            )
