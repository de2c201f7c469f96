"""Faults that can be switched on in a simulated visit."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from toddlerp.errors import UserError, did_you_mean, listing

KINDS = {
    "electrode": "a channel comes loose",
    "railed": "a channel sits at the amplifier's limit",
    "mains": "mains noise rises on a channel, or on all",
    "squirm": "the child keeps moving",
    "away": "the child looks away",
    "dropouts": "the radio loses 100 to 400 ms every few seconds",
    "losses": "the link loses 60 to 120 ms now and then",
    "filled": "the link fills its losses with held values",
    "arrival": "the EEG is stamped on arrival, late and in bursts",
    "counting": "the EEG is stamped by counting, at a rate that is 0.12% off",
    "restart": "the amplifier's stream closes, and comes back with another channel order",
    "twice": "each marker is sent twice",
    "cap_off": "the cap is off the head",
    "bridged": "eight electrodes are bridged",
    "stall": "the amplifier's samples are lost",
    "vanish": "the amplifier's stream closes",
    "volts": "the EEG is in V, but labelled uV",
    "nanovolts": "the EEG is in nV, but labelled uV",
    "tracker": "the tracker sends nothing",
    "one_eye": "the tracker sees only the left eye",
    "bursts": "gaze is delivered in bursts 160 ms apart",
    "late_gaze": "gaze is delivered 160 ms late",
    "zeros": "a lost eye is sent as 0, 0",
    "pixels": "gaze is sent in pixels of a 1920 by 1080 screen",
    "off_centre": "gaze is on the screen, but far from where the child looks",
    "omitted": "the tracker omits samples instead of sending invalid ones",
    "calibration": "calibration fails, and gaze is 5 degrees off",
}
COUNTING_ERROR = 0.0012
_RESTART_S = 2.0
_FORM = re.compile(r"(\w+)(?::([^@]+))?(?:@(\d+\.?\d*)(?:\+(\d+\.?\d*))?)?")


class Fault(NamedTuple):
    kind: str
    channel: str | None = None
    start_s: float = 0.0
    end_s: float = math.inf


def parse_fault(text: str) -> Fault:
    match = _FORM.fullmatch(text.strip())
    if not match or match[1] not in KINDS:
        raise UserError(
            f"'{text}' is not a fault.{did_you_mean(re.split('[:@]', text)[0], KINDS)} Write "
            "KIND[:CHANNEL][@START[+SECONDS]], as in electrode:P7@20+30. The kinds are: "
            f"{listing(KINDS)}."
        )
    if match[1] in ("electrode", "railed") and not match[2]:
        raise UserError(f"The fault '{text}' needs a channel, as in {match[1]}:P7.")
    start_s, lasts_s = float(match[3] or 0), _RESTART_S if match[1] == "restart" else math.inf
    return Fault(match[1], match[2], start_s, start_s + float(match[4] or lasts_s))


def n_restarts(faults: Iterable[Fault], time_s: float) -> int:
    """After each, the amplifier sends its channels one place further on."""
    return sum(fault.kind == "restart" and fault.end_s <= time_s for fault in faults)


def is_active(faults: Iterable[Fault], kind: str, time_s: float) -> bool:
    return any(fault.kind == kind and fault.start_s <= time_s < fault.end_s for fault in faults)
