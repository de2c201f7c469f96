"""Which channel is in which row of a cleaned epoch."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from toddlerp.erp.settings.sections import ALL, AVERAGE


@dataclass(frozen=True, eq=False)
class ChannelRows:
    """Shared by all the trials of one part in one run."""

    labels: tuple[str, ...]  # as the recording has them
    named: dict[str, int]  # the analysis's names, which may be sites that stand for a label
    scalp: tuple[int, ...]  # what "all" and "average" mean
    flat_by_design: int | None = None  # the amplifier's own reference

    @classmethod
    def plain(cls, labels: Sequence[str], flat_by_design: int | None = None) -> Self:
        """Scalp channels, under the analysis's own names."""
        named = {label: row for row, label in enumerate(labels)}
        return cls(tuple(labels), named, tuple(named.values()), flat_by_design)

    def rows(self, names: tuple[str, ...]) -> list[int]:
        return list(self.scalp) if names in (ALL, AVERAGE) else [self.named[n] for n in names]
