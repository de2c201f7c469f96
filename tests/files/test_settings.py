import pytest

from tests.support.builders import ANALYSIS_TOML, write
from toddlerp import UserError
from toddlerp.files.built_in import built_in_names
from toddlerp.files.settings import load_analysis
from toddlerp.hardware_configs.rig import load_rig
from toddlerp.paradigms.protocol import load_protocol


@pytest.mark.parametrize(
    ("kind", "load"), [("rig", load_rig), ("analysis", load_analysis), ("protocol", load_protocol)]
)
def test_every_built_in_loads(kind, load):
    assert built_in_names(kind)
    for name in built_in_names(kind):
        load(name)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_notepads_encodings_read_the_same(tmp_path, encoding):
    saved = tmp_path / "saved.toml"
    saved.write_bytes(f"# in µV\n{ANALYSIS_TOML}".replace("\n", "\r\n").encode(encoding))
    assert load_analysis(saved) == load_analysis(write(tmp_path / "plain.toml", ANALYSIS_TOML))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mains_hz", "main_hz", "'filter.main_hz' is not a setting. Did you mean 'mains_hz'?"),
        ("window_ms", "windows_ms", "Did you mean 'window_ms'?"),
        ("= 50", '= "50"', "expected a number, without quotes"),
        ("= 50", "= true", "expected a number"),
        ("= 50", "= 50,5", "not valid TOML"),
        ("[100, 200]", "[200, 100]", "first number must be less"),
        ("[100, 200]", "[100, 700]", "must lie inside epoch.window_ms"),
        ('["flash"]', '["flsah"]', "Did you mean 'flash'?"),
        ('polarity = "positive"', "", "need polarity"),
        ('["Oz"]', '["Oz", "oz"]', "listed twice"),
        ("[conditions]", "format_version = 2\n[conditions]", "needs a newer toddlerp"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(UserError) as raised:
        load_analysis(write(tmp_path / "mine.toml", ANALYSIS_TOML.replace(old, new)))
    assert message in str(raised.value)
    assert "mine.toml" in str(raised.value)


def test_an_unknown_name_lists_the_built_in_ones():
    with pytest.raises(UserError, match="Did you mean 'fasterp'"):
        load_analysis("fastrep")


def test_a_protocols_analysis_is_found_beside_it(tmp_path):
    write(tmp_path / "lab" / "ours.toml", ANALYSIS_TOML)
    _, analysis = load_protocol(write(tmp_path / "lab" / "task.toml", 'analysis = "ours.toml"'))
    assert analysis.codes == {"1"}


@pytest.mark.parametrize("name", built_in_names("analysis"))
def test_each_built_in_analysis_survives_being_stored(name):
    analysis = load_analysis(name)
    assert type(analysis).model_validate_json(analysis.model_dump_json()) == analysis


def test_an_including_file_overrides_settings_and_adds_to_targets(tmp_path):
    text = """include = ["braintools"]
    [artifacts]
    max_abs_uv = 100
    [[targets]]
    measure = "P400"
    condition = "face"
    sme = 1.5"""
    analysis = load_analysis(write(tmp_path / "mine.toml", text))
    assert [part.artifacts.max_abs_uv for part in analysis.parts.values()] == [100, 100]
    assert [(t.trials, t.sme) for t in analysis.targets if t.measure == "P400"] == [(40, 1.5)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('include = ["mine.toml"]', "includes itself"),
        ('include = ["vep", "khula"]', "two parts are named 'vep'"),
        ('include = "vep"', "square brackets"),
        ('include = ["vep"]\n[filter]\nband = [1, 2]', "Did you mean 'band_hz'"),
        ('include = ["vep"]\ntargets = [{measure="P1", condition="revers", sme=1}]', "reversal"),
    ],
)
def test_mistakes_in_including_are_named(tmp_path, text, cause):
    with pytest.raises(UserError, match=cause):
        load_analysis(write(tmp_path / "mine.toml", text))
