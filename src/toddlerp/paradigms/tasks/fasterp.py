"""FastERP (Haartsen et al. 2021)."""

from itertools import accumulate
from random import Random

from toddlerp.paradigms.frames import Scene
from toddlerp.paradigms.stage import Scenes, Stage
from toddlerp.paradigms.task_settings import FastErpSettings
from toddlerp.paradigms.tasks.attention import await_look, blank_between
from toddlerp.paradigms.tasks.fasterp_order import Stimulus, plan_blocks
from toddlerp.paradigms.tasks.task import Task


class FastErp(Task):
    def __init__(self, settings: FastErpSettings, random: Random) -> None:
        blocks = plan_blocks(settings, random)
        self._settings = settings
        self._plan = [stimulus for block in blocks for stimulus in block]
        self._kinds_shown: list[str] = []
        self.block_ends = list(accumulate(map(len, blocks)))
        self.trial_codes = frozenset(stimulus.on_code for stimulus in self._plan)
        self.pictures = frozenset(stimulus.picture for stimulus in self._plan)

    def play(self, stage: Stage, until: int) -> Scenes:
        blank = Scene(track=stage.music())
        opening = True
        while self.goes_on(stage, until):
            needs_fixation = opening or self.done in self.block_ends or not stage.look.at_screen
            if needs_fixation and not (yield from await_look(stage, blank)):
                return
            opening = False
            yield from self._trial(stage, self._next_stimulus(stage), blank)

    def _trial(self, stage: Stage, stimulus: Stimulus, blank: Scene) -> Scenes:
        settings, picture = self._settings, stimulus.picture
        block = 1 + sum(end <= self.done for end in self.block_ends)
        self.done += 1
        self._kinds_shown.append(stimulus.kind)
        stage.start_stimulus(
            stimulus.on_code, block=block, picture=picture.name, rotation_deg=picture.rotation_deg
        )
        scene = blank._replace(pictures=(picture,))
        yield from (scene for _ in stage.frames(settings.stimulus_ms))
        stage.end_stimulus(stimulus.off_code)
        frames = stage.frames(*settings.shrink_ms)
        for frame in frames:
            # Strictly between 0 and 1, so that the first and the last frame both show the motion.
            progress = (frame + 1) / (len(frames) + 1)
            scale = 1 + progress * (settings.shrunk_cm / picture.width_cm - 1)
            width_cm, height_cm = picture.width_cm * scale, picture.height_cm * scale
            shrunk = picture._replace(width_cm=width_cm, height_cm=height_cm, opacity=1 - progress)
            yield blank._replace(pictures=(shrunk,))
        yield from blank_between(stage, blank, settings.blank_ms)

    def _next_stimulus(self, stage: Stage) -> Stimulus:
        """The planned one; or in adaptive mode, if that has enough, one that has not."""
        most = self._settings.most_in_a_row

        def fits(stimulus: Stimulus) -> bool:
            return self._kinds_shown[-most:].count(stimulus.kind) < most

        planned = self._plan[self.done]
        if not stage.met or (planned.on_code not in stage.met and fits(planned)):
            return planned
        fitting = list(filter(fits, self._plan))
        wanted = [stimulus for stimulus in fitting if stimulus.on_code in stage.unmet]
        engaging = [stimulus for stimulus in fitting if stimulus.on_code not in stage.met]
        return stage.random.choice(wanted or engaging or fitting or [planned])
