import json
import tomllib
from dataclasses import replace

import pytest

from tests.support import formats
from tests.support.builders import write
from toddlerp import UserError, draft_analysis
from toddlerp.cli import file_commands
from toddlerp.files.settings import load_analysis

DATA = formats.session()


def test_inspect_shows_what_was_made_of_a_file(tmp_path, capsys):
    labels = [f"EEG {label}-A1" for label in DATA.labels]
    data = replace(DATA, labels=labels, joins=[1000], bad=[(400, 50)])
    path = formats.write_edf(tmp_path / "a.edf", data, "mV", 1e-3)
    file_commands.inspect(path, None, as_json=True)
    facts = json.loads(capsys.readouterr().out)
    assert (facts["units"], facts["reference"]) == ({"mV": 4}, "A1")
    assert facts["gaps"] == [{"start_s": 5, "duration_s": 3}]
    assert [(span["start_s"], span["duration_s"]) for span in facts["bad_spans"]] == [(2, 0.25)]
    first = facts["marker_kinds"][0]
    assert (first["code"], first["count"], first["median_spacing_s"]) == ("5", 6, 2)
    file_commands.inspect(path, None, as_json=False)
    shown = capsys.readouterr().out
    assert all(text in shown for text in ("mV", "BAD_moved", "×6, 2 s apart", "3.000 s at 5.000 s"))


def as_json(trial, code):
    return json.dumps({"n": trial, "picture": {5: 'a "cat"', 6: "Bär"}[code]})


@pytest.mark.parametrize(
    ("name", "writer", "data"),
    [
        ("a.vhdr", formats.write_vhdr, DATA),
        ("a.xdf", formats.write_xdf, DATA.renamed(as_json)),
        ("a.mff", formats.write_mff, DATA.renamed(lambda _, code: f"st{code}+")),
        ("a.set", formats.write_epochs_set, DATA.renamed(lambda _, code: f"B1({code})")),
    ],
)
def test_a_drafted_analysis_runs_as_it_stands(tmp_path, name, writer, data):
    text = draft_analysis(path := writer(tmp_path / name, data))
    _, scores = formats.scored(path, load_analysis(write(tmp_path / "draft.toml", text)))
    assert [row["n_kept"] for row in scores.values()] == [6, 6]
    assert max(row["value"] for row in scores.values()) > 14


def test_a_draft_offers_the_fields_that_divide_a_marker(tmp_path):
    same = DATA.renamed(lambda *_: "pict")
    path = formats.write_set(
        tmp_path / "a.set", same, extra=lambda n: {"side": "lr"[n % 2], "n": n}
    )
    offered = [line[2:] for line in draft_analysis(path).splitlines() if "of those" in line]
    assert [*tomllib.loads("\n".join(offered)).values()] == [["pict/side=l"], ["pict/side=r"]]


def test_a_file_without_markers_gives_no_draft(tmp_path):
    with pytest.raises(UserError, match="no markers"):
        draft_analysis(formats.write_edf(tmp_path / "a.edf", replace(DATA, markers=[])))
