"""The real window and the real speaker, judged by the pixels and the samples that come out."""

import json
import subprocess
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image

from tests.support.builders import write
from tests.support.virtual_screen import VirtualScreen, protocol
from toddlerp.paradigms.frames import BLACK, GREY, Picture, Scene
from toddlerp.paradigms.stimuli.animations import animation_scene

SUPPORT = Path(__file__).parents[1] / "support"
PX_PER_CM = 40  # 1080 pixels on 27 cm


def onsets(name):
    shown = VirtualScreen(protocol(name)).run(60).shown
    return {str(frame.code): frame.scene for _, frame in shown if frame.starts_stimulus}


def drawn_part(pixels):
    rows, columns = np.nonzero((np.abs(pixels - pixels[0, 0]) > 8).any(axis=2))
    assert (rows.min() + rows.max(), columns.min() + columns.max()) == pytest.approx(
        (1079, 1919), abs=8
    )
    return pixels[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]


def test_each_stimulus_has_its_size_and_orientation_and_a_video_plays(commands, display, tmp_path):
    video = str(tmp_path / "clip.mp4")
    writer = imageio_ffmpeg.write_frames(video, (320, 240), fps=25)
    writer.send(None)
    for number in range(75):  # red above blue, and after two seconds green above blue
        colours = [(0, 255, 0) if number >= 50 else (255, 0, 0), (0, 0, 255)]
        writer.send(np.repeat(np.array(colours, np.uint8), 320 * 120, axis=0))
    writer.close()
    scenes = onsets("fasterp") | onsets("vep") | onsets("faces")
    scenes = {
        code: scenes[code] for code in ("310", "311", "320", "330", "340", "350", "351", "352")
    }
    scenes["321"] = Scene((scenes["320"].pictures[0]._replace(rotation_deg=180),))
    scenes |= {f"video {s}": Scene((Picture(video, 48, 27, video_s=s),), BLACK) for s in (2.5, 0.5)}
    scenes["cartoon"] = animation_scene("cartoon 1", 2, (48, 27))
    write(tmp_path / "scenes.json", json.dumps({name: scene[:2] for name, scene in scenes.items()}))
    commands.python(SUPPORT / "show_scenes.py", tmp_path, DISPLAY=display).finish()
    shots = {name: np.asarray(Image.open(tmp_path / f"{name}.png"), dtype=int) for name in scenes}

    sizes_cm = {
        "310": (21.8, 17),
        "330": (17, 17),
        "340": (24, 32),
        "350": (21.8, 17),
        "352": (21.8, 17),
    }
    for code, size_cm in sizes_cm.items():
        assert np.divide(drawn_part(shots[code]).shape[:2], PX_PER_CM) == pytest.approx(
            size_cm, abs=0.1
        )
        assert tuple(shots[code][0, 0]) == ((255, 255, 255) if code >= "350" else GREY)
    assert max(drawn_part(shots["320"]).shape) / PX_PER_CM == pytest.approx(17, abs=0.1)
    for upright, inverted in (("310", "311"), ("320", "321"), ("350", "351")):
        assert np.abs(shots[upright] - shots[inverted][::-1, ::-1]).mean() < 0.1
        assert np.abs(shots[upright] - shots[inverted]).mean() > 1
    face = drawn_part(shots["310"])
    assert face[60, 340].sum() < face[-60, 340].sum() / 2  # hair above, chin below
    row = drawn_part(shots["340"])[20, :, 0]
    assert set(row) == {0, 255} and set(np.diff(np.flatnonzero(np.diff(row)))) == {PX_PER_CM}
    for name, top in (("video 0.5", (255, 0, 0)), ("video 2.5", (0, 255, 0))):
        assert drawn_part(shots[name]).shape[:2] == (1080, 1440)
        np.testing.assert_allclose(shots[name][[200, 900], 960], [top, (0, 0, 255)], atol=20)
    assert len(np.unique(shots["cartoon"][::20, ::20].reshape(-1, 3), axis=0)) > 20


def test_tones_leave_the_speaker_when_their_markers_say(commands, sound_server, tmp_path):
    listen = [
        "parec",
        f"--server={sound_server}",
        "--device=null.monitor",
        "--channels=1",
        "--rate=44100",
    ]
    with (
        (tmp_path / "heard").open("wb") as file,
        subprocess.Popen([*listen, "--format=s16le", "--latency-msec=20"], stdout=file) as ear,
    ):
        printed = commands.python(SUPPORT / "play_tones.py", PULSE_SERVER=sound_server).finish()
        ear.terminate()
    stamps_s, codes = np.transpose(json.loads(printed.splitlines()[-1]))
    heard = np.frombuffer((tmp_path / "heard").read_bytes(), "<i2")
    loud = np.flatnonzero(np.abs(heard) > 500)
    starts = loud[np.diff(loud, prepend=-1e9) > 6000]
    starts = starts[np.diff(starts, prepend=-1e9) > 8000]
    pitches_hz = [
        10 * np.abs(np.fft.rfft(heard[start : start + 4410])).argmax() for start in starts
    ]
    assert pitches_hz == pytest.approx([{400: 500, 401: 750}[code] for code in codes], abs=20)
    # The median, since a busy computer can starve this software speaker now and then.
    assert np.median(np.abs(np.diff(starts) / 44100 - np.diff(stamps_s))) < 0.002
