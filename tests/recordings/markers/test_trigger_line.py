import numpy as np
import pytest

from toddlerp.recordings.markers.trigger_line import TriggerLine, is_trigger


def line(*runs):
    """Each run is a value for 10 samples, or (value, samples)."""
    pairs = [run if isinstance(run, tuple) else (run, 10) for run in runs]
    return np.concatenate([np.full(n, value) for value, n in pairs])


def codes(samples, rate_hz=500):
    return [(pulse.sample, pulse.code) for pulse in TriggerLine(rate_hz).add(samples, last=True)]


HIGH = 0xFF00
LINES = {
    "pulses": ([0, 7, 0, 7, 0, 310, 0], [(10, 7), (30, 7), (50, 310)]),
    "codes that stay on": ([1, 3, 1, 3, 2], [(0, 1), (10, 3), (20, 1), (30, 3), (40, 2)]),
    "one long code": ([0, (4, 50), 0, (4, 50), 0, (4, 50)], [(10, 4), (70, 4), (130, 4)]),
    "idle lines high": ([(HIGH, 40), HIGH + 9, (HIGH, 40), HIGH + 8, HIGH], [(40, 9), (90, 8)]),
    "a low line stuck": ([(16, 40), 17, (16, 40), 18, 16], [(40, 1), (90, 2)]),
    "high once driven": ([0, (HIGH, 50), HIGH + 9, (HIGH, 50)], [(60, 9)]),
    "active low": ([(255, 40), 254, (255, 40), 251, 255], [(40, 1), (90, 4)]),
    "a late line": ([0, (4, 1), 6, 0, 4, 0], [(10, 6), (31, 4)]),
    "two late lines": ([0, (4, 1), (6, 1), 7, (3, 1), 0], [(10, 7)]),
    "single samples": (
        [0, (1, 1), (3, 1), 0, (3, 1), (1, 1), 0],
        [(10, 1), (11, 3), (22, 3), (23, 1)],
    ),
    "a button within a code": ([0, 5, 517, 5, 0], [(10, 5), (20, 512)]),
    "a button over an onset": ([0, 5, 0, 256, 262, 6, 0], [(10, 5), (30, 256), (40, 6)]),
    "a button that goes down with a code": (
        [0, 5, 0, 6, 0, 261, 256, 0, 6, 0],
        [(10, 5), (30, 6), (50, 5), (50, 256), (80, 6)],
    ),
    "a button in the low byte": (
        [0, 3, 0, 2, 0, 3, 0, 128, 130, 128, 0],
        [(10, 3), (30, 2), (50, 3), (70, 128), (80, 2)],
    ),
    "a button above wide codes": (
        [0, 310, 0, 311, 0, 310, 0, 4096, 4096 + 311, 311, 0],
        [(10, 310), (30, 311), (50, 310), (70, 4096), (80, 311)],
    ),
    "a cue and then its target": ([0, 1, 3, 0, 1, 3, 0], [(10, 1), (20, 3), (40, 1), (50, 3)]),
    "negative numbers": ([(0, 40), -2, 0, 3, 0], [(40, -2), (60, 3)]),
    "nothing": ([HIGH], []),
}


@pytest.mark.parametrize("name", LINES)
def test_a_line_gives_the_codes_that_were_sent(name):
    runs, sent = LINES[name]
    assert codes(line(*runs)) == sent


def test_lines_have_longer_to_settle_at_a_high_rate():
    assert codes(line(0, (2, 2), 3, 0), rate_hz=2048) == [(10, 3)]


@pytest.mark.parametrize("size", [1, 7, 50])
def test_pieces_give_the_same_as_the_whole(size):
    samples = line((0, 40), (4, 1), 6, (0, 40), 5, 261, 5, (0, 40), (9, 1), 0, 5)
    decoder = TriggerLine(500)
    pulses = [
        p for at in range(0, len(samples), size) for p in decoder.add(samples[at : at + size])
    ]
    pulses += decoder.add(samples[:0], last=True)
    assert [(pulse.sample, pulse.code) for pulse in pulses] == codes(samples)
    assert [pulse.code for pulse in pulses] == [6, 5, 256, 9, 5]


def test_a_photodiode_gives_no_markers_and_says_so():
    decoder = TriggerLine(500)
    assert not decoder.add(np.random.default_rng(0).normal(50, 9, 2000).round(), last=True)
    assert "signal" in decoder.notes[0]


def test_a_trigger_is_known_by_its_name_or_type():
    assert all(map(is_trigger, ["STI 014", "TRIGGER", "Marker0", "trg", "Event Channel"]))
    assert is_trigger("Ch9", "Stim") and not any(map(is_trigger, ["T7", "Stimulator on", "M1"]))
