"""What is compared with what, which visits take part, and one map a child from them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.inclusion import Inclusion, Tally
from toddlerp.errors import UserError, did_you_mean, listing
from toddlerp.offline.cluster.inputs.visit import Visit, in_use
from toddlerp.offline.cluster.sample import Sample
from toddlerp.recordings.participants import Participants, loose_label

_FEWEST_CHILDREN = 2


@dataclass(frozen=True)
class Comparison:
    """Two conditions; two groups in one condition; or two groups in the difference of two."""

    conditions: tuple[str, ...]
    column: str = ""
    groups: tuple[str, ...] = ()

    @property
    def sides(self) -> tuple[str, ...]:
        return tuple(f"{self.column} {group}" for group in self.groups) or self.conditions

    @property
    def subject_matter(self) -> str:
        """What groups are compared in."""
        return " minus ".join(self.conditions)

    @property
    def title(self) -> str:
        return " against ".join(self.sides) + (f", in {self.subject_matter}" if self.groups else "")


def choose_comparison(
    contrast: Sequence[str],
    column: str | None,
    condition: str | None,
    groups: Sequence[str] | None,
    visits: list[Visit],
    participants: Participants,
) -> Comparison:
    """Work out what the contrast names, and note each visit's group."""
    known = list(dict.fromkeys(name for visit in visits for name in visit.conditions))
    if not column:
        return Comparison(_among(contrast, known))

    values = _entries(participants, column, visits)
    chosen = [value for value, visit in zip(values, visits, strict=True) if not visit.left_out]
    levels = {loose_label(value): value for value in sorted(chosen, reverse=True) if value}
    for visit, value in zip(visits, values, strict=True):
        visit.group = levels.get(loose_label(value), value)
    names = sorted(levels.values())
    in_column = f"The values of '{column}' among these children are: {listing(names)}."

    names_groups = all(loose_label(name) in levels for name in contrast)
    if names_groups and not (groups or condition) and set(contrast) <= set(known):
        raise UserError(
            f"{listing(contrast)} are both conditions and values of '{column}'. Add --condition "
            "if they mean the groups, or --groups if they mean the conditions."
        )
    if condition or (names_groups and not groups):
        if not condition and len(known) > 1:
            raise UserError(
                f"Say in which condition to compare the groups, with --condition: {listing(known)}."
            )
        conditions, groups = _among([condition or known[0]], known), contrast
    else:
        conditions = _among(contrast, known, f" {in_column}")
        if not groups and len(names) != 2:
            raise UserError(f"A test compares two groups. {in_column} Name two with --groups.")
        groups = groups or names
    for name in groups:
        if loose_label(name) not in levels:
            raise UserError(f"No child has '{name}'.{did_you_mean(name, names)} {in_column}")
    if loose_label(groups[0]) == loose_label(groups[1]):
        raise UserError(f"'{groups[0]}' and '{groups[1]}' are one group. Name two. {in_column}")
    return Comparison(conditions, column, tuple(levels[loose_label(name)] for name in groups))


def _among(names: Sequence[str], known: list[str], more: str = "") -> tuple[str, ...]:
    for name in names:
        if name not in known:
            raise UserError(
                f"No child has the condition '{name}'.{did_you_mean(name, known)} The conditions "
                f"are: {listing(known)}.{more}"
            )
    return tuple(names)


def keep_only(wanted: Mapping[str, str], visits: list[Visit], participants: Participants) -> None:
    for column, value in wanted.items():
        found = _entries(participants, column, visits)
        if loose_label(value) not in map(loose_label, found):
            raise UserError(
                f"No visit has the {column} '{value}'. Choose among: "
                f"{listing(sorted(set(found) - {''}))}."
            )
        for visit, has in zip(visits, found, strict=True):
            if loose_label(has) != loose_label(value) and not visit.left_out:
                visit.left_out = f"its {column} is not {value}"


def screen_visits(comparison: Comparison, visits: list[Visit], wanted: Inclusion) -> Inclusion:
    """Leave out visits that are in neither group or have too few trials. Gives the rule used."""
    responses = (visit.responses.values() for visit in in_use(visits))
    inclusion = wanted.for_study(min((r.n_kept for r in own), default=0) for own in responses)
    first_with: dict[bytes, Visit] = {}
    for visit in in_use(visits):
        visit.left_out = _objection(comparison, visit, inclusion)
        if not visit.left_out:
            content = b"".join(response.values.tobytes() for response in visit.responses.values())
            original = first_with.setdefault(sha256(content).digest(), visit)
            if original is not visit:
                visit.left_out = f"its data are a copy of those of {original.name}"
    return inclusion


def _objection(comparison: Comparison, visit: Visit, inclusion: Inclusion) -> str:
    if comparison.groups and visit.group not in comparison.groups:
        column = comparison.column
        return f"its {column} is {visit.group}" if visit.group else f"its {column} is not given"
    responses = visit.responses
    tallies = [
        Tally(c, responses[c].n_kept if c in responses else 0) for c in comparison.conditions
    ]
    kept, presented = trial_counts(visit)
    return inclusion.loss(kept, presented or 0) or inclusion.objection(tallies)


def trial_counts(visit: Visit) -> tuple[int, int | None]:
    """Kept and presented, over the conditions compared if the files say, or else over all."""
    responses = visit.responses.values()
    kept = sum(response.n_kept for response in responses)
    if responses and all(response.n_presented is not None for response in responses):
        return kept, sum(response.n_presented or 0 for response in responses)
    return visit.kept_of_all or (kept, None)


def build_sample(comparison: Comparison, visits: list[Visit]) -> Sample:
    """One map a child: several visits of one child are averaged, and never counted apart."""
    by_child: dict[str, list[Visit]] = defaultdict(list)
    for visit in in_use(visits):
        by_child[visit.subject].append(visit)
    in_both = {child for child, own in by_child.items() if len({v.group for v in own}) > 1}
    paired = not comparison.groups or (comparison.column.casefold() == "session" and bool(in_both))

    sides: tuple[list[Floats], list[Floats]] = ([], [])
    for child, own in sorted(by_child.items()):
        if comparison.groups and paired != (child in in_both):
            for visit in own:
                visit.left_out = (
                    "the child has no usable visit in the other session"
                    if paired
                    else f"the child is in both groups of '{comparison.column}'; choose a "
                    "visit with --session"
                )
        elif comparison.groups:
            for side, group in zip(sides, comparison.groups, strict=True):
                if members := [visit for visit in own if visit.group == group]:
                    first, *second = _averages(comparison, members)
                    side.append(first - second[0] if second else first)
        else:
            for side, average in zip(sides, _averages(comparison, own), strict=True):
                side.append(average)
    for name, side in zip(comparison.sides, sides, strict=True):
        if len(side) < _FEWEST_CHILDREN:
            raise too_few(visits, f"{len(side)} for {name}")
    return Sample(np.array(sides[0]), np.array(sides[1]), paired)


def _averages(comparison: Comparison, visits: list[Visit]) -> list[Floats]:
    if len(visits) > 1:
        for visit in visits:
            visit.changes.append(f"the child's {len(visits)} visits were averaged")
    return [
        np.mean([visit.responses[name].values for visit in visits], axis=0)
        for name in comparison.conditions
    ]


def too_few(visits: list[Visit], count: str = "none") -> UserError:
    reasons = [f"{visit.name}: {visit.left_out}" for visit in visits if visit.left_out]
    more = f"; and {len(reasons) - 8} more" if len(reasons) > 8 else ""
    why = f" Left out were {'; '.join(reasons[:8])}{more}." if reasons else ""
    return UserError(
        f"A test needs at least {_FEWEST_CHILDREN} children on each side, and this has {count}."
        f"{why} Add children, or mend what left them out."
    )


def _entries(participants: Participants, column: str, visits: list[Visit]) -> list[str]:
    """Each visit's entry in a column; empty where it has none."""
    if column.casefold() == "session":
        return [visit.session for visit in visits]
    if not Path(participants.source).is_file():
        raise UserError(
            f"The column '{column}' needs {participants.source}, which is not there. Save a table "
            f"with the columns subject and {column} under that name, or give --participants."
        )
    values = participants.values(column, [(visit.subject, visit.session) for visit in visits])
    return [values.get((visit.subject, visit.session), "") for visit in visits]
