"""What stands in for a speaker where there is none."""

from collections.abc import Iterable

from toddlerp.paradigms.frames import Track


class Silence:
    """A sound that was not played gets no marker, unless the child is simulated too."""

    lead_s = 0.1
    working = True

    def __init__(self, pretend: bool) -> None:
        self._pretend = pretend
        self._planned: list[tuple[float, int]] = []

    def load(self, names: Iterable[str]) -> None:
        pass

    def set_track(self, track: Track | None) -> None:
        pass

    def play(self, name: str, at_s: float, code: int | None) -> None:
        if code and self._pretend:
            self._planned.append((at_s, code))

    def started(self, now_s: float) -> list[tuple[float, int]]:
        planned, self._planned = self._planned, []
        return planned

    def close(self) -> None:
        pass
