"""Which channel is in which row of a cleaned epoch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from toddlerp.erp.settings.sections import ALL, AVERAGE


@dataclass(frozen=True, eq=False)
class ChannelRows:
    """Shared by all the trials of one part in one run."""

    labels: tuple[str, ...]  # as the recording has them
    named: dict[str, int]  # the analysis's names, which may be sites that stand for a label
    scalp: tuple[int, ...]  # what "all" and "average" mean
    flat_by_design: int | None = None  # the amplifier's own reference
    places_m: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)  # by label

    @classmethod
    def plain(cls, labels: Sequence[str], flat_by_design: int | None = None) -> Self:
        """Scalp channels, under the analysis's own names."""
        named = {label: row for row, label in enumerate(labels)}
        return cls(tuple(labels), named, tuple(named.values()), flat_by_design)

    def rows(self, names: tuple[str, ...]) -> list[int]:
        """An implicit reference that the recording lacks has no row."""
        if names in (ALL, AVERAGE):
            return list(self.scalp)
        return [self.named[name] for name in names if name in self.named]
