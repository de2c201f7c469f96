"""From a protocol's order to the steps of a visit."""

from collections import Counter
from collections.abc import Mapping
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
from toddlerp.paradigms.tasks.videos import Playlist, Video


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
            files = [video.files[turn % len(video.files)]]
            playlist = Playlist(files, durations_s, silent=False)
            seconds = video.seconds or playlist.duration_s
            clip = Video(playlist, seconds, video.on_code, video.off_code, files)
            steps.append(Step(name, clip, range(clip.block_ends[-1])))
            continue
        if name not in tasks:
            tasks[name] = _task(name, protocol, Random(f"{seed} {name}"), durations_s)
        edges = [0, *tasks[name].block_ends]
        if (n_blocks := len(edges) - 1) < n_turns:
            raise UserError(
                f"The protocol's order names '{name}' {n_turns} times, but it has only {n_blocks} "
                "blocks. Name it less often, or give it more blocks."
            )
        start, stop = (edges[n_blocks * i // n_turns] for i in (turn, turn + 1))
        steps.append(Step(name, tasks[name], range(start, stop)))
    return steps


def _task(name: str, protocol: Protocol, random: Random, durations_s: Mapping[str, float]) -> Task:
    match name:
        case "fasterp":
            return FastErp(protocol.fasterp, random)
        case "vep":
            return Vep(protocol.vep, random)
        case "faces":
            return Faces(protocol.faces, random)
        case "rest":
            rest = protocol.rest
            playlist = Playlist(rest.videos, durations_s, silent=True)
            return Video(playlist, rest.seconds, rest.on_code, rest.off_code, rest.videos)
        case "oddball":
            playlist = Playlist(protocol.oddball.videos, durations_s, silent=True)
            return Oddball(protocol.oddball, random, playlist)
        case "timing":
            return Timing(protocol.timing, random)
    raise ValueError(f"no task is built for '{name}'")
