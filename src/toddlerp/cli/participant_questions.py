"""Asking for the child's age, sex and site."""

import sys
from collections.abc import Callable, Mapping

from toddlerp.cli.terminal import warn
from toddlerp.errors import UserError

_OLDEST_MONTHS = 1200
_SEXES = {
    "f": "F",
    "female": "F",
    "girl": "F",
    "m": "M",
    "male": "M",
    "boy": "M",
    "o": "O",
    "other": "O",
}


def _age(text: str) -> str:
    number = text.replace(",", ".")
    if not number.replace(".", "", 1).isdecimal() or float(number) > _OLDEST_MONTHS:
        raise UserError(f"'{text}' is not an age. Give it in months, as in 36.")
    return f"{float(number):g}"


def _sex(text: str) -> str:
    if text.casefold() not in _SEXES:
        raise UserError(f"'{text}' is not a sex that is known here. Give F, M or O.")
    return _SEXES[text.casefold()]


_QUESTIONS: dict[str, tuple[str, Callable[[str], str]]] = {
    "age_months": ("Age in months", _age),
    "sex": ("Sex (F, M or O)", _sex),
    "site": ("Site", lambda text: " ".join(text.split())),
}


def ask_participant(given: Mapping[str, str | None], known: Mapping[str, str]) -> dict[str, str]:
    """Ask for what neither an option nor participants.tsv gives."""
    facts = dict(known) | {key: _QUESTIONS[key][1](v.strip()) for key, v in given.items() if v}
    for key, (question, parse) in _QUESTIONS.items():
        while key not in facts and sys.stdin and sys.stdin.isatty():
            try:
                answer = input(f"{question}: ").strip()
                facts[key] = answer and parse(answer)
            except EOFError:
                facts[key] = ""
            except UserError as error:
                warn(str(error))
    if blank := [key for key in _QUESTIONS if not facts.get(key)]:
        warn(f"Note: participants.tsv will lack {', '.join(blank)}. You can fill it in afterwards.")
    return {key: value for key, value in facts.items() if value}
