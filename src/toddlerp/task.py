"""What a lab's own task is written with. All of these names are public: see docs/tasks.md."""

from toddlerp.paradigms.frames import Picture, Scene
from toddlerp.paradigms.stage import Stage, Viewing
from toddlerp.paradigms.task_settings import Code, Pictures, Sounds
from toddlerp.paradigms.tasks.task import Task
from toddlerp.recordings.code_meanings import Meaning
from toddlerp.settings_model import Section as TaskSettings

__all__ = [
    "Code",
    "Meaning",
    "Picture",
    "Pictures",
    "Scene",
    "Sounds",
    "Stage",
    "Task",
    "TaskSettings",
    "Viewing",
]
