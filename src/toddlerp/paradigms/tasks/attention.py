"""Winning the child's look: the fixation picture, and attention getters."""

import math

from toddlerp.paradigms.frames import Picture, Scene
from toddlerp.paradigms.stage import Attempt, Scenes, Stage
from toddlerp.recordings import codes


def await_look(stage: Stage, blank: Scene) -> Attempt:
    """Show a fixation picture until the child has kept looking at it. False if interrupted.

    After True, the child is looking on this very frame, so the caller's next scene is the stimulus.
    """
    settings, getter = stage.protocol.fixation, stage.protocol.attention_getter
    while not stage.interrupted:
        picture = Picture(
            stage.random.choice(settings.pictures), settings.size_cm, settings.size_cm
        )
        stage.mark(codes.FIXATION_ON)
        stage.log("fixation", picture=picture.name)
        patience = len(stage.frames(getter.after_ms)) if getter.automatic else math.inf
        looked = yield from _fixate(stage, blank._replace(pictures=(picture,)), patience)
        stage.mark(codes.FIXATION_OFF)
        if looked:
            return True
        if not stage.interrupted:
            yield from attention_getter(stage, blank, by="timer")
    return False


def _fixate(stage: Stage, scene: Scene, patience_frames: float) -> Attempt:
    """The wait starts again with each new look, but not when samples are merely late."""
    wait_ms = stage.protocol.fixation.wait_ms
    most_frames = stage.most_frames(wait_ms[1])
    frames_away = frames_to_wait = frames_waited = 0
    since_s: float | None = None
    while frames_away < patience_frames and not stage.interrupted:
        if not stage.look.at_fixation:
            frames_away += 1
        elif stage.look.since_s != since_s:
            since_s = stage.look.since_s
            frames_to_wait, frames_waited = len(stage.frames(*wait_ms)), 0
        elif frames_to_wait <= 0 and not (stage.look.is_fading and frames_waited < most_frames):
            return True
        frames_to_wait, frames_waited = frames_to_wait - 1, frames_waited + 1
        yield scene
    return False


def blank_between(stage: Stage, blank: Scene, range_ms: tuple[float, float]) -> Scenes:
    """While a look fades, the blank lasts as long as its range allows, in case the child left."""
    n_drawn = len(stage.frames(*range_ms))
    for frame in range(max(stage.most_frames(range_ms[1]), n_drawn)):
        if frame >= n_drawn and not stage.look.is_fading:
            return
        yield blank


def attention_getter(stage: Stage, blank: Scene, by: str) -> Scenes:
    """A picture that swells, wiggles and shrinks back to the centre, with a sound."""
    settings = stage.protocol.attention_getter
    name, sound = stage.random.choice(settings.pictures), stage.random.choice(settings.sounds)
    stage.mark(codes.ATTENTION_PICTURE)
    stage.play(sound, codes.ATTENTION_SOUND)
    stage.log("attention_getter", picture=name, sound=sound, by=by)
    frames = stage.frames(settings.duration_ms)
    for frame in frames:
        progress = (frame + 1) / (len(frames) + 1)
        side_cm = settings.size_cm * (0.25 + 0.75 * math.sin(math.pi * progress))
        picture = Picture(name, side_cm, side_cm, 25 * math.sin(6 * math.pi * progress))
        yield blank._replace(pictures=(picture,))
