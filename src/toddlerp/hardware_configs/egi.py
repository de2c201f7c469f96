"""EGI's Net Amps, as App-EGIAmpServer streams them."""

import re

STREAM_PREFIXES = ("EGI NetAmp", "EGINetAmp_")  # of the app's versions 1 and 2
NA400_UV_PER_COUNT = 0.00015522042
UNMEASURED_KOHM = 1000.0
# Of the anti-alias filter, by sampling rate.
FILTER_DELAYS_MS: dict[str, dict[float, float]] = {
    "NA300": {250: 36, 500: 18, 1000: 8},
    "NA400": {250: 112, 500: 66, 1000: 36},
    "NA410": {250: 76, 500: 34, 1000: 13},
}
_NET_SIZES = (256, 128, 64, 32)
_PHYSIO_CHANNELS = (0, 16, 32)


def is_named(found: str, wanted: str) -> bool:
    """Whether a stream is the one that a rig names.

    Version 2 of the app names its streams after the amplifier's address, so version 1's fixed
    name stands for any of those too.
    """
    return wanted in (found, re.sub(r"^EGINetAmp_[^_-]+", "EGI NetAmp 0", found))


def side_streams(eeg_stream: str) -> dict[str, str]:
    return {"din": f"{eeg_stream}_DIN", "impedance": f"{eeg_stream}_Impedance"}


def labels_for(n_channels: int) -> list[str] | None:
    """For a version of the app that sends none: the net, its vertex if sent, then any others."""
    for size in _NET_SIZES:
        for vertex in (["Cz"], []):
            if (n_physio := n_channels - size - len(vertex)) in _PHYSIO_CHANNELS:
                net = [f"E{number}" for number in range(1, size + 1)]
                return [*net, *vertex, *(f"PIB{number + 1}" for number in range(n_physio))]
    return None
