"""Cutting spans of rest into contiguous segments, also while a span is still open."""

import math
from collections.abc import Sequence
from dataclasses import replace

from toddlerp.recordings.recording import Marker

_SLACK_S = 0.0005  # so that rounding takes no segment from a span that is a whole number of them
_LONGEST_SPAN_S = 86_400  # a marker stamped on the wrong clock must not make millions


def segment_markers(
    edges: Sequence[Marker], end_codes: Sequence[str], length_s: float, eeg_end_s: float
) -> list[Marker]:
    """A marker at the start of each segment, with the code that opened its span.

    A span lasts until the next of ``edges``, which may open another, or else to the EEG's end.
    """
    edges = sorted(edges, key=lambda marker: (marker.time_s, marker.code not in end_codes))
    ends_s = [*(marker.time_s for marker in edges[1:]), eeg_end_s]
    return [
        replace(start, time_s=start.time_s + i * length_s, sample=None)
        for start, end_s in zip(edges, ends_s, strict=False)
        if start.code not in end_codes
        for span_s in [min(end_s - start.time_s + _SLACK_S, _LONGEST_SPAN_S)]
        for i in range(math.floor(max(span_s, 0) / length_s))
    ]
