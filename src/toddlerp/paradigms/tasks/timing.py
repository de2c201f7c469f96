"""Flashes for a photodiode and clicks for an audio cable: what `toddlerp timing` presents."""

from random import Random

from toddlerp.paradigms.frames import BLACK, WHITE, Scene
from toddlerp.paradigms.stage import Scenes, Stage
from toddlerp.paradigms.stimuli import names
from toddlerp.paradigms.task_settings import TimingSettings
from toddlerp.paradigms.tasks.task import Task
from toddlerp.recordings import codes
from toddlerp.recordings.code_meanings import built_in_codes


class Timing(Task):
    Settings = TimingSettings
    settings: TimingSettings

    def plan(self, random: Random) -> None:
        self.n_trials = self.settings.flashes + self.settings.clicks
        self.block_ends, self.codes = [self.n_trials], built_in_codes("timing", {})

    @property
    def needs_sound(self) -> bool:
        return self.settings.clicks > 0

    def play(self, stage: Stage, until: int) -> Scenes:
        dark, bright = Scene(background=BLACK), Scene(background=WHITE)
        yield from (dark for _ in stage.frames(500))
        while self.goes_on(stage, until):
            self.done += 1
            if self.done <= self.settings.flashes:
                stage.start_stimulus(codes.TEST_FLASH)
                yield from (bright for _ in stage.frames(100))
            else:
                stage.start_sound(names.CLICK, codes.TEST_CLICK)
            # Uneven, so that a response to the wrong marker cannot pass for a steady delay.
            yield from (dark for _ in stage.frames(500, 700))
