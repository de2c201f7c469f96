"""The study's folder, as the console may use it."""

from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from toddlerp.errors import UserError
from toddlerp.files.built_in import built_in_names
from toddlerp.recordings.study.settings import PRACTICE
from toddlerp.recordings.visit_folder import VisitFolder

_OWN = ".console"  # no analysis looks inside a folder whose name starts with a dot


@dataclass(frozen=True)
class StudyFolder:
    path: Path  # whole

    @property
    def own(self) -> Path:
        """Where the console keeps what it can make again. None of it is data."""
        return self.path / _OWN

    def root(self, practice: bool) -> Path:
        """The folder that has the sub-ID folders, and their participants.tsv."""
        return self.path / PRACTICE if practice else self.path

    def visit(self, subject: str, session: str, practice: bool = False) -> VisitFolder:
        return VisitFolder.in_study(self.root(practice), subject, session)

    def file(self, relative: str) -> Path:
        """A file of the study. Refuses any other, however it is reached."""
        refusal = UserError(f"The study has no file '{relative}'.")
        # Before the disk is asked: Windows would contact the computer that a path names.
        if PureWindowsPath(relative).anchor or ".." in PureWindowsPath(relative).parts:
            raise refusal
        try:
            path = (self.path / relative).resolve()
            if path.is_relative_to(self.path) and path.is_file():
                return path
        except (OSError, ValueError) as error:
            raise refusal from error
        raise refusal

    @property
    def analyses(self) -> list[str]:
        """What a page may offer for recordings that carry no analysis."""
        return [
            *sorted(path.name for path in self.path.glob("*.toml")),
            *built_in_names("analysis"),
        ]

    def analysis(self, name: str) -> str | Path | None:
        """One of `analyses`, as `load_analysis` takes it. None if no name is given."""
        if name.endswith(".toml"):
            return self.file(name)
        if name and name not in built_in_names("analysis"):
            raise UserError(f"There is no analysis '{name}'. Choose one from the list.")
        return name or None

    def link(self, path: Path) -> str:
        """What `file` takes, and what follows /files/ in the file's address."""
        return path.relative_to(self.path).as_posix()
