"""What every task has, ours and a lab's own."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from random import Random
from typing import Any, ClassVar

from toddlerp.paradigms.frames import Picture, Scene
from toddlerp.paradigms.stage import Scenes, Stage, Viewing
from toddlerp.paradigms.tasks.attention import await_look
from toddlerp.recordings.code_meanings import Meaning
from toddlerp.settings_model import Section


class Task:
    """A generator of scenes, one a frame, that does no I/O.

    A subclass names its ``Settings``, sets ``n_trials`` and ``codes`` in `plan`, and gives each
    `trial`. How many are ``done`` is all that it needs to go on from, so a pause, a skip and a new
    run after a crash work alike: `play` returns, and is called again.
    """

    Settings: ClassVar[type[Section]] = Section
    n_trials = 0  # or seconds, for a video
    done = 0
    codes: Mapping[int, Meaning] = {}
    pictures: Collection[Picture] = ()  # at their full size, to be loaded beforehand

    def __init__(self, settings: Any, random: Random) -> None:
        self.settings = settings
        self.plan(random)

    def plan(self, random: Random) -> None:
        """Settle what will be shown. ``random`` gives the same draws when a visit is resumed."""

    def check(self, viewing: Viewing) -> None:
        """Raise `UserError` if this screen cannot show the task."""

    def trial(self, stage: Stage, number: int) -> Scenes:
        """Give a scene for each frame of a trial, counted from 0. The child is looking now."""
        raise NotImplementedError(f"{type(self).__name__} has no method 'trial'")

    def blank(self, stage: Stage) -> Scene:
        """What is behind the fixation picture."""
        return Scene()

    def play(self, stage: Stage, until: int) -> Scenes:
        """Give trials while the child looks, until ``until`` are done or it is interrupted."""
        blank, first = self.blank(stage), self.done
        while self.goes_on(stage, until):
            needs_fixation = self.done == first or self.opens_block or not stage.look.at_screen
            if needs_fixation and not (yield from await_look(stage, blank)):
                return
            self.done += 1
            yield from self.trial(stage, self.done - 1)

    def goes_on(self, stage: Stage, until: int) -> bool:
        return self.done < until and not stage.interrupted and not self.has_enough(stage)

    def has_enough(self, stage: Stage) -> bool:
        """In adaptive mode: whether the task has targets, and has met them all."""
        return bool(self.trial_codes & stage.met) and not self.trial_codes & stage.unmet

    @property
    def opens_block(self) -> bool:
        """Whether the next trial needs the fixation picture even if the child is looking."""
        return False

    @cached_property
    def block_ends(self) -> Sequence[int]:
        """The counts at which the protocol's order may turn to another task."""
        return range(1, self.n_trials + 1)

    @cached_property
    def trial_codes(self) -> frozenset[int]:
        return frozenset(c for c, each in self.codes.items() if each.marks in ("picture", "sound"))

    @property
    def needs_sound(self) -> bool:
        return any(meaning.marks == "sound" for meaning in self.codes.values())
