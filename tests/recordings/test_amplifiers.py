"""From an amplifier's stream, with its quirks, to a response's true size and latency."""

import numpy as np
import pytest

from tests.support.builders import analysis, evoked_uv, stream_xml, write
from toddlerp import UserError, inspect_recording
from toddlerp.erp.visit_scores import score_visit
from toddlerp.files.settings import load_analysis
from toddlerp.hardware_configs.gaze_labels import gaze_columns
from toddlerp.hardware_configs.rig import Rig, load_rig
from toddlerp.recordings.readers import read_recording
from toddlerp.recordings.trials.run_trials import RunTrials
from toddlerp.recordings.xdf.writer import XdfWriter
from toddlerp.simulation.child.cap import Cap

PEAKS = analysis({"scores": ["peak_amplitude", "peak_latency"], "window_ms": [50, 300]})
TIMES_S, ONSETS_S = np.arange(20_000) / 1000, np.arange(4.0, 17)


def recorded(folder, header, values, stamps_s, marked_s, offset_s=lambda stamp_s: 0.0):
    with (folder / "run.xdf").open("wb") as file:
        writer = XdfWriter(file, {})
        eeg, markers = (
            writer.add_stream(header),
            writer.add_stream(stream_xml("task", "Markers", ["code"], 0, "int32")),
        )
        writer.write_clock_offset(markers, 0, 0)
        writer.write_samples(markers, np.ones((len(marked_s), 1)), marked_s)
        for start in range(0, len(stamps_s), 2500):
            writer.write_clock_offset(eeg, stamps_s[start], offset_s(stamps_s[start]))
            writer.write_samples(eeg, values[start : start + 2500], stamps_s[start : start + 2500])
    return folder / "run.xdf"


def scored(path, rig=None):
    run = RunTrials(1, PEAKS, rig or Rig())
    run.add(read_recording(path, rig or Rig()), last=True)
    return [
        e.value for e in score_visit(run.trials, PEAKS, run.rate_hz).conditions[0].estimates
    ], run.trials


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("jitter_of", [1, 16], ids=["each sample", "each chunk"])
def test_a_response_survives_every_timing_fault_at_once(tmp_path, seed, jitter_of):
    random = np.random.default_rng(seed)
    times_s, onsets_s = np.arange(150_000) / 499.83, np.arange(2, 297, 1.013)
    lost = [
        (start_s, start_s + random.uniform(0.1, 0.4))
        for start_s in np.arange(25, 300, 47) + random.random(6)
    ]
    values_uv = 50_000 + evoked_uv(times_s, onsets_s, seed, noise_uv=2)
    stamps_s = (
        times_s + 1400 + np.repeat(random.normal(0, 0.002, len(times_s) // jitter_of), jitter_of)
    )
    kept = ~np.any([(times_s >= start_s) & (times_s < end_s) for start_s, end_s in lost], axis=0)
    header = stream_xml("amp", "EEG", ["Oz", "Cz"], 500)
    path = recorded(
        tmp_path,
        header,
        values_uv[kept],
        stamps_s[kept],
        onsets_s,
        lambda _: random.normal(-1400, 2e-4),
    )
    (amplitude_uv, latency_ms), trials = scored(path)
    assert latency_ms == pytest.approx(150, abs=2)
    assert amplitude_uv == pytest.approx(20, rel=0.04)
    for trial, onset_s in zip(trials, onsets_s, strict=True):
        overlap_s = max(
            min(end_s, onset_s + 0.6) - max(start_s, onset_s - 0.1) for start_s, end_s in lost
        )
        if abs(overlap_s) > 0.005:
            assert trial.reason == ("gap in the EEG" if overlap_s > 0 else "")
    assert len(inspect_recording(path).gaps) == 6


def test_a_response_survives_a_reset_of_the_amplifiers_clock(tmp_path):
    stamps_s = TIMES_S + np.where(TIMES_S < 10, 5000, 20)
    header = stream_xml("amp", "EEG", ["Oz", "Cz"], 1000)
    path = recorded(
        tmp_path,
        header,
        evoked_uv(TIMES_S, ONSETS_S, noise_uv=1),
        stamps_s,
        ONSETS_S,
        lambda s: -5000 if s > 1000 else -20,
    )
    (_, latency_ms), trials = scored(path)
    assert latency_ms == pytest.approx(150, abs=1)
    assert [trial.number for trial in trials if trial.reason] == [7]


def egi_rig(**egi):
    return Rig.model_validate({"eeg": {"device": "egi", "rate_hz": 1000}, "egi": egi})


@pytest.mark.parametrize(
    ("value_format", "uv_per_value"), [("float32", 1), ("int32", 0.00015522042)]
)
def test_egis_unlabelled_stream_with_its_delay_applied_once(tmp_path, value_format, uv_per_value):
    values = np.zeros((len(TIMES_S), 129))
    values[:, 74] = evoked_uv(TIMES_S, ONSETS_S + 0.036, noise_uv=1)[:, 0] / uv_per_value
    header = stream_xml("EGI NetAmp 0", "EEG", [""] * 129, 1000, value_format, "")
    path = recorded(tmp_path, header, values, TIMES_S, ONSETS_S)
    assert scored(path, egi_rig(filter_delay="in_stream"))[0] == pytest.approx([20, 150], abs=0.7)
    assert scored(path, egi_rig(filter_delay="removed"))[0][1] == pytest.approx(186, abs=0.7)
    assert "egi.filter_delay" in read_recording(path, egi_rig()).notes[0]
    with pytest.raises(UserError, match="rate_hz is 500"):
        read_recording(path, Rig.model_validate({"eeg": {"device": "egi", "rate_hz": 500}}))


def test_a_delay_cannot_be_set_twice():
    table = {
        "eeg": {"device": "egi", "rate_hz": 500, "delay_ms": 66},
        "egi": {"filter_delay": "in_stream"},
    }
    with pytest.raises(ValueError, match="both be applied"):
        Rig.model_validate(table)


def test_each_delay_applies_to_its_own_kind_of_stimulus():
    rig = Rig.model_validate(
        {"eeg": {"delay_ms": 5}, "screen": {"delay_ms": 20}, "sound": {"delay_ms": 70}}
    )
    assert (rig.delay_ms_of("310"), rig.delay_ms_of("401")) == (25, 75)


@pytest.mark.parametrize("name", ["fasterp", "oddball", "rest", "braintools"])
@pytest.mark.parametrize("rig", ["braintools", "khula"])
def test_the_low_density_analyses_find_their_sites_on_both_rigs(name, rig):
    layout, channels = Cap.of_rig(load_rig(rig)).layout, load_analysis(name).channels
    assert len({layout.column(channel) for channel in channels}) == len(channels)
    assert layout.channels[layout.column("P7")] == {"braintools": "P7", "khula": "E58"}[rig]


@pytest.mark.parametrize(("scale", "unit"), [(1e-6, "V"), (1e3, "nV")])
def test_a_wrong_unit_is_pointed_out_and_the_rig_corrects_it(tmp_path, scale, unit):
    header = stream_xml("amp", "EEG", ["Oz", "Cz"], 1000)
    path = recorded(tmp_path, header, scale * evoked_uv(TIMES_S, ONSETS_S), TIMES_S, ONSETS_S)
    assert f'perhaps "{unit}"' in read_recording(path, Rig()).notes[0]
    assert not read_recording(path, Rig.model_validate({"eeg": {"unit": unit}})).notes


def test_markers_before_the_eeg_or_on_a_wrong_clock(tmp_path):
    header, values_uv = stream_xml("amp", "EEG", ["Oz", "Cz"], 1000), evoked_uv(TIMES_S, ONSETS_S)
    early = recorded(tmp_path, header, values_uv, TIMES_S, np.r_[-30, ONSETS_S])
    assert [trial.reason for trial in scored(early)[1][:2]] == ["outside the recording", ""]
    assert not read_recording(early, Rig()).notes
    unix = recorded(tmp_path, header, values_uv, TIMES_S, ONSETS_S + 1.7e9)
    assert "on another clock" in read_recording(unix, Rig()).notes[0]
    assert scored(unix)[0] == [None, None]


def test_other_connectors_gaze_is_chosen_by_label():
    tobii_pro = ["left_x", "left_y", "left_pupil", "right_x", "right_y", "right_pupil"]
    titta = [
        f"{a}.position_on_display_area.gaze_point.{e}_eye" for e in ("right", "left") for a in "xy"
    ]
    assert (gaze_columns(tobii_pro, Rig()), gaze_columns(titta, Rig())) == (
        [0, 1, 3, 4],
        [2, 3, 0, 1],
    )
    one_point = Rig.model_validate({"gaze": {"stream": "g", "channels": ["Ch1", "Ch2"] * 2}})
    assert gaze_columns(["", ""], one_point) == [0, 1, 0, 1]


def test_an_easy_file_with_an_accelerometer_and_its_info(tmp_path):
    rows = [
        [1000 * i] * 8 + [0, 0, 9810, {3: 310, 5: 255}.get(i, 0), 1522879825137 + 2 * i]
        for i in range(9)
    ]
    write(tmp_path / "a.easy", "\n".join("\t".join(map(str, row)) for row in rows)[:-4])
    montage = "".join(
        f"\tChannel {i + 1}: {site}\n" for i, site in enumerate(load_rig("braintools").eeg.channels)
    )
    write(tmp_path / "a.info", f"Number of packets lost: 2(0.10%)\nEEG montage:\n{montage}")
    recording = read_recording(tmp_path / "a.easy", Rig())
    oz_uv = recording.eeg.values_uv[:, recording.eeg.layout.column("Oz")]
    np.testing.assert_array_equal(oz_uv, [0, 1, 2, 3, 4, np.nan, 6, 7])
    assert [(marker.sample, marker.code) for marker in recording.markers] == [(3, "310")]
    assert all(
        text in " ".join(recording.notes) for text in ("cut short", "2 packets lost", "marker 255")
    )


@pytest.mark.parametrize(
    ("name", "n_samples", "n_railed"),
    [("20180404181025", 11_101, 0), ("20180409171754", 16_436, 6)],
)
def test_real_easy_files(shared_data, name, n_samples, n_railed):
    recording = read_recording(shared_data / f"enobio/{name}_Patient01.easy", Rig())
    assert (recording.eeg.values_uv.shape, recording.markers, recording.notes) == (
        (n_samples, 8),
        [],
        [],
    )
    assert (np.abs(recording.eeg.values_uv + 400_000).max(axis=0) < 1).sum() == n_railed


def test_every_real_file_opens_or_says_what_it_lacks(shared_data):
    patterns = ("xdf/*.xdf", "egi/*", "enobio/*.easy", "enobio/*.nedf", "eeglab/*.set")
    lacking = {}
    for path in (path for pattern in patterns for path in shared_data.glob(pattern)):
        try:
            assert inspect_recording(path).n_samples > 0
        except UserError as error:
            lacking[path.stem] = str(error)
    assert (
        {"justMarkers", "tobii4c"}
        <= lacking.keys()
        <= {"justMarkers", "tobii4c", "empty_streams", "markersPlusEKG"}
    )
    assert all("type EEG. Its streams are: '" in text for text in lacking.values())
