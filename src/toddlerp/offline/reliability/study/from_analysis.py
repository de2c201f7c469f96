"""Reading a study from the folder that `analyze` wrote."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from toddlerp.erp.arrays import Indices
from toddlerp.erp.scores import SCORERS
from toddlerp.erp.settings.analysis import Part
from toddlerp.erp.settings.sections import ADJUSTED
from toddlerp.erp.sme import Estimate
from toddlerp.errors import listing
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
    series, adjusted = [], []
    withheld: dict[str, dict[str, None]] = {}  # the visits, by reason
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
            s
            for s in measure.scores
            if s != ADJUSTED and all(s in v.scorings[key][2].measure.scores for v, _ in own)
        ]
        terms = part.terms(condition)
        series.append(
            Series(
                measure.name,
                condition,
                {score: SCORERS[score].unit for score in scores or [measure.trial_score]},
                measure.trial_score,
                partial(_cells, own, key, grand, "values"),
                grand.part,
                tuple(term.condition for term in terms) if len(terms) > 1 else (),
                frozenset(code for term in terms for code in part.conditions[term.condition]),
            )
        )
        having = []
        for visit, path in own:
            for row in _rows(visit, key):
                if row["score"] == ADJUSTED and row["value"] is not None:
                    having.append((visit, path))
                elif row["score"] == ADJUSTED and row["n_kept"]:
                    withheld.setdefault(row["note"], {})[visit.subject] = None
        if having:
            load = partial(_cells, having, key, grand, "adjusted")
            units: dict[str, str] = {ADJUSTED: SCORERS[ADJUSTED].unit}
            adjusted.append(replace(series[-1], units=units, trial_score=ADJUSTED, load=load))
    notes = [
        f"An adjusted mean amplitude is missing for {listing(subjects)} ({reason})."
        for reason, subjects in withheld.items()
    ]
    shares = {(visit.subject, visit.session): visit.attended_share for visit in visits}
    return Study(
        series + adjusted,
        list(shares),
        [*manifest["notes"], *notes],
        attended_shares={visit: share for visit, share in shares.items() if share is not None},
        methods=list(analysis_methods(visits)),
        simulated=any(visit.simulated for visit in visits),
    )


def _cells(
    visits: list[tuple[VisitResults, Path]], key: Key, grand: GrandAverage, values: str
) -> list[Cell]:
    cells = []
    for visit, path in visits:
        index, name, scoring = visit.scorings[key]
        part = visit.analysis.all_parts[name]
        with stored_arrays(path) as stored:
            counted = tallies(visit, key, stored)
            terms = tuple(
                TrialSet(
                    term,
                    stored[f"{index}/{number}/{values}"],
                    stored.get(f"{index}/{number}/waves") if values == "values" else None,
                    *_kinds(part, term.condition, stored[f"{index}/{number}/codes"].tolist()),
                    counted[number].n_presented,
                )
                for number, term in enumerate(part.terms(key[1]))
            )
        rows = _rows(visit, key)
        columns = ("score", "value", "sme", "note", "sme_method", "draws_without_score")
        known = {row["score"]: Estimate(*(row[column] for column in columns)) for row in rows}
        cells.append(Cell(visit.subject, visit.session, terms, grand.for_visit(scoring), known))
    return cells


def _rows(visit: VisitResults, key: Key) -> list[Any]:
    return [row for row in visit.scores if (row["measure"], row["condition"]) == key]


def _kinds(part: Part, condition: str, codes: list[str]) -> tuple[Indices | None, int]:
    sets = {name: frozenset(own) for name, own in part.conditions.items()}
    return kinds_of(codes, pooled_parts(sets[condition], sets.values()))
