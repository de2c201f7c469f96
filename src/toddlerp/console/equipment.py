"""The streams and screens that are there now. A process looks, so a driver can hang only that."""

import json
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

from toddlerp.acquisition import lsl_config
from toddlerp.errors import UserError

_PATIENCE_S = 60
Found = dict[str, list[dict[str, Any]]]


def find_equipment() -> Found:
    lsl_config.users_config()
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_PATIENCE_S,
            check=True,
        )
        found: Found = json.loads(done.stdout.splitlines()[-1])
    except (subprocess.SubprocessError, ValueError, IndexError) as error:
        raise UserError(
            "The search for streams and screens failed. Type the names in, or look again."
        ) from error
    return found


def _streams() -> list[dict[str, Any]]:
    from toddlerp.acquisition import lsl

    found = {(each.name, each.host): each.info for _ in range(2) for each in lsl.discover()}
    return [
        {
            "name": name,
            "host": host,
            "type": info.type(),
            "channels": info.channel_count(),
            "rate_hz": info.nominal_srate(),
        }
        for (name, host), info in sorted(found.items())
    ]


def _screens() -> list[dict[str, Any]]:
    """By pyglet, in the order in which PsychoPy numbers them. None without a desktop."""
    with suppress(Exception):  # pyglet fails in its own way on each system
        screens = import_module("pyglet.canvas").get_display().get_screens()
        return [{"number": i, "width": s.width, "height": s.height} for i, s in enumerate(screens)]
    return []


if __name__ == "__main__":
    sys.stdout.write("\n" + json.dumps({"streams": _streams(), "screens": _screens()}) + "\n")
