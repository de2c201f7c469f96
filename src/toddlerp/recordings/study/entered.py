"""The visits that a study has: those with a recording, and those entered without one."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path

from toddlerp.errors import UserError
from toddlerp.files.delimited import folded
from toddlerp.recordings.enrolment import NO_DATA, OWN_COLUMNS, checked_facts
from toddlerp.recordings.participants import FILE_NAME, Participants, VisitKey
from toddlerp.recordings.visit_folder import RunRecord, VisitFolder, stored_record

_NUMBERED = re.compile(r"(.*?)([0-9]+)")


@dataclass(frozen=True)
class Entered:
    subject: str  # as its folder spells it
    session: str
    runs: Sequence[Path] = ()
    listed: dict[str, str] = field(default_factory=dict)  # our columns of participants.tsv

    @cached_property
    def record(self) -> RunRecord | None:
        """Of its last run that can be read."""
        for path in reversed(self.runs):
            with suppress(UserError, OSError):
                if record := stored_record(path):
                    return record
        return None

    @property
    def recorded_facts(self) -> dict[str, str]:
        return self.record.participant if self.record else {}

    @property
    def facts(self) -> dict[str, str]:
        """The table wins, since that is where a lab corrects them."""
        return self.recorded_facts | self.listed

    @property
    def started(self) -> datetime | None:
        """When its last run began."""
        with suppress(ValueError):
            if self.record:
                return datetime.fromisoformat(self.record.started).astimezone()
        return self.last_written

    @property
    def last_written(self) -> datetime | None:
        with suppress(OSError, IndexError):
            return datetime.fromtimestamp(self.runs[-1].stat().st_mtime).astimezone()
        return None


def entered_visits(study: Path) -> list[Entered]:
    """A child who is only invited, in a row of participants.tsv, has had no visit."""
    runs = {
        (folder.parent.name[4:], folder.name[4:]): found
        for folder in sorted(study.glob("sub-*/ses-*"))
        if (found := VisitFolder(folder).runs())
    }
    try:
        table = Participants.read([study / FILE_NAME])
    except UserError:  # there is none yet, or storing will say what is wrong with it
        table = Participants("", [])
    unrecorded = [visit for visit in table.without_data(list(runs)) if visit[1]]
    listed: dict[VisitKey, dict[str, str]] = {visit: {} for visit in (*runs, *unrecorded)}
    for key in OWN_COLUMNS:
        for visit, value in _values(table, key, list(listed)):
            with suppress(UserError):  # a lab's own spelling is not ours to judge
                listed[visit] |= checked_facts({key: value})
    return [
        Entered(*visit, runs.get(visit, ()), facts)
        for visit, facts in listed.items()
        if visit in runs or NO_DATA in facts
    ]


def _values(
    table: Participants, key: str, visits: list[VisitKey]
) -> Iterator[tuple[VisitKey, str]]:
    with suppress(UserError):  # no such column, or two rows that disagree: the recordings then tell
        yield from table.values(key, visits).items()


def likeness(name: str) -> tuple[str, ...]:
    """What is left of an ID without its letter case, leading zeros, and signs between the parts."""
    parts = re.findall(r"\d+|[^\W\d_]+", folded(name).removeprefix("sub-").removeprefix("ses-"))
    return tuple(str(int(part)) if part.isdecimal() else part for part in parts)


def next_name(latest_first: Sequence[str], first: str) -> str:
    """The number after the highest in the series of the latest name that has one."""
    numbered = [match for name in latest_first if (match := _NUMBERED.fullmatch(name))]
    if not numbered:
        return first
    prefix, digits = numbered[0].groups()
    highest = max(int(match[2]) for match in numbered if likeness(match[1]) == likeness(prefix))
    return f"{prefix}{highest + 1:0{len(digits)}d}"


def proposed_identity(visits: Sequence[Entered]) -> VisitKey:
    """The next child's ID, and the session that children here usually begin with."""
    in_time = sorted(visits, key=lambda v: v.started.timestamp() if v.started else 0)
    firsts = {visit.subject: visit.session for visit in reversed(in_time)}
    usual = Counter(firsts.values()).most_common(1)
    return next_name([v.subject for v in reversed(in_time)], "001"), usual[0][0] if usual else "01"
