"""The study's overview."""

import json
import threading

import toddlerp
from toddlerp.console.running import Desk
from toddlerp.console.study_folder import StudyFolder
from toddlerp.console.web import Asked, Page, get, post

_ONE_AT_A_TIME = threading.Lock()


class _Analysed(Asked):
    analysis: str = ""  # for recordings that carry none: a built-in name or a study's file


def _overview(study: StudyFolder, asked: _Analysed) -> dict[str, object]:
    Desk(study.path).require_idle()  # analysing a study would take frames from a visit
    out, analysis = study.own / "overview", study.analysis(asked.analysis)
    with _ONE_AT_A_TIME:
        found = toddlerp.overview(study.path, out=out, analysis=analysis, workers=1)
    figure = out / "figures" / "overview_quality.svg"
    groups = found.groups[found.groups.by.isin(["study", "site"])]
    return {
        "summary": found.summary,
        "is_sound": found.is_sound,
        "notes": found.notes,
        "findings": json.loads(found.findings.to_json(orient="records")),
        "sites": json.loads(groups.to_json(orient="records")),
        "report": study.link(found.report),
        "table": study.link(out / "overview.csv"),
        "figure": study.link(figure) if figure.exists() else None,
    }


PAGE = Page(
    "overview",
    [
        post("/api/overview", _Analysed, _overview),
        get("/api/overview/analyses", Asked, lambda study, _: study.analyses),
    ],
)
