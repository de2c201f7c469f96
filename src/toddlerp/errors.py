"""The error that users see, and the phrases that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 40


class UserError(Exception):
    """A mistake that the user can put right. The message names the cause and the remedy."""


class WriteError(UserError):
    """A result could not be stored. That is no fault of the recording that it came from."""


class VisitError(Exception):
    """A visit failed for a reason that is not the user's, such as a process that died."""


def listing(names: Iterable[object]) -> str:
    """Names for a message, cut short where there are too many to read."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return (", ".join(texts[:_MOST_LISTED]) + more) or "none"


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence, with its leading space, that suggests the nearest name; or nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""


def cause_of(error: BaseException) -> str:
    """A library's error in a few words, to quote in a message."""
    return (str(error).strip().splitlines() or [type(error).__name__])[0].rstrip(".")
