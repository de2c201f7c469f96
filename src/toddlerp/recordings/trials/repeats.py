"""Counting a marker once, however often it was sent."""

from collections.abc import Sequence

from toddlerp.recordings.recording import Marker

# No two trials are this close. An echo has been through another program, and takes longer.
_REPEAT_S, _ECHO_S = 0.02, 0.1
_MOST_ROWS_APART = 50  # a table's timestamps may be clumped, and its rows are not


class RepeatFilter:
    def __init__(self) -> None:
        self.n_repeats = 0
        self._recent: dict[str, list[Marker]] = {}  # by code

    def firsts(self, markers: Sequence[Marker]) -> list[Marker]:
        """The markers that do not repeat an earlier one, of this call or another."""
        if len({marker.stream for marker in markers}) > 1:
            markers = sorted(markers, key=lambda marker: marker.time_s)
        firsts = []
        for marker in markers:
            recent = self._recent.setdefault(marker.code, [])
            if any(_repeats(marker, earlier) for earlier in recent):
                self.n_repeats += 1
            else:
                recent[:] = [*recent[-15:], marker]
                firsts.append(marker)
        return firsts


def _repeats(marker: Marker, earlier: Marker) -> bool:
    if abs((marker.sample or 0) - (earlier.sample or 0)) > _MOST_ROWS_APART:
        return False
    limit_s = _REPEAT_S if marker.stream == earlier.stream else _ECHO_S
    return abs(marker.time_s - earlier.time_s) < limit_s
