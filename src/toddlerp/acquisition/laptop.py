"""The computer itself: keeping it awake and punctual, and checking its battery and its folder."""

import ctypes
import os
import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from toddlerp.acquisition.findings import Finding, fine, warning

_LOW_PERCENT, _SHORT_S = 50, 5400  # a visit and its preparation take up to an hour
_SYNCED_NAME = re.compile(
    r"(OneDrive|Dropbox|Google ?Drive|My Drive|Shared drives|iCloud ?Drive|Box( Sync)?|Nextcloud"
    r"|ownCloud|CloudStorage|Mobile Documents)( ?- ?.+| \(.+\))?"
)
_ONEDRIVE_VARIABLES = ("OneDrive", "OneDriveCommercial", "OneDriveConsumer")
_CONTINUOUS, _SYSTEM_AND_DISPLAY = 0x80000000, 0x3


def check_laptop(folder: Path) -> Iterator[Finding]:
    """Findings on the battery, if there is one, and on the folder that a visit is recorded into."""
    battery = None
    with suppress(AttributeError, OSError):  # not every system tells
        battery = psutil.sensors_battery()
    if battery and battery.power_plugged is False:
        message = f"The laptop is on its battery, at {battery.percent:.0f}%."
        if battery.percent < _LOW_PERCENT or 0 <= battery.secsleft < _SHORT_S:
            yield warning("battery", message, "Plug it in, or charge it before the child comes.")
        else:
            yield fine("battery", message)
    if synced := synced_folder(folder):
        yield warning(
            "folder",
            f"The study is inside {synced}, which is copied to a cloud. Syncing locks files while "
            "they are recorded, and uploads a child's data.",
            "Record into a folder outside it, and copy each visit afterwards.",
        )


def synced_folder(folder: Path) -> Path | None:
    """The cloud service's folder that a path is inside, if it is in one that we can tell."""
    whole = folder.resolve()
    roots = [Path(root).resolve() for name in _ONEDRIVE_VARIABLES if (root := os.environ.get(name))]
    for path in (whole, *whole.parents):
        if path in roots or _SYNCED_NAME.fullmatch(path.name):
            return path
    return None


@contextmanager
def kept_awake() -> Iterator[None]:
    """Stop the computer sleeping for want of key presses. On Windows, it lasts with this thread."""
    if sys.platform == "win32":
        ask = ctypes.windll.kernel32.SetThreadExecutionState
        ask(ctypes.c_uint(_CONTINUOUS | _SYSTEM_AND_DISPLAY))
        try:
            yield
        finally:
            ask(ctypes.c_uint(_CONTINUOUS))
        return
    linux = ["systemd-inhibit", "--what=idle", "--who=toddlerp", "--why=Recording"]
    command = ["caffeinate", "-di"] if sys.platform == "darwin" else linux
    if not shutil.which(command[0]):
        yield
        return
    # Each lasts as long as `cat`, which ends when its pipe closes, even if we are killed.
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        [*command, "cat"], stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
    ) as process:
        threading.Thread(target=process.wait, daemon=True).start()  # it may be refused at once
        yield


def ask_for_fine_timer() -> None:
    """Let this process's sleeps end within a millisecond. Windows' own step is 15.6."""
    if sys.platform == "win32":
        ctypes.windll.winmm.timeBeginPeriod(1)
        # Windows 11 slows a process with no visible window, and ignores its timer, unless told.
        power_throttling, speed_and_timer = 4, 0x1 | 0x4
        state = (ctypes.c_ulong * 3)(1, speed_and_timer, 0)  # version, what we set, and to off
        this_process = ctypes.c_void_p(-1)
        ctypes.windll.kernel32.SetProcessInformation(
            this_process, power_throttling, state, ctypes.sizeof(state)
        )


def use_real_pixels() -> None:
    """Declare this process aware of display scaling, or Windows would stretch its window."""
    if sys.platform == "win32":
        per_monitor = 2
        ctypes.windll.shcore.SetProcessDpiAwareness(per_monitor)  # refused if already declared
