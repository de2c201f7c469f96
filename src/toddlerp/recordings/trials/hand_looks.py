"""The looks that the operator judged while gating by hand."""

from bisect import bisect_right
from collections.abc import Iterable

from toddlerp.recordings.recording import LoggedEvent

BY_HAND = "hand"


class HandLooks:
    """Follows the presenter's events, which may come in any pieces."""

    def __init__(self) -> None:
        self._times_s: list[float] = []
        self._states: list[bool | None] = []  # from each time on; None while the tracker gates

    def add(self, events: Iterable[LoggedEvent]) -> None:
        for event in events:
            match event.details:
                case {"event": "visit_start" | "gate", "by_hand": by_hand}:
                    self._states.append(False if by_hand else None)
                case {"event": "hand_look", "looking": looking}:
                    self._states.append(bool(looking))
                case _:
                    continue
            self._times_s.append(event.time_s)

    def spans(self, end_s: float) -> list[tuple[float, float, bool]]:
        """From when to when the gate was worked by hand, and whether the child was looking."""
        edges = zip(self._times_s, [*self._times_s[1:], end_s], self._states, strict=False)
        return [(start, end, on) for start, end, on in edges if on is not None and start < end]

    def share(self, onset_s: float, length_s: float) -> float | None:
        """The share of a trial's first ``length_s`` spent looking, if it was gated by hand."""
        index = bisect_right(self._times_s, onset_s) - 1
        if index < 0 or self._states[index] is None:
            return None
        end_s = onset_s + length_s
        changes_s = self._times_s[index + 1 : bisect_right(self._times_s, end_s)]
        spans = zip([onset_s, *changes_s], [*changes_s, end_s], self._states[index:], strict=False)
        return round(sum(to_s - from_s for from_s, to_s, on in spans if on) / length_s, 4)
