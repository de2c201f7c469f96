"""Each fault of a link over real LSL, into the real recorder and the monitor's own scoring."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from benchmarks.poor_links import ANALYSIS, LABELS
from tests.support.builders import assert_same_scores, stream_name
from tests.support.commands import wait_for
from tests.support.links import ROWS, assert_is_right
from toddlerp import analyze
from toddlerp.acquisition import lsl
from toddlerp.acquisition.recorder import recording
from toddlerp.hardware_configs.rig import Rig
from toddlerp.online_qc.live_visit import LiveVisit
from toddlerp.recordings.visit_folder import RunRecord, VisitFolder

RATE_HZ = 500


def send(sender, name, is_connected):
    """In real time. The outlets are returned, since they must outlive the recorder."""

    def amplifier(turn):
        labels = np.roll(LABELS, turn).tolist()
        return lsl.Outlet(f"{name}-EEG", "EEG", labels, RATE_HZ, unit="uV", source_id=name)

    packets, marked_s = sender.packets(), list(sender.marked_s())
    markers, eeg, turn = lsl.Outlet(name, "Markers", ["code"], 0, "int32"), amplifier(0), 0
    wait_for(is_connected)
    origin_s = lsl.now_s()
    for arrives_s, stamps_s, values_uv in packets:
        time.sleep(max(origin_s + arrives_s - lsl.now_s(), 0))
        if arrives_s > sender.restart_s and not turn:
            del eeg
            eeg, turn = amplifier(1), 1
        eeg.push(np.roll(values_uv, turn, 1).astype("float32"), origin_s + stamps_s)
        while marked_s and marked_s[0] < arrives_s:
            markers.push_one(1, origin_s + marked_s.pop(0))
    return markers, eeg


def visit(folder, sender):
    name = stream_name()
    rig = Rig.model_validate({"eeg": {"stream": f"{name}-EEG"}, "markers": {"stream": name}})
    settings = RunRecord(subject="1", session="1", rig=rig, analysis=ANALYSIS)
    path = VisitFolder(folder).add_run(settings)
    live = LiveVisit(path, settings)
    with recording([path], settings) as recorder, ThreadPoolExecutor() as threads:
        sending = threads.submit(send, sender, name, lambda: len(recorder.connected) == 2)

        def follow():
            while not sending.done():
                time.sleep(1.5)
                live.update()

        following = threads.submit(follow)
        while not following.done():
            recorder.poll()
        sending.result(), following.result(), list(recorder.finish())
    live.update(last=True)
    return live


@pytest.fixture(scope="module")
def visits(tmp_path_factory):
    """All at once, since each takes half a minute."""
    with ThreadPoolExecutor(len(ROWS)) as threads:
        return {
            row: threads.submit(visit, tmp_path_factory.mktemp(row), make(RATE_HZ)[0])
            for row, make in ROWS.items()
        }


def test_every_fault_is_put_right_and_live_equals_offline(visits, subtests):
    for row, make in ROWS.items():
        with subtests.test(row):
            (sender, words), live = make(RATE_HZ), visits[row].result()
            scores = analyze(live.run_file, out=live.run_file.parent / "out").scores
            assert_is_right(sender, *scores.value, scores.n_presented[0])
            assert scores.n_kept[0] > len(sender.onsets_s) / 2
            assert_same_scores(pd.DataFrame(live.scores.score_rows("1", "1")), scores)
            assert words in " ".join(live.timing.evidence)
