"""`overview`: from a study, or from `analyze`'s output, to its tables, findings and report."""

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from toddlerp.erp.visit_scores import Row
from toddlerp.errors import UserError
from toddlerp.files.tables import write_table
from toddlerp.files.text import all_or_nothing, reading
from toddlerp.offline.overview.findings import study_findings
from toddlerp.offline.overview.gathering import Gathered, gather
from toddlerp.offline.overview.latency import latencies_ms
from toddlerp.offline.overview.tables import flow_rows, group_rows, visit_row
from toddlerp.offline.reports.overview import overview_report
from toddlerp.recordings.visit_folder import REPORT

OVERVIEW = "overview.csv"
_CACHE = ".analysed"  # no search for recordings enters a folder whose name starts with a dot
_FINDING_COLUMNS = ("kind", "site", "since", "text", "remedy", "visits")


@dataclass(frozen=True)
class Overview:
    visits: pd.DataFrame  # as in overview.csv
    findings: pd.DataFrame  # as in overview_findings.csv, most urgent first
    flow: pd.DataFrame  # as in overview_flow.csv
    groups: pd.DataFrame  # as in overview_groups.csv
    summary: str
    report: Path
    notes: list[str]  # what was left out, or could not be checked
    is_sound: bool  # there is no finding, and every recorded visit is usable


def overview(
    path: str | Path,
    *,
    out: str | Path,
    analysis: str | Path | None = None,
    rig: str | Path | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Overview:
    """Write a study's verdicts, inclusion flow, data quality and findings into ``out``.

    ``path`` is a study, a BIDS dataset, or the output of `analyze`. Visits with no up-to-date
    results are analysed first, ``workers`` at a time, with ``analysis`` and ``rig`` as in
    `analyze`. Nothing that is written shows a score, or tells one condition from another.
    Raises `UserError` if a setting is wrong or there is no visit.
    """
    path, out = Path(path), Path(out)
    with reading(path):
        path.stat()
    found = gather(path, out / _CACHE, analysis, rig, workers, progress)
    if not (visits := found.visits):
        raise UserError(f"{path} has no visit yet. Record one, or name another folder.")
    latencies = latencies_ms(visits)
    for visit, latency_ms in latencies[0].items() if latencies else ():
        visit.latency_ms = latency_ms
    findings: list[Row] = [
        asdict(finding) | {"visits": "; ".join(finding.visits)}
        for finding in study_findings(visits, latencies)
    ]
    rows, flow, groups = [*map(visit_row, visits)], [*flow_rows(visits)], [*group_rows(visits)]
    notes = [*found.notes, *_unchecked(found)]
    with all_or_nothing():
        write_table(out / OVERVIEW, rows)
        write_table(out / "overview_findings.csv", findings, _FINDING_COLUMNS)
        write_table(out / "overview_flow.csv", flow)
        write_table(out / "overview_groups.csv", groups)
    links = [_link(visit.results, out) for visit in visits]
    is_simulated = any(visit.is_simulated for visit in visits)
    page = overview_report(rows, links, findings, flow, groups, found.sme_name, notes, is_simulated)
    return Overview(
        pd.DataFrame(rows),
        pd.DataFrame(findings, columns=list(_FINDING_COLUMNS)),
        pd.DataFrame(flow),
        pd.DataFrame(groups),
        page.answer[0],
        page.save_into(out),
        notes,
        page.tone == "good",
    )


def _link(results: Path | None, out: Path) -> str:
    """To the visit's report, which lies beside its results."""
    if results is None:
        return ""
    report = results.with_name(REPORT).resolve()
    try:
        return quote(Path(os.path.relpath(report, out.resolve())).as_posix())
    except ValueError:  # on another of Windows' drives
        return report.as_uri()


def _unchecked(found: Gathered) -> list[str]:
    """What could not be looked for, so that silence is not taken for soundness."""
    analysed = [visit for visit in found.visits if visit.results]
    lacks = {
        "have no date, so no change over time was sought in them. Give participants.tsv a column "
        "'date'; for toddlerp's own, run `toddlerp analyze` again": sum(
            not v.date for v in analysed
        ),
        "have no clear response, so their latency was not followed": sum(
            bool(v.waves) and v.verdict != "unusable" and v.latency_ms is None for v in analysed
        )
        * any(v.latency_ms is not None for v in analysed),
    }
    lacks["are simulated, so no second copy or review is asked of them"] = sum(
        v.is_simulated and not (v.has_second_copy and v.reviewed) for v in analysed
    )
    notes = [f"{n} of {len(analysed)} visits {text}." for text, n in lacks.items() if n]
    if analysed and all(visit.latency_ms is None for visit in analysed):
        notes.append("Latency was not followed, since too few visits have a clear evoked response.")
    return notes
