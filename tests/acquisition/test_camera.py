import re
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import psutil
import pytest

from tests.support.commands import wait_for
from tests.support.films import DROP_FRAMES, FRAME_S, flashes, source
from toddlerp.acquisition import lsl
from toddlerp.acquisition.devices.camera import Filming
from toddlerp.hardware_configs.camera import Camera
from toddlerp.recordings.video.camera_files import camera_films, frame_times_s, live_picture
from toddlerp.recordings.video.ffmpeg import brightness, ffmpeg_program


def test_a_killed_camera_leaves_a_film_whose_frames_are_on_the_lsl_clock(tmp_path):
    # FFmpeg itself lights the picture in the first 100 ms of each second of the computer's clock.
    lit = flashes([0], clock="mod(time(0),1)")
    camera = Camera(
        device=source(600, "realtime", lit, DROP_FRAMES),
        microphone="sine=r=8000,arealtime",
        driver="lavfi",
    )
    run_file = tmp_path / "run-01.xdf"
    with closing(Filming(camera, run_file, lsl.now_s)) as filming:
        wait_for(lambda: filming.n_frames > 130)
        picture = wait_for(lambda: live_picture(run_file))
        psutil.Process(filming.pid).kill()
        wait_for(lambda: filming.fault)
    assert picture[:2] + picture[-2:] == b"\xff\xd8\xff\xd9" and live_picture(run_file) is None

    (film,) = camera_films(run_file)
    (stored_s, levels), (film_s, lsl_s) = brightness(film), frame_times_s(film)
    assert film_s[-1] - stored_s[-1] < 1
    np.testing.assert_allclose(stored_s, film_s[: len(stored_s)], atol=0.001)
    assert np.diff(film_s).max() > 1.5 * FRAME_S
    wall_s = lsl_s[: len(stored_s)][levels[:, 0] > 160] + time.time() - lsl.now_s()
    # The median, since a busy machine may make FFmpeg draw a frame after its time.
    assert len(wall_s) > 3 and np.median((wall_s + 0.5) % 1 - 0.5) == pytest.approx(
        0.05, abs=FRAME_S
    )


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux names a camera by a path")
def test_a_missing_camera_names_the_cause_and_leaves_no_file(tmp_path):
    camera = Camera(device=str(tmp_path / "video9"), driver="v4l2")
    with closing(Filming(camera, tmp_path / "run-01.xdf", lsl.now_s)) as filming:
        assert "No such file" in wait_for(lambda: filming.fault)
    assert not list((tmp_path / "video").iterdir())


@pytest.mark.parametrize(
    ("platform", "driver", "name"),
    [("win32", "dshow", "video=Cam 1:audio=Mic"), ("darwin", "avfoundation", "Cam 1:Mic")],
)
def test_each_system_names_its_camera_in_its_own_way(platform, driver, name):
    words = Camera(device="Cam 1", microphone="Mic").ffmpeg_input(platform)
    assert (words[:2], words[-2:]) == (["-f", driver], ["-i", name])


def test_the_installed_ffmpeg_has_this_systems_camera_and_microphone():
    listed = subprocess.check_output([ffmpeg_program(), "-hide_banner", "-devices"], text=True)
    words = Camera(device="0", microphone="default").ffmpeg_input()
    drivers = {words[at + 1] for at, word in enumerate(words) if word == "-f"}
    assert drivers and drivers <= set(re.findall(r"\w+", listed))
