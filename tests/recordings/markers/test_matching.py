import json
from dataclasses import replace

import numpy as np
import pytest

from tests.support import formats
from tests.support.builders import write
from tests.support.formats import analysis_of, assert_right, scored, session
from toddlerp import UserError, inspect_recording
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.markers.matching import CodeMatcher
from toddlerp.recordings.recording import Marker
from toddlerp.recordings.xdf.follower import XdfFollower

DATA = session(rate_hz=500)
JSON = '{"trial": 7, "code": 3, "stim": {"kind": "cat"}, "seen": true}'


@pytest.mark.parametrize(
    ("name", "fields", "matching", "others"),
    [
        ("Stimulus/S  7", {}, ["7", "S  7", "S 7", "Stimulus/S7"], ["Stimulus", "77", "R  7"]),
        ("S 12", {}, ["12", "Stimulus/S 12"], ["1", "2"]),
        ("S1", {}, ["S 1"], ["1"]),
        ("Response/R  7", {}, ["R  7"], ["7"]),
        ("DIN\0", {}, ["DIN "], ["din"]),
        ("B2,10(31)", {}, ["31", "B2", "B10", "B2,10(31)"], ["2", "10", "B1"]),
        ("B1(S 11)", {}, ["11", "S11"], ["1"]),
        ("stm+", {"cel#": "2", "obs#": "3"}, ["stm+", "stm+_2", "stm+/obs#=3.0"], ["2", "stm+_3"]),
        ("4", {"hand": "left", "n": "5"}, ["4/hand=left", "hand=left"], ["left", "5", "5/n=5"]),
        (JSON, {}, ["3", "cat", "stim.kind=cat/seen=true", JSON], ["7", "dog", "code=3/trial=8"]),
        ("S 5", {}, ["5", "S  5"], ["55"]),
        ("65287", {}, ["7", "65287"], ["255"]),
        ("{'n': 4, 'tags': ['cat', 'left']}", {}, ["cat", "tags.1=left"], ["4", "tags.0=left"]),
        ('["cat", 4]', {}, ["cat", "0=cat"], ["4"]),
        ("n=4; kind=cat", {}, ["cat", "kind=cat/n=4"], ["4", "kind=dog"]),
        ("face/offset", {}, ["face/offset"], ["face"]),
    ],
)
def test_a_marker_answers_to_its_names_and_fields_alone(name, fields, matching, others):
    matcher = CodeMatcher(analysis_of({"all": [*matching, *others]}))
    (marker,) = matcher.matched([Marker(0, name, fields=tuple(fields.items()))])
    assert {marker.code, *marker.aliases} == {code.strip() for code in matching}


def as_json(trial, code, **more):
    return json.dumps({"n": trial, "size": {5: "big", 6: "small"}[code], "row": trial % 3, **more})


def test_a_marker_counts_in_every_condition_that_it_matches(tmp_path):
    path = formats.write_xdf(tmp_path / "a.xdf", DATA.renamed(as_json))
    found, scores = scored(
        path, analysis_of({"big": ["big"], "small": ["size=small"], "top": ["row=0"]})
    )
    assert_right(scores)
    assert (scores["top"]["n_kept"], len(found.trials)) == (4, 12)
    difference = {"differences": {"gain": {"plus": "big", "minus": "top"}}}
    with pytest.raises(UserError, match="both sides of the difference"):
        scored(path, analysis_of({"big": ["big"], "top": ["row=0"]}, **difference))


def test_onsets_and_offsets_are_not_pooled_by_a_value_that_they_share(tmp_path):
    data = DATA.renamed(lambda *trial: as_json(*trial, phase="on"))
    data.markers.extend((at + 200, text.replace('"on"', '"off"')) for at, text in data.markers[:])
    path = formats.write_xdf(tmp_path / "a.xdf", data)
    with pytest.raises(UserError, match="size=big/phase=off, size=big/phase=on"):
        scored(path, analysis_of({"big": ["big"]}))
    mended = {size: [f"size={size}/phase=on"] for size in ("big", "small")}
    assert_right(scored(path, analysis_of(mended))[1])


def test_an_egi_key_and_an_eeglab_field_tell_conditions_apart(tmp_path):
    same = DATA.renamed(lambda *_: "pict")
    formats.write_mff(tmp_path / "a.mff", same, lambda trial: {"cond": 8 + trial % 2})
    formats.write_set(tmp_path / "a.set", same, extra=lambda trial: {"cond": 8.0 + trial % 2})
    for path in tmp_path.iterdir():
        assert_right(scored(path, analysis_of({"big": ["pict/cond=8"], "small": ["cond=9"]}))[1])


def test_bin_labels_match_in_continuous_files_and_in_epochs(tmp_path):
    binned = DATA.renamed(lambda _, code: f"B{11 - code},7({code})")
    for writer in (formats.write_set, formats.write_epochs_set):
        assert_right(scored(writer(tmp_path / "a.set", binned))[1])


def test_a_number_that_is_one_events_value_and_anothers_type_is_refused(tmp_path):
    events = formats.write_bids(tmp_path, DATA) / "sub-1/eeg/sub-1_task-a_events.tsv"
    rows = [f"{at / 500}\t0\t{code}\t{code - 1}" for at, code in DATA.markers]
    write(events, "\n".join(["onset\tduration\ttrial_type\tvalue", *rows]))
    with pytest.raises(UserError, match="trial_type=5, value=5"):
        scored(tmp_path)
    assert_right(scored(tmp_path, analysis_of({"big": ["trial_type=5"], "small": ["value=5"]}))[1])


def untidy_line():
    """The upper lines float high, a line rises late, and a button is held over an onset."""
    line = DATA.line(width=8)
    line[[at for at, _ in DATA.markers[::3]]] &= 4
    line[1100:1200] |= 256
    return line | 0xF000


def test_an_untidy_line_is_decoded_alike_in_every_format(tmp_path):
    formats.write_csv(tmp_path / "a.csv", DATA, untidy_line(), header="TRIGGER")
    formats.write_xdf(tmp_path / "a.xdf", DATA, untidy_line())
    formats.write_edf(tmp_path / "a.bdf", DATA, status=untidy_line())
    with_line = np.column_stack([DATA.values_uv, untidy_line()])
    bare = formats.Session(500, [*DATA.labels, "Trigger"], with_line, [(9, "start")])
    formats.write_set(tmp_path / "a.set", bare)
    for path in tmp_path.iterdir():
        found, scores = scored(path)
        assert [trial.onset_s for trial in found.trials] == [at / 500 for at, _ in DATA.markers]
        assert_right(scores)


def test_the_channels_whole_value_still_matches(tmp_path):
    path = formats.write_edf(tmp_path / "a.bdf", DATA, status=DATA.line() | 0xFF00)
    assert_right(scored(path, analysis_of({"big": [0xFF05], "small": [0xFF06]}))[1])


def test_a_streams_trigger_channel_gives_the_same_markers_live(tmp_path):
    follower = XdfFollower(formats.write_xdf(tmp_path / "a.xdf", DATA, DATA.line(30)), Rig())
    markers = []
    while not follower.caught_up:
        markers += follower.read(1).markers
    markers += follower.read(last=True).markers
    assert [(marker.sample, int(marker.code)) for marker in markers] == DATA.markers


def test_a_port_sent_as_a_stream_is_decoded_and_its_echo_counts_once(tmp_path):
    def port(writer):
        stamps_s = 100 - 0.03 + np.arange(len(DATA.values_uv)) / 500
        formats.xdf_stream(
            writer, "port", "TTL", [{}], 500, untidy_line()[:, None], stamps_s, "int32"
        )

    bare = formats.write_xdf(tmp_path / "a.xdf", DATA, DATA.line(0), more=port)
    assert [trial.code for trial in scored(bare)[0].trials] == ["5", "6"] * 6
    found, scores = scored(formats.write_xdf(tmp_path / "a.xdf", DATA, DATA.line(), more=port))
    assert [trial.onset_s for trial in found.trials] == [at / 500 for at, _ in DATA.markers]
    assert_right(scores)


def test_another_programs_stream_of_events_is_its_markers(tmp_path):
    assert_right(scored(formats.write_xdf(tmp_path / "a.xdf", DATA, marker_type="Events"))[1])


def test_a_name_held_in_a_tables_column_is_one_marker(tmp_path):
    held = np.array(["", *"xxxx", "big", "small"])[DATA.line(40)]
    path = formats.write_csv(tmp_path / "a.csv", DATA, held, header="event")
    assert_right(scored(path, analysis_of({"big": ["big"], "small": ["small"]}))[1])


def test_markers_in_a_stream_of_another_type_are_found_as_the_note_says(tmp_path):
    path = formats.write_xdf(tmp_path / "a.xdf", DATA, marker_type="Log")
    with pytest.raises(UserError, match=r"'task'.*markers\.stream"):
        scored(path)
    named = XdfFollower(path, Rig.model_validate({"markers": {"stream": "task"}})).read(last=True)
    assert len(named.markers) == 12


def twice(data):
    return replace(data, markers=[marker for marker in data.markers for _ in range(2)])


def test_events_at_one_time_are_distinct_if_a_field_differs(tmp_path):
    data = twice(DATA).renamed(lambda *_: "CELL")
    path = formats.write_mff(tmp_path / "a.mff", data, lambda event: {"cel#": 1 + event % 2})
    assert inspect_recording(path).markers == {"CELL": 24}
    found, scores = scored(path, analysis_of({"any": ["CELL"], "second": ["CELL/cel#=2"]}))
    assert [scores[name]["n_presented"] for name in ("any", "second")] == [24, 12]
    assert any("'CELL/cel#=VALUE'" in note for note in found.notes)
    assert not any("came twice" in note for note in found.notes)


def test_an_echo_may_have_its_own_timestamp_or_lack_the_fields(tmp_path):
    data = twice(DATA).renamed(lambda event, code: as_json(event // 2, code, sent_time=event))
    path = formats.write_xdf(tmp_path / "a.xdf", data)
    assert_right(scored(path, analysis_of({"big": ["big"], "small": ["small"]}))[1])
    values = np.column_stack([DATA.values_uv, DATA.line()])
    data = replace(DATA, labels=[*DATA.labels, "Trigger In"], values_uv=values)
    path = formats.write_set(tmp_path / "a.set", data, extra=lambda trial: {"picture": trial})
    assert inspect_recording(path).markers == {"5": 6, "6": 6}


@pytest.mark.parametrize("kind", ["vhdr", "cnt", "easy", "set"])
def test_a_late_line_is_mended_in_a_list_of_events(tmp_path, kind):
    write_file, analysis = getattr(formats, f"write_{kind}"), analysis_of({"7": [7], "3": [3]})
    sent = DATA.renamed(lambda _, code: {5: 7, 6: 3}[code]).markers
    for n_late, n_threes in ((2, 6), (6, 12)):  # a pair that never fails to come is meant
        late = [at for at, code in sent if code == 7][:n_late]
        markers = [(at + (at in late), code) for at, code in sent] + [(at, 3) for at in late]
        path = write_file(tmp_path / f"{n_late}.{kind}", replace(DATA, markers=sorted(markers)))
        found, scores = scored(path, analysis)
        assert [scores[code]["n_presented"] for code in "73"] == [6, n_threes]
        assert found.trials[0].onset_s == pytest.approx(1.25, abs=1e-4)
        assert any("still rising" in note for note in found.notes) == (n_late == 2)


def test_codes_that_were_stored_as_volts_are_read(tmp_path):
    values = np.column_stack([DATA.values_uv, DATA.line()])
    data = replace(DATA, labels=[*DATA.labels, "TRIG"], values_uv=values, markers=[(9, "start")])
    assert_right(scored(formats.write_fif(tmp_path / "a_raw.fif", data))[1])
