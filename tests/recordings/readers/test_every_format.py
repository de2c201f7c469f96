"""One random session gives the same trials and scores from every format."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import formats
from tests.support.builders import write
from tests.support.formats import analysis_of, scored, session
from toddlerp import export_bids

# By file: the writer, the name there of the measured channel, and whether it can mark bad spans.
FORMATS = {
    "a.edf": (formats.write_edf, "Oz", True),
    "a.bdf": (formats.write_bdf, "Oz", True),
    "a_raw.fif": (formats.write_fif, "Oz", True),
    "a.set": (formats.write_set, "Oz", True),
    "a.vhdr": (formats.write_vhdr, "Oz", True),
    "dataset": (formats.write_bids, "Oz", True),
    "a.csv": (formats.write_csv, "Oz", False),
    "a.easy": (formats.write_easy, "Oz", False),
    "a.xdf": (formats.write_xdf, "Oz", False),
    "line.xdf": (lambda path, data: formats.write_xdf(path, data, data.line()), "Oz", False),
    "a.raw": (formats.write_egi_raw, "E4", False),
    "a.mff": (formats.write_mff, "Oz", False),
}


def random_session(seed):
    rng = np.random.default_rng(seed)
    rate_hz = int(rng.choice([125, 200, 250, 500]))
    data = session(seed, rate_hz, seconds=20)
    markers = [
        (at + int(rng.integers(rate_hz // 2)), int(rng.choice([5, 6]))) for at, _ in data.markers
    ]
    joins = sorted(rate_hz * rng.choice(np.arange(3, 18, 3), 2, replace=False))
    spanned = rng.choice(len(markers), 2, replace=False)
    bad = [(markers[i][0] + rate_hz // 20, int(rng.integers(2, rate_hz // 8))) for i in spanned]
    return replace(data, markers=markers, joins=list(map(int, joins)), bad=bad)


def kept_by_design(data):
    cuts = [(join - 0.5, join - 0.5) for join in data.joins] + [(a, a + n) for a, n in data.bad]
    before, after = round(0.1 * data.rate_hz), round(0.6 * data.rate_hz)
    return [
        not any(start <= at + after and stop >= at - before for start, stop in cuts)
        for at, _ in data.markers
    ]


def outcome(path, channel="Oz"):
    found, scores = scored(path, analysis_of(channels=[channel]))
    trials = [(trial.code, trial.epoch is not None) for trial in found.trials]
    return trials, [scores[name][key] for name in scores for key in ("value", "sme", "n_kept")]


@pytest.mark.parametrize("seed", range(3))
def test_every_format_gives_the_same_trials_and_scores(tmp_path, seed):
    data = random_session(seed)
    kept = kept_by_design(data)
    assert 2 <= kept.count(False) < len(kept) / 2
    outcomes = {}
    for name, (writer, channel, marks_spans) in FORMATS.items():
        path = writer(tmp_path / name.replace(".", "-") / name, data)
        if not marks_spans:
            clock_s = (lambda at: at / data.rate_hz) if name == "a.raw" else data.clock_s
            spans = [f"{clock_s(at)},{clock_s(at) + n / data.rate_hz},moved" for at, n in data.bad]
            write(path.with_name("exclusions.csv"), "\n".join(["start_s,end_s,reason", *spans]))
        outcomes[name] = outcome(path, channel)
    if not seed:
        export_bids(
            tmp_path / "a-edf", out=tmp_path / "ours", analysis=formats.write_analysis(tmp_path)
        )
        outcomes["our export"] = outcome(tmp_path / "ours")
    for name, (trials, scores) in outcomes.items():
        assert trials == [(str(c), k) for (_, c), k in zip(data.markers, kept, strict=True)], name
        np.testing.assert_allclose(scores, outcomes["a.csv"][1], atol=1e-4, err_msg=name)
