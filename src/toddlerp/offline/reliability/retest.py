"""`retest`: test-retest reliability, as in Haartsen et al. (2021)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from toddlerp.erp.inclusion import Inclusion
from toddlerp.errors import UserError, listing
from toddlerp.files.ordering import natural_order
from toddlerp.files.text import all_or_nothing
from toddlerp.offline.reliability.design import Cohort
from toddlerp.offline.reliability.resampling import (
    checked_drawing,
    gathered_tables,
    study_to_resample,
    write_tables,
)
from toddlerp.offline.reliability.retest_tables import COLUMNS, Request, measure_tables
from toddlerp.offline.reliability.study.layout import Layout
from toddlerp.offline.reliability.study.loading import groups_of, occasions_of
from toddlerp.offline.reliability.study.series import EVERYONE, Study
from toddlerp.offline.reports.statistics.retest import retest_report
from toddlerp.recordings.participants import VisitKey

_ATTENTIVE_SHARE = 0.6


@dataclass(frozen=True)
class RetestOutput:
    """Each table is as in the CSV file of its name."""

    retest: pd.DataFrame
    within_visit: pd.DataFrame
    inclusion: pd.DataFrame
    condition_effects: pd.DataFrame
    report: Path
    notes: list[str]
    left_out: pd.DataFrame


@all_or_nothing()
def retest(
    path: str | Path,
    *,
    out: str | Path,
    iterations: int = 100,
    trial_counts: Iterable[int] | None = None,
    sessions: tuple[str, str] | None = None,
    group_by: str | None = None,
    min_trials: int | None = None,
    max_rejected: float = 0.7,
    layout: Layout | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = False,
) -> RetestOutput:
    """Write ICC(3,1) between two sessions and within each, and inclusion rates, into ``out``.

    ``path`` is the output of `analyze`, or a table of subject, session and value with a row a
    visit or a trial; ``layout`` names other columns. Each of ``trial_counts`` is drawn
    ``iterations`` times. ``sessions`` are by default the first two. ``group_by`` names a column
    of participants.tsv, read at each child's first visit. A visit needs ``min_trials`` of a
    condition (by default 10), and may have lost a share of ``max_rejected``.

    The results depend on ``seed``, and not on ``workers`` or the order of files.
    Raises `UserError`, and writes nothing, if the input or an option is wrong.
    """
    path, out = Path(path), Path(out)
    drawing = replace(checked_drawing(trial_counts, iterations, iterations, seed), as_retest=True)
    if (group_by or "").casefold() == "session":
        raise UserError("A retest compares sessions, so it cannot group by them. Use --sessions.")
    inclusion = Inclusion(min_trials, max_rejected)
    study = study_to_resample(path, out, COLUMNS, layout, group_by, inclusion)
    named = {name.strip().casefold() for name in sessions or ()}
    occasions = occasions_of(study, by_name=any(s.casefold() in named for s in study.sessions))
    pair = _two_sessions(sorted({*occasions.values()}, key=natural_order), sessions, study, path)
    cohorts = list(cohorts_of(study, occasions, pair, group_by))
    has = study.has_trials, study.has_counts
    request = Request(cohorts, occasions, pair, drawing, trial_counts is None, inclusion, *has)
    tables = gathered_tables(measure_tables, request, study, workers, progress)
    frames = write_tables(out, COLUMNS, tables)
    report = retest_report(study, cohorts, pair, drawing, tables).save_into(out)
    return RetestOutput(**frames, report=report, notes=study.notes)


def _two_sessions(
    known: Sequence[str], wanted: Sequence[str] | None, study: Study, path: Path
) -> tuple[str, str]:
    if len(known) < 2:
        raise UserError(
            f"{path} has only one session, and a retest needs two of each child. Arrange "
            "recordings as sub-ID/ses-ID folders, or give a table a column 'session'."
        )
    by_folded = {session.casefold(): session for session in known}
    chosen = [by_folded.get(name.strip().casefold()) for name in wanted or known[:2]]
    if len(chosen) != 2 or chosen[0] is None or chosen[1] is None or chosen[0] == chosen[1]:
        raise UserError(
            f"Name two different sessions with --sessions. There are: {listing(known)}."
        )
    if len(known) > 2 and not wanted:
        study.notes.append(
            f"Of {len(known)} sessions, '{chosen[0]}' and '{chosen[1]}' were compared. "
            "--sessions chooses others."
        )
    return chosen[0], chosen[1]


def cohorts_of(
    study: Study, occasions: Mapping[VisitKey, str], sessions: tuple[str, str], group_by: str | None
) -> Iterator[Cohort]:
    """Everyone, and then each group. A session here is one of ``occasions``."""
    visits = {(visit[0], occasion): visit for visit, occasion in occasions.items()}
    firsts: dict[str, str] = {}
    for session in (*sessions, *sorted({*occasions.values()}, key=natural_order)):
        firsts = {subject: own for subject, own in sorted(visits) if own == session} | firsts
    retested = {subject for subject in firsts if all((subject, s) in visits for s in sessions)}
    if missed := sorted(firsts.keys() - retested):
        study.notes.append(
            f"These children lack one of the two visits, and are in no ICC: {listing(missed)}."
        )
    samples = {"included": retested}
    if shares := study.attended_shares:
        samples["attentive"] = {
            subject
            for subject in retested
            if all(shares.get(visits[subject, s], 0) >= _ATTENTIVE_SHARE for s in sessions)
        }
    for group, members in groups_of(
        study, group_by, [visits[v] for v in sorted(firsts.items())]
    ).items():
        subjects = {subject for subject, _ in members}
        n_recruited = len(subjects)
        if study.participants and group == EVERYONE:
            n_recruited = study.participants.n_children(subjects)
        elif study.participants and group_by:
            n_recruited += study.participants.n_unrecorded(group_by, group, firsts)
        retested_here = {name: frozenset(own & subjects) for name, own in samples.items()}
        yield Cohort(group, retested_here, {s: firsts[s] for s in sorted(subjects)}, n_recruited)
