"""Opening all of a protocol's stimuli before the visit, so that none can fail during it."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from toddlerp.errors import UserError
from toddlerp.files.text import reading
from toddlerp.paradigms.protocol import Protocol
from toddlerp.paradigms.stimuli import names
from toddlerp.paradigms.task_settings import Media

_PROBE_RATE_HZ = 8000


@dataclass
class Library:
    """What is known of a protocol's stimuli. Built-in ones need no file, and no extra installed."""

    durations_s: dict[str, float] = field(default_factory=lambda: dict(names.ANIMATION_SECONDS))
    video_sizes_px: dict[str, tuple[int, int]] = field(default_factory=dict)
    videos_with_sound: list[str] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)  # SHA-256, by path
    problems: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, protocol: Protocol) -> Self:
        library = cls()
        for name, kind in protocol.media().items():
            if not names.is_built_in(name, kind.value):
                try:
                    library._add(Path(name), kind)
                except UserError as error:
                    library.problems.append(str(error))
                except ModuleNotFoundError as error:
                    raise UserError(
                        f"A protocol with files of its own needs toddlerp's extra 'present' (no "
                        f"module '{error.name}'). Install it."
                    ) from error
        return library

    def _add(self, path: Path, kind: Media) -> None:
        from toddlerp.paradigms.stimuli import ffmpeg, pictures

        if not path.is_file():
            what = f"holds no {kind.value}" if path.is_dir() else "does not exist"
            raise UserError(
                f"{path}, which the protocol names as a {kind.value}, {what}. Correct the name: "
                "a path starts from the protocol's folder."
            )
        self.checksums[str(path)] = checksum(path)
        if kind is Media.PICTURE:
            pictures.open_picture(path)
        elif kind is Media.SOUND:
            ffmpeg.read_sound(path, _PROBE_RATE_HZ)
        else:
            facts = ffmpeg.video_facts(path)
            self.durations_s[str(path)] = facts.duration_s
            self.video_sizes_px[str(path)] = facts.size_px
            self.videos_with_sound += [str(path)] * facts.has_sound


def checksum(path: Path) -> str:
    with reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def uses_drawn_faces(protocol: Protocol) -> bool:
    return any(names.FACE.fullmatch(name) for name in protocol.media())
