"""Grand averages, and the one score that needs them: DTW direction."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.inclusion import Inclusion, Tally
from toddlerp.erp.scores import SCORERS, Scoring
from toddlerp.erp.settings.analysis import Part
from toddlerp.erp.visit_scores import Row
from toddlerp.offline.results.visit_results import VisitResults, stored_arrays

_LEAST_SWING_UV = 1.0

Key = tuple[str, str]  # measure and condition


@dataclass(frozen=True)
class GrandAverage:
    part: str
    scoring: Scoring  # of the commonest sampling rate
    waves: Floats  # (visits fit to be in it, axis)
    subjects: list[str]  # of each
    averages: dict[int, Floats]  # of every visit that has one, by its place in the study
    inclusion: Inclusion
    counted: frozenset[tuple[object, object]]  # the subject and session of each that it admits
    left_out: dict[str, str]  # the reason, by the visit's name
    reference_uv: Floats | None = None  # for warping: of all the conditions compared with this

    def over_children(self, axis: Floats) -> tuple[int, Floats | None, Floats | None]:
        """The number of children, their mean and its standard error. Each child counts once."""
        own_axis = self.scoring.grid.axis
        waves = np.array([np.interp(axis, own_axis, wave) for wave in self.by_child().values()])
        error = waves.std(axis=0, ddof=1) / np.sqrt(len(waves)) if len(waves) > 1 else None
        return len(waves), waves.mean(axis=0) if len(waves) else None, error

    def by_child(self) -> dict[str, Floats]:
        subjects = np.array(self.subjects)
        return {
            name: self.waves[subjects == name].mean(axis=0) for name in sorted({*self.subjects})
        }

    def for_visit(self, scoring: Scoring) -> Scoring:
        """A visit's scoring, with the reference on its own samples."""
        if self.reference_uv is None:
            return scoring
        wave_uv = np.interp(scoring.grid.axis, self.scoring.grid.axis, self.reference_uv)
        return scoring._replace(grand_average_uv=wave_uv)


def grand_averages(
    visits: Sequence[VisitResults], files: Sequence[Path]
) -> dict[Key, GrandAverage]:
    """Of the visits that the inclusion rule admits, unless their average stays within ±1 µV."""
    found: dict[Key, dict[int, tuple[Floats, list[Tally]]]] = {}
    for place, (visit, path) in enumerate(zip(visits, files, strict=True)):
        with stored_arrays(path) as stored:
            for key, (index, _, _) in visit.scorings.items():
                by_visit = found.setdefault(key, {})
                if f"{index}/average" in stored:
                    by_visit[place] = stored[f"{index}/average"], tallies(visit, key, stored)
    grand, parts = {}, {}
    for key, by_visit in found.items():
        having = [visit for visit in visits if key in visit.scorings]
        part, scoring = Counter(v.scorings[key][1:] for v in having).most_common(1)[0][0]
        parts[key] = next(v.analysis.all_parts[part] for v in having if v.scorings[key][1] == part)
        counts = (min(tally.n_kept for tally in own) for _, own in by_visit.values())
        rule = Inclusion().for_study(counts)
        may_be_small = bool(scoring.measure.band_hz) or _is_difference(parts[key], key[1])
        reasons = {
            place: rule.objection(own) or ("" if may_be_small else _flatness(wave))
            for place, (wave, own) in by_visit.items()
        }
        fit, axis = [place for place, why in reasons.items() if not why], scoring.grid.axis
        waves = [np.interp(axis, visits[p].scorings[key][2].grid.axis, by_visit[p][0]) for p in fit]
        grand[key] = GrandAverage(
            part,
            scoring,
            np.array(waves).reshape(len(fit), len(axis)),
            [visits[place].subject for place in fit],
            {place: wave for place, (wave, _) in by_visit.items()},
            rule,
            frozenset(
                (visits[place].subject, visits[place].session)
                for place, (_, own) in by_visit.items()
                if not rule.objection(own)
            ),
            {
                f"{visits[p].subject} {visits[p].session}".strip(): w
                for p, w in reasons.items()
                if w
            },
        )
    return {
        key: replace(own, reference_uv=_shared_reference(key, grand, parts[key]))
        for key, own in grand.items()
    }


def counted_rows(scores: Sequence[Row], grand: Mapping[Key, GrandAverage]) -> list[Row]:
    """The rows of scores.csv that the inclusion rule admits."""
    return [
        row
        for row in scores
        if (row["subject"], row["session"])
        in grand[str(row["measure"]), str(row["condition"])].counted
    ]


def tallies(visit: VisitResults, key: Key, stored: Any) -> list[Tally]:
    """A visit's trials in each term of a wave. The trials presented are known only as a total."""
    index, part, _ = visit.scorings[key]
    terms = visit.analysis.all_parts[part].terms(key[1])
    kept = [len(stored[f"{index}/{number}/values"]) for number in range(len(terms))]
    totals: list[Any] = [
        r["n_presented"] for r in visit.scores if (r["measure"], r["condition"]) == key
    ]
    presented = [totals[0] - sum(kept[1:]), *kept[1:]]
    return [Tally(term.condition, *n) for term, *n in zip(terms, kept, presented, strict=True)]


def _flatness(wave_uv: Floats) -> str:
    is_flat = np.abs(wave_uv).max() <= _LEAST_SWING_UV
    return f"its average stays within ±{_LEAST_SWING_UV:g} µV" if is_flat else ""


def _is_difference(part: Part, condition: str) -> bool:
    return condition in part.differences and part.differences[condition].wave == "difference"


def _shared_reference(key: Key, grand: Mapping[Key, GrandAverage], part: Part) -> Floats | None:
    """The grand average of a measure's conditions together, or of its difference waves.

    Warped each onto its own, conditions would lose the very difference that is asked about.
    """
    alike = {
        condition: own
        for (measure, condition), own in grand.items()
        if (measure, own.part) == (key[0], grand[key].part)
        and _is_difference(part, condition) == _is_difference(part, key[1])
    }
    codes = {condition: set(part.conditions.get(condition, ())) for condition in alike}
    by_child: dict[str, list[Floats]] = {}
    n_visits = 0
    for condition, own in alike.items():
        inside = [each for each in codes.values() if each < codes[condition]]
        if inside and set().union(*inside) == codes[condition]:
            continue  # its trials are there already, in the conditions that it pools
        n_visits = max(n_visits, len(own.waves))
        for child, wave in own.by_child().items():
            on_axis = np.interp(grand[key].scoring.grid.axis, own.scoring.grid.axis, wave)
            by_child.setdefault(child, []).append(on_axis)
    if n_visits < 2:
        return grand[key].waves.mean(axis=0) if len(grand[key].waves) > 1 else None
    return np.asarray(np.mean([np.mean(waves, axis=0) for waves in by_child.values()], axis=0))


def with_dtw(visit: VisitResults, place: int, grand: Mapping[Key, GrandAverage]) -> list[Row]:
    """A visit's scores, with DTW direction after the others of its measure and condition."""
    rows: list[Row] = []
    scorer = SCORERS["dtw_direction"]
    for key, (_, _, scoring) in visit.scorings.items():
        rows += [row for row in visit.scores if (row["measure"], row["condition"]) == key]
        if "dtw_direction" in scoring.measure.scores:
            value, note = None, "no trial kept"
            if (average_uv := grand[key].averages.get(place)) is not None:
                value = float(scorer.of(average_uv[None], grand[key].for_visit(scoring))[0])
                note = "its SME is in sme.csv of `toddlerp reliability`"
                if np.isnan(value):
                    value, note = None, scorer.why_missing
            empty = dict.fromkeys(("sme", "sme_method", "draws_without_score", "trial_sd"))
            own: Row = {"score": "dtw_direction", "value": value, "unit": scorer.unit, "note": note}
            rows.append(rows[-1] | empty | own)
    return rows
