"""`analyze` under the Khula analysis: parts in MNE's files, spectra, attention and long files."""

from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest

from tests.recordings.trials.test_run_trials_dense import MARKERS, RATE_HZ, TIMES_S, net_uv
from tests.support.builders import stream_xml
from toddlerp import analyze
from toddlerp.erp.trials.channel_rows import ChannelRows
from toddlerp.erp.trials.whole_head import head_weights
from toddlerp.files.settings import load_analysis
from toddlerp.hardware_configs.sites import EGI_128, positions_m
from toddlerp.offline.scoring import visit_trials
from toddlerp.offline.scoring.visits import Visit
from toddlerp.recordings.xdf.writer import XdfWriter


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path, values_uv = tmp_path_factory.mktemp("dense") / "a.xdf", net_uv()
    values_uv[:, 4] = 0
    eyes_xy = np.where(TIMES_S < 26.45, 0.5, np.nan)[:, None] * np.ones(4, np.float32)
    with path.open("wb") as file:
        writer = XdfWriter(file, {})
        eeg = writer.add_stream(stream_xml("amp", "EEG", [*EGI_128, "PIB1"], RATE_HZ))
        gaze = writer.add_stream(
            stream_xml("eyes", "Gaze", ["left_x", "left_y", "right_x", "right_y"], RATE_HZ)
        )
        task = writer.add_stream(stream_xml("task", "Markers", ["code"], 0, "int32"))
        for stream in (eeg, gaze, task):
            writer.write_clock_offset(stream, 0, 0)
        for second in np.split(np.arange(len(TIMES_S)), 80):
            writer.write_samples(eeg, values_uv[second], TIMES_S[second])
            writer.write_samples(gaze, eyes_xy[second].astype(np.float32), TIMES_S[second])
            for marker in (m for m in MARKERS if int(m.time_s) == TIMES_S[second[0]]):
                writer.write_samples(
                    task, np.array([[marker.code]], np.int32), np.array([marker.time_s], float)
                )
    return path


def test_each_part_reaches_its_own_file(recording, tmp_path):
    found = analyze(recording, analysis="khula", out=tmp_path)
    vep, faces = (
        mne.read_evokeds(tmp_path / f"mne/sub-a{part}-ave.fif") for part in ("", "_part-faces")
    )
    assert [(e.comment, e.nave, round(e.tmax, 3)) for e in (vep[0], faces[2])] == [
        ("reversal", 90, 0.4),
        ("fearful_upright", 3, 0.6),
    ]
    assert vep[0].info["bads"] == ["E5"] and vep[0].ch_names == list(EGI_128)
    head = replace(ChannelRows.plain(EGI_128), places_m=positions_m(EGI_128))
    assert np.abs(head_weights(head, frozenset({"E5"})) @ vep[0].data).max() < 1e-11
    spectra = pd.read_csv(tmp_path / "spectra.csv").query("4 <= frequency_hz < 6")
    by_channel = spectra.groupby("channel").power_uv2.sum(min_count=1)
    assert list(by_channel.index[by_channel.isna()]) == ["E5"]
    assert by_channel.mean() == pytest.approx(
        found.scores.set_index("measure").value["theta"], rel=1e-5
    )
    assert found.visits.attended_share[0] == 45 / 99


def test_a_long_file_read_in_pieces_gives_the_same_trials_and_notes(recording, monkeypatch):
    visit, khula = Visit("a", "", {1: recording}), load_analysis("khula")
    whole = visit_trials.read_trials(visit, khula, None)
    monkeypatch.setattr(visit_trials, "_PIECE_BYTES", 300_000)
    monkeypatch.delattr(visit_trials, "read_recording")
    pieces = visit_trials.read_trials(visit, khula, None)
    assert pieces.notes == whole.notes and "filter_delay" in whole.notes[-1]
    for ours, theirs in zip(pieces.trials, whole.trials, strict=True):
        assert (ours.onset_s, ours.looking) == (theirs.onset_s, theirs.looking)
        np.testing.assert_array_equal(ours.epoch.eeg_uv, theirs.epoch.eeg_uv)
