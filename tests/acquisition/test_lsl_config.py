"""LSL's settings reach it, or are refused. It would otherwise broadcast."""

import pytest

from toddlerp import UserError
from toddlerp.acquisition import lsl_config

# A stream's description shows a setting, and opens no socket.
ASK = (
    "from toddlerp.acquisition.lsl import pylsl; "
    "print('protocol', pylsl.StreamInfo('a', source_id='a').version())"
)


def test_settings_saved_by_notepad_under_an_accent_are_in_force(commands, tmp_path):
    (path := tmp_path / "Zoë's 脳" / "lsl.cfg").parent.mkdir()
    loopback = lsl_config.LOOPBACK_FILE.read_text("utf-8")
    text = f"# ours\n{loopback}  [tuning]\nUseProtocolVersion = 100\n"
    path.write_text(text, "utf-16", newline="\r\n")
    assert "protocol 100" in commands.python("-c", ASK, LSLAPICFG=str(path)).finish()


@pytest.mark.parametrize(
    ("line", "fault"),
    [("[ports", "neither"), ("IPv6", "neither"), ("IPv6 =", "neither"), ("a=2", "repeats")],
)
def test_a_file_that_lsl_would_drop_is_refused(tmp_path, monkeypatch, line, fault):
    (tmp_path / "lsl.cfg").write_text(f"[log]\na = 1\n[lab]\na = 1\n{line}\n", "utf-8")
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl.cfg"))
    with pytest.raises(UserError, match=f"Line 5 .* {fault}"):
        lsl_config.users_config()
