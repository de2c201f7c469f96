"""`compare`: what other settings would do to a known response, to precision and to the scores."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from toddlerp.erp.inclusion import Inclusion, Tally
from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.visit_scores import score_visit
from toddlerp.errors import UserError
from toddlerp.files.settings import load_analysis
from toddlerp.files.text import all_or_nothing
from toddlerp.hardware_configs.rig import Rig, load_rig
from toddlerp.offline.comparison.known_response import Probe, probes
from toddlerp.offline.comparison.recommendation import advice
from toddlerp.offline.comparison.tables import COLUMNS, Tried, comparison_tables
from toddlerp.offline.comparison.variants import variants_of
from toddlerp.offline.parallel import or_mistake, run_all
from toddlerp.offline.reliability.resampling import write_tables
from toddlerp.offline.reports.comparison import BASELINE, comparison_report
from toddlerp.offline.scoring.rehearsals import without_rehearsals
from toddlerp.offline.scoring.visit_trials import read_trials, visit_settings
from toddlerp.offline.scoring.visits import Visit, as_paths, find_visits, of_tasks

_MOST_VARIANTS = 100
_NOT_FILTERED = "Cleaned epochs are not filtered again, so a band changes nothing."


@dataclass(frozen=True)
class ComparisonOutput:
    """Each table is as in the CSV file of its name."""

    comparison: pd.DataFrame
    comparison_scores: pd.DataFrame
    report: Path
    notes: list[str]
    recommendation: pd.DataFrame = field(default_factory=pd.DataFrame)
    advice: list[str] = field(default_factory=list)  # what to do, for each measure


@all_or_nothing()
def compare(
    paths: str | Path | Iterable[str | Path],
    *,
    out: str | Path,
    analysis: str | Path | None = None,
    rig: str | Path | None = None,
    max_abs_uv: Sequence[float] = (),
    band_hz: Sequence[tuple[float, float]] = (),
    reference: Sequence[str] = (),
    against: Sequence[str | Path] = (),
    tasks: Sequence[str] = (),
    min_trials: int | None = None,
    max_rejected: float = 0.7,
    workers: int | None = None,
    progress: bool = False,
) -> ComparisonOutput:
    """Score recordings under an analysis and under variants of it, and say which is best.

    Each threshold, band and reference ("average", "none", or channels as in "P7,P8") is a variant
    that changes that alone; each of ``against`` is another analysis. With none, the variants are
    thresholds of 100 and 200 µV and a band of 0.3 to 30 Hz. ``paths`` are as for `analyze`.
    A variant is judged by how well it recovers a known response that is added to the trials. A
    visit needs ``min_trials`` of a condition, and may have lost a share of ``max_rejected``.

    Raises `UserError`, and writes nothing, if a setting is wrong or no visit can be analysed.
    """
    inclusion = Inclusion(min_trials, max_rejected)
    visits, given_rig = find_visits(as_paths(paths)), load_rig(rig) if rig else None
    visits, notes = without_rehearsals(of_tasks(visits, tasks) if tasks else visits)
    base = load_analysis(analysis) if analysis else _stored_analysis(visits)
    if not (max_abs_uv or band_hz or reference or against):
        max_abs_uv, band_hz = (100, 200), [(0.3, 30)]
    variants = {BASELINE: base} | dict(variants_of(base, max_abs_uv, band_hz, reference))
    variants |= {f"analysis {name}": load_analysis(name) for name in against}
    if len(variants) > _MOST_VARIANTS:
        raise UserError(f"That is {len(variants)} variants. Give at most {_MOST_VARIANTS}.")

    jobs = [(visit, variants, given_rig) for visit in visits]
    tried = run_all(_try_visit, jobs, workers, "Comparing settings" if progress else None)
    causes = {cause: note for each in tried for cause, note in each.notes.items()}
    if not any(row["variant"] == BASELINE for each in tried for row in each.rows):
        raise UserError(next(iter(causes)))
    notes += causes.values()
    tables = comparison_tables(tried, list(variants), inclusion)
    frames, answers = write_tables(Path(out), COLUMNS, tables), advice(tables["recommendation"])
    page = comparison_report(tables, answers, base, notes, any(each.simulated for each in tried))
    return ComparisonOutput(**frames, report=page.save_into(Path(out)), notes=notes, advice=answers)


def _stored_analysis(visits: Sequence[Visit]) -> Analysis:
    found = [or_mistake(visit_settings, visit, None) for visit in visits]
    analyses = [each.analysis for each in found if not isinstance(each, UserError)]
    if not analyses:
        raise UserError(str(found[0]))
    if len({each.model_dump_json(exclude={"targets"}) for each in analyses}) > 1:
        raise UserError(
            "The visits were recorded with different analyses. Give one with --analysis."
        )
    return analyses[0]


def _try_visit(visit: Visit, variants: Mapping[str, Analysis], rig: Rig | None) -> Tried:
    """The baseline comes first, since it sets the known response."""
    tried, known = Tried(), dict[tuple[str, str], Probe]()
    for name, analysis in variants.items():
        if isinstance(found := or_mistake(read_trials, visit, analysis, rig), UserError):
            whose = f"{visit.subject} {visit.session}".strip()
            tried.notes.setdefault(str(found), f"{whose} was left out ({name}). {found}")
            continue
        scores = score_visit(found.trials, analysis, found.rate_hz)
        rows = scores.score_rows(visit.subject, visit.session)
        tried.rows += [{"variant": name} | row for row in rows]
        for result in scores.conditions:
            tried.tallies[name, result.measure.name, result.condition] = [
                Tally(t.term.condition, len(t.values), len(t.verdicts)) for t in result.terms
            ]
        known = dict(probes(scores, analysis)) if name == BASELINE else known
        for probe in known.values():
            probe.try_under(name, scores, analysis, found.cleaned_elsewhere)
        notes = [*found.unread, *scores.montage_notes, *[_NOT_FILTERED] * found.cleaned_elsewhere]
        tried.notes |= {note: note for note in notes}
        tried.simulated |= any(record.simulated for record in found.records)
    tried.probed = {key: probe.trials for key, probe in known.items()}
    return tried
