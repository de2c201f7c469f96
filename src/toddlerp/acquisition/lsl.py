"""Lab Streaming Layer. This is the only module that imports pylsl."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal
from uuid import uuid4

import numpy as np
import pylsl
from numpy.typing import ArrayLike, NDArray
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from toddlerp.acquisition.lsl_config import settings_text
from toddlerp.erp.arrays import Floats
from toddlerp.hardware_configs.gaze_labels import GAZE_LABELS
from toddlerp.recordings.xdf.stream_header import StreamHeader

_DISCOVERY_S = 0.7  # LSL asks its known peers only after half a second
_CONNECTION_S = 3.0
_MOST_PULLED = 4096
_CHUNK_S = 0.02  # else the sender's own chunks are taken, which can hold seconds

if _settings := settings_text():  # LSL takes them only before its first use
    pylsl.set_config_content(_settings)
_REST_S, _WAIT_S, _PIECE_S = 0.015, 0.025, 0.002
_USUAL_PIECES, _MOST_PIECES = 3, 60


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
        source_id: str | None = None,
    ) -> None:
        # A source id lets an inlet keep what it has buffered when the outlet goes. A new one each
        # time stops an inlet from recovering onto another visit's stream.
        source_id = source_id or f"toddlerp-{uuid4().hex}"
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
    uid: str  # of this outlet; a source that restarts keeps only its source id
    created_s: float  # on its own computer's clock
    info: Any


def discover() -> list[FoundStream]:
    return [
        FoundStream(info.name(), info.hostname(), info.uid(), info.created_at(), info)
        for info in pylsl.resolve_streams(_DISCOVERY_S)
    ]


class Inlet:
    """Samples as they were sent: no smoothing, and the source's own timestamps.

    LSL reconnects to a restarted source without reading its header again, though its channels may
    have changed places. Such an inlet falls silent, and its ``heir`` gets the samples instead.
    Raises ConnectionError if the stream does not answer.
    """

    def __init__(self, found: FoundStream, heir_of: "Inlet | None" = None) -> None:
        self.found = found
        self.lost = self.has_restarted = False
        self._rested_s = 0.0
        self._held: list[tuple[NDArray[Any], Floats]] = []
        chunk = max(round(found.info.nominal_srate() * _CHUNK_S), 1)
        is_gaze = found.info.type().casefold() == "gaze"  # whose declared rate may be far too high
        self._inlet = pylsl.StreamInlet(found.info, 360, 1 if is_gaze else chunk, as_numpy=True)
        try:
            self.header_xml = str(self._inlet.info(_CONNECTION_S).as_xml())
            if heir_of and heir_of.has_restarted:
                self._inlet, self._held = heir_of._inlet, heir_of._held
            else:
                self._inlet.open_stream(_CONNECTION_S)
        except (LslTimeoutError, LostError) as error:
            raise ConnectionError(found.name) from error
        self.header = StreamHeader.from_xml(self.header_xml)

    def pull_on_arrival(self) -> tuple[NDArray[Any], Floats, float]:
        """As `pull`, but it waits a moment for one more chunk, and says when the last sample came.

        It rests only after samples, so that no sender's rhythm can keep falling into the rests.
        """
        time.sleep(max(self._rested_s - now_s(), 0))
        self._rested_s = now_s() + _REST_S  # should the stream be gone, and the wait be none
        self._drain()
        arrived_s = now_s()
        # A chunk may come in pieces, and only its last sample was on time.
        n_earlier, first_s = len(self._held), math.inf
        for n_pieces, wait_s in enumerate((_WAIT_S, *[_PIECE_S] * _MOST_PIECES)):
            if self.has_restarted or not self._take(wait_s, 1):
                break
            self._drain()
            arrived_s = now_s()
            self._rested_s, first_s = arrived_s + _REST_S, min(first_s, arrived_s)
            # Pieces of one chunk far outrun the sampling rate. Samples sent one by one do not.
            n_taken = sum(len(stamps_s) for _, stamps_s in self._held[n_earlier:])
            n_due = self.header.rate_hz * (arrived_s - first_s + _PIECE_S)
            if n_pieces >= _USUAL_PIECES and n_taken < 2 * n_due:
                break
        return *self._handed_over(), arrived_s

    def pull(self) -> tuple[NDArray[Any], Floats]:
        """Everything that has arrived, as (samples, channels) and timestamps."""
        self._drain()
        return self._handed_over()

    def _handed_over(self) -> tuple[NDArray[Any], Floats]:
        self.has_restarted = self.has_restarted or bool(self._inlet.was_clock_reset())
        if self.has_restarted or not self._held:
            return np.empty((0, len(self.header.labels))), np.empty(0)
        values, stamps_s = map(np.concatenate, zip(*self._held, strict=True))
        self._held.clear()
        return values, stamps_s

    def _drain(self) -> None:
        while not self.has_restarted and self._take(0.0, _MOST_PULLED) == _MOST_PULLED:
            pass

    def _take(self, wait_s: float, most: int) -> int:
        try:
            values, stamps_s = self._inlet.pull_chunk(wait_s, most)
        except LostError:
            self.lost = True
            return 0
        if len(stamps_s):
            self._held.append((values, stamps_s))
        return len(stamps_s)

    def clock_offset_s(self) -> float | None:
        """What to add to the stream's timestamps to get ours, once LSL has measured it."""
        try:
            return float(self._inlet.time_correction(0.0))
        except (LslTimeoutError, LostError):
            return None
