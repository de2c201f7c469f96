"""Counting a marker once, however often it was sent."""

from collections.abc import Collection, Sequence

from toddlerp.recordings.recording import Marker

# No two trials are this close. An echo has been through another program, and takes longer.
_REPEAT_S, _ECHO_S = 0.02, 0.1
_MOST_ROWS_APART = 50  # a table's timestamps may be clumped, and its rows are not


class RepeatFilter:
    """Markers whose fields differ are different events, unless they would be ``trials``."""

    def __init__(self, trials: Collection[str] = ()) -> None:
        self._trials = trials
        self.n_repeats = 0
        self._recent: dict[str, list[Marker]] = {}  # by code

    def firsts(self, markers: Sequence[Marker]) -> list[Marker]:
        """The markers that do not repeat an earlier one, of this call or another."""
        if is_merged := len({marker.stream for marker in markers}) > 1:
            # Of a trigger in the EEG and its echo in a stream, the trigger is the better timed.
            markers = sorted(markers, key=lambda m: m.time_s - _ECHO_S * (m.sample is not None))
        firsts = []
        for marker in markers:
            recent = self._recent.setdefault(marker.code, [])
            is_trial = marker.code in self._trials
            if any(_repeats(marker, e) for e in recent if is_trial or e.fields == marker.fields):
                self.n_repeats += 1
            else:
                recent[:] = [*recent[-15:], marker]
                firsts.append(marker)
        return sorted(firsts, key=lambda marker: marker.time_s) if is_merged else firsts


def _repeats(marker: Marker, earlier: Marker) -> bool:
    rows = [each.sample for each in (marker, earlier) if each.sample is not None]
    if len(rows) == 2 and abs(rows[0] - rows[1]) > _MOST_ROWS_APART:
        return False
    limit_s = _REPEAT_S if marker.stream == earlier.stream else _ECHO_S
    return abs(marker.time_s - earlier.time_s) < limit_s
