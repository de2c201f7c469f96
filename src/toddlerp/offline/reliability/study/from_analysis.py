"""Reading a study from the folder that `analyze` wrote."""

from functools import partial
from pathlib import Path
from typing import Any

from toddlerp.erp.arrays import Indices
from toddlerp.erp.scores import SCORERS
from toddlerp.erp.settings.analysis import Part
from toddlerp.erp.sme import Estimate
from toddlerp.offline.reliability.study.series import (
    Cell,
    Series,
    Study,
    TrialSet,
    kinds_of,
    pooled_parts,
)
from toddlerp.offline.reports.methods import analysis_methods
from toddlerp.offline.results.output_folder import OutputFolder
from toddlerp.offline.results.visit_results import VisitResults, stored_arrays
from toddlerp.offline.scoring.grand_average import GrandAverage, Key, grand_averages, tallies


def read_analysis(folder: OutputFolder) -> Study:
    manifest = folder.manifest()
    files = [folder.results_file(name) for name in manifest["visits"]]
    visits = [VisitResults.load(path) for path in files]
    series = []
    for key, grand in grand_averages(visits, files).items():
        own = [pair for pair in zip(visits, files, strict=True) if key in pair[0].scorings]
        measure, condition = grand.scoring.measure, key[1]
        part = next(
            visit.analysis.all_parts[grand.part]
            for visit, _ in own
            if visit.scorings[key][1:] == (grand.part, grand.scoring)
        )
        # A score that some visit's analysis lacks has no waveforms there.
        scores = [
            s for s in measure.scores if all(s in v.scorings[key][2].measure.scores for v, _ in own)
        ]
        terms = part.terms(condition)
        series.append(
            Series(
                measure.name,
                condition,
                {score: SCORERS[score].unit for score in scores or [measure.trial_score]},
                measure.trial_score,
                partial(_cells, own, key, grand),
                grand.part,
                tuple(term.condition for term in terms) if len(terms) > 1 else (),
                frozenset(code for term in terms for code in part.conditions[term.condition]),
            )
        )
    shares = {(visit.subject, visit.session): visit.attended_share for visit in visits}
    return Study(
        series,
        list(shares),
        list(manifest["notes"]),
        attended_shares={visit: share for visit, share in shares.items() if share is not None},
        methods=list(analysis_methods(visits)),
        simulated=any(visit.simulated for visit in visits),
    )


def _cells(visits: list[tuple[VisitResults, Path]], key: Key, grand: GrandAverage) -> list[Cell]:
    cells = []
    for visit, path in visits:
        index, name, scoring = visit.scorings[key]
        part = visit.analysis.all_parts[name]
        with stored_arrays(path) as stored:
            counted = tallies(visit, key, stored)
            terms = tuple(
                TrialSet(
                    term,
                    stored[f"{index}/{number}/values"],
                    stored.get(f"{index}/{number}/waves"),
                    *_kinds(part, term.condition, stored[f"{index}/{number}/codes"].tolist()),
                    counted[number].n_presented,
                )
                for number, term in enumerate(part.terms(key[1]))
            )
        rows: list[Any] = [r for r in visit.scores if (r["measure"], r["condition"]) == key]
        columns = ("score", "value", "sme", "note", "sme_method", "draws_without_score")
        known = {row["score"]: Estimate(*(row[column] for column in columns)) for row in rows}
        cells.append(Cell(visit.subject, visit.session, terms, grand.for_visit(scoring), known))
    return cells


def _kinds(part: Part, condition: str, codes: list[str]) -> tuple[Indices | None, int]:
    sets = {name: frozenset(own) for name, own in part.conditions.items()}
    return kinds_of(codes, pooled_parts(sets[condition], sets.values()))
