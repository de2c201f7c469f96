"""One visit at a time on a rig: a second would send markers under the first one's name."""

import hashlib
from contextlib import ExitStack, suppress

from filelock import FileLock, Timeout

from toddlerp.acquisition import lsl_config
from toddlerp.errors import UserError
from toddlerp.hardware_configs.rig import Rig
from toddlerp.recordings.second_copy import data_folder


def lock_rig(rig: Rig) -> ExitStack:
    """Hold the rig until the result is closed, or this process ends in any way."""
    held, name = ExitStack(), rig.streams["markers"]
    key = hashlib.sha256(ascii((name, lsl_config.users_config())).encode("ascii")).hexdigest()
    with suppress(OSError):  # a home folder that cannot be written must not cost a visit
        (folder := data_folder() / "locks").mkdir(parents=True, exist_ok=True)
        try:
            held.enter_context(FileLock(folder / key[:16], timeout=0, thread_local=False))
        except Timeout:
            raise UserError(
                f"Another toddlerp is already using this rig (its markers are '{name}'), and "
                "nothing was started or changed. Go back to that visit, or end it first."
            ) from None
    return held
