"""Pattern reversal (Xu et al. 2024). It waits while the child looks away."""

from random import Random

from toddlerp.paradigms.frames import Picture, Scene
from toddlerp.paradigms.stage import Scenes, Stage
from toddlerp.paradigms.stimuli import names
from toddlerp.paradigms.task_settings import VepSettings
from toddlerp.paradigms.tasks.attention import await_look
from toddlerp.paradigms.tasks.task import Task
from toddlerp.recordings.code_meanings import built_in_codes


class Vep(Task):
    Settings = VepSettings
    settings: VepSettings

    def plan(self, random: Random) -> None:
        settings = self.settings
        width_cm, height_cm = (n * settings.square_cm for n in settings.squares)
        self._boards = [
            Picture(names.checkerboard(*settings.squares, reverse), width_cm, height_cm)
            for reverse in (False, True)
        ]
        self.n_trials, self.codes = settings.reversals, built_in_codes("vep", settings.model_dump())
        self.pictures = frozenset(self._boards)

    def play(self, stage: Stage, until: int) -> Scenes:
        settings = self.settings
        while self.goes_on(stage, until) and (yield from await_look(stage, Scene())):
            stage.mark(settings.on_code, at_once=True)  # an appearance is not a reversal
            yield from self._hold(stage)
            while self.goes_on(stage, until) and stage.look.at_screen:
                self.done += 1
                stage.start_stimulus(settings.reversal_code, picture=self._board.name)
                yield from self._hold(stage)
            stage.end_stimulus(settings.off_code)

    @property
    def _board(self) -> Picture:
        return self._boards[self.done % 2]

    def _hold(self, stage: Stage) -> Scenes:
        scene = Scene((self._board,))
        return (scene for _ in stage.frames(self.settings.reversal_ms))
