"""Cut and damaged files: every whole chunk is kept, nothing is invented, and the loss is told."""

import io
from contextlib import suppress
from random import Random

import numpy as np
import pytest

from tests.support.builders import sample_table, stream_xml
from toddlerp import UserError
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.timing.timeline import Timeline
from toddlerp.recordings.xdf.chunks import ChunkReader, Samples
from toddlerp.recordings.xdf.writer import XdfWriter

VALUES_UV = np.random.default_rng(0).uniform(1, 50, (80, 2)).astype(np.float32)
STAMPS_S = 100.1 + np.arange(80) / 250
SAMPLE_BYTES = 17


def small_file():
    """Its bytes, and where each chunk of ten EEG samples starts and ends."""
    file, spans = io.BytesIO(), []
    writer = XdfWriter(file, {})
    eeg = writer.add_stream(stream_xml("amp", "EEG", ["Oz", "Cz"], 250))
    markers = writer.add_stream(stream_xml("task", "Markers", ["code"], 0, "int32"))
    for start in range(0, 80, 10):
        writer.write_clock_offset(eeg, 100.1, 0.0)
        begins = file.tell()
        writer.write_samples(eeg, VALUES_UV[start : start + 10], STAMPS_S[start : start + 10])
        spans.append((begins, file.tell()))
        writer.write_samples(markers, np.array([[310]]), STAMPS_S[start : start + 1])
    writer.write_footers()
    return file.getvalue(), spans


CONTENT, SPANS = small_file()


def salvaged(path, content):
    """The recording, and which of the original samples it holds."""
    path.write_bytes(content)
    recording = read_recording(path, Rig())
    rows = np.searchsorted(STAMPS_S, recording.eeg.stamps_s)
    np.testing.assert_array_equal(recording.eeg.stamps_s, STAMPS_S[rows])
    np.testing.assert_array_equal(recording.eeg.values_uv, VALUES_UV[rows])
    assert {marker.code for marker in recording.markers} <= {"310"}
    assert {marker.time_s for marker in recording.markers} <= set(STAMPS_S[::10])
    return recording, set(rows)


def rows_of(chunks):
    return {10 * chunk + row for chunk in chunks for row in range(10)}


@pytest.mark.parametrize("n_zeros", [0, 40, 4096])
def test_a_cut_at_any_byte(tmp_path, n_zeros):
    for size in range(SPANS[0][1], SPANS[3][1]):
        content = CONTENT[:size] + bytes(n_zeros)
        recording, rows = salvaged(tmp_path / "cut.xdf", content)
        assert rows >= rows_of(i for i, (_, end) in enumerate(SPANS) if end <= size), size
        if n_zeros or any(start < size < end for start, end in SPANS):
            assert any("cut short or damaged" in note for note in recording.notes), size


@pytest.mark.parametrize("filling", ["zeros", "noise", "removed"])
def test_damage_in_the_middle(tmp_path, filling):
    random = Random(filling)
    for _ in range(300):
        start = random.randrange(SPANS[1][0], SPANS[5][0])
        end = start + random.randrange(3 * SAMPLE_BYTES, 300)
        periods = range(0, 300, SPANS[2][0] - SPANS[1][0])
        if filling == "removed" and any((end - start - p) % SAMPLE_BYTES == 0 for p in periods):
            continue  # what is left can be a well-formed file, and XDF has no checksums
        spoiled = {
            "zeros": bytes(end - start),
            "noise": random.randbytes(end - start),
            "removed": b"",
        }
        recording, rows = salvaged(
            tmp_path / "holed.xdf", CONTENT[:start] + spoiled[filling] + CONTENT[end:]
        )
        whole = [i for i, span in enumerate(SPANS) if span[1] + 4 < start or span[0] >= end]
        assert rows >= rows_of(whole), (start, end)
        assert "could not be read" in " ".join(recording.notes), (start, end)
        for span in Timeline.of_whole(recording.eeg).spans():
            assert np.ptp(recording.eeg.stamps_s[span]) < len(span) / 250


def test_damage_to_another_recorders_file_costs_only_its_own_chunks(shared_data, tmp_path):
    def stamps_s(content):
        (tmp_path / "a.xdf").write_bytes(content)
        chunks = ChunkReader(tmp_path / "a.xdf").read(last=True)
        return np.concatenate([chunk.stamps_s for chunk in chunks if isinstance(chunk, Samples)])

    content = (shared_data / "xdf/handSix.xdf").read_bytes()
    middle = len(content) // 2
    whole_s, left_s = (
        stamps_s(content),
        stamps_s(content[:middle] + bytes(2000) + content[middle + 2000 :]),
    )
    assert np.isin(left_s, whole_s).all()
    assert 0.95 * len(whole_s) < len(left_s) < len(whole_s)


def easy_text():
    return "".join(
        f"{i}000\t" * 8 + f"{i % 9 == 0:d}\t{1522879825137 + 2 * i}\n" for i in range(60)
    )


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.xdf", CONTENT),
        ("a.easy", easy_text().encode()),
        ("a.csv", sample_table(2)[:200].to_csv(index=False).encode()),
    ],
    ids=["xdf", "easy", "csv"],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_fuzzed_files_are_read_or_refused(tmp_path, name, content):
    random, n_read = Random(name), 0
    for _ in range(400):
        mutant = bytearray(content)
        for _ in range(random.choice([1, 1, 3, 20])):
            at = random.randrange(len(mutant))
            mutant[at : at + random.choice([0, 1, 1, 9])] = random.choice(
                [b"", b"9", b"\n", random.randbytes(1)]
            )
        (tmp_path / name).write_bytes(mutant)
        with suppress(UserError):
            n_read += len(read_recording(tmp_path / name, Rig()).eeg.times_s) > 0
    assert 0 < n_read < 400
