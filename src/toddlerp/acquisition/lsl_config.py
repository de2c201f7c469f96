"""Choosing LSL's configuration for the processes that we start."""

import os
from pathlib import Path

from toddlerp.errors import UserError

VARIABLE = "LSLAPICFG"
LOOPBACK_FILE = Path(__file__).with_name("loopback.cfg")


def users_config() -> str | None:
    """The user's own file. LSL would ignore a missing one silently, and broadcast."""
    chosen = os.environ.get(VARIABLE)
    if chosen and not Path(chosen).is_file():
        raise UserError(f"{VARIABLE} is set to {chosen}, which is not a file. Correct or unset it.")
    return chosen or None


def environment(simulated: bool) -> dict[str, str]:
    """What a process needs for a simulation to stay on this computer, unless LSL is configured."""
    return {VARIABLE: str(LOOPBACK_FILE)} if not users_config() and simulated else {}
