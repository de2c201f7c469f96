"""Making sure, before any is analysed, that each visit's results can have files of their own."""

from collections.abc import Sequence
from pathlib import Path

from toddlerp.errors import UserError
from toddlerp.files.paths import case_twins, ignores_case
from toddlerp.files.text import require_possible, writing
from toddlerp.offline.scoring.visits import Visit

_LONGEST_FIGURE = 40  # characters in the name of a usual one


def check_names(visits: Sequence[Visit], out: Path) -> list[str]:
    """Refuse paths that are too long or would be shared, and note IDs that differ only in case."""
    longest = max(len(visit.name) for visit in visits)
    require_possible(out, len("/visits//figures/..partial") + longest + _LONGEST_FIGURE)
    for one, other in case_twins(visit.name for visit in visits):
        with writing(out):
            if ignores_case(out):
                raise UserError(
                    f"The visits {one} and {other} differ only in letter case, so on this disk "
                    "their results would overwrite each other. Rename one's folder."
                )
    return [
        f"The subjects '{one}' and '{other}' differ only in letter case, and count as two children."
        for one, other in case_twins(visit.subject for visit in visits)
    ]
