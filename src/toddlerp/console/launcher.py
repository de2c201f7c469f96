"""An icon on the desktop that opens one study's console."""

import os
import re
import shlex
import sys
from pathlib import Path

from platformdirs import user_desktop_path

from toddlerp.errors import UserError
from toddlerp.files.text import write_bytes, writing


def put_launcher(study: Path) -> Path:
    """Write the launcher, and give its path. That of another study of the same name is kept."""
    if not (desktop := user_desktop_path()).is_dir():
        raise UserError(f"There is no desktop at {desktop}. Make that folder, and try again.")
    if not str(study).isprintable():
        raise UserError(f"A launcher cannot name the folder {study!r}. Rename the folder.")
    name = f"toddlerp {study.name}"
    suffix, content = launcher(name, [*_toddlerp(), "console", str(study)])
    path, number = desktop / f"{name}{suffix}", 1
    with writing(path):
        while path.exists() and path.read_bytes() != content:
            path = desktop / f"{name} {(number := number + 1)}{suffix}"
        write_bytes(path, content)
        path.chmod(0o755)
    return path


def _toddlerp() -> list[str]:
    """A packed installation starts through its own script, which says where Tobii's SDKs are."""
    home = os.environ.get("TODDLERP_HOME")
    script = Path(home or "", "toddlerp.bat" if sys.platform == "win32" else "toddlerp")
    return [str(script)] if home and script.is_file() else [sys.executable, "-m", "toddlerp"]


def launcher(name: str, command: list[str], platform: str = sys.platform) -> tuple[str, bytes]:
    """A launcher's suffix and content, with the path's signs escaped as each system needs."""
    if platform == "win32":
        words = " ".join(f'"{word.replace("%", "%%")}"' for word in command)
        # Code page 65001 makes the next line UTF-8. A refusal stays up until it has been read.
        return ".cmd", f"@echo off\r\nchcp 65001 >nul\r\n{words} || pause\r\n".encode()
    if platform == "darwin":
        return ".command", f"#!/bin/sh\nexec {shlex.join(command)}\n".encode()
    quoted = (re.sub(r'(["`$\\])', r"\\\1", word).replace("%", "%%") for word in command)
    entry = {
        "Type": "Application",
        "Name": name,
        "Exec": " ".join(f'"{word}"' for word in quoted),
        "Terminal": "true",
    }
    lines = [f"{key}={value}".replace("\\", "\\\\") for key, value in entry.items()]
    return ".desktop", "\n".join(["[Desktop Entry]", *lines, ""]).encode()
