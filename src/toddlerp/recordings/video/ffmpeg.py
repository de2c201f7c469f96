"""Finding FFmpeg, and reading films with it."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.errors import UserError

# FFmpeg's `showinfo` filter logs each frame. Its pts_time has too few digits for a long film.
SHOW_FRAMES = "settb=1/1000000,showinfo=checksum=0"
FRAME_LINE = re.compile(rb"showinfo.* n: *\d+ pts: *(-?\d+) ")
_GRID = (8, 6)
_CLIP_WIDTH_PX = 640
_LEAD_S = 2.0  # read before a clip, for the frame that is showing when it starts


def ffmpeg_program() -> str:
    """The FFmpeg that comes with the `present` extra, or else the computer's own."""
    try:
        import imageio_ffmpeg

        return str(imageio_ffmpeg.get_ffmpeg_exe())
    except (ImportError, RuntimeError):
        if found := shutil.which("ffmpeg"):
            return found
    raise UserError("Video needs FFmpeg. Install it with: pip install imageio-ffmpeg")


def brightness(path: Path) -> tuple[Floats, Floats]:
    """Each frame's time in the film, and its grey levels in a coarse grid: (frames, cells)."""
    shrink = f"scale={_GRID[0]}:{_GRID[1]}:flags=area,format=gray,{SHOW_FRAMES}"
    done = _read(path, 0, "-an", "-vf", shrink, "-fps_mode", "passthrough", "-f", "rawvideo", "-")
    times_s = np.array([int(pts) for pts in FRAME_LINE.findall(done.stderr)]) / 1e6
    n_cells = _GRID[0] * _GRID[1]
    if (n_frames := min(len(times_s), len(done.stdout) // n_cells)) < 2:
        raise _unreadable(path)
    levels = np.frombuffer(done.stdout, np.uint8, n_frames * n_cells).reshape(n_frames, n_cells)
    return times_s[:n_frames], levels.astype(np.float32)


def clip(path: Path, from_s: float, length_s: float) -> bytes:
    """A stretch of any film, with its sound, as an MP4 that every browser plays.

    Its time 0 is the film's ``from_s``. Frames keep their times, so dropped ones shift nothing.
    """
    seek_s = max(from_s - _LEAD_S, 0)
    shift = f"setpts=PTS-({from_s - seek_s:.6f})/TB"
    # At 60 Hz no frame moves by over 8 ms. Repeats cost the encoder little.
    picture = f"scale='min({_CLIP_WIDTH_PX},trunc(iw/2)*2)':-2,{shift},fps=60:start_time=0"
    with tempfile.TemporaryDirectory(prefix="toddlerp-") as folder:
        made = Path(folder) / "clip.mp4"
        done = _read(
            path,
            seek_s,
            *("-t", f"{length_s:.3f}", "-vf", picture, "-af", f"a{shift},aresample=first_pts=0"),
            *("-c:v", "libx264", "-preset", "ultrafast", "-pix_fmt", "yuv420p", "-g", "30"),
            *("-c:a", "aac", "-map_metadata", "-1", "-movflags", "+faststart", f"file:{made}"),
        )
        if done.returncode or not made.is_file():
            raise _unreadable(path)
        return made.read_bytes()


def _read(path: Path, from_s: float, *output: str) -> "subprocess.CompletedProcess[bytes]":
    # A playlist named like a film could otherwise make FFmpeg fetch from the network.
    seek = ["-ss", f"{from_s:.6f}"] if from_s else []
    source = ["-protocol_whitelist", "file", *seek, "-i", f"file:{path}"]
    return subprocess.run(
        [ffmpeg_program(), "-nostdin", "-hide_banner", "-nostats", *source, *output],
        stdin=subprocess.DEVNULL,
        capture_output=True,
    )


def _unreadable(path: Path) -> UserError:
    return UserError(
        f"The film {path.name} cannot be read. Check that it was copied in full, or save it as MP4."
    )
