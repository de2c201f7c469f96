"""Filming through FFmpeg: a Matroska file, each frame's LSL time, and a live picture."""

import os
import shutil
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from io import BufferedReader
from pathlib import Path
from typing import cast

from toddlerp.files.text import writing
from toddlerp.hardware_configs.camera import Camera
from toddlerp.recordings.video.camera_files import (
    TIMES_HEADER,
    live_picture_file,
    next_film,
    times_file,
    times_row,
)
from toddlerp.recordings.video.ffmpeg import FRAME_LINE, SHOW_FRAMES, ffmpeg_program

_FIRST_FRAME_S, _STALL_S, _EXIT_S = 15.0, 3.0, 5.0
_LIVE_FILTER = "select='isnan(prev_selected_t)+gte(t-prev_selected_t,0.06)',scale='min(480,iw)':-2"
_JPEG_END = b"\xff\xd9"
_NICENESS = 10
# With no look-ahead and short clusters, a kill costs under half a second.
_FILM = (
    *("-c:v", "libx264", "-preset", "ultrafast", "-tune", "zerolatency", "-crf", "28", "-g", "30"),
    *("-pix_fmt", "yuv420p", "-threads", "1", "-fps_mode", "passthrough"),
    *("-enc_time_base:v", "1:1000", "-c:a", "flac", "-ac", "1"),
    *("-cluster_time_limit", "250", "-flush_packets", "1", "-f", "matroska"),
)
_LIVE = (
    *("-c:v", "mjpeg", "-q:v", "7", "-pix_fmt", "yuvj420p", "-threads", "1"),
    *("-fps_mode", "passthrough", "-flush_packets", "1", "-f", "mjpeg", "pipe:1"),
)


class Filming:
    """One film, from its start until `close` or the camera's failure. Nothing is overwritten."""

    def __init__(self, camera: Camera, run_file: Path, now_s: Callable[[], float]) -> None:
        self.film = next_film(run_file)
        self.n_frames = 0
        self._now_s, self._live = now_s, live_picture_file(run_file)
        self._due_s = time.monotonic() + _FIRST_FRAME_S
        self._complaints: deque[str] = deque(maxlen=20)
        source = camera.ffmpeg_input()
        graph = f"[0:v]{SHOW_FRAMES},split[film][all];[all]{_LIVE_FILTER}[live]"
        sound = ["-map", f"{source.count('-i') - 1}:a"] if camera.microphone else []
        command = [ffmpeg_program(), "-hide_banner", "-nostats", "-loglevel", "level+info", "-n"]
        command += [*source, "-filter_complex_threads", "1", "-filter_complex", graph]
        command += ["-map", "[film]", *sound, *_FILM, f"file:{self.film}", "-map", "[live]", *_LIVE]
        with writing(self.film):
            self.film.parent.mkdir(exist_ok=True)
            self._live.parent.mkdir(mode=0o700, exist_ok=True)
            self._times = times_file(self.film).open("w", encoding="ascii", buffering=1)
            self._times.write(TIMES_HEADER)
            # Below the task and the recorder, so that a busy computer drops the camera's frames.
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
            )
        self.pid = self._process.pid
        if sys.platform != "win32":
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self.pid, _NICENESS)
        self._readers = [
            threading.Thread(target=read, daemon=True) for read in (self._log, self._show)
        ]
        for reader in self._readers:
            reader.start()

    @property
    def fault(self) -> str | None:
        """Why nothing is being filmed any longer."""
        if not self._readers[0].is_alive():
            return next(iter(self._complaints), "it stopped")
        return "it sends no pictures" if time.monotonic() > self._due_s else None

    def close(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as keys:
            keys.write(b"q")
        try:
            self._process.wait(_EXIT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        for reader in self._readers:
            reader.join(_EXIT_S)
        shutil.rmtree(self._live.parent, ignore_errors=True)
        with suppress(OSError):
            self._times.close()
            if not self.n_frames:
                times_file(self.film).unlink()
                self.film.unlink(missing_ok=True)

    def _log(self) -> None:
        with cast(BufferedReader, self._process.stderr) as lines:
            for line in lines:
                if frame := FRAME_LINE.search(line):
                    try:
                        self._times.write(times_row(int(frame[1]) / 1e6, self._now_s()))
                    except OSError as error:
                        self._complaints.appendleft(f"the disk refused it: {error.strerror}")
                        return
                    self.n_frames += 1
                    self._due_s = time.monotonic() + _STALL_S
                elif b"[error]" in line or b"[fatal]" in line:
                    text = line.decode(errors="replace").rpartition("] ")[2]
                    self._complaints.append(text.strip().rstrip("."))

    def _show(self) -> None:
        waiting, partial = b"", self._live.with_suffix(".partial")
        with cast(BufferedReader, self._process.stdout) as pictures:
            while more := pictures.read1():
                *whole, waiting = (waiting + more).split(_JPEG_END)
                if whole:
                    with suppress(OSError):  # Windows refuses while the page reads the last one
                        partial.write_bytes(whole[-1] + _JPEG_END)
                        partial.replace(self._live)
