"""Lining up 26 minutes of generated film, with dropped frames, whose writer was killed."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tests.support.commands import wait_for
from tests.support.films import DROP_FRAMES, flashes, source
from toddlerp.recordings.video.ffmpeg import brightness, clip, ffmpeg_program
from toddlerp.recordings.video.films import Films
from toddlerp.recordings.video.sync_flash import find_flashes

SYNCS_S, CHECKS_S = np.array([8.21, 1530.77]), np.array([60.0, 1500.0])


def film_s(run_s):
    """The film starts 13.37 s early, on a clock that gains 200 ms in the visit."""
    return (run_s + 13.37) * 1.00013


def main():
    with tempfile.TemporaryDirectory() as scratch:
        film, log = Path(scratch, "film.mkv"), Path(scratch, "progress.txt")
        graph = source(36_000, flashes(film_s(np.r_[SYNCS_S, CHECKS_S])), DROP_FRAMES)
        command = [ffmpeg_program(), "-loglevel", "error", "-progress", log, "-f", "lavfi"]
        command += ["-i", graph, "-fps_mode", "passthrough", "-enc_time_base:v", "1:1000"]
        with subprocess.Popen([*command, "-preset", "ultrafast", "-threads", "1", film]) as writer:

            def written_s():
                words = log.read_text("ascii").split() if log.exists() else []
                times = [word[12:] for word in words if word.startswith("out_time_us=")]
                return max((int(text) / 1e6 for text in times if text.isdecimal()), default=0)

            # Its buffer holds minutes of so small a picture.
            wait_for(lambda: written_s() > 2400)
            writer.kill()
        found = Films(Path(scratch, "run-01.xdf")).line_up("film.mkv", SYNCS_S)
        print(f"lined up by {found.method}; a frame is 33 ms")
        for run_s in CHECKS_S:
            Path(scratch, "clip.mp4").write_bytes(clip(film, found.film_time_s(run_s - 1), 2))
            (played_s,) = find_flashes(*brightness(Path(scratch, "clip.mp4")))[0]
            off_s = found.film_time_s(run_s) - film_s(run_s)
            print(
                f"minute {run_s / 60:g}: off by {1000 * off_s:+.0f} ms, "
                f"and by {1000 * (played_s - 1):+.0f} ms in the clip that review plays"
            )


if __name__ == "__main__":
    main()
