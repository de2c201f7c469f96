"""Real recordings into `monitor`, over real LSL."""

from pathlib import Path
from urllib.error import HTTPError

import pandas as pd
import pytest

from tests.support.builders import (
    ANALYSIS_TOML,
    assert_same_scores,
    stream_name,
    write,
    write_rig,
    write_samples,
)
from tests.support.commands import wait_for
from toddlerp import analyze, inspect_recording

SUPPORT = Path(__file__).parents[1] / "support"
NIC_CHANNELS = 'channels = ["TP9", "AF7", "AF8", "TP10", "Right AUX"]'


@pytest.fixture
def vep(shared_data):
    return next((shared_data / "muse-vep").glob("*.csv")), shared_data / "muse-vep/analysis.toml"


def excerpt(path, speed, folder):
    """At normal speed the whole would take four minutes."""
    if speed > 1:
        return path
    lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
    return write(folder / "excerpt.csv", "".join(lines[: 20 * 256]))


def start_monitor(commands, rig, settings, *options):
    monitor = commands.live("monitor", "--rig", rig, "--analysis", settings, "--out", "v", *options)
    monitor.wait_for("Recording starts")
    return monitor


def assert_all_agree(folder, source, settings):
    from_file = analyze(source, analysis=settings, out=folder / "from-file")
    from_xdf = analyze(folder / "v/run-01.xdf", out=folder / "from-xdf")
    assert_same_scores(folder / "v/live_scores.csv", from_file.scores)
    assert_same_scores(from_xdf.scores, from_file.scores)
    fate = ["trial", "condition", "kept"]
    pd.testing.assert_frame_equal(from_xdf.trials[fate], from_file.trials[fate])


@pytest.mark.parametrize("speed", [1, 20])
def test_a_replay_scores_as_its_file_does(commands, tmp_path, vep, speed):
    source, name = excerpt(vep[0], speed, tmp_path), stream_name()
    monitor = start_monitor(commands, write_rig(tmp_path, name), vep[1], "--stop-when-idle", 4)
    commands.toddlerp("replay", source, "--speed", speed, "--name", name).finish()
    monitor.finish()
    assert_all_agree(tmp_path, source, vep[1])


@pytest.mark.parametrize("speed", [1, 20])
def test_so_does_a_stream_with_nics_header(commands, tmp_path, vep, speed):
    source, name = excerpt(vep[0], speed, tmp_path), stream_name()
    rig = write_rig(tmp_path, name, NIC_CHANNELS)
    monitor = start_monitor(commands, rig, vep[1], "--stop-when-idle", 4)
    commands.python(SUPPORT / "send_like_nic.py", source, name, speed)
    monitor.finish()
    assert_all_agree(tmp_path, source, vep[1])


def test_so_does_mne_lsls_player(commands, tmp_path, vep):
    source, name = excerpt(vep[0], 1, tmp_path), stream_name()
    # The player stamps each annotation one sample early.
    rig = f'[eeg]\nstream = "{name}"\ndelay_ms = {1000 / 256}\n'
    rig += f'[markers]\nstream = "{name}-annotations"'
    monitor = start_monitor(
        commands, write(tmp_path / "r.toml", rig), vep[1], "--stop-when-idle", 4
    )
    commands.python(SUPPORT / "send_with_mne_lsl.py", source, name)
    monitor.finish()
    assert_all_agree(tmp_path, source, vep[1])


def replayed_into_monitor(commands, folder, analysis_toml=ANALYSIS_TOML):
    name = stream_name()
    monitor = start_monitor(
        commands, write_rig(folder, name), write(folder / "a.toml", analysis_toml)
    )
    commands.toddlerp(
        "replay", write_samples(folder / "s.csv"), "--speed", 20, "--name", name
    ).finish()
    return monitor


def test_ctrl_c_ends_a_run_and_the_next_adds_to_it(commands, tmp_path):
    recorded = []
    for n_kept in (13, 26):
        monitor = replayed_into_monitor(commands, tmp_path)
        wait_for(lambda: monitor.state()["scores"][0]["n_kept"] == n_kept)  # noqa: B023
        wait_for(lambda: monitor.state()["status"] == "stalled")  # noqa: B023
        monitor.press_ctrl_c()
        assert "The report is" in monitor.finish()
        recorded.append((tmp_path / "v/run-01.xdf").read_bytes())
    assert recorded[0] == recorded[1]
    assert_same_scores(tmp_path / "v/live_scores.csv", tmp_path / "v/scores.csv")


def test_a_missing_channel_costs_no_sample(commands, tmp_path):
    monitor = replayed_into_monitor(commands, tmp_path, ANALYSIS_TOML.replace("Oz", "Pz"))
    wait_for(lambda: "Pz" in " ".join(monitor.state()["problems"]))
    monitor.press_ctrl_c()
    assert "no channel 'Pz'" in monitor.refusal()
    assert inspect_recording(tmp_path / "v/run-01.xdf").n_samples == 3500


def test_with_no_stream_it_says_so_and_leaves_nothing(commands, tmp_path):
    monitor = start_monitor(commands, write_rig(tmp_path, stream_name()), "fasterp")
    monitor.wait_for("No stream named")
    with pytest.raises(HTTPError, match="400"):
        monitor.state(Host="another-site.example")
    monitor.press_ctrl_c()
    assert "Nothing was recorded" in monitor.finish()
    assert not list((tmp_path / "v").iterdir())
