"""Settling a run before any process starts, so that a mistake costs nothing."""

import secrets
from collections.abc import Sequence

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.errors import UserError
from toddlerp.hardware_configs.rig import Rig
from toddlerp.paradigms.preflight import check_stimuli
from toddlerp.paradigms.protocol import Protocol
from toddlerp.paradigms.run_record import presented_record
from toddlerp.paradigms.stimuli.library import Library
from toddlerp.simulation.child.cap import Cap
from toddlerp.simulation.faults import parse_fault
from toddlerp.visit.conduct import Plan
from toddlerp.visit.job import Job, Showing


def plan_presenting(
    rig: Rig,
    protocol: Protocol,
    analysis: Analysis,
    identity: tuple[str, str],
    seed: int | None,
    **showing: object,
) -> Plan:
    """Plan a run of our own tasks. Refuses missing stimuli and impossible counts."""
    if seed is not None and seed < 0:
        raise UserError(f"The seed is {seed}. Give 0 or more.")
    seed = secrets.randbelow(2**31) if seed is None else seed
    library = Library.of(protocol)
    job = Job(
        settings=presented_record(rig, protocol, analysis, library, identity, seed),
        showing=Showing.model_validate(vars(library) | showing),
        channels=analysis.channels,
    )
    return Plan(job, list(check_stimuli(protocol, library)))


def possible_faults(faults: Sequence[str], rig: Rig) -> list[str]:
    """The faults, if the simulated devices of this rig can have them."""
    for fault in map(parse_fault, faults):
        if fault.channel:
            Cap.of_rig(rig).layout.column(fault.channel)
    return list(faults)
