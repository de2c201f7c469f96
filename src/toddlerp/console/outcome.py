"""What became of a visit, from its folder; and putting it right afterwards."""

from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import toddlerp
from toddlerp.errors import UserError
from toddlerp.files.delimited import read_table
from toddlerp.offline.results.output_folder import VISITS
from toddlerp.recordings.enrolment import NO_DATA
from toddlerp.recordings.participants import VisitKey
from toddlerp.recordings.second_copy import follow_move
from toddlerp.recordings.study.corrections import correct_visit
from toddlerp.recordings.study.entered import Entered, entered_visits
from toddlerp.recordings.visit_folder import VisitFolder
from toddlerp.visit.rig_lock import lock_rig

_VERDICTS = ("usable", "doubtful", "unusable")


def summary(visit: Entered) -> dict[str, Any]:
    """A visit's row in the console's list."""
    verdict, reasons = _stored_verdict(visit)
    if verdict == "unanalysed" and NO_DATA in visit.facts:
        verdict, reasons = NO_DATA, visit.facts[NO_DATA]
    return {
        "subject": visit.subject,
        "session": visit.session,
        "facts": visit.facts,
        "started": visit.started and f"{visit.started:%Y-%m-%d %H:%M}",
        "n_runs": len(visit.runs),
        "simulated": bool(visit.record and visit.record.simulated),
        "verdict": verdict,
        "reasons": reasons,
    }


def _stored_verdict(visit: Entered) -> tuple[str, str]:
    """The one that `analyze` left in the visit's folder, unless more has been recorded since."""
    with suppress(UserError, OSError, IndexError):
        path = visit.runs[-1].with_name(VISITS)
        # Copying a study gives its files new times, a moment apart and in any order.
        if not visit.started or path.stat().st_mtime >= visit.started.timestamp():
            table = read_table(path, ["subject"])
            verdict, reasons = (table.texts(table.find(name))[0] for name in ("verdict", "reasons"))
            if verdict in _VERDICTS:
                return verdict, reasons
    return "unanalysed", ""


def find_visit(study: Path, identity: VisitKey) -> Entered | None:
    return next((v for v in entered_visits(study) if (v.subject, v.session) == identity), None)


def correct(
    study: Path, was: VisitKey, now: VisitKey, facts: Mapping[str, object], reason: str
) -> None:
    """Correct a visit that is not being recorded, and make its results again under the new ID."""
    visit = find_visit(study, was)
    with (
        lock_rig(visit.record.rig)
        if visit and visit.record and visit.record.protocol
        else ExitStack()
    ):
        correct_visit(study, was, now, facts, reason)
    if visit and visit.record and now != was:
        folder = VisitFolder.in_study(study, *now).path
        follow_move(visit.record.rig, visit.runs[0].parent, folder)
        if (folder / VISITS).exists():
            try:
                toddlerp.analyze(folder, out=folder)
            except UserError as error:
                raise UserError(
                    f"The ID is corrected, but the results still have the old one. {error}"
                ) from error
