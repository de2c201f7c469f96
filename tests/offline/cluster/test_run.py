import re

import pandas as pd
import pytest

from tests.offline.cluster.studies import EIGHT, child, evoked, save, spectra, study
from toddlerp.errors import UserError
from toddlerp.offline.cluster.run import cluster_test
from toddlerp.offline.reports.cluster.paragraph import p_text

PROMISED = ["sign", "mass", "p", "start_ms", "end_ms", "channels"]
PROMISED += ["d_cluster", "d_max", "d_rectangle"]


def test_the_command_finds_a_planted_effect(tmp_path, commands):
    study(tmp_path / "study")
    arguments = ["cluster", "study", "--out", "out", "--permutations", "1000", "--contrast"]
    assert "Did you mean 'face'" in commands.toddlerp(*arguments, "house", "fase").refusal()
    assert not (tmp_path / "out").exists()

    output = commands.toddlerp(*arguments, "house", "face", "--window-ms", "-50", "450").finish()
    table = pd.read_csv(tmp_path / "out" / "clusters.csv")
    assert list(table.columns[:9]) == PROMISED
    (top,) = table[table.p < 0.05].itertuples()
    assert (top.sign, top.channels) == ("negative", "Oz P7 P8")
    assert 150 < top.start_ms < 220 < top.max_ms < 280 < top.end_ms < 360
    assert max(top.mass, top.d_cluster, top.d_max, top.d_rectangle) < -1
    assert "There was a significant difference between house and face (p = .002)" in output
    assert "more negative for house than for face" in output
    # Only the difference is called significant, never a cluster, a place or a time.
    assert set(re.findall(r"significant \w+", output)) == {"significant difference"}


def test_the_page_shows_its_figures_and_keeps_names_as_text(tmp_path, page):
    name = "=<b>$face$</b>"
    for n in range(8):
        face, house = child(n)
        face.comment = name
        save(tmp_path, str(n), [face, house][: 2 if n else 1])
    output = cluster_test(tmp_path, contrast=(name, "house"), out=tmp_path / "out")
    page.goto(output.report.as_uri())
    assert page.text_content("#results") == output.results and name in output.results
    assert output.results.startswith(page.inner_text(".answer p"))
    assert page.locator("b").count() == 0
    assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 3
    assert "it has no trial of 'house'" in page.text_content("#visits")
    assert set(pd.read_csv(tmp_path / "out" / "clusters.csv").a) == {f"'{name}"}


def test_no_cluster_gives_an_empty_table_and_spares_another_report(tmp_path):
    (study(tmp_path, 8, effect_uv=0) / "report.html").write_text("scores", encoding="utf-8")
    output = cluster_test(tmp_path, contrast=("face", "house"), out=tmp_path, threshold_p=1e-9)
    table = pd.read_csv(tmp_path / "clusters.csv")
    assert table.empty and list(table.columns[:9]) == PROMISED
    assert output.p == 1 and "no significant difference" in output.results
    assert output.report.name == "cluster_report.html"
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == "scores"


@pytest.mark.parametrize(
    "options",
    [{"channels": ["Cz"]}, {"band_hz": (4.9, 5.1)}, {"tfce": True, "permutations": 60}],
    ids=str,
)
def test_spectra_are_reported_however_narrow_the_test(tmp_path, options):
    spectra(tmp_path, 9)
    output = cluster_test(tmp_path, contrast=("people", "toys"), out=tmp_path / "out", **options)
    assert output.p < 0.05 and "higher for people than for toys" in output.results
    assert "Frequency (Hz)" in (tmp_path / "out" / "clusters.svg").read_text(encoding="utf-8")


def test_channels_of_unknown_place_take_their_neighbours_from_a_file(tmp_path):
    names = [f"ch {n}" for n in range(8)]
    for n in range(8):
        renamed = dict(zip(EIGHT, names, strict=True))
        save(tmp_path, str(n), [e.rename_channels(renamed) for e in child(n, effect_uv=5)])
    options = {"contrast": ("face", "house"), "out": tmp_path / "out"}
    assert "No neighbour is near or known for ch 0" in cluster_test(tmp_path, **options).notes[0]
    (tmp_path / "n.csv").write_text("channel;neighbour\nch 7;ch 6\n", encoding="utf-8")
    output = cluster_test(tmp_path, neighbours=tmp_path / "n.csv", **options)
    assert output.clusters.channels[0] == '"ch 6" "ch 7"'
    assert output.report.name == "report.html"


def test_two_names_for_the_same_trials_are_refused(tmp_path):
    for n in range(3):
        save(tmp_path, str(n), [evoked(child(n)[0].data * 1e6, name) for name in "ab"])
    with pytest.raises(UserError, match="does not vary"):
        cluster_test(tmp_path, contrast=("a", "b"), out=tmp_path / "out")


def test_a_p_under_alpha_is_never_printed_as_alpha():
    assert [p_text(p) for p in (0.0002, 0.0498, 0.05)] == ["p < .001", "p = .0498", "p = .050"]
