"""When a chunk of EEG is taken to have arrived."""

from types import SimpleNamespace

import numpy as np

from tests.support.builders import stream_name
from tests.support.workers import inlet_of
from toddlerp.acquisition import lsl


def test_a_long_chunk_that_trickles_in_is_taken_to_its_last_sample(monkeypatch):
    """If the recorder rested in mid-chunk, a sound sender would seem late, and be corrected."""
    outlet = lsl.Outlet(name := stream_name(), "EEG", ["Oz"], 256)
    inlet, pieces = inlet_of(name), np.array_split(np.arange(35.0), 7)

    def pull_chunk(wait_s, _most):
        stamps_s = pieces.pop(0) if wait_s and pieces else np.empty(0)
        return stamps_s[:, None], stamps_s

    monkeypatch.setattr(lsl, "now_s", lambda: 0.0)
    trickling = SimpleNamespace(pull_chunk=pull_chunk, was_clock_reset=bool)
    monkeypatch.setattr(inlet, "_inlet", trickling)
    assert inlet.pull_on_arrival()[1].tolist() == list(range(35))
    del outlet
