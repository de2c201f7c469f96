"""Applying the inclusion rule to a study's visits, and saying who was left out."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from toddlerp.erp.inclusion import USUAL_LEAST_TRIALS, Inclusion
from toddlerp.errors import listing
from toddlerp.offline.reliability.study.series import Cell, Series, Study

LEFT_OUT = "subject session measure condition n_kept reason"
_MOST_REASONS = 6

Tables = dict[str, list[dict[str, Any]]]


def admitted(
    series: Series, cells: Sequence[Cell], wanted: Inclusion, tables: Tables, balanced: bool = False
) -> list[Cell]:
    """The cells that count. The others go into the table "left_out", and the rule into "rules".

    Where a pooled condition is ``balanced``, each of its parts needs its share of the trials.
    """
    rule, kept = wanted.for_study(cell.n_kept for cell in cells), []
    tables["rules"].append({"rule": rule, "name": f"{series.measure} {series.condition}"})
    for cell in cells:
        reason = rule.objection([term.tally for term in cell.terms])
        for term in cell.terms if balanced and not reason else ():
            least = max(rule.least_trials // term.n_kinds, 1)
            if term.kinds is not None and np.bincount(term.kinds, None, term.n_kinds).min() < least:
                reason = f"it has under {least} trials of one part of '{term.term.condition}'"
        if not reason:
            kept.append(cell)
        elif not series.repeats_trials:
            row = *cell.visit, series.measure, series.condition, cell.n_kept, reason
            tables["left_out"].append(dict(zip(LEFT_OUT.split(), row, strict=True)))
    return kept


def note_inclusion(study: Study, tables: Mapping[str, Sequence[Mapping[str, Any]]]) -> None:
    """Add the rule to the study's methods, and to its notes whatever a reader must know of it."""
    rules: dict[Inclusion, list[str]] = {}
    for row in tables["rules"]:
        rules.setdefault(row["rule"], []).append(row["name"])
    if not study.has_counts:
        study.notes.append(
            "The table has no column 'n_kept', so no visit was left out for having too few trials."
        )
    for rule, names in rules.items() if study.has_counts else ():
        text = rule.sentence if len(rules) == 1 else f"For {listing(names)}: {rule.sentence}"
        study.methods.append(text)
        if rule.least_trials < USUAL_LEAST_TRIALS:
            study.notes.append(
                f"Scores of under {USUAL_LEAST_TRIALS} trials may be counted. {text}"
            )
    reasons = {(row["subject"], row["session"]): row["reason"] for row in tables["left_out"]}
    by_reason: dict[str, list[str]] = {}
    n_sessions = len(study.sessions)
    for (subject, session), reason in reasons.items():
        name = f"{subject} (session {session})" if n_sessions > 1 else subject
        by_reason.setdefault(reason, []).append(name)
    if reasons:
        named = [f"Left out {listing(names)}: {reason}" for reason, names in by_reason.items()]
        study.notes.append(
            f"{len(reasons)} of {len(study.visits)} visits were left out of one or more measures. "
            f"{'. '.join(named[:_MOST_REASONS])}. left_out.csv has them all."
        )
