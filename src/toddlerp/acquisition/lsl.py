"""Lab Streaming Layer. This is the only module that imports pylsl."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal
from uuid import uuid4

import numpy as np
import pylsl
from numpy.typing import ArrayLike, NDArray
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from toddlerp.erp.arrays import Floats
from toddlerp.hardware_configs.gaze_labels import GAZE_LABELS
from toddlerp.recordings.xdf.stream_header import StreamHeader

_DISCOVERY_S = 0.7  # LSL asks its known peers only after half a second
_CONNECTION_S = 3.0
_MOST_PULLED = 4096


def now_s() -> float:
    return float(pylsl.local_clock())


class Outlet:
    def __init__(
        self,
        name: str,
        content_type: str,
        labels: Sequence[str],
        rate_hz: float = 0.0,
        value_format: str = "float32",
        unit: str | None = None,
        header: Literal["usual", "nic", "bare"] = "usual",  # the others imitate amplifiers
    ) -> None:
        # A source id lets an inlet keep what it has buffered when the outlet goes. A new one each
        # time stops an inlet from recovering onto another visit's stream.
        source_id = f"toddlerp-{uuid4().hex}"
        info = pylsl.StreamInfo(name, content_type, len(labels), rate_hz, value_format, source_id)
        channels = info.desc().append_child("channels") if header == "usual" else info.desc()
        for label in labels if header != "bare" else ():
            channel = channels.append_child("channel")
            channel.append_child_value("name" if header == "nic" else "label", label)
            if unit:
                channel.append_child_value("unit", unit)
        self._outlet = pylsl.StreamOutlet(info)

    def push(self, values: ArrayLike, stamps_s: Floats) -> None:
        """``values`` is (samples, channels)."""
        if len(stamps_s):
            self._outlet.push_chunk(values, stamps_s.tolist())

    def push_one(self, value: int | str, stamp_s: float) -> None:
        self._outlet.push_sample([value], stamp_s)

    def has_consumer(self) -> bool:
        return bool(self._outlet.have_consumers())


def gaze_outlet(name: str, rate_hz: float) -> Outlet:
    return Outlet(name, "Gaze", GAZE_LABELS, rate_hz, unit="normalized")


@dataclass(frozen=True)
class FoundStream:
    name: str
    host: str
    source_id: str
    created_s: float  # on its own computer's clock
    info: Any


def discover() -> list[FoundStream]:
    return [
        FoundStream(info.name(), info.hostname(), info.source_id(), info.created_at(), info)
        for info in pylsl.resolve_streams(_DISCOVERY_S)
    ]


class Inlet:
    """Samples as they were sent: no smoothing, and the source's own timestamps.

    Raises ConnectionError if the stream does not answer. Nothing else here ever waits.
    """

    def __init__(self, found: FoundStream) -> None:
        self.found = found
        self.lost = False
        self._inlet = pylsl.StreamInlet(found.info, as_numpy=True)
        try:
            self.header_xml = str(self._inlet.info(_CONNECTION_S).as_xml())
            self._inlet.open_stream(_CONNECTION_S)
        except (LslTimeoutError, LostError) as error:
            raise ConnectionError(found.name) from error
        self.header = StreamHeader.from_xml(self.header_xml)

    def pull(self) -> tuple[NDArray[Any], Floats]:
        """Everything that has arrived, as (samples, channels) and timestamps."""
        values, stamps_s = [], []
        while not self.lost:
            try:
                new_values, new_stamps_s = self._inlet.pull_chunk(0.0, _MOST_PULLED)
            except LostError:
                self.lost = True
                break
            if len(new_stamps_s):
                values.append(new_values)
                stamps_s.append(new_stamps_s)
            if len(new_stamps_s) < _MOST_PULLED:
                break
        if not values:
            return np.empty((0, len(self.header.labels))), np.empty(0)
        return np.concatenate(values), np.concatenate(stamps_s)

    def clock_offset_s(self) -> float | None:
        """What to add to the stream's timestamps to get ours, once LSL has measured it."""
        try:
            return float(self._inlet.time_correction(0.0))
        except (LslTimeoutError, LostError):
            return None

    def clock_was_reset(self) -> bool:
        return bool(self._inlet.was_clock_reset())
