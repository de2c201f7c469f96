"""A visit with a camera, whose picture FFmpeg generates."""

import numpy as np
import psutil
import pytest

import toddlerp
from tests.support.builders import stream_name, write, write_rig
from tests.support.commands import fetch, wait_for
from tests.support.films import source
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.video.camera_files import camera_films, frame_times_s
from toddlerp.recordings.video.ffmpeg import brightness


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_camera_costs_no_eeg_and_no_film_is_shared(tmp_path):
    name = stream_name()
    rest = f"""[gaze]\nsource = "tobii"\nstream = "{name}-Gaze"
        [screen]\nwidth_cm = 53\nheight_cm = 30
        [camera]\ndriver = "lavfi"\ndevice = "{source(600, "realtime")}"
    """
    rig, study = write_rig(tmp_path, name, "simulated = true", rest), tmp_path / "study"
    run_file = study / "sub-7/ses-1/run-01.xdf"
    options = {"subject": "7", "session": "1", "age_months": 36, "port": 0, "prepare": False}
    with toddlerp.start_visit(study, rig=rig, protocol="vep", window=False, **options) as visit:
        events = visit.events()
        next(e for e in events if isinstance(e, toddlerp.Progress) and e.eeg_s > 2)
        picture = wait_for(lambda: fetch(visit.url + "api/camera.jpg"))
        wait_for(lambda: len(frame_times_s(camera_films(run_file)[0])[0]) > 45)
        (camera,) = (p for p in psutil.Process().children() if p.cmdline()[-1:] == ["camera"])
        (ffmpeg,) = (p for p in camera.children() if "ffmpeg" in p.cmdline()[0])
        camera.kill()
        alarm = next(e for e in events if isinstance(e, toddlerp.Alarm) and "camera" in e.text)
        wait_for(lambda: has_ended(ffmpeg), "FFmpeg, left behind, to let go of the camera")
        wait_for(lambda: len(camera_films(run_file)) == 2)
    assert picture.startswith(b"\xff\xd8") and "stopped unexpectedly" in alarm.text

    eeg, killed = read_recording(run_file, Rig()).eeg, camera_films(run_file)[0]
    assert np.diff(eeg.stamps_s).max() == pytest.approx(1 / eeg.layout.rate_hz, abs=1e-4)
    assert len(brightness(killed)[0]) > 30
    assert eeg.times_s[0] < frame_times_s(killed)[1][-1] < eeg.times_s[-1]

    write(run_file.with_name("phone.mp4"), "a film that the lab added")
    toddlerp.export_bids(study, out=tmp_path / "bids")
    suffixes = {path.suffix for path in (tmp_path / "bids").rglob("*")}
    assert ".vhdr" in suffixes and not suffixes & {".mkv", ".mp4", ".times", ".jpg"}
