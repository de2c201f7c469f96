"""The console's routes, with no visit running."""

import ast
import json
import re
import shlex
import shutil
import tomllib
from pathlib import Path
from urllib.error import HTTPError

import pandas as pd
import pytest

import toddlerp
from tests.support.builders import write
from tests.support.commands import fetch
from tests.support.console import console_at
from toddlerp.console import launcher
from toddlerp.recordings.second_copy import claim_copy
from toddlerp.recordings.visit_folder import stored_record
from toddlerp.visit.page.words import load_words

SETTINGS = 'rig = "simulated"\nprotocol = "fasterp"'
FIRST = {"subject": "001", "session": "01"}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    short = "blocks = 3\nface_repeats = 3\nanimals_per_orientation = 6\ncheckerboards = 12"
    protocol = write(
        folder / "p.toml", f'order = ["fasterp"]\nanalysis = "fasterp"\n[fasterp]\n{short}'
    )
    toddlerp.simulate(folder / "study", protocol=protocol, attentive=True)
    write(folder / "study/study.toml", SETTINGS)
    return folder / "study"


def ask(url, path, body=None):
    return json.loads(fetch(url + path, body))


def refusal(url, path, body=None, status=400, **headers):
    with pytest.raises(HTTPError, match=str(status)) as raised:
        fetch(url + path, body, **headers)
    return raised.value.read().decode()


def test_the_settings_are_stored_with_the_study_unless_one_is_wrong(tmp_path):
    chosen = {"rig": "braintools", "protocol": "braintools"}
    with console_at(tmp_path) as url:
        wrong = chosen | {"rig_values": {"screen": {"width_cm": -3}}}
        assert "width_cm" in refusal(url, "api/settings", wrong)
        assert "no rig '../x.toml'" in refusal(url, "api/settings", chosen | {"rig": "../x.toml"})
        assert not list(tmp_path.iterdir())
        ask(url, "api/settings", chosen | {"rig_values": {"eeg": {"stream": 'Room "2"'}}})
        settings = ask(url, "api/settings")
    assert (settings["rig"], settings["show_conditions"]) == ("braintools-rig.toml", False)
    rig = (tmp_path / settings["rig"]).read_text("utf-8")
    assert tomllib.loads(rig)["eeg"]["stream"] == 'Room "2"' and "CONFIRM" in rig


def test_the_protocol_of_fetched_faces_can_be_chosen(tmp_path):
    name = "stimuli/faces/fasterp.toml"
    write(tmp_path / name, 'order = ["fasterp"]\nanalysis = "fasterp"')
    with console_at(tmp_path) as url:
        choices = ask(url, "api/settings")["choices"]
        ask(url, "api/settings", {"rig": "simulated", "protocol": name})
        assert ask(url, "api/settings")["protocol"] == name
    assert name in choices["protocol"] and name not in choices["rig"]


def test_a_refused_cap_is_a_visit_and_a_practice_is_in_no_analysis(recorded, study):
    shutil.copytree(recorded, study)
    shutil.copytree(study / "sub-001", study / ".practice/sub-practice-1")
    child = {"subject": "002", "session": "01", "age_months": "30", "sex": "M"}
    with console_at(study) as url:
        ask(url, "api/start", child | {"no_data": "=Refused\tthe cap"})
        assert ask(url, "api/start")["subject"] == "003"
        assert ask(url, "api/start", child | {"subject": "2"})["question"] == "near_miss"
        rows = {row["subject"]: row for row in ask(url, "api/visits")["visits"]}
    assert {name: (row["verdict"], row["practice"]) for name, row in rows.items()} == {
        "001": ("unanalysed", False),
        "002": ("no_data", False),
        "practice-1": ("unanalysed", True),
    }
    assert "\t'=Refused the cap" in (study / "participants.tsv").read_text("utf-8")
    assert set(toddlerp.analyze(study, out=study.parent / "out").scores.subject) == {"001"}


def test_a_corrected_id_keeps_the_recording_its_copy_and_a_record(recorded, study):
    run = shutil.copytree(recorded, study) / "sub-001/ses-01/run-01.xdf"
    content = shutil.copy(run, claim_copy(run, stored_record(run))).read_bytes()
    correction = FIRST | {"new_subject": "017", "new_session": "01", "text": "Misread the form"}
    with console_at(study) as url:
        ask(url, "api/visit/analyse", FIRST)
        ask(url, "api/start", {"subject": "002", "session": "01", "no_data": "Asleep"})
        assert "never merged" in refusal(
            url, "api/visit/correct", correction | {"new_subject": "002"}
        )
        ask(url, "api/visit/correct", correction | {"age_months": "40"})
        visit = ask(url, "api/visit?subject=017&session=01")
        (copy,) = ask(url, "api/visit/copies?subject=017&session=01")
        assert copy["state"] in ("verified", "same_disk")
        Path(copy["path"]).write_bytes(content[:-1])
        assert ask(url, "api/visit/copies?subject=017&session=01")[0]["state"] == "differs"
    moved = study / "sub-017/ses-01"
    assert (moved / run.name).read_bytes() == content and not (study / "sub-001").exists()
    assert [(each["was"], each["reason"]) for each in visit["corrections"]] == [
        (["001", "01"], "Misread the form")
    ]
    assert visit["facts"]["age_months"] == "40"
    table = pd.read_csv(moved / "visits.csv", dtype=str)
    assert (table.subject[0], table.verdict[0]) == ("017", visit["verdict"])


def test_only_the_studys_files_are_served_and_only_to_its_own_page(tmp_path):
    secret, inside = write(tmp_path / "secret.txt", "no"), write(tmp_path / "s/report.html", "yes")
    inside.with_name("link.txt").symlink_to(secret)
    with console_at(inside.parent) as url:
        assert fetch(url + "files/report.html") == b"yes"
        for name in ("../secret.txt", "%2e%2e%2fsecret.txt", "..%5csecret.txt", secret, "link.txt"):
            refusal(url, f"files/{name}", status=404)
        assert "cannot name a folder" in refusal(url, "api/visit?subject=../..&session=1")
        refusal(url, "api/settings/words", {}, 403, Origin="http://another-site.example")
        refusal(url, "api/visits", Host="another-site.example")
    with console_at(inside.parent, "127.0.0.2") as url:
        root, token = url.split("?")
        for path in ("", "api/visits", "api/state", "files/report.html"):
            refusal(root, path, status=403)
        assert fetch(f"{root}files/report.html?{token}") == b"yes"


def test_a_site_translates_one_file_and_a_slip_in_it_leaves_english(tmp_path, page):
    write(tmp_path / "study.toml", SETTINGS)
    own = '[start]\nbegin = "Qala <b>"\n[sentences]\n"{what} is not an age." = "{what} asiyiyo."'
    write(tmp_path / "words.toml", own)
    with console_at(tmp_path) as url:
        page.goto(url + "start")
        page.fill("[name=age_months]", "3y")
        page.check("[value=F]")
        page.click("text=Qala <b>")
        page.wait_for_selector("#mistake:has-text('asiyiyo. Give it in months')")
        write(tmp_path / "words.toml", own.replace("begin", "begn"))
        page.reload()
        page.wait_for_selector("text=Start the visit")
        assert "'begn' under [start]" in page.inner_text("#mistake")


def test_every_word_that_a_script_names_is_in_the_file():
    scripts = Path(toddlerp.__file__).parent.rglob("static/*.js")
    text = "".join(path.read_text("utf-8") for path in scripts)
    named, words = set(re.findall(r'say\("(\w+)\.(\w+)"', text)), load_words(None)
    assert len(named) > 100
    assert [(section, key) for section, key in named if key not in words[section]] == []


def test_every_sentence_to_translate_is_still_one_that_the_program_says():
    said = []
    for path in Path(toddlerp.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.JoinedStr):
                said.append(
                    "".join(p.value if type(p) is ast.Constant else "{}" for p in node.values)
                )
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                said.append(node.value)
    text, listed = "\n".join(said), load_words(None)["sentences"]
    assert [each for each in listed if re.sub(r"\{\w+\}", "{}", each) not in text] == []


def test_the_launcher_names_its_study_and_replaces_no_others(tmp_path, monkeypatch):
    monkeypatch.setattr(launcher, "user_desktop_path", lambda: tmp_path)
    paths = [launcher.put_launcher(tmp_path / name / "study") for name in "aba"]
    assert paths[0] == paths[2] != paths[1]
    monkeypatch.setenv("TODDLERP_HOME", str(tmp_path / "packed"))
    for name in ("toddlerp", "toddlerp.bat"):
        write(tmp_path / "packed" / name, "")
    assert b"packed" in launcher.put_launcher(tmp_path / "study").read_bytes()
    command = ["python", "console", "/x/50% $HOME & `é`"]
    assert b'"/x/50%% $HOME & `\xc3\xa9`" || pause' in launcher.launcher("n", command, "win32")[1]
    script = launcher.launcher("n", command, "darwin")[1].decode()
    assert shlex.split(script.splitlines()[1]) == ["exec", *command]
    # The Desktop Entry Specification escapes twice: as an argument, and then as a string.
    entry = launcher.launcher("n", command, "linux")[1].decode()
    assert r'"/x/50%% \\$HOME & \\`é\\`"' in entry
