"""Which child and condition each of HAPPE's and READIE's files is of, by its name."""

import re
from collections.abc import Sequence
from pathlib import Path

from toddlerp.errors import UserError, listing
from toddlerp.offline.reliability.study.series import EVERYONE

_DATE = re.compile(r"_\d\d-\d\d-\d{4}(_\d+)?$")
_SCRIPT = re.compile(r"_[^_]*vals$", re.IGNORECASE)
_STAGE = re.compile(r"(?:_processed)?_IndivTrial|_processed", re.IGNORECASE)
_SESSION = re.compile(r"(?:sub-)?(.+?)_ses-([^_]+)(.*)")


def identify(paths: Sequence[Path], conditions: Sequence[str]) -> dict[tuple[str, str, str], Path]:
    """Each file by its subject, session and condition."""
    wanted = [] if [name.casefold() for name in conditions] == ["none"] else conditions
    found: dict[tuple[str, str, str], Path] = {}
    spellings: dict[str, str] = {}
    for path in paths:
        stem = _SCRIPT.sub("", _DATE.sub("", path.stem.strip()))
        condition = ""
        if wanted:
            if (split := _without_condition(stem, wanted)) is None:
                continue
            stem, condition = split
        subject, *tags = _STAGE.split(stem, maxsplit=1)
        if not conditions:  # HAPPE puts the event's tag after the stage
            condition = "".join(tags).strip("_- ")
        session = ""
        if match := _SESSION.fullmatch(subject):
            subject, session = match[1] + match[3], match[2]
        subject, session, condition = (
            spellings.setdefault(name.casefold(), name) for name in (subject, session, condition)
        )
        if (other := found.setdefault((subject, session, condition or EVERYONE), path)) != path:
            raise UserError(
                f"{other.name} and {path.name} would both be subject '{subject}' in one condition. "
                "Move the older away or, if they are two conditions, name these with --conditions."
            )
    if missing := [
        name for name in wanted if all(key[2].casefold() != name.casefold() for key in found)
    ]:
        raise UserError(
            f"No file's name has the word '{missing[0]}'. Correct --conditions. The files are: "
            f"{listing(path.name for path in paths)}."
        )
    if not conditions:
        _refuse_hidden_conditions(sorted({key[0] for key in found}))
    return found


def _without_condition(stem: str, conditions: Sequence[str]) -> tuple[str, str] | None:
    """Whole words only, so "correct" is not in "incorrect"; and "not_correct" beats "correct"."""
    matches = {
        name: match
        for name in conditions
        if (match := re.search(rf"(?:^|[\W_]){re.escape(name)}(?![^\W_])", stem, re.IGNORECASE))
    }
    if not matches:
        return None
    longest = max(matches, key=len)
    start, end = matches[longest].span()
    if rivals := [name for name, m in matches.items() if m.start() < start or m.end() > end]:
        raise UserError(f"The name '{stem}' has both '{longest}' and '{rivals[0]}'. Rename it.")
    return (stem[:start] + stem[end:]).strip("_- "), longest


def _refuse_hidden_conditions(subjects: Sequence[str]) -> None:
    """a_face and a_house are more likely one child than two."""
    pairs = [subject.rpartition("_")[::2] for subject in subjects]
    starts, words = ({pair[i] for pair in pairs} for i in (0, 1))
    are_words = all(word.isalpha() for word in words) and "" not in starts
    if are_words and 1 < len(words) < len(subjects) and len(starts) < len(subjects):
        raise UserError(
            f"The files' names end in {listing(sorted(words))}, which may be conditions or part of "
            f"the children's IDs. Say which: --conditions {','.join(sorted(words))} or "
            "--conditions none."
        )
