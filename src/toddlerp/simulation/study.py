"""`simulate`: a study with known truth, in the layout of a real one."""

from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from toddlerp.erp.visit_scores import Row
from toddlerp.errors import UserError
from toddlerp.files.tables import write_table
from toddlerp.files.text import writing
from toddlerp.hardware_configs.rig import load_rig
from toddlerp.paradigms.preflight import check_tasks
from toddlerp.paradigms.protocol import load_protocol
from toddlerp.paradigms.run_record import presented_record
from toddlerp.paradigms.stimuli.library import Library
from toddlerp.paradigms.tasks.order import plan_steps
from toddlerp.recordings.enrolment import store_participant
from toddlerp.recordings.visit_folder import VisitFolder
from toddlerp.simulation.child.cap import Cap, simulated_rig
from toddlerp.simulation.child.real_background import RealEeg
from toddlerp.simulation.child.recorded_gaze import RecordedBehaviour, read_gaze
from toddlerp.simulation.child.simulated_child import Who
from toddlerp.simulation.child.truth import true_scores
from toddlerp.simulation.virtual_visit import VirtualVisit, virtual_viewing

TRUTH = "truth.csv"
_FIRST_VISIT = datetime(2026, 1, 5, 9, tzinfo=UTC)  # fixed, so that a seed gives the same bytes
_RETEST_DAYS = 10
_SHARED_BACKGROUND = "There are more children than backgrounds, so some children share their noise."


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
    background: str | Path | Iterable[str | Path] = (),
    on_visit: Callable[[Path], None] | None = None,
    on_note: Callable[[str], None] | None = None,
) -> Path:
    """Write a simulated study into the new folder ``out``, and return the path of its truth.csv.

    ``retest`` is the correlation of the children's true amplitudes and latencies between visits.
    ``gaze`` is a real child's recording, which each visit plays once. ``background`` is real EEG
    to add the responses to: the children take the files in turn. ``on_visit`` is given each
    recording's path as it is finished, and ``on_note`` each thing that a reader of the results must
    know, which the reports say too. Raises `UserError` if a setting is wrong.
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
    common, cap = (
        presented_record(the_rig, settings, analysis, library, ("", ""), seed),
        Cap.of_rig(the_rig),
    )
    steps = plan_steps(settings, seed, library.durations_s)
    if refusal := next(check_tasks(steps, virtual_viewing(the_rig)), None):
        raise UserError(refusal.text)
    for channel in analysis.channels:
        cap.layout.column(channel)
    files = [Path(f) for f in ([background] if isinstance(background, str | Path) else background)]
    real_eeg = lru_cache(maxsize=1)(partial(RealEeg.read, cap=cap))
    for file in reversed(files[:subjects]):  # so that a bad one leaves no half-written study
        real_eeg(file)
    shared = [_SHARED_BACKGROUND] * (0 < len(files) < subjects)
    told: set[str] = set()

    truth: list[Row] = []
    for number in range(1, subjects + 1):
        random = np.random.default_rng([seed, number])
        child_seed, age_months = int(random.integers(2**31)), int(random.integers(30, 49))
        facts = {
            "age_months": str(age_months),
            "sex": "FM"[int(random.integers(2))],
            "site": "AB"[number % 2],
        }
        real = real_eeg(files[(number - 1) % len(files)]) if files else None
        for visit in range(1, sessions + 1):
            subject, session = f"{number:03d}", f"{visit:02d}"
            started = _FIRST_VISIT + timedelta(number + _RETEST_DAYS * (visit - 1))
            own = {"subject": subject, "session": session, "started": started.isoformat()}
            record = common.model_copy(
                update=own | {"seed": child_seed + visit, "participant": facts}
            )
            folder = VisitFolder.in_study(study, subject, session)
            path = folder.add_run(record)
            who = Who(child_seed, visit, retest=retest, attentive=attentive, background=real)
            with writing(path), path.open("ab") as output:
                behaviour = RecordedBehaviour(*recorded) if recorded else None
                virtual = VirtualVisit(output, record, who, library.durations_s, behaviour)
                virtual.run()
            if notes := [*virtual.child.notes, *shared]:
                folder.update_run(path, record.model_copy(update={"simulation_notes": notes}))
            for note in (*notes, *virtual.errors):
                if on_note and note not in told:
                    told.add(note)
                    on_note(note)
            store_participant(study, subject, session, facts)
            identity: Row = {"subject": subject, "session": session}
            truth += [identity | row for row in true_scores(virtual.child, analysis)]
            if on_visit:
                on_visit(path)
    columns = ("subject", "session", "condition", "measure", "score", "value", "unit")
    write_table(study / TRUTH, truth or [dict.fromkeys(columns)])
    return study / TRUTH
