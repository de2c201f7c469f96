"""Decoding a lab's videos and sounds, with the FFmpeg that comes with PsychoPy.

PsychoPy's MovieStim has drawn black in some releases, and keeps a clock of its own. Here the
task's clock chooses the frame, and the soundtrack goes through the same speaker as the rest.
"""

import queue
import subprocess
import threading
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import imageio_ffmpeg
import numpy as np
from numpy.typing import NDArray

from toddlerp.errors import UserError

_FRAMES_PER_S = 30
_WIDEST_PX = 1280
_FRAMES_AHEAD = 8


class VideoFacts(NamedTuple):
    size_px: tuple[int, int]  # as decoded
    duration_s: float
    has_sound: bool


def _start(path: Path, from_s: float, *output: str) -> "subprocess.Popen[bytes]":
    # A playlist named like a video could otherwise make FFmpeg fetch from the network.
    source = ["-protocol_whitelist", "file", "-ss", f"{from_s:.3f}", "-i", f"file:{path}"]
    return subprocess.Popen(
        [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-loglevel", "quiet", *source, *output, "-"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
    )


def read_sound(path: Path, rate_hz: int) -> NDArray[np.int16]:
    """(samples, 2), from a sound file or a video."""
    decoded, _ = _start(
        path, 0, "-vn", "-ac", "2", "-ar", str(rate_hz), "-f", "s16le"
    ).communicate()
    if not decoded:
        raise UserError(f"The sound {path} cannot be read. Save it again as WAV or MP3.")
    return np.frombuffer(decoded, "<i2").reshape(-1, 2)


def video_facts(path: Path) -> VideoFacts:
    """Both ends are decoded, so a file that was cut short is found before the visit."""
    unreadable = UserError(f"The video {path} cannot be read to its end. Save it again as MP4.")
    try:
        frames = imageio_ffmpeg.read_frames(path, input_params=["-protocol_whitelist", "file"])
        facts = next(frames)
        frames.close()
    except (OSError, RuntimeError, ValueError, IndexError, StopIteration) as error:
        raise unreadable from error
    duration_s = float(facts["duration"])
    ending = _start(path, max(duration_s - 2, 0), "-frames:v", "1", "-s", "8x8", "-f", "rawvideo")
    if not ending.communicate()[0] or not duration_s > 0:
        raise unreadable
    width_px, height_px = facts["size"]
    scale = min(_WIDEST_PX / max(width_px, height_px), 1)
    size_px = (round(width_px * scale), round(height_px * scale))
    return VideoFacts(size_px, duration_s, "audio_codec" in facts)


class VideoReader:
    """Decodes a little ahead, in a thread, so that drawing never waits."""

    def __init__(self, path: Path, size_px: tuple[int, int], from_s: float) -> None:
        self.path = path
        self.position_s = from_s  # of the next frame
        self._frames: queue.Queue[bytes] = queue.Queue(_FRAMES_AHEAD)
        self._closed = threading.Event()
        threading.Thread(target=self._decode, args=(size_px, from_s), daemon=True).start()

    def newest_frame(self, at_s: float) -> bytes | None:
        """The RGB bytes of the last frame that has come due since the last call."""
        frame = None
        while self.position_s <= at_s and not self._frames.empty():
            frame = self._frames.get()
            self.position_s += 1 / _FRAMES_PER_S
        return frame

    def close(self) -> None:
        self._closed.set()

    def _decode(self, size_px: tuple[int, int], from_s: float) -> None:
        filters = f"fps={_FRAMES_PER_S},scale={size_px[0]}:{size_px[1]},vflip"  # OpenGL's way up
        n_bytes = 3 * size_px[0] * size_px[1]
        output = ["-an", "-vf", filters, "-pix_fmt", "rgb24", "-f", "rawvideo"]
        with _start(self.path, from_s, *output) as process:
            assert process.stdout
            frame = process.stdout.read(n_bytes)
            while len(frame) == n_bytes and not self._closed.is_set():
                with suppress(queue.Full):
                    self._frames.put(frame, timeout=0.1)
                    frame = process.stdout.read(n_bytes)
            process.kill()
