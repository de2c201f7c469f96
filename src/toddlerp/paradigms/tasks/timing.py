"""Flashes for a photodiode and clicks for an audio cable: what `toddlerp timing` presents."""

from random import Random

from toddlerp.paradigms.frames import BLACK, WHITE, Scene
from toddlerp.paradigms.stage import Scenes, Stage
from toddlerp.paradigms.stimuli import names
from toddlerp.paradigms.task_settings import TimingSettings
from toddlerp.paradigms.tasks.task import Task
from toddlerp.recordings import codes


class Timing(Task):
    def __init__(self, settings: TimingSettings, random: Random) -> None:
        self._n_flashes = settings.flashes
        self.block_ends = [settings.flashes + settings.clicks]
        self.needs_sound = settings.clicks > 0

    def play(self, stage: Stage, until: int) -> Scenes:
        dark, bright = Scene(background=BLACK), Scene(background=WHITE)
        yield from (dark for _ in stage.frames(500))
        while self.goes_on(stage, until):
            self.done += 1
            if self.done <= self._n_flashes:
                stage.start_stimulus(codes.TEST_FLASH)
                yield from (bright for _ in stage.frames(100))
            else:
                stage.play(names.CLICK, codes.TEST_CLICK)
                stage.log("stimulus", code=codes.TEST_CLICK, sound=names.CLICK)
            # Uneven, so that a response to the wrong marker cannot pass for a steady delay.
            yield from (dark for _ in stage.frames(500, 700))
