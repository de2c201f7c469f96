"""Simulated visits at three sites, some with a planted fault."""

import shutil
from datetime import UTC, datetime, timedelta

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.hardware_configs.rig import load_rig
from toddlerp.paradigms.protocol import Protocol
from toddlerp.recordings.enrolment import store_participant
from toddlerp.recordings.visit_folder import RunRecord, VisitFolder
from toddlerp.simulation.child.simulated_child import Who
from toddlerp.simulation.faults import parse_fault
from toddlerp.simulation.virtual_visit import VirtualVisit

SITES = ("North", "South", "West")
_FASTERP = {"blocks": 6, "face_repeats": 6, "animals_per_orientation": 0, "checkerboards": 48}
_ANALYSIS = {
    "conditions": {"face": list(range(310, 318)), "checkerboard": [330]},
    "reference": {"channels": ["Cz"]},
    "measures": [
        {"name": "P1", "conditions": ["checkerboard"], "channels": ["Oz"], "window_ms": [50, 200]},
        {"name": "N290", "conditions": ["face"], "channels": ["P7", "P8"], "window_ms": [190, 350]},
    ],
}


class _SlowScreen(VirtualVisit):
    delay_s = 0.0

    def marker(self, code, time_s):
        see, self.child.see = self.child.see, lambda *_: None
        super().marker(code, time_s)
        self.child.see = see
        see(code, time_s + self.delay_s)


def add_visit(study, number, seed, faults=(), delay_s=0.0):
    """The sites take turns, and there is a visit every third day."""
    subject = f"{number:03d}"
    facts = {"site": SITES[number % 3], "age_months": str(30 + seed % 19)}
    facts["operator"] = f"{facts['site']} {1 + number // 3 % 2}"
    record = RunRecord(
        subject=subject,
        session="01",
        simulated=True,
        seed=seed,
        started=(datetime(2026, 1, 5, 9, tzinfo=UTC) + timedelta(3 * number)).isoformat(),
        rig=load_rig("simulated"),
        analysis=Analysis.model_validate(_ANALYSIS),
        protocol=Protocol(order=["fasterp"], fasterp=_FASTERP).model_dump(mode="json"),
        participant=facts,
    )
    with VisitFolder.in_study(study, subject, "01").add_run(record).open("ab") as file:
        visit = _SlowScreen(file, record, Who(seed, faults=tuple(map(parse_fault, faults))))
        visit.delay_s = delay_s
        visit.run()
    store_participant(study, subject, "01", facts)


def write_faulty_study(study):
    """60 visits. North's P8 fails from visit 36, South's screen is 30 ms late from visit 31,
    visit 20 never sits still, and visit 53 is a copy of visit 50."""
    for number in (n for n in range(1, 61) if n != 53):
        faults = ["electrode:P8"] * (number % 3 == 0 and number >= 36) + ["squirm"] * (number == 20)
        add_visit(study, number, number, faults, 0.03 * (number % 3 == 1 and number >= 31))
    shutil.copytree(study / "sub-050", study / "sub-053")
    store_participant(study, "053", "01", {"site": "West", "age_months": "40"})
    for subject, why in (("061", "refused the cap"), ("062", "refused the cap"), ("063", "ill")):
        store_participant(study, subject, "01", {"site": "North", "no_data": why})
