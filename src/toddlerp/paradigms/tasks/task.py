"""What every task has."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from toddlerp.paradigms.frames import Picture
from toddlerp.paradigms.stage import Scenes, Stage


class Task(ABC):
    """A task counts what it has ``done``, and that count is all that it needs to go on from.

    So a pause, a skip and a new run after a crash work alike: `play` returns, and is called again.
    """

    done = 0  # trials; or seconds, for a video
    block_ends: Sequence[int]  # the counts at which the protocol's order may turn to another task
    trial_codes: frozenset[int] = frozenset()
    pictures: frozenset[Picture] = frozenset()  # at their full size, to be loaded beforehand
    needs_sound = False

    @abstractmethod
    def play(self, stage: Stage, until: int) -> Scenes:
        """Give a scene a frame, until ``done`` reaches ``until`` or the stage is interrupted."""

    def has_enough(self, stage: Stage) -> bool:
        """In adaptive mode: whether the task has targets, and has met them all."""
        return bool(self.trial_codes & stage.met) and not self.trial_codes & stage.unmet

    def goes_on(self, stage: Stage, until: int) -> bool:
        return self.done < until and not stage.interrupted and not self.has_enough(stage)
