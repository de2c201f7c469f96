"""A passive auditory oddball, under a silent video. Hearing needs no look, so it waits for none."""

from itertools import cycle, islice
from random import Random

from toddlerp.paradigms.stage import Scenes, Stage
from toddlerp.paradigms.task_settings import OddballSettings, Tone
from toddlerp.paradigms.tasks.task import Task
from toddlerp.paradigms.tasks.videos import Playlist
from toddlerp.recordings.code_meanings import built_in_codes

_QUIET_MS = 1000  # before the first tone, so that the end of the music evokes nothing in it


class Oddball(Task):
    Settings = OddballSettings
    settings: OddballSettings

    def plan(self, random: Random) -> None:
        self._playlist = Playlist(self.settings.videos, silent=True)
        self._plan = _plan(self.settings, random)
        self._video_s = 0.0
        self.n_trials = len(self._plan)
        self.codes = built_in_codes("oddball", self.settings.model_dump())

    def play(self, stage: Stage, until: int) -> Scenes:
        yield from self._watch(stage, stage.frames(_QUIET_MS))
        while self.goes_on(stage, until):
            sound, code = self._plan[self.done]
            self.done += 1
            stage.start_sound(sound, code)
            yield from self._watch(stage, stage.frames(*self.settings.onset_interval_ms))

    def _watch(self, stage: Stage, frames: range) -> Scenes:
        for _ in frames:
            self._video_s += 1 / stage.viewing.refresh_hz
            yield self._playlist.scene(stage, self._video_s)


def _cues(tone: Tone) -> list[tuple[str, int]]:
    return [(name, tone.code) for name in islice(cycle(tone.sounds), tone.trials)]


def _plan(settings: OddballSettings, random: Random) -> list[tuple[str, int]]:
    """Each deviant follows its least run of standards, and the other standards fall at random."""
    deviants = [cue for tone in settings.deviants for cue in _cues(tone)]
    random.shuffle(deviants)
    runs = [settings.least_standards_between] * len(deviants)
    for _ in range(settings.standard.trials - sum(runs)):
        runs[random.randrange(len(runs))] += 1
    standards = iter(_cues(settings.standard))
    return [
        cue
        for run, deviant in zip(runs, deviants, strict=True)
        for cue in (*islice(standards, run), deviant)
    ]
