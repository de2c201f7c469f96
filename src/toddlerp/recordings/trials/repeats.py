"""Counting a marker once, however often it was sent."""

import re
from collections.abc import Collection, Sequence

from toddlerp.recordings.recording import Marker

# No two trials are this close. An echo has been through another program, and takes longer.
_REPEAT_S, _ECHO_S = 0.02, 0.1
_MOST_ROWS_APART = 50  # a table's timestamps may be clumped, and its rows are not
# Fields that say when or in what order a marker was sent, and so differ in its echo.
_STAMP = re.compile(r"time|stamp|clock|onset|frame|^ts?$|idx$|^seq", re.IGNORECASE)


class RepeatFilter:
    """Markers that disagree in a field are different events, however close they are."""

    def __init__(self, trials: Collection[str] = ()) -> None:
        self._trials = trials
        self.n_repeats = 0
        self._twins: dict[str, str] = {}  # by code: the field in which trials at one time differ
        self._recent: dict[str, list[Marker]] = {}  # by code

    @property
    def notes(self) -> list[str]:
        return [
            f"Some markers '{code}' coincide but differ in '{key}', so each is a trial of the same "
            f"EEG. To take only one kind, write its code as in '{code}/{key}=VALUE'."
            for code, key in self._twins.items()
        ]

    def firsts(self, markers: Sequence[Marker]) -> list[Marker]:
        """The markers that do not repeat an earlier one, of this call or another."""
        if is_merged := len({marker.stream for marker in markers}) > 1:
            # Of a trigger in the EEG and its echo in a stream, the trigger is the better timed.
            markers = sorted(markers, key=lambda m: m.time_s - _ECHO_S * (m.sample is not None))
        firsts = []
        for marker in markers:
            recent = self._recent.setdefault(marker.code, [])
            keys = [_differing_key(marker, each) for each in recent if _coincide(marker, each)]
            if not all(keys):
                self.n_repeats += 1
                continue
            if keys and marker.code in self._trials:
                self._twins[marker.code] = keys[0]
            recent[:] = [*recent[-15:], marker]
            firsts.append(marker)
        return sorted(firsts, key=lambda marker: marker.time_s) if is_merged else firsts


def _differing_key(marker: Marker, earlier: Marker) -> str:
    """A field that only one of them has is no difference: a trigger has none of its echo's."""
    theirs = dict(earlier.fields)
    keys = (key for key, value in marker.fields if theirs.get(key, value) != value)
    return next((key for key in keys if not _STAMP.search(key)), "")


def _coincide(marker: Marker, earlier: Marker) -> bool:
    rows = [each.sample for each in (marker, earlier) if each.sample is not None]
    if len(rows) == 2 and abs(rows[0] - rows[1]) > _MOST_ROWS_APART:
        return False
    limit_s = _REPEAT_S if marker.stream == earlier.stream else _ECHO_S
    return abs(marker.time_s - earlier.time_s) < limit_s
