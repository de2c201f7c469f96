"""One measure's rows in the tables of `power`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from toddlerp.erp.inclusion import Inclusion
from toddlerp.erp.settings.analysis import Bootstrap
from toddlerp.offline.reliability.statistics.cautions import with_notes
from toddlerp.offline.reliability.statistics.data_quality import Row, child_sme
from toddlerp.offline.reliability.statistics.dependability import Components
from toddlerp.offline.reliability.statistics.power import MOST_CHILDREN, Design
from toddlerp.offline.reliability.study.admission import LEFT_OUT, Tables, admitted
from toddlerp.offline.reliability.study.series import Sample, Series, contrast_name, contrasts
from toddlerp.recordings.participants import VisitKey

_WHOSE = "measure condition score design effect unit attrition n_pilot n_trials"
COLUMNS = {
    "power": f"{_WHOSE} n_children power lower upper note",
    "sample_size": f"{_WHOSE} power n_children lower upper note",
    "left_out": LEFT_OUT,
}


@dataclass(frozen=True)
class Request:
    """What is asked of every measure."""

    sample: Sample
    n_recruited: int
    score: str | None  # None is the single trials' score
    effect: float
    children: Sequence[int]
    trial_counts: Sequence[int]  # if empty, half, once and twice the pilot's mean
    attrition: float | None  # None is the pilot's
    alpha: float
    wanted_power: float
    inclusion: Inclusion


def measure_tables(conditions: Sequence[Series], request: Request) -> Tables:
    tables: Tables = defaultdict(list)
    score = request.score or conditions[0].trial_score
    conditions = [series for series in conditions if score in series.units]
    children: dict[Series, dict[VisitKey, Row]] = {}
    for series in conditions:
        cells = [cell for cell in series.load() if cell.visit in request.sample.visits]
        children[series] = {
            cell.visit: row
            for cell in admitted(series, cells, request.inclusion, tables)
            for row in child_sme(cell, series, Bootstrap())
            if row["score"] == score and row["sme"] is not None
        }
    waves = [(s.condition, bool(s.parents), [s]) for s in conditions]
    waves += [(contrast_name(*pair), True, list(pair)) for pair in contrasts(conditions)]
    for name, paired, terms in waves:
        pilot = _pilot([children[series] for series in terms])
        lost = 1 - pilot.n_children / request.n_recruited
        attrition = lost if request.attrition is None else request.attrition
        whose = {"measure": terms[0].measure, "condition": name, "score": score}
        whose |= {"design": "paired" if paired else "groups", "unit": terms[0].units[score]}
        facts = {"effect": request.effect, "attrition": attrition, "n_pilot": pilot.n_children}
        design = Design(request.effect, paired, attrition, request.alpha)
        rough = "this score's SME falls only roughly with the root of the trials"
        for table, row in _rows(pilot, design, request):
            row["note"] = with_notes(row["note"], rough * (score != terms[0].trial_score))
            tables[table].append(whose | facts | row)
    return dict(tables)


def _pilot(terms: Sequence[Mapping[VisitKey, Row]]) -> Components:
    """Of one condition, or of the first less the second."""
    visits = [visit for visit in terms[0] if all(visit in own for own in terms)]
    values, smes, counts = (
        np.array([[own[visit][column] for visit in visits] for own in terms], float)
        for column in ("value", "sme", "n_trials")
    )
    scores = values[0] - values[1:].sum(axis=0)
    return Components(scores, (smes**2).sum(axis=0), counts.min(axis=0), np.ones(len(visits), bool))


def _rows(pilot: Components, design: Design, request: Request) -> Iterator[tuple[str, Row]]:
    if pilot.n_children < 2 or not pilot.variances.total:
        yield (
            "sample_size",
            dict.fromkeys(COLUMNS["sample_size"].split()[-6:]) | {"note": pilot.note},
        )
        return
    note = pilot.caution
    usual = sorted({max(round(share * pilot.counts.mean()), 1) for share in (0.5, 1, 2)})
    for n_trials in request.trial_counts or usual:
        variance, least, most = pilot.variance_at(n_trials)
        design = replace(design, unevenness=pilot.unevenness_at(n_trials))
        for n in request.children:
            power, lower, upper = (design.power(n, each) for each in (variance, most, least))
            found = {"power": power, "lower": lower, "upper": upper, "note": note}
            yield "power", {"n_trials": n_trials, "n_children": n, **found}
        needed = [design.children_for(request.wanted_power, v) for v in (variance, least, most)]
        beyond = f"{'perhaps ' * bool(needed[0])}over {MOST_CHILDREN:,} children" * (not needed[2])
        sizes: Row = dict(zip(("n_children", "lower", "upper"), needed, strict=True))
        sizes |= {"power": request.wanted_power, "note": with_notes(beyond, note)}
        yield "sample_size", {"n_trials": n_trials, **sizes}
