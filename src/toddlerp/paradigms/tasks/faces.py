"""Faces with expressions, in short blocks of one condition (Xu et al. 2024)."""

from itertools import accumulate, cycle, islice
from random import Random

from toddlerp.paradigms.frames import WHITE, Picture, Scene
from toddlerp.paradigms.stage import Scenes, Stage
from toddlerp.paradigms.task_settings import FacesSettings
from toddlerp.paradigms.tasks.attention import blank_between
from toddlerp.paradigms.tasks.task import Task
from toddlerp.recordings.code_meanings import built_in_codes


class Faces(Task):
    Settings = FacesSettings
    settings: FacesSettings

    def plan(self, random: Random) -> None:
        settings = self.settings
        # In rounds of one block a condition, so that a visit that ends early is still balanced.
        by_round: list[tuple[int, float, list[tuple[Picture, int]]]] = []
        for condition in settings.conditions:
            pool = cycle(random.sample(condition.pictures, len(condition.pictures)))
            size_cm = (settings.width_cm, settings.height_cm)
            trials = [
                (Picture(name, *size_cm, condition.rotation_deg), condition.code)
                for name in islice(pool, condition.trials)
            ]
            by_round += [
                (start, random.random(), trials[start : start + settings.block_trials])
                for start in range(0, len(trials), settings.block_trials)
            ]
        self._blocks = [block for _, _, block in sorted(by_round)]
        self._plan = [trial for block in self._blocks for trial in block]
        self.block_ends = list(accumulate(map(len, self._blocks)))
        self.n_trials, self.codes = len(self._plan), built_in_codes("faces", settings.model_dump())
        self.pictures = frozenset(picture for picture, _ in self._plan)

    def blank(self, stage: Stage) -> Scene:
        return Scene(background=WHITE)

    def trial(self, stage: Stage, number: int) -> Scenes:
        settings, blank = self.settings, self.blank(stage)
        block = sum(end <= number for end in self.block_ends)
        self._reassign_if_met(stage, block, number)
        picture, code = self._plan[number]
        stage.start_stimulus(
            code, block=block + 1, picture=picture.name, rotation_deg=picture.rotation_deg
        )
        scene = blank._replace(pictures=(picture,))
        yield from (scene for _ in stage.frames(settings.stimulus_ms))
        stage.end_stimulus(settings.off_code)
        yield from blank_between(stage, blank, settings.blank_ms)

    def _reassign_if_met(self, stage: Stage, block: int, number: int) -> None:
        """In adaptive mode, give a block that is about to start to a condition that needs it."""
        size, end = len(self._blocks[block]), self.block_ends[block]
        wanted = [trials for trials in self._blocks if trials[0][1] in stage.unmet]
        if number == end - size and self._plan[number][1] in stage.met and wanted:
            self._plan[number:end] = islice(cycle(stage.random.choice(wanted)), size)
