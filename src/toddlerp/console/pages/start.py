"""Starting a visit: who the child is, and whether that ID is already someone's."""

from typing import Any, Literal

from toddlerp.console.outcome import summary
from toddlerp.console.running import Desk, Order
from toddlerp.console.study_folder import StudyFolder
from toddlerp.console.web import AboutVisit, Asked, Page, get, post
from toddlerp.errors import UserError
from toddlerp.hardware_configs.rig import load_rig
from toddlerp.recordings.enrolment import NO_DATA, checked_facts, known_facts, store_participant
from toddlerp.recordings.study.entered import Entered, entered_visits, next_name, proposed_identity
from toddlerp.recordings.study.same_child import find_clash, may_be_years
from toddlerp.recordings.study.settings import Study


class _Form(Asked):
    practice: bool = False


class _Child(AboutVisit):
    age_months: str = ""
    sex: str = ""
    site: str = ""
    operator: str = ""
    age_is_months: bool = False  # the operator has been asked
    same_child: bool = False
    no_data: str = ""  # why nothing will be recorded
    restart: bool = False
    prepare: bool = True
    simulated: bool = False
    faults: list[Literal["electrode", "tracker", "away", "squirm"]] = []  # noqa: RUF012


def _proposal(study: StudyFolder, asked: _Form) -> dict[str, Any]:
    settings, visits = Study.of(study.path), entered_visits(study.root(asked.practice))
    subject, session = proposed_identity(visits)
    rig = settings.located("rig", study.path)
    sites = sorted({visit.facts["site"] for visit in visits if "site" in visit.facts})
    return {
        "is_set_up": settings.is_complete,
        "subject": subject if visits or not asked.practice else "practice-1",
        "session": session,
        "site": settings.site or (sites[0] if len(sites) == 1 else ""),
        "sites": sites,
        "presents": bool(settings.protocol),
        "is_simulated": bool(rig and load_rig(rig).eeg.simulated),
    }


def _start(study: StudyFolder, child: _Child) -> dict[str, Any]:
    """Start the visit, or enter it with no data; or else give the question to be answered first."""
    root, identity = study.root(child.practice), (child.subject, child.session)
    study.visit(*identity)  # refuses an ID that cannot name a folder
    if not (settings := Study.of(study.path)).is_complete:
        raise UserError("The study has no rig and protocol yet. Choose them in its settings.")
    if child.simulated and not child.practice:
        raise UserError("A simulated child is only for practice.")
    facts = checked_facts(child.model_dump(include={"age_months", "sex", "site", "operator"}))
    visits = entered_visits(root)
    if may_be_years(facts, visits) and not child.age_is_months:
        return {"question": "years", "months": f"{12 * float(facts['age_months']):g}"}
    simulated = child.simulated or load_rig(settings.located("rig", study.path) or "").eeg.simulated
    clash = find_clash(visits, identity, facts, simulated)
    if clash and not child.same_child:
        return {
            "question": clash.kind,
            "differs": clash.differs,
            "earlier": summary(clash.earlier),
            "is_that_visit": clash.as_same_child[1] == clash.earlier.session,
            "next_session": _next_session(clash.earlier, visits),
            "next_subject": proposed_identity(visits)[0],
        }
    subject, session = identity = clash.as_same_child if clash else identity
    if child.no_data:
        if study.visit(*identity, child.practice).runs():
            raise UserError(f"Subject {subject} has a recording. Add a remark to that visit.")
        facts = known_facts(root, *identity) | facts | checked_facts({NO_DATA: child.no_data})
        store_participant(root, *identity, facts)
    else:
        told = child.model_dump(include=set(Order.model_fields))
        told |= {"subject": subject, "session": session, "facts": facts}
        Desk(study.path).start(Order.model_validate(told))
    return {"subject": subject, "session": session}


def _next_session(earlier: Entered, visits: list[Entered]) -> str:
    sessions = [visit.session for visit in visits if visit.subject == earlier.subject]
    return next_name([earlier.session, *sessions], f"{earlier.session}2")


PAGE = Page("start", [get("/api/start", _Form, _proposal), post("/api/start", _Child, _start)])
