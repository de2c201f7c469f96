"""Noticing a column of a long table that divides the trials which would be pooled."""

import re
from collections.abc import Collection, Sequence

from toddlerp.errors import UserError, listing
from toddlerp.files.delimited import Table, folded, loose

CONDITION_HEADERS = ("condition", "cond", "trial_type", "event_type", "stim_type", "bin")
POOLED = "none"  # as the condition column: the user wants all of a visit's trials together
_MOST_KINDS = 12
_FRACTION = re.compile(r"-?\d*[.,]\d{3,}")
# These say when a trial was, or what became of it, and not what kind it was.
_NO_KINDS = frozenset(
    {"trial", "trial_number", "epoch", "segment", "run", "block", "order", "onset_s"}
    | {"kept", "reason", "note", "looking", "dropped_frames"}
)


def check_pooling(
    table: Table, cells: Sequence[Sequence[int]], used: Collection[int | None], is_settled: bool
) -> list[str]:
    """Notes on the columns that divide the rows of ``cells``, each a visit's trials of one kind.

    Raises `UserError` instead unless it ``is_settled`` which column holds the conditions.
    """
    if table.find("format_version") is not None:  # our own trials.csv
        return []
    kinds = {}
    for column, name in enumerate(table.header):
        if column in used or not name or loose(name) in _NO_KINDS:
            continue
        spelt = {cell: folded(cell.strip()) for cell in set(table.columns[column])}
        if not 1 < len(levels := set(spelt.values()) - {""}) <= _MOST_KINDS:
            continue
        # A measurement, such as a reaction time, has few values only in a small table.
        if 3 * len(levels) > len(table.line_numbers) or all(map(_FRACTION.fullmatch, levels)):
            continue
        seen = ({spelt[table.columns[column][row]] for row in rows} - {""} for rows in cells)
        if sum(len(own) > 1 for own in seen) >= max(len(cells) / 4, 1):
            kinds[name] = f"'{name}' ({listing(sorted(levels))})"
    if kinds and not is_settled:
        raise UserError(
            f"It has no column 'condition', but a visit's rows differ in "
            f"{listing(kinds.values())}. Keep them apart with --condition-column "
            f'"{next(iter(kinds))}", or pool them with --condition-column {POOLED}.'
        )
    return [f"Trials that differ in {kind} were pooled." for kind in kinds.values()]
