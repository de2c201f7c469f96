"""The study's visits."""

from toddlerp.console.study_folder import StudyFolder
from toddlerp.console.web import Asked, Page, get


def _visits(study: StudyFolder, _: Asked) -> list[dict[str, str]]:
    return [
        {"subject": path.parent.name[4:], "session": path.name[4:]}
        for path in sorted(study.path.glob("sub-*/ses-*"))
    ]


PAGE = Page("visits", [get("/api/visits", Asked, _visits)])
