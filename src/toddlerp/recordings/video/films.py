"""A visit's films, and how each one's time maps onto a run's."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError
from toddlerp.files.records import read_record, write_record
from toddlerp.recordings.video.camera_files import (
    VIDEO_FOLDER,
    camera_films,
    frame_times_s,
    times_file,
)
from toddlerp.recordings.video.ffmpeg import brightness
from toddlerp.recordings.video.sync_flash import match_flashes

FILM_SUFFIXES = (".avi", ".m4v", ".mkv", ".mov", ".mp4", ".mpg", ".mts", ".webm", ".wmv")
ALIGNMENTS = "alignment.json"


class Alignment(BaseModel):
    """Moments on both clocks, from the film's first frame to its last."""

    film: str  # its path from the visit's folder
    run: str  # the recording's name
    film_s: list[float]
    run_s: list[float]  # from the run's first EEG sample
    method: str
    doubt: str = ""

    def film_time_s(self, run_s: float) -> float:
        """Before and after the film, its clock is taken to run on."""
        return run_s + float(np.interp(run_s, self.run_s, np.subtract(self.film_s, self.run_s)))


class _Alignments(BaseModel):
    format_version: Literal[1] = 1
    alignments: list[Alignment] = []


@dataclass(frozen=True)
class Films:
    """The films that may show one run: the rig's camera's, and any that the lab has added."""

    run_file: Path

    @property
    def paths(self) -> dict[str, Path]:
        folder, own = self.run_file.parent, camera_films(self.run_file)
        added = [
            path
            for path in sorted([*folder.glob("*"), *(folder / VIDEO_FOLDER).glob("*")])
            if path.suffix.lower() in FILM_SUFFIXES
            and not (path.name.startswith(".") or times_file(path).exists() or path in own)
        ]
        return {path.relative_to(folder).as_posix(): path for path in (*own, *added)}

    def alignment(self, name: str, lsl_origin_s: float) -> Alignment | None:
        """By the flashes if the film has been lined up, else by its frames' own times.

        ``lsl_origin_s`` is when a frame arrives that shows the moment of the run's time 0.
        """
        for stored in self._stored().alignments:
            if (stored.film, stored.run) == (name, self.run_file.name):
                return stored
        if not times_file(film := self.path(name)).exists():
            return None
        film_s, lsl_s = frame_times_s(film)
        return Alignment(
            film=name,
            run=self.run_file.name,
            film_s=film_s.tolist(),
            run_s=(lsl_s - lsl_origin_s).tolist(),
            method="its frames' own times",
        )

    def line_up(self, name: str, shown_s: Floats, first_near_s: float | None = None) -> Alignment:
        """Find the run's sync flashes, ``shown_s``, in a film, and store the result."""
        match = match_flashes(*brightness(self.path(name)), shown_s, first_near_s)
        found = Alignment(
            film=name,
            run=self.run_file.name,
            film_s=match.film_s.tolist(),
            run_s=match.run_s.tolist(),
            method=f"{match.n_flashes} of {len(shown_s)} sync flashes",
            doubt=match.doubt,
        )
        others = [a for a in self._stored().alignments if (a.film, a.run) != (name, found.run)]
        write_record(self._file, _Alignments(alignments=[*others, found]))
        return found

    def path(self, name: str) -> Path:
        if (path := self.paths.get(name)) is None:
            raise UserError(
                f"This visit has no film '{name}'. Put it in its {VIDEO_FOLDER} folder."
            )
        return path

    @property
    def _file(self) -> Path:
        return self.run_file.parent / VIDEO_FOLDER / ALIGNMENTS

    def _stored(self) -> _Alignments:
        return read_record(self._file, _Alignments) or _Alignments()
