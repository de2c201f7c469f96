from toddlerp.recordings.recording import LoggedEvent, Marker
from toddlerp.recordings.trials.stimuli_shown import stimuli_shown


def test_each_marker_gets_its_own_stimulus_and_dropped_frames():
    log = [
        (1.0, {"event": "stimulus", "code": 340, "picture": "C:\\Users\\lab\\a.png"}),
        (1.5, {"event": "stimulus", "code": 340, "picture": "b"}),  # on the frame that ends a
        (1.5, {"event": "stimulus_end", "code": 340, "dropped_frames": 2}),
        (2.0, {"event": "stimulus_end", "code": 340, "dropped_frames": 0}),
        (3.0, {"event": "stimulus", "code": 400, "sound": "/sounds/beep.wav"}),
    ]
    markers = [Marker(1.0, "340"), Marker(1.5, "340"), Marker(3.08, "400"), Marker(9.0, "340")]
    shown = stimuli_shown(markers, [LoggedEvent(*entry) for entry in log])
    assert [(each.stimulus, each.dropped_frames) for each in shown] == [
        ("a.png", 2),
        ("b", 0),
        ("beep.wav", None),
        (None, None),
    ]
