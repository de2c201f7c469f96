"""One visit once it has ended: its verdict, report, second copy, remarks and corrections."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

import toddlerp
from toddlerp.console import outcome
from toddlerp.console.running import Desk
from toddlerp.console.study_folder import StudyFolder
from toddlerp.console.web import AboutVisit, Page, get, post
from toddlerp.errors import UserError
from toddlerp.files.held import newest
from toddlerp.recordings.enrolment import NO_DATA, checked_facts, known_facts, store_participant
from toddlerp.recordings.second_copy import stored_copies
from toddlerp.recordings.study.corrections import history_of
from toddlerp.recordings.study.entered import Entered
from toddlerp.recordings.visit_folder import REPORT, VisitFolder, stored_record


class _Text(AboutVisit):
    text: Annotated[str, Field(min_length=1, max_length=2000)]


class _Correction(_Text):
    new_subject: str
    new_session: str
    age_months: str = ""
    sex: str = ""
    site: str = ""


def _find(study: StudyFolder, asked: AboutVisit) -> Entered:
    """A visit that recorded nothing has no folder, but its end must still be shown."""
    root, identity = study.root(asked.practice), (asked.subject, asked.session)
    study.visit(*identity)  # refuses an ID that cannot name a folder
    return outcome.find_visit(root, identity) or Entered(
        *identity, (), known_facts(root, *identity)
    )


def _visit(study: StudyFolder, asked: AboutVisit) -> dict[str, Any]:
    visit, status = _find(study, asked), Desk(study.path).status()
    identity = (visit.subject, visit.session)
    is_last = status and (status.subject, status.session, status.practice) == (
        *identity,
        asked.practice,
    )
    records = [record for record in map(stored_record, visit.runs) if record]
    report = newest(study.visit(*identity, asked.practice).path / REPORT)
    return outcome.summary(visit) | {
        "ending": status.model_dump(exclude={"url"}) if status and is_last else None,
        "report": study.link(report) if report.is_file() else None,
        "notes": [note for record in records for note in record.notes],
        "overrides": [each for record in records for each in record.overrides],
        "unblinded": any(record.unblinded for record in records),
        "corrections": history_of(study.root(asked.practice), identity),
    }


def _copies(study: StudyFolder, asked: AboutVisit) -> list[dict[str, Any]]:
    """Each run's second copy, compared with it now, byte for byte."""
    visit = _find(study, asked)
    copies = {c.original: c for c in stored_copies(visit.record.rig)} if visit.record else {}

    def checked(run: Path) -> dict[str, Any]:
        if not (copy := copies.get(run.resolve())):
            return {"run": run.name, "state": "none"}
        is_apart = copy.path.stat().st_dev != run.stat().st_dev
        state = ("verified" if is_apart else "same_disk") if copy.is_in_study else "differs"
        return {"run": run.name, "state": state, "path": str(copy.path)}

    return [checked(run) for run in visit.runs]


def _remark(study: StudyFolder, asked: _Text) -> None:
    visit = _ended(study, asked)
    if not (visit.runs and (record := stored_record(visit.runs[-1]))):
        raise UserError("This visit has no recording to keep a remark with.")
    time = datetime.now().astimezone().isoformat("T", "seconds")
    record.notes.append({"time": time, "eeg_s": None, "text": asked.text})
    VisitFolder(visit.runs[-1].parent).update_run(visit.runs[-1], record)


def _no_data(study: StudyFolder, asked: _Text) -> None:
    visit = _ended(study, asked)
    facts = checked_facts({NO_DATA: asked.text})
    store_participant(study.root(asked.practice), visit.subject, visit.session, facts)


def _analyse(study: StudyFolder, asked: AboutVisit) -> None:
    Desk(study.path).require_idle()  # it would take processor time from the task
    folder = study.visit(asked.subject, asked.session, asked.practice).path
    toddlerp.analyze(folder, out=folder)


def _correct(study: StudyFolder, asked: _Correction) -> None:
    Desk(study.path).require_idle()
    was, now = (asked.subject, asked.session), (asked.new_subject, asked.new_session)
    facts = asked.model_dump(include={"age_months", "sex", "site"})
    outcome.correct(study.root(asked.practice), was, now, facts, asked.text)


def _ended(study: StudyFolder, asked: AboutVisit) -> Entered:
    """The visit, unless it is running: its own process is then the one that writes its files."""
    desk = Desk(study.path)
    if (status := desk.running()) and (status.subject, status.session) == (
        asked.subject,
        asked.session,
    ):
        desk.require_idle()
    return _find(study, asked)


PAGE = Page(
    "visit",
    [
        get("/api/visit", AboutVisit, _visit),
        get("/api/visit/copies", AboutVisit, _copies),
        post("/api/visit/remark", _Text, _remark),
        post("/api/visit/no-data", _Text, _no_data),
        post("/api/visit/analyse", AboutVisit, _analyse),
        post("/api/visit/correct", _Correction, _correct),
    ],
    in_menu=False,
)
