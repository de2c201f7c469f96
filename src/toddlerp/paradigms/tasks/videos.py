"""Tasks that are a video: a clip between blocks, and rest."""

import math
from collections.abc import Mapping, Sequence

from toddlerp.paradigms.frames import BLACK, Picture, Scene, Track
from toddlerp.paradigms.stage import Scenes, Stage
from toddlerp.paradigms.stimuli import names
from toddlerp.paradigms.stimuli.animations import animation_scene, soundtrack
from toddlerp.paradigms.tasks.task import Task


class Playlist:
    """Videos one after another, round and round. They run on the clock, so sound keeps in step."""

    def __init__(
        self, videos: Sequence[str], durations_s: Mapping[str, float], silent: bool
    ) -> None:
        self._videos = [(name, durations_s[name]) for name in videos]
        self._silent = silent
        self.duration_s = sum(duration_s for _, duration_s in self._videos)

    def scene(self, stage: Stage, time_s: float, started_at_s: float = 0.0) -> Scene:
        """``started_at_s`` is where in the playlist this showing began."""
        position_s = time_s % self.duration_s
        for name, duration_s in self._videos:  # noqa: B007
            if position_s < duration_s:
                break
            position_s -= duration_s
        screen_cm = (stage.viewing.width_cm, stage.viewing.height_cm)
        if name in names.ANIMATION_SECONDS:
            scene, sound = animation_scene(name, position_s, screen_cm), soundtrack(name)
        else:
            scene, sound = Scene((Picture(name, *screen_cm, video_s=position_s),), BLACK), name
        began_s = time_s - position_s
        track = Track(sound, round(max(started_at_s - began_s, 0), 3), take=round(began_s, 3))
        return scene if self._silent else scene._replace(track=track)


class Video(Task):
    def __init__(
        self, playlist: Playlist, seconds: float, on_code: int, off_code: int, videos: Sequence[str]
    ) -> None:
        self._playlist, self._seconds, self._videos = playlist, seconds, list(videos)
        self._on_code, self._off_code = on_code, off_code
        self.block_ends = range(1, math.ceil(seconds) + 1)
        self.trial_codes = frozenset({on_code})

    def play(self, stage: Stage, until: int) -> Scenes:
        from_s = time_s = float(self.done)
        origin_s = stage.now_s - from_s
        stage.mark(self._on_code, at_once=True)
        stage.log("video", code=self._on_code, videos=self._videos, from_s=from_s)
        while self.goes_on(stage, until):
            yield self._playlist.scene(stage, time_s, from_s)
            time_s = stage.now_s - origin_s
            self.done = until if time_s >= self._seconds else min(int(time_s), until)
        stage.mark(self._off_code)
        yield Scene()  # a frame for that code, before the next task's own
