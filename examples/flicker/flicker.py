"""Steady-state flicker, shown only while the child looks.

Flicker can cause seizures in a photosensitive child. Read README.md before you use it.
"""

from pydantic import Field

from toddlerp import UserError
from toddlerp.task import Code, Meaning, Picture, Pictures, Scene, Task, TaskSettings


class Flicker(Task):
    class Settings(TaskSettings):
        frequency_hz: float = Field(6, gt=0)
        seconds: float = Field(4.5, gt=0, le=30)  # of a trial, unless the child looks away
        trials: int = Field(12, ge=1)
        pictures: Pictures = ("checkerboard 8x8",)
        size_cm: float = Field(12, gt=0)
        codes: tuple[Code, Code, Code] = (500, 501, 502)  # the first flash, the others, the end

    def plan(self, random):
        settings, (first, later, end) = self.settings, self.settings.codes
        self.n_trials = settings.trials
        self.pictures = [Picture(name, *[settings.size_cm] * 2) for name in settings.pictures]
        self.codes = {
            first: Meaning(
                "flicker_on", f"Flicker at {settings.frequency_hz:g} Hz began", "picture"
            ),
            later: Meaning("flash", "The flickering picture came on again", "picture"),
            end: Meaning("flicker_off", "The flicker ended", "offset"),
        }

    def check(self, viewing):
        n_frames = viewing.refresh_hz / self.settings.frequency_hz
        if round(n_frames) < 2 or abs(n_frames / round(n_frames) - 1) > 0.005:
            raise UserError(
                f"A {viewing.refresh_hz:.4g} Hz screen cannot flicker at "
                f"{self.settings.frequency_hz:g} Hz, since a cycle needs two or more whole frames. "
                f"Try {viewing.refresh_hz / max(round(n_frames), 2):.4g} Hz."
            )

    def trial(self, stage, number):
        settings, (first, later, end) = self.settings, self.settings.codes
        picture = self.pictures[number % len(self.pictures)]
        n_frames = round(stage.viewing.refresh_hz / settings.frequency_hz)
        for cycle in range(max(round(settings.seconds * settings.frequency_hz), 1)):
            if cycle and (stage.interrupted or not stage.look.at_screen):
                break
            stage.start_stimulus(later if cycle else first, picture=picture.name)
            for frame in range(n_frames):
                yield Scene([picture] if frame < n_frames // 2 else [])
        stage.end_stimulus(end)
        for _ in stage.frames(800, 1200):
            yield Scene()
