"""`stimuli fetch`, against a server on loopback."""

import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from toddlerp import UserError
from toddlerp.paradigms.preflight import check_stimuli
from toddlerp.paradigms.protocol import load_protocol
from toddlerp.paradigms.stimuli.fetching import PUPILS_PX, fetch_faces
from toddlerp.paradigms.stimuli.library import Library

PUBLISHED = {
    **{f"f_{n}": f"composite/f_{n}" for n in ("african", "easian", "wasian", "white")},
    **{f"{n}_neutral": f"neutral_front/{n}_03" for n in ("001", "002")},
    **{f"{n}_smiling": f"smiling_front/{n}_08" for n in ("001", "002")},
}


@pytest.fixture
def mirror(shared_data, tmp_path, monkeypatch):
    """The address of a copy of the repository, and the paths that it has been asked for."""
    for name, path in PUBLISHED.items():
        (copy := tmp_path / f"mirror/inst/{path}.jpg").parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(shared_data / f"faces/{name}.jpg", copy)
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            asked.append(self.path)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = partial(Handler, directory=tmp_path / "mirror")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def test_faces_are_fetched_once_and_made_alike(mirror, tmp_path):
    (address, asked), out = mirror, tmp_path / "faces"
    spoilt = tmp_path / "mirror/inst/smiling_front/002_08.jpg"
    whole = spoilt.read_bytes()
    spoilt.write_bytes(whole[:-1] + b"x")
    with pytest.raises(UserError, match="wrong checksum"):
        fetch_faces(out, address, True, print)
    assert not list(out.rglob("*.png"))
    spoilt.write_bytes(whole)
    asked.clear()
    faces = fetch_faces(out, address, True, print)
    assert asked == ["/inst/smiling_front/002_08.jpg"]

    assert len(faces) == 8
    for face in faces:
        with Image.open(face.path) as picture:
            assert "DeBruine" in picture.info["Copyright"] and "CC BY" in picture.info["Copyright"]
            rgba = np.asarray(picture) / 255
        assert rgba[0, 0, 3] == 0
        light = rgba[rgba[..., 3] == 1][:, :3] ** 2.2 @ [0.2126, 0.7152, 0.0722]
        assert light.mean() == pytest.approx((128 / 255) ** 2.2, abs=0.006)
        for pupil in PUPILS_PX:  # the iris, a dark disc between two whites, is centred there
            x, y = int(pupil.real), int(pupil.imag)
            across = ndimage.uniform_filter1d(rgba[y + 8 : y + 20, :, 2].mean(axis=0), 60)
            assert abs(np.argmin(across[x - 40 : x + 41]) - 40) <= 8, face.path
    assert "10.6084/m9.figshare.5047666" in (out / "CREDIT.txt").read_text("utf-8")
    for name in ("fasterp", "braintools"):
        protocol, _ = load_protocol(out / f"{name}.toml")
        assert protocol.fasterp.faces == tuple(str(face.path.resolve()) for face in faces[:4])
    assert {finding.status for finding in check_stimuli(protocol, Library.of(protocol))} == {"ok"}

    with pytest.raises(UserError, match="a study may be showing it"):
        fetch_faces(out, address, False, print)
    assert len(asked) == 1


def test_a_folder_is_read_by_content_and_what_it_lacks_is_named(shared_data, tmp_path):
    (tmp_path / "usb").mkdir()
    shutil.copyfile(shared_data / "faces/f_white.jpg", tmp_path / "usb/Copy of a face.JPEG")
    with pytest.raises(UserError, match="no unchanged copy of: inst/composite/f_afr") as refusal:
        fetch_faces(tmp_path / "faces", str(tmp_path / "usb"), True, print)
    assert "f_white" not in str(refusal.value)


def test_a_failed_download_names_the_way_round(mirror, tmp_path):
    with pytest.raises(UserError, match=r"404.*stimuli fetch FOLDER"):
        fetch_faces(tmp_path / "faces", mirror[0] + "/moved", True, print)
