"""Choosing LSL's settings. LSL drops a file that it cannot open or parse, and then broadcasts."""

import os
import re
from pathlib import Path

from toddlerp.errors import UserError
from toddlerp.files.text import read_text

VARIABLE = "LSLAPICFG"
LOOPBACK_FILE = Path(__file__).with_name("loopback.cfg")
_LINE = re.compile(r"\[(?P<section>[^\]]*)\].*|(?P<key>[^=\[][^=]*?)\s*=\s*\S.*")


def users_config() -> str | None:
    """The path of the user's own file, if there is one. Refuses one that LSL would drop."""
    return os.environ[VARIABLE] if settings_text() is not None else None


def settings_text() -> str | None:
    """The chosen file's settings. LSL itself cannot read Notepad's encodings, nor every path."""
    if not (chosen := os.environ.get(VARIABLE)):
        return None
    if not Path(chosen).is_file():
        raise UserError(f"{VARIABLE} is set to {chosen}, which is not a file. Correct or unset it.")
    lines, section, keys = [], "", set()
    for number, line in enumerate(read_text(Path(chosen), most_mb=1).content.splitlines(), 1):
        if (line := line.strip())[:1] in ("", ";", "#"):
            continue
        if not (match := _LINE.fullmatch(line)) or (section, match["key"]) in keys:
            fault = "repeats a key" if match else "is neither '[section]' nor 'key = value'"
            raise UserError(
                f"Line {number} of {chosen}, which {VARIABLE} names, {fault}. LSL would ignore "
                "the whole file. Correct that line."
            )
        if match["key"]:
            keys.add((section, match["key"]))
        else:
            section = match["section"]
        lines.append(line)
    return "\n".join(lines)


def environment(simulated: bool) -> dict[str, str]:
    """What a process needs for a simulation to stay on this computer, unless LSL is configured."""
    return {VARIABLE: str(LOOPBACK_FILE)} if not users_config() and simulated else {}
