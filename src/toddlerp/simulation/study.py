"""`simulate`: a study with known truth, in the layout of a real one."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from toddlerp.erp.visit_scores import Row
from toddlerp.errors import UserError
from toddlerp.files.tables import write_table
from toddlerp.files.text import writing
from toddlerp.hardware_configs.rig import load_rig
from toddlerp.paradigms.protocol import load_protocol
from toddlerp.paradigms.stimuli.library import Library, uses_drawn_faces
from toddlerp.paradigms.tasks.order import plan_steps
from toddlerp.recordings.participant_rows import store_participant
from toddlerp.recordings.visit_folder import RunRecord, VisitFolder
from toddlerp.simulation.child.cap import Cap, simulated_rig
from toddlerp.simulation.child.recorded_gaze import RecordedBehaviour, read_gaze
from toddlerp.simulation.child.simulated_child import Who
from toddlerp.simulation.child.truth import true_scores
from toddlerp.simulation.virtual_visit import VirtualVisit

TRUTH = "truth.csv"
_FIRST_VISIT = datetime(2026, 1, 5, 9, tzinfo=UTC)  # fixed, so that a seed gives the same bytes
_RETEST_DAYS = 10


def simulate(
    out: str | Path,
    *,
    protocol: str | Path = "fasterp",
    subjects: int = 1,
    sessions: int = 1,
    seed: int = 0,
    retest: float = 0.7,
    attentive: bool = False,
    gaze: str | Path | None = None,
    rig: str | Path = "simulated",
    on_visit: Callable[[Path], None] | None = None,
) -> Path:
    """Write a simulated study into the new folder ``out``, and return the path of its truth.csv.

    ``retest`` is the correlation of the children's true amplitudes and latencies between visits.
    ``gaze`` is a real child's recording, which each visit plays once. ``on_visit`` is given each
    recording's path as it is finished. Raises `UserError` if a setting is wrong.
    """
    study = Path(out)
    if subjects < 1 or sessions < 1 or seed < 0 or not 0 <= retest <= 1:
        raise UserError(
            "Give at least one subject and session, a seed from 0, and a retest from 0 to 1."
        )
    if gaze and attentive:
        raise UserError("A recorded child cannot be made attentive. Give --gaze or --attentive.")
    if any(study.glob("sub-*")) or (study / TRUTH).exists():
        raise UserError(f"{study} already holds a study. Choose a new folder with --out.")
    settings, analysis = load_protocol(protocol)
    recorded = read_gaze(Path(gaze)) if gaze else None
    if recorded:  # that child did not follow our pictures
        whole_screen = settings.gaze_gate.model_copy(update={"area": "screen"})
        settings = settings.model_copy(update={"gaze_gate": whole_screen})
    library, the_rig = Library.of(settings), simulated_rig(load_rig(rig), analysis)
    if library.problems:
        raise UserError(" ".join(library.problems))
    plan_steps(settings, seed, library.durations_s)
    for channel in analysis.channels:
        Cap.of_rig(the_rig).layout.column(channel)

    truth: list[Row] = []
    for number in range(1, subjects + 1):
        random = np.random.default_rng([seed, number])
        child_seed, age_months = int(random.integers(2**31)), int(random.integers(30, 49))
        facts = {
            "age_months": str(age_months),
            "sex": "FM"[int(random.integers(2))],
            "site": "AB"[number % 2],
        }
        for visit in range(1, sessions + 1):
            subject, session = f"{number:03d}", f"{visit:02d}"
            record = RunRecord(
                subject=subject,
                session=session,
                started=(_FIRST_VISIT + timedelta(number + _RETEST_DAYS * (visit - 1))).isoformat(),
                simulated=True,
                seed=child_seed + visit,
                rig=the_rig,
                analysis=analysis,
                protocol=settings.model_dump(mode="json"),
                drawn_faces=uses_drawn_faces(settings),
                participant=facts,
                stimuli_sha256=library.checksums,
            )
            path = VisitFolder.in_study(study, subject, session).add_run(record)
            who = Who(child_seed, visit, retest=retest, attentive=attentive)
            with writing(path), path.open("ab") as file:
                behaviour = RecordedBehaviour(*recorded) if recorded else None
                virtual = VirtualVisit(file, record, who, library.durations_s, behaviour)
                virtual.run()
            store_participant(study, subject, session, facts)
            identity: Row = {"subject": subject, "session": session}
            truth += [identity | row for row in true_scores(virtual.child, analysis)]
            if on_visit:
                on_visit(path)
    columns = ("subject", "session", "condition", "measure", "score", "value", "unit")
    write_table(study / TRUTH, truth or [dict.fromkeys(columns)])
    return study / TRUTH
