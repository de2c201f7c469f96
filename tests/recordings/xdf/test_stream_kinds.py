"""What a stream's header says of its channels, and gaze as connectors really send it."""

import numpy as np
import pytest

from toddlerp.hardware_configs.egi import is_named
from toddlerp.hardware_configs.gaze_labels import GAZE_LABELS, GazeFormat
from toddlerp.hardware_configs.rig import Rig, load_rig
from toddlerp.recordings.doubts import label_doubt
from toddlerp.recordings.xdf.eeg_stream import eeg_layout
from toddlerp.recordings.xdf.stream_header import StreamHeader

NAN = np.nan


def layout_of(labels, kinds=(), **eeg):
    header = StreamHeader("amp", "EEG", 250, "float32", labels, ("uV",) * len(labels), kinds)
    return eeg_layout(header, Rig.model_validate({"eeg": eeg}))[0]


@pytest.mark.parametrize(
    ("kinds", "scalp"),
    [
        (("EEG", "eeg", "ACC"), [0, 1]),
        (("", "", "Accelerometer"), [0, 1]),
        (("EEG", "EEG", "Other"), [0, 1]),
        (("Signal",) * 3, [0, 1, 2]),
    ],
)
def test_a_channel_of_another_type_is_never_scalp(kinds, scalp):
    assert list(layout_of(("Oz", "Cz", "Ch3"), kinds).scalp) == scalp


def test_only_real_labels_can_contradict_the_rigs():
    given = ["Oz", "P7"]
    assert "P7 is taken for Oz" in label_doubt(layout_of(("P7", "Oz"), channels=given))
    assert not label_doubt(layout_of(("Ch1", "Ch2"), channels=given))
    assert not label_doubt(layout_of(("OZ", "T5"), channels=given))


@pytest.mark.parametrize(
    ("labels", "row", "settings"),
    [
        ((), [0.25, 0.5, 0, 0], {}),
        ((), [480, 540, 0, 0], {}),
        ((), [320, 360, NAN, NAN], {"screen_px": [1280, 720]}),
        (("left_validity", "right_validity"), [0.25, 0.5, 0.4, 0.4, 1, 0], {}),
        (("a", "b"), [0.25, 0.5, 0.4, 0.4, 0, 4], {"validity": ["a", "b"], "valid_value": 0}),
    ],
)
def test_one_eye_is_seen_and_one_is_lost(labels, row, settings):
    rig = Rig.model_validate({"gaze": {"source": "stream", "stream": "eyes"} | settings})
    form = GazeFormat.of((*GAZE_LABELS, *labels), [""] * len(row), rig)
    np.testing.assert_allclose(form.eyes_xy(np.array([row], float)), [[[0.25, 0.5], [NAN, NAN]]])


@pytest.mark.parametrize("eeg", ["EGI NetAmp 0", "EGINetAmp_51"])
def test_the_khula_rig_finds_the_streams_of_egis_app(eeg):
    wanted = load_rig("khula").streams
    for role, name in (("eeg", eeg), ("din", f"{eeg}_DIN"), ("impedance", f"{eeg}_Impedance")):
        assert [own for own in wanted if is_named(name, wanted[own])] == [role]
