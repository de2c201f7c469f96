"""What the rig's camera leaves in a visit's folder: films, and when each frame arrived."""

import hashlib
import re
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError
from toddlerp.files.text import reading

VIDEO_FOLDER = "video"  # apart, so that a lab can guard it or leave it out of a copy
TIMES_HEADER = "film_s\tlsl_s\tformat_version\n"
_ROW = re.compile(rb"^(-?\d+\.\d+)\t(\d+\.\d+)\t1\r?$", re.MULTILINE)
_ENVELOPE_S = 10.0  # some frame comes promptly in this time, and the clocks drift by under 2 ms
_LIVE_S = 1.0


def camera_films(run_file: Path) -> list[Path]:
    """A run's films in order. A camera that was lost and found again leaves several."""
    return sorted((run_file.parent / VIDEO_FOLDER).glob(f"{run_file.stem}_camera-*.mkv"))


def next_film(run_file: Path) -> Path:
    taken = [film.stem.rpartition("-")[2] for film in camera_films(run_file)]
    number = max((int(text) for text in taken if text.isdecimal()), default=0) + 1
    return run_file.parent / VIDEO_FOLDER / f"{run_file.stem}_camera-{number:02d}.mkv"


def withdraw_films(run_file: Path) -> None:
    """For a run in which no EEG was recorded, and whose number the next run takes."""
    with suppress(OSError):
        for film in camera_films(run_file):
            times_file(film).unlink(missing_ok=True)
            film.unlink()
        (run_file.parent / VIDEO_FOLDER).rmdir()


def times_file(film: Path) -> Path:
    return film.with_suffix(".times")


def times_row(film_s: float, lsl_s: float) -> str:
    return f"{film_s:.6f}\t{lsl_s:.6f}\t1\n"


def frame_times_s(film: Path) -> tuple[Floats, Floats]:
    """Each frame's time in the film, and on the LSL clock.

    A frame can only arrive late, so the camera's own spacing is laid along the earliest arrivals.
    """
    with reading(path := times_file(film)):
        rows = _ROW.findall(path.read_bytes())
    if len(rows) < 2:
        raise UserError(f"{path.name} has no frames' times. Line the film up by the sync flash.")
    film_s, arrived_s = np.array(rows, dtype=float).T
    lag_s = arrived_s - film_s
    n_blocks = max(min(int(np.ptp(film_s) / _ENVELOPE_S), len(rows)), 1)
    blocks = np.array_split(np.arange(len(rows)), n_blocks)
    earliest = [block[np.argmin(lag_s[block])] for block in blocks]
    return film_s, film_s + np.interp(film_s, film_s[earliest], lag_s[earliest])


def live_picture_file(run_file: Path) -> Path:
    """Off the study's disk, which the EEG needs, in a folder that the camera makes private."""
    name = hashlib.sha256(bytes(run_file.resolve())).hexdigest()[:16]
    return Path(tempfile.gettempdir()) / f"toddlerp-camera-{name}" / "live.jpg"


def live_picture(run_file: Path) -> bytes | None:
    """What the camera sees now, as a JPEG. A frozen picture must never pass for a live one."""
    path = live_picture_file(run_file)
    with suppress(OSError):
        if time.time() - path.stat().st_mtime < _LIVE_S:
            return path.read_bytes()
    return None
