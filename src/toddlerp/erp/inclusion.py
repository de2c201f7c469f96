"""Who is counted: the one rule by which a visit enters a statistic, in every command."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from statistics import median
from typing import NamedTuple, Self

from toddlerp.errors import UserError

USUAL_LEAST_TRIALS = 10  # as in Haartsen et al.'s grand average
USUAL_MOST_REJECTED = 0.7  # as in Meyer et al.


class Tally(NamedTuple):
    """A visit's trials of one condition."""

    condition: str
    n_kept: int
    n_presented: int | None = None  # if the data say


@dataclass(frozen=True)
class Inclusion:
    """A visit needs so many trials of each condition, and may have lost only so large a share."""

    min_trials: int | None = None  # None: ten, but see `for_study`
    max_rejected: float = USUAL_MOST_REJECTED

    def __post_init__(self) -> None:
        least = self.least_trials
        if not isinstance(least, Integral) or int(least) < 1:
            raise UserError(f"--min-trials is {least!r}. Give a whole number, 1 or more.")
        if not 0 <= self.max_rejected <= 1:
            raise UserError(
                f"--max-rejected is {self.max_rejected:g}. Give a share from 0 to 1, as in 0.7."
            )

    @property
    def least_trials(self) -> int:
        return USUAL_LEAST_TRIALS if self.min_trials is None else self.min_trials

    def for_study(self, counts: Iterable[int]) -> Self:
        """The rule for a study whose visits kept these numbers of trials.

        Where most have under ten, the design is short and not the children restless, so half the
        median will do. A number that the user gave stands.
        """
        typical = median([count for count in counts if count] or [USUAL_LEAST_TRIALS])
        if self.min_trials is None and typical < USUAL_LEAST_TRIALS:
            return replace(self, min_trials=math.ceil(typical / 2))
        return self

    def objection(self, tallies: Sequence[Tally]) -> str:
        """Why a visit is left out of what uses these conditions together; empty if it counts."""
        fewest = min(tallies, key=lambda tally: tally.n_kept)
        named = f" of '{fewest.condition}'" if fewest.condition else ""
        if not fewest.n_kept:
            return f"it has no trial{named}"
        counted = [tally for tally in tallies if tally.n_presented]
        loss = self.loss(sum(t.n_kept for t in counted), sum(t.n_presented or 0 for t in counted))
        is_short = fewest.n_kept < self.least_trials
        return loss or (f"it has under {self.least_trials} trials{named}" if is_short else "")

    def loss(self, n_kept: int, n_presented: int) -> str:
        """The objection to the share of trials rejected, if there is one."""
        if n_presented - n_kept <= self.max_rejected * n_presented + 1e-9:
            return ""
        return (
            f"{n_presented - n_kept} of its {n_presented} trials were rejected, which is over "
            f"{self.max_rejected:.0%}"
        )

    @property
    def sentence(self) -> str:
        """The rule, for a methods paragraph."""
        trials = f"{self.least_trials} kept trial{'s' * (self.least_trials > 1)}"
        share = f", and no more than {self.max_rejected:.0%} rejected" * (self.max_rejected < 1)
        return f"A visit was counted if it had at least {trials} in each condition{share}."
