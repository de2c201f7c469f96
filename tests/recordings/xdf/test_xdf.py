from collections import defaultdict

import numpy as np
import pytest
import pyxdf

from tests.support.builders import stream_xml
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.xdf.chunks import ChunkReader, Samples
from toddlerp.recordings.xdf.follower import XdfFollower
from toddlerp.recordings.xdf.writer import XdfWriter

VALUES_UV = np.random.default_rng(0).normal(0, 50, (60, 2)).astype(np.float32)
STAMPS_S = 100 + np.arange(60) / 250


@pytest.fixture
def written(tmp_path):
    """A small file, and where each of its chunks of ten EEG samples ends."""
    path, ends = tmp_path / "small.xdf", []
    with path.open("wb") as file:
        writer = XdfWriter(file, {})
        eeg = writer.add_stream(stream_xml("amp", "EEG", ["Oz", "Cz"], 250))
        texts = writer.add_stream(stream_xml("task", "Markers", ["code"], 0, "string"))
        writer.write_clock_offset(eeg, 100, 5)
        writer.write_clock_offset(texts, 105, 0)
        for start in range(0, 60, 10):
            writer.write_samples(eeg, VALUES_UV[start : start + 10], STAMPS_S[start : start + 10])
            ends.append(file.tell())
            writer.write_boundary()
        writer.write_samples(texts, np.array([["café".encode()]], object), np.array([105.1]))
        writer.write_footers()
    return path, ends


def test_pyxdf_reads_what_we_write(written):
    (eeg, texts), _ = pyxdf.load_xdf(written[0], dejitter_timestamps=False)
    np.testing.assert_array_equal(eeg["time_series"], VALUES_UV)
    np.testing.assert_allclose(eeg["time_stamps"], STAMPS_S + 5)
    assert texts["time_series"] == [["café"]]
    assert eeg["info"]["desc"][0]["synchronization"][0]["can_drop_samples"] == ["true"]
    assert eeg["footer"]["info"]["sample_count"] == ["60"]


@pytest.mark.parametrize("name", ["minimal", "handSix", "empty_streams", "markersPlusEKG"])
def test_we_read_what_pyxdf_reads(shared_data, name):
    path = shared_data / "xdf" / f"{name}.xdf"
    ours = defaultdict(list)
    for chunk in ChunkReader(path).read():
        if isinstance(chunk, Samples):
            ours[chunk.stream_id].append(chunk)
    streams, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
    theirs = {s["info"]["stream_id"]: s for s in streams if len(s["time_stamps"])}
    assert ours.keys() == theirs.keys() != set()
    for stream_id, chunks in ours.items():
        values, stamps_s = (
            np.concatenate([getattr(c, a) for c in chunks]) for a in ("values", "stamps_s")
        )
        np.testing.assert_array_equal(values, theirs[stream_id]["time_series"])
        np.testing.assert_allclose(stamps_s, theirs[stream_id]["time_stamps"], atol=1e-6, rtol=0)


def test_a_growing_file_gives_each_chunk_once_it_is_whole(written, tmp_path):
    path, ends = written
    growing = tmp_path / "growing.xdf"
    follower, rows = XdfFollower(growing, Rig()), []
    with growing.open("wb", buffering=0) as file:
        for size, byte in enumerate(path.read_bytes(), start=1):
            file.write(bytes([byte]))
            if eeg := follower.read().eeg:
                rows += list(eeg.values_uv)
            assert len(rows) == 10 * sum(end <= size for end in ends)
    np.testing.assert_array_equal(rows, VALUES_UV)


def test_a_cut_file_says_so(written):
    path, ends = written
    path.write_bytes(path.read_bytes()[: ends[2] - 1])
    recording = read_recording(path, Rig())
    assert len(recording.eeg.times_s) == 20
    assert "cut short" in recording.notes[0]
