"""A lab's own task: finding its class in a file or an installed package. That runs its code."""

import sys
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from random import Random
from types import ModuleType
from typing import Any, Self

from pydantic import TypeAdapter, ValidationError, model_validator

from toddlerp.errors import UserError, did_you_mean, listing
from toddlerp.files.settings import explain
from toddlerp.files.text import read_text
from toddlerp.paradigms.frames import Picture
from toddlerp.paradigms.task_settings import AtLeastOne, Code
from toddlerp.paradigms.tasks.faults import blaming_task
from toddlerp.paradigms.tasks.task import Task
from toddlerp.recordings.code_meanings import Meaning
from toddlerp.settings_model import Name, Section

ENTRY_POINT_GROUP = "toddlerp.tasks"
_MOST_MB = 1


class OutsideTask(Section):
    """A protocol's [tasks.NAME]. Validating this table loads nothing."""

    file: Name | None = None
    entry_point: Name | None = None
    settings: dict[str, Any] = {}  # noqa: RUF012

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if bool(self.file) == bool(self.entry_point):
            raise ValueError("give either file or entry_point")
        return self

    def own_settings(self, name: str) -> Section:
        """The settings, in the task's own model."""
        model = self._task_class(name).Settings
        with blaming_task(name):
            try:
                return model.model_validate(self.settings)
            except ValidationError as error:
                mistake = explain(error, model)
        raise UserError(f"Under [tasks.{name}.settings] in the protocol: {mistake}")

    def planned(self, name: str, random: Random) -> Task:
        kind, settings = self._task_class(name), self.own_settings(name)
        with blaming_task(name):
            task = kind(settings, random)
        for key, shape, wanted in (
            ("n_trials", AtLeastOne, "a whole number from 1 to 10,000"),
            ("codes", dict[Code, Meaning], "a dict of a Meaning a code, without 0 and 245 to 255"),
            ("pictures", list[Picture], "a list of Picture"),
        ):
            try:
                setattr(task, key, TypeAdapter(shape).validate_python(getattr(task, key)))
            except ValidationError:
                raise UserError(f"The task '{name}' must set self.{key} to {wanted}.") from None
        return task

    def _task_class(self, name: str) -> type[Task]:
        if self.file:
            return _class_in_file(
                name, Path(self.file), read_text(Path(self.file), _MOST_MB).content
            )
        installed = entry_points(group=ENTRY_POINT_GROUP)
        if (wanted := str(self.entry_point)) not in installed.names:
            raise UserError(
                f"No installed package has the task '{wanted}'."
                f"{did_you_mean(wanted, installed.names)} Installed tasks: "
                f"{listing(sorted(installed.names))}. Install its package beside toddlerp."
            )
        with blaming_task(name):
            found = installed[wanted].load()
        if not (isinstance(found, type) and issubclass(found, Task)):
            raise UserError(f"The entry point '{wanted}' must name a subclass of Task.")
        return found


@cache
def _class_in_file(name: str, path: Path, source: str) -> type[Task]:
    module = ModuleType(f"toddlerp_task_{abs(hash((path, source)))}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # pydantic looks up a model's annotations there
    with blaming_task(name):
        exec(compile(source, path, "exec"), vars(module))
    own = [
        each
        for each in vars(module).values()
        if isinstance(each, type) and issubclass(each, Task) and each.__module__ == module.__name__
    ]
    if len(leaves := [each for each in own if not each.__subclasses__()]) != 1:
        found = listing(each.__name__ for each in leaves)
        raise UserError(f"{path} must define one subclass of Task. It has: {found}.")
    return leaves[0]
