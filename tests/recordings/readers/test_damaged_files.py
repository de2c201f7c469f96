import struct
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest

from tests.support import formats
from toddlerp import UserError, inspect_recording

DATA = formats.session(seconds=4)


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_damaged_files_give_a_result_or_a_message(tmp_path):
    command = [sys.executable, "-m", "tests.support.fuzzing", tmp_path, "15"]
    done = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(("size", "following"), [(4, 36), (-16, 0)])
def test_a_fif_whose_tags_loop_is_refused(tmp_path, size, following):
    content = bytearray((path := formats.write_fif(tmp_path / "a_raw.fif", DATA)).read_bytes())
    struct.pack_into(">ii", content, 56 + 8, size, following)  # of the third tag
    for name in ("a_raw.fif", "a-epo.fif"):
        path.with_name(name).write_bytes(content)
        with pytest.raises(UserError, match="in a circle"):
            inspect_recording(path.with_name(name))


def test_an_events_table_with_no_rows_is_named(tmp_path):
    formats.write_bids(tmp_path / "bids", DATA)
    (events,) = tmp_path.rglob("*_events.tsv")
    events.write_text("onset\tduration\tvalue\n", encoding="utf-8")
    found = inspect_recording(next(tmp_path.rglob("*_eeg.vhdr")))
    assert any("lists no event" in note for note in found.notes)


def test_a_matlab_file_that_would_crash_scipy_is_refused(tmp_path):
    content = formats.write_set(path := tmp_path / "a.set", DATA).read_bytes()
    path.write_bytes(content.replace(struct.pack("<2I", 9, 8), struct.pack("<2I", 200, 8), 1))
    with pytest.raises(UserError, match="cut short or damaged"):
        inspect_recording(path)


def overwritten(at, new):
    return lambda content: content[:at] + new + content[at + len(new) :]


@pytest.mark.parametrize(
    ("name", "writer", "change"),
    [
        ("a.edf", formats.write_edf, overwritten(236, b"99999999")),
        ("a.edf", formats.write_edf, overwritten(252, b"9999")),
        ("a.edf", formats.write_edf, overwritten(256 + 5 * 216, b"99999999")),
        ("a.bdf", formats.write_bdf, overwritten(244, b"1e300   ")),
        ("a.raw", formats.write_egi_raw, overwritten(30, struct.pack(">i", 2**31 - 1))),
        ("a.cnt", formats.write_cnt, overwritten(370, b"\xff\xff")),
        (
            "a.vhdr",
            formats.write_vhdr,
            lambda text: text.replace(b"Channels=4", b"Channels=900000000"),
        ),
        ("a.set", lambda path, data: formats.write_set(path, data, pnts=1e12), bytes),
    ],
)
def test_an_absurd_size_is_refused_before_memory_is_spent(tmp_path, name, writer, change):
    path = writer(tmp_path / name, DATA)
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(UserError):
        inspect_recording(path)  # for its imports
    tracemalloc.start()
    try:
        with pytest.raises(UserError, match="Its header"):
            inspect_recording(path)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
