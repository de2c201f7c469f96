"""study.toml: what is chosen once for all of a study's visits."""

from pathlib import Path
from typing import Self

from pydantic import StrictBool

from toddlerp.files.built_in import built_in_names
from toddlerp.files.settings import load_settings
from toddlerp.settings_model import Name, SettingsFile

FILE_NAME = "study.toml"
PRACTICE = ".practice"  # no analysis looks inside a folder whose name starts with a dot


class Study(SettingsFile):
    """Each of the three settings is a built-in name, or a path from the study's folder."""

    rig: Name | None = None
    protocol: Name | None = None  # None if another program presents
    analysis: Name | None = None  # None for the protocol's own
    site: Name | None = None
    show_conditions: StrictBool = False

    @classmethod
    def of(cls, study: Path) -> Self:
        path = study / FILE_NAME
        return load_settings(cls, path) if path.is_file() else cls()

    @property
    def is_complete(self) -> bool:
        return bool(self.rig and (self.protocol or self.analysis))

    def located(self, kind: str, study: Path) -> str | None:
        """The rig, protocol or analysis, in the form that the commands take."""
        name: str | None = getattr(self, kind)
        is_file = name and name not in built_in_names(kind)
        return str(study / name.replace("\\", "/")) if name and is_file else name


def study_of(visit: Path) -> Path | None:
    """The nearest folder with a study.toml, from a visit's own up to that of a practice's study."""
    folder = visit.resolve()
    return next((p for p in (folder, *folder.parents[:3]) if (p / FILE_NAME).is_file()), None)
