"""Grand averages, and the one score that needs them: DTW direction."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from toddlerp.erp.arrays import Floats
from toddlerp.erp.scores import SCORERS, Scoring
from toddlerp.erp.visit_scores import Row
from toddlerp.offline.results.visit_results import VisitResults, stored_arrays

LEAST_TRIALS = 10
_LEAST_SWING_UV = 1.0

Key = tuple[str, str]  # measure and condition


@dataclass(frozen=True)
class GrandAverage:
    part: str
    scoring: Scoring  # of the commonest sampling rate
    waves: Floats  # (visits fit to be in it, axis)
    subjects: list[str]  # of each
    averages: dict[int, Floats]  # of every visit that has one, by its place in the study

    def over_children(self, axis: Floats) -> tuple[int, Floats | None, Floats | None]:
        """The number of children, their mean and its standard error. Each child counts once."""
        subjects = np.array(self.subjects)
        children = (self.waves[subjects == name].mean(axis=0) for name in np.unique(subjects))
        waves = np.array([np.interp(axis, self.scoring.grid.axis, wave) for wave in children])
        error = waves.std(axis=0, ddof=1) / np.sqrt(len(waves)) if len(waves) > 1 else None
        return len(waves), waves.mean(axis=0) if len(waves) else None, error

    def for_visit(self, scoring: Scoring) -> Scoring:
        """A visit's scoring, with the grand average on its own samples."""
        if len(self.waves) < 2:
            return scoring
        wave_uv = np.interp(scoring.grid.axis, self.scoring.grid.axis, self.waves.mean(axis=0))
        return scoring._replace(grand_average_uv=wave_uv)


def grand_averages(
    visits: Sequence[VisitResults], files: Sequence[Path]
) -> dict[Key, GrandAverage]:
    """As in Haartsen et al., without visits of under 10 trials or an average within ±1 µV."""
    found: dict[Key, dict[int, tuple[Floats, int]]] = {}
    for place, (visit, path) in enumerate(zip(visits, files, strict=True)):
        with stored_arrays(path) as stored:
            for key, (index, part, _) in visit.scorings.items():
                by_visit = found.setdefault(key, {})
                if f"{index}/average" in stored:
                    terms = range(len(visit.analysis.all_parts[part].terms(key[1])))
                    n_trials = min(len(stored[f"{index}/{term}/values"]) for term in terms)
                    by_visit[place] = stored[f"{index}/average"], n_trials
    grand = {}
    for key, by_visit in found.items():
        own = [visit.scorings[key][1:] for visit in visits if key in visit.scorings]
        part, scoring = Counter(own).most_common(1)[0][0]
        fit = [
            place
            for place, (wave, n_trials) in by_visit.items()
            if n_trials >= LEAST_TRIALS
            and (scoring.measure.band_hz or np.abs(wave).max() > _LEAST_SWING_UV)
        ]
        axis = scoring.grid.axis
        waves = [np.interp(axis, visits[p].scorings[key][2].grid.axis, by_visit[p][0]) for p in fit]
        grand[key] = GrandAverage(
            part,
            scoring,
            np.array(waves).reshape(len(fit), len(axis)),
            [visits[place].subject for place in fit],
            {place: wave for place, (wave, _) in by_visit.items()},
        )
    return grand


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
