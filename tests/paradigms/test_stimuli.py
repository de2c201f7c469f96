import hashlib
import subprocess

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image

from tests.support.builders import write
from tests.support.virtual_screen import VirtualScreen
from toddlerp import UserError
from toddlerp.paradigms.protocol import load_protocol
from toddlerp.paradigms.stimuli import names
from toddlerp.paradigms.stimuli.importing import import_pictures
from toddlerp.paradigms.stimuli.library import Library, uses_drawn_faces
from toddlerp.paradigms.stimuli.pictures import load_picture
from toddlerp.paradigms.stimuli.sounds import load_sound

OWN_FILES = """
order = ["song", "fasterp"]
[videos.song]
files = ["media/song.mp4"]
[fasterp]
faces = ["faces"]
upright_face_codes = [10]
[music]
files = ['media\\tune.wav']
"""


@pytest.fixture
def lab(tmp_path):
    (tmp_path / "media").mkdir()
    (tmp_path / "faces").mkdir()
    for shade in (60, 200):
        Image.new("RGB", (90, 120), (shade, shade // 2, 40)).save(tmp_path / f"faces/{shade}.jpg")
    sources = [
        "-f",
        "lavfi",
        "-i",
        "testsrc=duration=4",
        "-f",
        "lavfi",
        "-i",
        "sine=440:duration=4",
    ]
    outputs = ["-movflags", "faststart", tmp_path / "media/song.mp4", tmp_path / "media/tune.wav"]
    subprocess.run(
        [imageio_ffmpeg.get_ffmpeg_exe(), "-loglevel", "error", *sources, *outputs], check=True
    )
    return write(tmp_path / "ours.toml", OWN_FILES)


def test_there_are_fifty_different_animals_and_twelve_different_faces():
    faces = [name for expression in names.EXPRESSIONS for name in names.faces(expression)]
    pictures = [load_picture(name, 270) for name in (*names.ANIMALS, *faces)]
    assert len({picture.tobytes() for picture in pictures}) == 50 + 12
    assert all(np.asarray(picture)[..., 3].mean() > 25 for picture in pictures)


def test_all_that_a_visit_shows_and_plays_is_loaded_beforehand():
    run = VirtualScreen(load_protocol("braintools")[0], prepare=True)
    for _ in range(3):
        run.run(15).press("start")
    run.run(700)
    assert {p.name for scene in run.scenes for p in scene.pictures} <= run.battery.picture_names()
    sounds = {sound.name for _, f in run.shown for sound in (*f.cues, f.scene.track) if sound}
    assert sounds <= run.battery.sound_names()
    assert all(2000 < np.abs(load_sound(name, 8000)).max() < 20_000 for name in sounds)


def test_a_labs_files_and_codes_are_used_and_checksummed(lab):
    settings, _ = load_protocol(lab)
    library, song = Library.of(settings), str((lab.parent / "media/song.mp4").resolve())
    assert (library.problems, len(library.checksums), uses_drawn_faces(settings)) == ([], 4, False)
    assert (
        library.checksums[song]
        == hashlib.sha256((lab.parent / "media/song.mp4").read_bytes()).hexdigest()
    )
    assert np.abs(np.fft.rfft(load_sound(song, 8000)[8000:16_000, 0])).argmax() == 440
    run = VirtualScreen(settings, durations_s=library.durations_s).run()
    playing = [scene for scene in run.scenes if scene.pictures and scene.pictures[0].name == song]
    assert len(playing) == pytest.approx(240, abs=2)
    assert {scene.track.name for scene in playing} == set(library.videos_with_sound) == {song}
    assert len(run.codes({10})) == 2 * 18


def test_each_missing_or_unreadable_file_is_named_before_the_visit(lab, commands):
    song = lab.parent / "media/song.mp4"
    song.write_bytes(song.read_bytes()[: song.stat().st_size // 3])
    write(lab.parent / "faces/60.jpg", "not a picture")
    (lab.parent / "media/tune.wav").unlink()
    options = ["--rig", "rehearsal", "--subject", "1", "--session", "1", "--out", "study"]
    message = commands.live("run", "--protocol", lab, *options).refusal()
    assert all(
        name in message for name in ("song.mp4 cannot be read", "60.jpg cannot be read", "tune.wav")
    )
    assert not (lab.parent / "study").exists()


def test_imported_photographs_are_alike_in_size_outline_and_luminance(shared_data, tmp_path):
    imported = import_pictures(
        shared_data / "faces", tmp_path, (170, 218), 1.3, oval=True, match=True
    )
    luminances = []
    for picture in (Image.open(each.path) for each in imported):
        alpha = np.asarray(picture)[..., 3]
        assert (picture.size, alpha[0, 0], alpha[109, 85]) == ((170, 218), 0, 255)
        lightness = np.asarray(picture.convert("RGB").convert("LAB"))[alpha == 255, 0] / 2.55
        luminances.append((((lightness + 16) / 116) ** 3).mean())
    assert len(luminances) == 8 and np.ptp(luminances) < 0.02 * np.mean(luminances)
    assert len(names.locate(".", "picture", tmp_path)) == len(list(tmp_path.iterdir())) - 1
    with pytest.raises(UserError, match="already has"):
        import_pictures(shared_data / "faces", tmp_path, (170, 218), 1, oval=False, match=False)
