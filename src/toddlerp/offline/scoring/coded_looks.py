"""looks.csv: when the child looked at the screen, as somebody coded it from a film."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from toddlerp.erp.settings.analysis import Analysis
from toddlerp.erp.trials.looking import JUDGED_S
from toddlerp.erp.trials.trial import Trial
from toddlerp.errors import UserError
from toddlerp.files.delimited import folded, read_table
from toddlerp.files.side_tables import is_named_for
from toddlerp.files.text import blaming
from toddlerp.offline.scoring.exclusions import run_file_named
from toddlerp.offline.scoring.visit_files import own_file
from toddlerp.offline.scoring.visits import LOOKS, Visit, visits_in

LOOK_COLUMNS = ("run", "start_s", "end_s", "looking", "source", "by", "date")
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1"), True) | dict.fromkeys(
    ("no", "n", "false", "0"), False
)
_SOURCE = "video"


@dataclass(frozen=True)
class CodedLook:
    line: int
    run: str  # the recording's name
    start_s: float
    end_s: float
    looking: bool
    source: str


def looks_of(visit: Visit) -> list[CodedLook]:
    if not (path := own_file(visit, LOOKS)).exists():
        return []
    with blaming(path):
        return read_looks(path, visit)


def unread_looks(visit: Visit) -> list[Path]:
    """Tables that look meant for looks.csv, such as looks.xlsx."""
    own = own_file(visit, LOOKS)
    alike = (p for p in visit.folder.iterdir() if p.name.lower().startswith(own.stem.lower()))
    return sorted(path for path in alike if is_named_for(path, "looks") and path != own)


def read_looks(path: Path, visit: Visit) -> list[CodedLook]:
    table = read_table(path, ["looking"], typed_by_hand=True)
    files = visits_in(visit)[0].runs
    runs, answers, sources = (table.texts(table.find(c)) for c in ("run", "looking", "source"))
    starts_s, ends_s = (
        table.numbers(table.require(name), allow_blanks=False).tolist()
        for name in ("start_s", "end_s")
    )
    looks = []
    for row, line in enumerate(table.line_numbers):
        if (looking := _ANSWERS.get(folded(answers[row]))) is None:
            raise UserError(f"Line {line} has '{answers[row]}' under 'looking'. Write yes or no.")
        if starts_s[row] > ends_s[row]:
            raise UserError(f"Line {line} ends before it starts. Correct it.")
        if not runs[row] and len(files) != 1:
            raise UserError(f"Line {line} names no run, but the visit has several. Add it.")
        run = run_file_named(runs[row], files, line) if runs[row] else next(iter(files.values()))
        source = sources[row] or _SOURCE
        looks.append(CodedLook(line, run.name, starts_s[row], ends_s[row], looking, source))
    return looks


def apply_looks(
    visit: Visit, trials: Sequence[Trial], analysis: Analysis
) -> tuple[list[Trial], list[str]]:
    """The trials with the coded looks in place of the tracker's, and notes on them."""
    looks = looks_of(visit)
    by_run = {n: [look for look in looks if look.run == f.name] for n, f in visit.runs.items()}
    lengths_s = {
        name: part.segments.length_s if part.segments else JUDGED_S
        for name, part in analysis.all_parts.items()
    }
    coded = [_coded(trial, by_run[trial.run], lengths_s[trial.part]) for trial in trials]
    is_unused = any(by_run.values()) and all(a is b for a, b in zip(coded, trials, strict=True))
    notes = [f"No row of {LOOKS} touches a trial. Its times are in seconds."] * is_unused
    notes += [
        f"{path.name} was not used. Save it as {own_file(visit, LOOKS).name}."
        for path in unread_looks(visit)
    ]
    return coded, notes


def _coded(trial: Trial, looks: Sequence[CodedLook], length_s: float) -> Trial:
    """A later row overrides an earlier one, and what is not coded keeps the tracker's share.

    With no tracker, a coder marks only the looks, or only the looks away.
    """
    if trial.onset_s is None or not looks:
        return trial
    start_s, end_s = trial.onset_s, trial.onset_s + length_s
    near = [look for look in looks if look.start_s < end_s and look.end_s > start_s]
    uncoded = trial.looking
    if uncoded is None:
        if end_s <= min(k.start_s for k in looks) or start_s >= max(k.end_s for k in looks):
            return trial
        uncoded = float(not any(look.looking for look in looks))
    elif not near:
        return trial
    edges_s = {min(max(s, start_s), end_s) for look in near for s in (look.start_s, look.end_s)}
    looked_s = 0.0
    for from_s, to_s in pairwise(sorted({start_s, end_s, *edges_s})):
        over = [look.looking for look in near if look.start_s <= from_s and look.end_s >= to_s]
        looked_s += (to_s - from_s) * (over[-1] if over else uncoded)
    source = (near or looks)[-1].source
    return replace(trial, looking=round(looked_s / length_s, 4), looking_source=source)
