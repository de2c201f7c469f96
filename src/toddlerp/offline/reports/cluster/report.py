"""Writing a test's figures and page."""

from base64 import b64encode
from pathlib import Path

from toddlerp import __version__
from toddlerp.files.text import reading, write_or_beside
from toddlerp.offline.cluster.findings import SIGN_NAMES, Findings
from toddlerp.offline.cluster.permutation import ALPHA
from toddlerp.offline.reports.cluster.figures import draw_figures
from toddlerp.offline.reports.cluster.paragraph import (
    answer,
    method_paragraph,
    p_text,
    results_paragraph,
)
from toddlerp.offline.reports.templates import template

_MARK = b'<meta name="toddlerp-page" content="cluster">'
_FEWEST_LISTED = 10


def write_report(findings: Findings, out: Path) -> Path:
    """Write the page and its figures, and return the page's path."""
    figures = draw_figures(findings)
    page = _render(findings, figures)
    for name, svg in figures.items():
        write_or_beside(out / name, svg)
    return write_or_beside(_page_path(out), page)


def _page_path(out: Path) -> Path:
    """Another command's report in the same folder is left as it is."""
    usual = out / "report.html"
    with reading(usual):
        taken = usual.exists() and _MARK not in usual.read_bytes()
    return out / "cluster_report.html" if taken else usual


def _render(findings: Findings, figures: dict[str, str]) -> str:
    n_under_alpha = sum(effect.cluster.p < ALPHA for effect in findings.effects)
    return template("reports/cluster/report.html.jinja").render(
        findings=findings,
        listed=findings.effects[: max(n_under_alpha, _FEWEST_LISTED)],
        answer=answer(findings),
        method_paragraph=method_paragraph(findings),
        results_paragraph=results_paragraph(findings),
        figures={
            name: "data:image/svg+xml;base64," + b64encode(svg.encode("utf-8")).decode("ascii")
            for name, svg in figures.items()
        },
        n_neighbours=findings.neighbours.sum(axis=1),
        sign_names=SIGN_NAMES,
        p_text=p_text,
        version=__version__,
    )
