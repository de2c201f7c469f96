"""From a lab's own IDs to the labels that BIDS allows."""

import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from toddlerp.errors import UserError

_ONLY_SESSION = "01"


class Labels(NamedTuple):
    subject: str
    session: str

    @classmethod
    def of(cls, subject: str, session: str) -> "Labels":
        return cls(label(subject), label(session or _ONLY_SESSION))

    @property
    def name(self) -> str:
        return f"sub-{self.subject}_ses-{self.session}"

    @property
    def folder(self) -> str:
        return f"sub-{self.subject}/ses-{self.session}"


def label(text: str) -> str:
    """ASCII letters and digits. Accents and punctuation go; any other letter is spelt in hex."""
    letters = [c for c in unicodedata.normalize("NFKD", text) if c.isalnum()] or list(text)
    return "".join(c if c.isascii() and c.isalnum() else f"u{ord(c):04x}" for c in letters)


def check_labels(visits: Iterable[tuple[str, str]]) -> list[str]:
    """Refuse two IDs that would share a label, and say which IDs change.

    Labels that differ only in case collide too: on Windows and macOS they are one folder.
    """
    owners: dict[tuple[str, ...], str] = {}
    spellings: dict[str, str] = {}
    notes: dict[str, None] = {}
    for subject, session in visits:
        labels = Labels.of(subject, session)
        child, visit = labels.subject.casefold(), labels.session.casefold()
        if (other := owners.setdefault((child,), subject)) != subject:
            raise _collision(f"subjects '{other}' and '{subject}'", f"sub-{labels.subject}")
        if (other := owners.setdefault((child, visit), session)) != session:
            raise _collision(f"sessions '{other}' and '{session}' of '{subject}'", labels.folder)
        if (other := spellings.setdefault(visit, labels.session)) != labels.session:
            raise _collision(f"sessions '{other}' and '{session}'", f"ses-{labels.session}")
        if labels.subject != subject:
            notes[f"The subject '{subject}' is sub-{labels.subject} in the dataset."] = None
        if labels.session != session:
            notes[f"The session '{session}' is ses-{labels.session} in the dataset."] = None
    return list(notes)


def _collision(which: str, name: str) -> UserError:
    return UserError(
        f"The {which} would both be {name}: BIDS allows only letters and digits in a label, and "
        "case does not tell labels apart. Rename one's folder. Nothing was exported."
    )
