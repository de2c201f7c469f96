import numpy as np
import pytest

from tests.support.films import DROP_FRAMES, FRAME_S, flashes, source, write_film
from toddlerp.errors import UserError
from toddlerp.recordings.video.camera_files import (
    TIMES_HEADER,
    frame_times_s,
    times_file,
    times_row,
)
from toddlerp.recordings.video.ffmpeg import brightness, clip
from toddlerp.recordings.video.films import Films
from toddlerp.recordings.video.sync_flash import find_flashes, match_flashes


def levels_with(onsets_s, seconds, strength=60):
    times_s = np.arange(seconds * 30) / 30
    levels = np.random.default_rng(0).normal(80, 0.7, (len(times_s), 4))
    for onset_s in onsets_s:
        levels[(times_s >= onset_s) & (times_s < onset_s + 0.1), 0] += strength
    return times_s, levels


def test_a_separate_film_lines_up_at_minutes_1_and_25_with_drops_and_a_cut_end(tmp_path):
    def film_s(run_s):  # started 13.37 s early, on a clock that gains 200 ms in the visit
        return (run_s + 13.37) * 1.00013

    shown_s, checks_s = np.array([8.21, 611.4, 1507.77]), np.array([60.0, 1500.0])
    onsets_s = np.sort(film_s(np.concatenate([shown_s, checks_s])))
    # Only the 5 s around each flash are made. A benchmark does the whole 25 minutes.
    starts_s = [0, *(onsets_s - 2).round(), 1530]
    leaps = "+".join(f"gte(T,{5 * i})*{s - 5}" for i, s in enumerate(np.diff(starts_s), 1))
    graph = source(35, f"setpts='PTS+({leaps})/TB'", flashes(onsets_s), DROP_FRAMES)
    film = write_film(tmp_path / "video/phone.mkv", graph)
    film.write_bytes(film.read_bytes()[:-2000])  # the battery ran out: no index, half a cluster

    Films(tmp_path / "run-01.xdf").line_up("video/phone.mkv", shown_s)

    found = Films(tmp_path / "run-01.xdf").alignment("video/phone.mkv", 0)
    assert (found.method, found.doubt) == ("3 of 3 sync flashes", "")
    for run_s in checks_s:
        assert found.film_time_s(run_s) == pytest.approx(film_s(run_s), abs=FRAME_S)
        # What review plays: the flash is one second into a clip that starts a second before it.
        (tmp_path / "clip.mp4").write_bytes(clip(film, found.film_time_s(run_s - 1), 2))
        assert find_flashes(*brightness(tmp_path / "clip.mp4"))[0] == pytest.approx(
            [1], abs=FRAME_S
        )
    assert Films(tmp_path / "run-02.xdf").alignment("video/phone.mkv", 0) is None


def test_one_flash_among_others_like_it_is_asked_about_and_its_drift_is_called_unknown():
    film, shown_s = levels_with([20.01, 47.5], 600), np.array([5.0])
    with pytest.raises(UserError, match=r"several ways, starting at 20\.0, 47\.5 s"):
        match_flashes(*film, shown_s)
    match = match_flashes(*film, shown_s, first_near_s=48)
    assert match.film_s - match.run_s == pytest.approx([42.5] * 2, abs=FRAME_S)
    assert "drift is not known" in match.doubt


def test_frames_lost_without_trace_are_right_at_each_flash_and_said_to_be_uneven():
    match = match_flashes(*levels_with([10, 200, 399.7], 420), np.array([0.0, 190, 390]))
    assert np.interp([0, 190, 390], match.run_s, match.film_s) == pytest.approx(
        [10, 200, 399.7], abs=FRAME_S
    )
    assert "uneven" in match.doubt


def test_a_lamp_or_a_passing_arm_is_no_flash_and_other_files_are_no_film(tmp_path):
    times_s, levels = levels_with([], 60)
    levels[600:] += 50
    levels[900:903] += [40, -40, 0, 0]
    with pytest.raises(UserError, match="No flash shows"):
        match_flashes(times_s, levels, np.array([5.0]))
    (tmp_path / "notes.mp4").write_text("not a film", encoding="utf-8")
    films = Films(tmp_path / "run-01.xdf")
    with pytest.raises(UserError, match="cannot be read"):
        films.line_up("notes.mp4", np.array([5.0]))
    with pytest.raises(UserError, match="has no film"):
        films.path("../notes.mp4")


def test_frames_that_arrive_late_on_a_drifting_clock_get_their_true_times(tmp_path):
    random = np.random.default_rng(1)
    film_s = np.flatnonzero(random.random(46_000) > 0.1) / 30
    true_s = 5000 + film_s * 1.0002
    arrived_s = np.maximum.accumulate(true_s + random.exponential(0.06, len(film_s)))
    arrived_s[:45] = arrived_s[45]  # held back while the encoder started
    rows = "".join(map(times_row, film_s, arrived_s))
    times_file(tmp_path / "a.mkv").write_text(TIMES_HEADER + rows + "1533.3\t65", encoding="ascii")
    assert np.abs(frame_times_s(tmp_path / "a.mkv")[1] - true_s).max() < FRAME_S / 2
