"""Films from FFmpeg's generated sources, with flashes at known times."""

import subprocess

from toddlerp.recordings.video.ffmpeg import ffmpeg_program

FRAME_S = 1 / 30
# One frame in nine, and two whole seconds.
DROP_FRAMES = "select='gte(random(0),1/9)*not(between(t,700,702))'"


def flashes(onsets_s, clock="t"):
    """A filter that lights one corner for 100 ms at each onset, as a mirror would."""
    lit = "+".join(f"gte({clock},{s:.4f})*lt({clock},{s + 0.1:.4f})" for s in onsets_s) or "0"
    return f"drawbox=0:0:iw/2:ih/2:white:fill:enable='{lit}'"


def source(seconds, *filters, rate="30"):
    return ",".join([f"color=0x404040:s=32x24:r={rate}:d={seconds}", *filters])


def write_film(path, graph, *options):
    path.parent.mkdir(parents=True, exist_ok=True)
    command = [ffmpeg_program(), "-loglevel", "error", "-f", "lavfi", "-i", graph, *options]
    command += ["-fps_mode", "passthrough", "-enc_time_base:v", "1:1000", "-threads", "1"]
    subprocess.run([*command, "-preset", "ultrafast", "-pix_fmt", "yuv420p", path], check=True)
    return path
