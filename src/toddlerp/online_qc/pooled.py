"""Each measure with its conditions pooled: what an operator may see and stay blind."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from toddlerp.erp.condition_scores import ConditionScores, TermTrials
from toddlerp.erp.scores import SCORERS
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.visit_scores import VisitScores
from toddlerp.online_qc.waves import rounded

_MOST_POINTS = 180


def pooled_waves(scores: VisitScores, analysis: Analysis) -> list[dict[str, Any]]:
    """In the form of the waves by condition. A lateralised wave is the effect, so is left out."""
    groups: dict[tuple[str, str], list[ConditionScores]] = {}
    for result in scores.conditions:
        groups.setdefault((result.part, result.measure.name), []).append(result)
    return [
        _pooled(results[0], terms)
        for results in groups.values()
        if (terms := _each_trial_once(results, analysis))
    ]


def _each_trial_once(results: Sequence[ConditionScores], analysis: Analysis) -> list[TermTrials]:
    """The widest conditions that share no code, so that their running sums can be added."""
    codes = analysis.all_conditions
    terms = [term for result in results for term in result.terms if not term.term.sides]
    chosen: list[TermTrials] = []
    taken: set[str] = set()
    for term in sorted(terms, key=lambda term: -len(codes[term.term.condition])):
        if taken.isdisjoint(codes[term.term.condition]):
            taken.update(codes[term.term.condition])
            chosen.append(term)
    return chosen


def _pooled(first: ConditionScores, terms: Sequence[TermTrials]) -> dict[str, Any]:
    measure, axis = first.measure, first.grid.axis
    values = np.concatenate([term.values for term in terms])
    n, step = len(values), math.ceil(len(axis) / _MOST_POINTS)
    total = np.sum([term.sum_uv for term in terms], axis=0)
    error = sme = None
    if n > 1:
        squares = np.sum([term.sum_of_squares for term in terms], axis=0) - total**2 / n
        error = np.sqrt(np.maximum(squares, 0) / (n * (n - 1)))
        sme = float(values.std(ddof=1)) / math.sqrt(n)
    digits = 4 if measure.band_hz else 2  # power is drawn on a log scale
    return {
        "measure": measure.name,
        "part": first.part,
        "channels": measure.channels,
        "is_spectrum": bool(measure.band_hz),
        "window": measure.span,
        "axis": rounded(axis[::step]),
        "average": rounded(total / n if n else None, step, digits),
        "standard_error": rounded(error, step, digits),
        "n_presented": sum(len(term.verdicts) for term in terms),
        "n_kept": n,
        "sme": sme,
        "unit": SCORERS[measure.trial_score].unit,
    }
