"""Each mistake gives one message, status 2 and no traceback."""

import json
import socket

import pytest

from tests.support.builders import ANALYSIS_TOML, write, write_samples


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mains_hz", "mians_hz", "Did you mean 'mains_hz'?"),
        ('"Oz"', '"Pz"', "It has: Oz, Cz."),
        ("[1]", "[310]", "looks for: 310. Markers found: 1 (×13)."),
    ],
)
def test_an_analysis_that_does_not_fit(commands, tmp_path, old, new, message):
    write(tmp_path / "a.toml", ANALYSIS_TOML.replace(old, new))
    write_samples(tmp_path / "run.csv")
    command = commands.inside("analyze", "run.csv", "--analysis", "a.toml", "--out", "out")
    assert message in command.refusal()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("run.csv", b"", "is empty"),
        ("run.csv", bytes(range(256)), "not a text file"),
        ("run.xdf", b"hello there", "not an XDF file"),
        ("run.edf", b"hello there", "does not begin as an EDF"),
        ("run.xdf", None, "Cannot read run.xdf"),
    ],
    ids=range(5),
)
def test_an_unreadable_file(commands, tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    command = commands.inside("analyze", name, "--analysis", "fasterp", "--out", "out")
    assert message in command.refusal()


def test_a_busy_port(commands, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        command = commands.toddlerp("demo", "--no-browser", "--port", port, "--out", "visit")
        assert f"Port {port} is in use" in command.refusal()
    assert not (tmp_path / "visit").exists()


def test_a_missing_lsl_configuration(commands):
    assert "LSLAPICFG" in commands.live("demo", LSLAPICFG="nowhere.cfg").refusal()


def test_a_subject_that_would_leave_the_study(commands):
    options = ["--rig", "simulated", "--protocol", "fasterp", "--session", "1", "--out", "study"]
    assert "cannot name a folder" in commands.live("run", *options, "--subject", "../x").refusal()


def test_inspect_prints_json(commands, tmp_path):
    facts = json.loads(
        commands.inside("inspect", write_samples(tmp_path / "run.csv"), "--json").finish()
    )
    assert facts["measured_rate_hz"] == pytest.approx(250)
    wanted = {"channels": ["Oz", "Cz"], "n_samples": 3500, "markers": {"1": 13}, "gaps": []}
    assert wanted.items() <= facts.items()


@pytest.mark.parametrize(
    "arguments", [["--help"], ["analyze", "run.csv", "--analysis", "a.toml", "--out", "out"]]
)
def test_help_and_analysis_load_neither_psychopy_nor_lsl(commands, tmp_path, arguments):
    write(tmp_path / "a.toml", ANALYSIS_TOML)
    write_samples(tmp_path / "run.csv")
    imported = commands.python("-X", "importtime", "-m", "toddlerp", *arguments).finish()
    assert "typer" in imported
    assert "psychopy" not in imported and "pylsl" not in imported
