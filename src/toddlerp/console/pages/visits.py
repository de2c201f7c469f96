"""The study's visits, with their verdicts."""

from typing import Any

from toddlerp.console.outcome import summary
from toddlerp.console.study_folder import StudyFolder
from toddlerp.console.web import Asked, Page, get
from toddlerp.recordings.study.entered import entered_visits
from toddlerp.recordings.study.settings import Study


def _visits(study: StudyFolder, _: Asked) -> dict[str, Any]:
    rows = [
        summary(visit) | {"practice": practice}
        for practice in (False, True)
        for visit in entered_visits(study.root(practice))
    ]
    rows.sort(key=lambda row: row["started"] or "", reverse=True)
    return {"is_set_up": Study.of(study.path).is_complete, "visits": rows}


PAGE = Page("visits", [get("/api/visits", Asked, _visits)])
