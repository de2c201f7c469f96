"""Tasks that are a video: a clip between blocks, and rest."""

import math
from collections.abc import Sequence
from random import Random

from toddlerp.paradigms.frames import BLACK, Picture, Scene, Track
from toddlerp.paradigms.stage import Scenes, Stage
from toddlerp.paradigms.stimuli import names
from toddlerp.paradigms.stimuli.animations import animation_scene, soundtrack
from toddlerp.paradigms.task_settings import RestSettings
from toddlerp.paradigms.tasks.task import Task
from toddlerp.recordings.code_meanings import built_in_codes


class Playlist:
    """Videos one after another, round and round. They run on the clock, so sound keeps in step."""

    def __init__(self, videos: Sequence[str], silent: bool) -> None:
        self.videos, self._silent = videos, silent

    def scene(self, stage: Stage, time_s: float, started_at_s: float = 0.0) -> Scene:
        """``started_at_s`` is where in the playlist this showing began."""
        position_s = time_s % sum(map(stage.durations_s.__getitem__, self.videos))
        for name in self.videos:
            if position_s < stage.durations_s[name]:
                break
            position_s -= stage.durations_s[name]
        screen_cm = (stage.viewing.width_cm, stage.viewing.height_cm)
        if name in names.ANIMATION_SECONDS:
            scene, sound = animation_scene(name, position_s, screen_cm), soundtrack(name)
        else:
            scene, sound = Scene((Picture(name, *screen_cm, video_s=position_s),), BLACK), name
        began_s = time_s - position_s
        track = Track(sound, round(max(started_at_s - began_s, 0), 3), take=round(began_s, 3))
        return scene if self._silent else scene._replace(track=track)


class Video(Task):
    """A clip. Its settings are a `VideoSettings` of one file, with its seconds."""

    def plan(self, random: Random) -> None:
        self._start(Playlist(self.settings.files, silent=False))

    def _start(self, playlist: Playlist) -> None:
        self._playlist, self.n_trials = playlist, math.ceil(self.settings.seconds)
        self.trial_codes = frozenset({self.settings.on_code})

    def play(self, stage: Stage, until: int) -> Scenes:
        settings = self.settings
        from_s = time_s = float(self.done)
        origin_s = stage.now_s - from_s
        stage.mark(settings.on_code, at_once=True)
        stage.log("video", code=settings.on_code, videos=list(self._playlist.videos), from_s=from_s)
        while self.goes_on(stage, until):
            yield self._playlist.scene(stage, time_s, from_s)
            time_s = stage.now_s - origin_s
            self.done = until if time_s >= settings.seconds else min(int(time_s), until)
        stage.mark(settings.off_code)
        yield Scene()  # a frame for that code, before the next task's own


class Rest(Video):
    Settings = RestSettings

    def plan(self, random: Random) -> None:
        self._start(Playlist(self.settings.videos, silent=True))
        self.codes = built_in_codes("rest", self.settings.model_dump())
