"""Keeping a simulated child out of a real study."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from toddlerp.errors import UserError, listing
from toddlerp.offline.bids.provenance import record_of
from toddlerp.offline.scoring.visits import Visit


def without_rehearsals(visits: Sequence[Visit]) -> tuple[list[Visit], list[str]]:
    """The visits less their simulated runs, and a note. A study of those alone keeps them."""
    simulated: list[Path] = []
    has_real = False
    for path in (path for visit in visits for path in visit.runs.values()):
        with suppress(UserError, OSError):  # one that cannot be read is neither
            if (record := record_of(path)) and record.simulated:
                simulated.append(path)
            else:
                has_real |= bool(record or path.stat().st_size)
    if not (simulated and has_real):
        return list(visits), []
    real = [
        replace(visit, runs=runs)
        for visit in visits
        if (runs := {number: path for number, path in visit.runs.items() if path not in simulated})
    ]
    named = listing(Path(*path.parts[-3:]) for path in simulated)
    return real, [f"These are rehearsals with a simulated child, and were left out: {named}."]
