"""What MNE does not take from some formats' headers, or takes on trust."""

import re
import struct
from pathlib import Path
from typing import Literal

import numpy as np

from toddlerp.errors import UserError
from toddlerp.hardware_configs.nets import net_by_name
from toddlerp.recordings.readers.contents import Contents

_MOST_CHANNELS, _MOST_VALUES = 10_000, 4e9
_HEAD_BYTES = 2_000_000
_CNT_SETUP, _CNT_CHANNEL = 900, 75  # bytes of header: for the file, and a channel
_AGAIN = "Check that it was copied in full, or export it again."


def require_possible(path: Path, n_channels: float, n_samples: float) -> None:
    """Refuse a size that a header claims before memory is set aside for it."""
    n_values = float(n_channels) * float(n_samples)
    is_one_file = path.suffix.lower() in (".raw", ".cnt", ".nedf")
    most = path.stat().st_size if is_one_file else _MOST_VALUES
    if not (0 <= n_channels <= _MOST_CHANNELS and 0 <= n_values <= most):
        raise UserError(
            f"Its header claims {n_channels:,.0f} channels of {n_samples:,.0f} samples, which is "
            f"more than {'the file holds' if is_one_file else 'toddlerp reads'}. {_AGAIN}"
        )


def check_before_opening(path: Path) -> None:
    """MNE builds lists as long as these formats' headers say, as it opens them."""
    if path.suffix.lower() == ".fif":
        _require_an_end(path)
    elif path.suffix.lower() == ".vhdr":
        text, keys = _head(path).decode("latin-1"), ("NumberOfChannels", "DataPoints")
        stated = (re.search(rf"(?im)^{key} *= *(\d+)", text) for key in keys)
        require_possible(path, *(float(match[1][:30]) if match else 0 for match in stated))
    elif path.suffix.lower() == ".raw" and len(head := _head(path)) >= 36:
        version, n_channels, n_samples = struct.unpack_from(">i18xh6xi", head)
        if version in (2, 4, 6):
            require_possible(path, n_channels, n_samples)


def _require_an_end(fif: Path) -> None:
    """Each tag of a FIF points to the next, and MNE would follow a loop until memory ran out."""
    seen, at = set(), 0
    with fif.open("rb") as file:
        while at >= 0 and file.seek(at) == at and len(tag := file.read(16)) == 16:
            seen.add(at)
            size, following = struct.unpack(">8xii", tag)
            if (at := following or at + 16 + size) in seen:
                raise UserError(f"Its header leads round in a circle. {_AGAIN}")


def neuroscan_sample_format(path: Path) -> Literal["int16", "int32"] | None:
    """The width of a .cnt file's samples, where its header's count of them does not tell."""
    head = _head(path)
    if head.startswith((b"RIFF", b"RF64")) or len(head) < _CNT_SETUP:  # ANT's has the same ending
        return None
    n_channels, n_samples, end = struct.unpack_from("<370xH492xi18xi", head)
    start = _CNT_SETUP + _CNT_CHANNEL * n_channels
    if not (n_channels and start < end <= path.stat().st_size):
        raise UserError(f"Its header does not fit its size. {_AGAIN}")
    if end - start in (2 * n_channels * n_samples, 4 * n_channels * n_samples):
        return None
    if (end - start) % (4 * n_channels):
        return "int16"
    # The upper half of a 32-bit sample barely changes. Two 16-bit samples change alike.
    n_rows = (min(end, len(head)) - start) // (4 * n_channels)
    halves = np.frombuffer(head, "<i2", 2 * n_channels * n_rows, start).reshape(n_rows, -1, 2)
    lower, upper = np.median(np.abs(np.diff(halves, axis=0).astype(float)).mean(axis=0), axis=0)
    if upper < lower / 5:
        return "int32"
    if lower / 3 < upper < lower * 3:
        return "int16"
    raise UserError(
        "Neither its header nor its samples tell whether they have 16 bits or 32. Export it again "
        "as EDF, or open it in MNE with the right data_format and save it as FIF."
    )


def add_mff_facts(contents: Contents, path: Path) -> None:
    """The net, and whether Net Station has already taken out the amplifier's delay."""

    def text(name: str) -> str:
        return _head(path / name).decode("utf-8", "replace") if (path / name).is_file() else ""

    named = re.search(r"<name>([^<]+)", text("sensorLayout.xml"))
    if named and (net := net_by_name(named[1])) is not None:
        contents.net = net
    adjusted = re.search(r"<hardwareFilterAdjusted[^>]*>true", text("info1.xml"))
    contents.delay_removed = bool(adjusted)
    if (path / "categories.xml").is_file():
        contents.unused.append("Net Station's categories, and its marks on their segments")


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)
