"""Keeping a task's mistakes from the rest of a visit, and saying where in its code they are."""

import inspect
import math
import sysconfig
import traceback
from collections.abc import Collection, Generator, Iterator
from contextlib import contextmanager
from pathlib import Path

from toddlerp.errors import UserError, cause_of
from toddlerp.paradigms.frames import Scene
from toddlerp.paradigms.stage import Scenes, Stage
from toddlerp.paradigms.tasks.task import Task

_OURS = Path(__file__).parents[2]
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))


@contextmanager
def blaming_task(name: str) -> Iterator[None]:
    """Turn whatever a task's code raises into a message with its file and line."""
    try:
        yield
    except UserError as error:
        raise UserError(f"The task '{name}': {error}") from error
    except (Exception, SystemExit) as error:
        raise UserError(f"The task '{name}' failed {_where(error)}. Correct its code.") from error


def guarded(name: str, task: Task, stage: Stage, until: int, pictures: Collection[str]) -> Scenes:
    """Play a task. If it raises, or gives what cannot be drawn, its step ends there."""
    stage.codes, n_done, checked = task.codes, task.done, None
    try:
        scenes = task.play(stage, until)
        for scene in scenes:
            if scene is not checked and (mistake := _mistake_in(scene, pictures)):
                if isinstance(scenes, Generator):
                    scenes.throw(ValueError(mistake))  # so that the traceback has the task's line
                raise ValueError(mistake)
            yield (checked := scene)
        if checked is None and task.done == n_done and task.goes_on(stage, until):
            raise ValueError("it gave no scene and did no trial")
    except (Exception, SystemExit) as error:
        text = f"The task '{name}' failed {_where(error, task)}. Its step has ended."
        stage.log("task_error", text=f"{text} The recording goes on.", left=until - task.done)
        task.done = until
        # Or an analysis would take all that follows for part of the stimulus.
        for code in (code for code, meaning in task.codes.items() if meaning.marks == "offset"):
            stage.end_stimulus(code)
            yield Scene()
        yield Scene()
    finally:
        stage.codes = None


def _mistake_in(scene: object, pictures: Collection[str]) -> str | None:
    if not isinstance(scene, Scene):
        return f"it gave {scene!r} where a Scene belongs"
    try:
        for picture in scene.pictures:
            if picture.name not in pictures:
                return f"the picture '{picture.name}' is not in its settings or in self.pictures"
        red, green, blue = scene.background
        if math.isfinite(sum((sum(each[1:7]) for each in scene.pictures), red + green + blue)):
            return None
    except (AttributeError, TypeError, ValueError):
        pass
    return "a Scene needs a list of Picture, with finite numbers, and a background of three levels"


def _where(error: BaseException, task: Task | None = None) -> str:
    """The last line that ran in the task's own file, and what went wrong there."""
    cause = f"({type(error).__name__}: {cause_of(error)})"
    if isinstance(error, SyntaxError):
        return f"in {error.filename}, line {error.lineno} ({error.msg})"
    frames = traceback.extract_tb(error.__traceback__)
    if task is None:
        home = next((frame.filename for frame in frames if _is_outside(frame.filename)), None)
    else:
        home = inspect.getfile(type(task))
    if own := [frame for frame in frames if frame.filename == home]:
        return f"in {home}, line {own[-1].lineno} {cause}"
    return f"in {home} {cause}" if home else cause


def _is_outside(filename: str) -> bool:
    path = Path(filename)
    is_standard = path.is_relative_to(_STANDARD_LIBRARY) and "site-packages" not in path.parts
    return not (filename.startswith("<") or path.is_relative_to(_OURS) or is_standard)
