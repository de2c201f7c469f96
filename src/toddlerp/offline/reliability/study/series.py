"""A study's single trials, as the statistics see them."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations, islice
from typing import TypeVar

import numpy as np

from toddlerp.erp.arrays import Floats, Indices
from toddlerp.erp.inclusion import Tally
from toddlerp.erp.scores import Scoring
from toddlerp.erp.settings.analysis import Term
from toddlerp.erp.settings.sections import ADJUSTED
from toddlerp.erp.sme import Estimate
from toddlerp.files.ordering import natural_order
from toddlerp.recordings.participants import Participants, VisitKey

EVERYONE = "all"
_LEAST_IN_A_WAVE = 5
_MOST_PARTS, _MOST_TRIED = 8, 1000
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class TrialSet:
    """One child's kept trials of one condition, in the order in which they were shown."""

    term: Term
    values: Floats
    waves_uv: Floats | None = None  # (trials, times)
    kinds: Indices | None = None  # of a pooled condition: which of its parts each trial is from
    n_kinds: int = 1
    n_presented: int | None = None  # if the data say
    n_averaged: int | None = None  # in a table with a row a visit: the trials behind the value

    @property
    def tally(self) -> Tally:
        is_averaged = self.n_averaged is not None and len(self.values)
        n_kept = self.n_averaged if is_averaged else len(self.values)
        return Tally(self.term.condition, n_kept or 0, self.n_presented)

    @property
    def kept_uv(self) -> Floats:
        assert self.waves_uv is not None
        return self.waves_uv.astype(np.float64, copy=False)


@dataclass(frozen=True, eq=False)
class Cell:
    """One visit in one measure and condition. A difference wave has two terms."""

    subject: str
    session: str
    terms: tuple[TrialSet, ...]
    scoring: Scoring | None = None  # where there are waveforms
    known: dict[str, Estimate] = field(default_factory=dict)  # by score, from `analyze`

    @property
    def visit(self) -> VisitKey:
        return self.subject, self.session

    @property
    def n_trials(self) -> int:
        return min(len(term.values) for term in self.terms)

    @property
    def n_kept(self) -> int:
        """The same, also where a table gives only the visit's score and its count."""
        return min(term.tally.n_kept for term in self.terms)


@dataclass(frozen=True, eq=False)
class Series:
    """One measure in one condition, in every visit. Waveforms are large, so cells load late."""

    measure: str
    condition: str
    units: dict[str, str]  # by score
    trial_score: str  # the score that is the mean of the single trials' values
    load: Callable[[], list[Cell]]
    part: str = ""
    parents: tuple[str, ...] = ()  # of a difference wave
    codes: frozenset[str] = frozenset()

    @property
    def repeats_trials(self) -> bool:
        """Whether these are another series' trials, adjusted."""
        return self.trial_score == ADJUSTED and bool(self.codes)

    @classmethod
    def of_values(
        cls, measure: str, condition: str, score: str, unit: str, cells: list[Cell]
    ) -> "Series":
        return cls(measure, condition, {score: unit}, score, cells.copy)


@dataclass(frozen=True)
class Sample:
    """Visits that are analysed together: one of each child."""

    group: str
    session: str
    visits: frozenset[VisitKey]


@dataclass
class Study:
    series: list[Series]
    visits: list[VisitKey]
    notes: list[str] = field(default_factory=list)
    participants: Participants | None = None
    attended_shares: dict[VisitKey, float] = field(default_factory=dict)
    methods: list[str] = field(default_factory=list)
    simulated: bool = False
    has_trials: bool = True  # if not, each cell's one value is the visit's score
    has_counts: bool = True  # of the trials behind each score

    @property
    def sessions(self) -> list[str]:
        return sorted({session for _, session in self.visits}, key=natural_order)

    @property
    def occasions(self) -> dict[VisitKey, str]:
        """Each visit's session or, if sessions are named by age or date, the child's nth visit."""
        by_child: dict[str, list[VisitKey]] = {}
        for visit in sorted(self.visits, key=lambda visit: natural_order(visit[1])):
            by_child.setdefault(visit[0], []).append(visit)
        sizes = Counter(session for _, session in self.visits)
        most_visits = max(map(len, by_child.values()), default=0)
        in_waves = sum(n for n in sizes.values() if n >= max(_LEAST_IN_A_WAVE, len(by_child) / 4))
        if len(sizes) <= 2 * most_visits or in_waves > len(self.visits) / 2:
            return {visit: visit[1] for visit in self.visits}
        return {v: f"visit {i}" for own in by_child.values() for i, v in enumerate(own, start=1)}

    @property
    def useful_workers(self) -> int | None:
        """Without waveforms, starting processes takes longer than the work. None is one a core."""
        has_waves = any(set(series.units) != {series.trial_score} for series in self.series)
        return None if has_waves and len(self.visits) >= 10 else 1

    def by_measure(self) -> list[list[Series]]:
        measures: dict[tuple[str, str], list[Series]] = {}
        for series in self.series:
            measures.setdefault((series.part, series.measure), []).append(series)
        return list(measures.values())


def in_order(cells: list[Cell]) -> list[Cell]:
    """Whatever the order of the files or rows."""
    return sorted(cells, key=lambda cell: [*map(natural_order, map(str.casefold, cell.visit))])


def contrasts(conditions: Sequence[Series]) -> list[tuple[Series, Series]]:
    """The pairs of one measure's conditions that share no trial."""
    plain = [series for series in conditions if not series.parents]
    return [
        (a, b)
        for a, b in combinations(plain, 2)
        if a.codes.isdisjoint(b.codes) and a.units.keys() == b.units.keys()
    ]


def pooled_parts(whole: frozenset[T], others: Iterable[frozenset[T]]) -> list[frozenset[T]]:
    """The fewest other conditions that just make up this one, as upright and inverted do faces."""
    inside = [own for own in dict.fromkeys(others) if own and own < whole]
    for n_parts in range(2, min(len(inside), _MOST_PARTS) + 1):
        for parts in islice(combinations(inside, n_parts), _MOST_TRIED):
            if sum(map(len, parts)) == len(whole) and frozenset[T]().union(*parts) == whole:
                return list(parts)
    return []


def kinds_of(members: Sequence[T], parts: Sequence[frozenset[T]]) -> tuple[Indices | None, int]:
    """Which part of a pooled condition each trial is from, and how many parts there are."""
    kind = {member: index for index, part in enumerate(parts) for member in part}
    return (np.array([kind[m] for m in members], dtype=int), len(parts)) if parts else (None, 1)


def contrast_name(first: Series, second: Series) -> str:
    return f"{first.condition} - {second.condition}"
