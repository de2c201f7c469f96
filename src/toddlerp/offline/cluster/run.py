"""`cluster`: from each child's averages to clusters.csv and report.html."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from toddlerp.erp.inclusion import Inclusion
from toddlerp.errors import UserError
from toddlerp.files.tables import write_table
from toddlerp.files.text import all_or_nothing
from toddlerp.offline.cluster import neighbours as neighbourhood
from toddlerp.offline.cluster.comparison import (
    build_sample,
    choose_comparison,
    keep_only,
    screen_visits,
)
from toddlerp.offline.cluster.effect_sizes import measure_effect
from toddlerp.offline.cluster.findings import CLUSTER_COLUMNS, Findings
from toddlerp.offline.cluster.inputs.shared_axis import share_axis
from toddlerp.offline.cluster.inputs.shared_channels import share_channels
from toddlerp.offline.cluster.inputs.study import participants_path, read_study
from toddlerp.offline.cluster.inputs.visit import Visit
from toddlerp.offline.cluster.notes import cautions, visit_notes
from toddlerp.offline.cluster.options import check_method, check_names, limits_for
from toddlerp.offline.cluster.permutation import Method, permutation_test
from toddlerp.offline.reports.cluster.paragraph import method_paragraph, results_paragraph
from toddlerp.offline.reports.cluster.report import write_report
from toddlerp.recordings.participants import Participants


@dataclass(frozen=True)
class ClusterOutput:
    clusters: pd.DataFrame  # as in clusters.csv
    visits: pd.DataFrame  # as in cluster_visits.csv
    p: float  # of the whole test: the two sides differ if it is under .05
    method: str  # a paragraph for a paper
    results: str  # and another
    report: Path
    notes: list[str]  # what was assumed, changed or left out; the report has them too


@all_or_nothing()
def cluster_test(
    path: str | Path,
    *,
    contrast: Sequence[str],
    out: str | Path,
    permutations: int = 10_000,
    group_by: str | None = None,
    condition: str | None = None,
    groups: Sequence[str] | None = None,
    session: str | None = None,
    only: Mapping[str, str] | None = None,
    participants: str | Path | None = None,
    channels: Sequence[str] | None = None,
    window_ms: Sequence[float] | None = None,
    band_hz: Sequence[float] | None = None,
    neighbours: str | Path | None = None,
    min_neighbours: int = 0,
    threshold_p: float = 0.05,
    tfce: bool = False,
    min_trials: int | None = None,
    max_rejected: float = 0.7,
    seed: int = 0,
    workers: int = 1,
) -> ClusterOutput:
    """Test whether A and B differ, and write clusters.csv, figures and a report into ``out``.

    ``path`` is the output of `analyze`, or a folder of MNE -ave.fif or -epo.fif files.
    ``contrast`` is (A, B), and every sign is that of A minus B. They are two conditions, or two
    values of the column ``group_by`` of participants.tsv, compared in ``condition``. With two
    conditions and ``group_by``, two ``groups`` are compared in the conditions' difference.

    ``session`` and ``only`` (column: value) choose visits; a child's remaining visits are
    averaged. ``channels``, and ``window_ms`` or ``band_hz``, narrow the test. ``neighbours`` is
    a table of pairs, or a FieldTrip template. The result depends on ``seed``, not on ``workers``.
    A visit needs ``min_trials`` of each condition (by default 10), and may have lost a share of
    ``max_rejected``.

    Raises `UserError`, and writes nothing, if a file or a setting is wrong.
    """
    path = Path(path)
    method = Method(permutations, threshold_p, min_neighbours, tfce, seed, workers)
    check_method(method)
    inclusion = Inclusion(min_trials, max_rejected)
    check_names(contrast, group_by, condition, groups, channels)
    listed = Path(participants) if participants else participants_path(path)
    table = Participants.read([listed]) if listed.is_file() else Participants(str(listed), [])
    chosen = {**(only or {}), **({"session": session} if session else {})}

    wanted = (condition,) if condition else tuple(contrast)
    while True:  # twice, if the contrast names groups and leaves their one condition unsaid
        domain, visits = read_study(path, wanted)
        held = [(visit.subject, visit.session) for visit in visits]
        visits += [Visit(*key) for key in table.without_data(held)]
        keep_only(chosen, visits, table)
        comparison = choose_comparison(contrast, group_by, condition, groups, visits, table)
        if comparison.conditions == wanted:
            break
        wanted = comparison.conditions

    notes = list(table.notes)
    inclusion = screen_visits(comparison, visits, inclusion)
    axis = share_axis(visits, domain, limits_for(domain, window_ms, band_hz), notes)
    cap = share_channels(visits, channels, notes)
    sample = build_sample(comparison, visits)
    if np.isnan(sample.t_map()).all():
        raise UserError(
            f"In {comparison.title}, the difference does not vary between children, so there is "
            "no t. Check that the two sides come from different trials."
        )
    cap_links = (
        neighbourhood.from_file(Path(neighbours), cap)
        if neighbours
        else neighbourhood.from_places(cap)
    )
    links = neighbourhood.among_tested(cap_links, cap)
    notes += visit_notes(visits, inclusion) + cautions(sample, cap, links, method)

    outcome = permutation_test(sample, links, method)
    effects = [measure_effect(sample, cluster) for cluster in outcome.clusters]
    source = Path(neighbours).name if neighbours else "the distances between channels"
    findings = Findings(
        comparison,
        method,
        domain,
        axis,
        cap,
        links,
        source,
        visits,
        sample,
        outcome,
        effects,
        notes,
        inclusion,
    )
    write_table(Path(out) / "clusters.csv", findings.cluster_rows(), CLUSTER_COLUMNS)
    write_table(Path(out) / "cluster_visits.csv", findings.visit_rows())
    write_table(Path(out) / "cluster_neighbours.csv", neighbourhood.neighbour_rows(cap_links, cap))
    return ClusterOutput(
        clusters=pd.DataFrame(findings.cluster_rows(), columns=list(CLUSTER_COLUMNS)),
        visits=pd.DataFrame(findings.visit_rows()),
        p=outcome.p,
        method=method_paragraph(findings),
        results=results_paragraph(findings),
        report=write_report(findings, Path(out)),
        notes=notes,
    )
