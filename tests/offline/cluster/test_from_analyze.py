"""From recordings, through `analyze`, to clusters."""

import numpy as np
import pandas as pd
import pytest

from tests.offline.cluster.studies import EIGHT, participants
from tests.support.builders import bump_uv, write
from toddlerp import analyze
from toddlerp.offline.cluster.run import cluster_test

ERPS = """
[conditions]
face = [1]
house = [2]
[filter]
mains_hz = 50
[[measures]]
name = "P1"
conditions = ["face", "house"]
channels = ["Oz"]
window_ms = [100, 200]
scores = ["mean_amplitude"]
"""
REST = """
[conditions]
rest = [3]
[segments]
end_codes = [4]
length_s = 2
[filter]
band_hz = [0.3, 100]
mains_hz = 50
[[measures]]
name = "alpha"
conditions = ["rest"]
channels = "all"
band_hz = [6, 9]
"""


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    """Faces add a bump at Oz and P7 at 150 ms. Children in Oslo have 8 Hz at C3 and Cz."""
    folder = tmp_path_factory.mktemp("study")
    times_s = np.arange(24 * 250) / 250
    visits = [(n, 1) for n in range(1, 11)] + [(1, 2)]
    for n, session in visits:
        uv = np.random.default_rng([n, session]).normal(0, 5, (len(times_s), 8))
        table = pd.DataFrame(uv, columns=EIGHT).assign(timestamps=1000 + times_s, Marker0=0)
        for onset_s in range(2, 22):
            table.loc[onset_s * 250, "Marker0"] = 1 + onset_s % 2
            for channel in ("Oz", "P7"):
                table[channel] += bump_uv(times_s - onset_s, height_uv=6 * (onset_s % 2 == 0))
        table.loc[[125, 5875], "Marker0"] = [3, 4]
        for channel in ("C3", "Cz"):
            table[channel] += 8 * (n <= 5) * np.sin(2 * np.pi * 8 * times_s + n)
        write(
            folder / f"sub-{n:02}" / f"ses-{session}" / "run.csv",
            table.round(3).to_csv(index=False),
        )
    rows = [(f"{n:02}", session, "Oslo" if n <= 5 else "Lima") for n, session in visits]
    participants(folder, ["subject", "session", "site"], rows)
    return folder


def test_a_planted_erp_is_found(recordings, tmp_path):
    analyze(
        recordings, analysis=write(tmp_path / "a.toml", ERPS), out=tmp_path / "scored", workers=1
    )
    output = cluster_test(tmp_path / "scored", contrast=("face", "house"), out=tmp_path / "out")
    (top,) = output.clusters[output.clusters.p < 0.05].itertuples()
    assert (top.sign, top.n_a, len(output.visits)) == ("positive", 10, 11)
    assert {"Oz", "P7"} <= set(top.channels.split()) and 130 <= top.max_ms <= 170
    assert set(output.visits.n_presented) == {20}


def test_a_planted_rhythm_is_found_between_groups(recordings, tmp_path):
    analyze(
        recordings, analysis=write(tmp_path / "a.toml", REST), out=tmp_path / "scored", workers=1
    )
    options = {"group_by": "site", "permutations": 1000, "out": tmp_path / "out"}
    output = cluster_test(tmp_path / "scored", contrast=("Oslo", "Lima"), **options)
    top = output.clusters.iloc[0]
    assert (top.sign, top.n_a, top.n_b) == ("positive", 5, 5) and top.p < 0.05
    assert {"C3", "Cz"} <= set(top.channels.split()) and 7.5 <= top.max_hz <= 8.5
