"""What a user may have to say about a table or a folder that another program wrote."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How to read a table or a READIE or HAPPE folder. `analyze`'s output needs none of this."""

    subject_column: str | None = None
    session_column: str | None = None
    condition_column: str | None = None
    value_columns: Sequence[str] = ()  # each becomes a measure
    conditions: Sequence[str] = ()  # as words in the files' names; "none" if they hold none
    windows_ms: Sequence[tuple[float, float]] = ()  # to score HAPPE's waveforms in
    polarity: Literal["positive", "negative"] | None = None  # adds peaks and latencies
    rate_hz: float | None = None  # of waveforms with no Time column
    start_ms: float | None = None  # the time of their first row
