"""FastERP (Haartsen et al. 2021)."""

from itertools import accumulate
from random import Random

from toddlerp.paradigms.frames import Scene
from toddlerp.paradigms.stage import Scenes, Stage
from toddlerp.paradigms.task_settings import FastErpSettings
from toddlerp.paradigms.tasks.attention import blank_between
from toddlerp.paradigms.tasks.fasterp_order import Stimulus, plan_blocks
from toddlerp.paradigms.tasks.task import Task
from toddlerp.recordings.code_meanings import built_in_codes


class FastErp(Task):
    Settings = FastErpSettings
    settings: FastErpSettings

    def plan(self, random: Random) -> None:
        blocks = plan_blocks(self.settings, random)
        self._plan = [stimulus for block in blocks for stimulus in block]
        self._kinds_shown: list[str] = []
        self.n_trials = len(self._plan)
        self.codes = built_in_codes("fasterp", self.settings.model_dump())
        self.block_ends = list(accumulate(map(len, blocks)))
        self.trial_codes = frozenset(stimulus.on_code for stimulus in self._plan)
        self.pictures = frozenset(stimulus.picture for stimulus in self._plan)

    def blank(self, stage: Stage) -> Scene:
        self._blank = Scene(track=stage.music())  # one piece of music a step
        return self._blank

    @property
    def opens_block(self) -> bool:
        return self.done in self.block_ends

    def trial(self, stage: Stage, number: int) -> Scenes:
        stimulus = self._next_stimulus(stage, number)
        settings, blank, picture = self.settings, self._blank, stimulus.picture
        block = 1 + sum(end <= number for end in self.block_ends)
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

    def _next_stimulus(self, stage: Stage, number: int) -> Stimulus:
        """The planned one; or in adaptive mode, if that has enough, one that has not."""
        most = self.settings.most_in_a_row

        def fits(stimulus: Stimulus) -> bool:
            return self._kinds_shown[-most:].count(stimulus.kind) < most

        planned = self._plan[number]
        if not stage.met or (planned.on_code not in stage.met and fits(planned)):
            return planned
        fitting = list(filter(fits, self._plan))
        wanted = [stimulus for stimulus in fitting if stimulus.on_code in stage.unmet]
        engaging = [stimulus for stimulus in fitting if stimulus.on_code not in stage.met]
        return stage.random.choice(wanted or engaging or fitting or [planned])
