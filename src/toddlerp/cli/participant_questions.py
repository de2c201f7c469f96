"""Asking for the child's age, sex and site."""

import sys
from collections.abc import Mapping

from toddlerp.cli.terminal import warn
from toddlerp.errors import UserError
from toddlerp.recordings.enrolment import checked_facts

_QUESTIONS = {"age_months": "Age in months", "sex": "Sex (F, M or O)", "site": "Site"}


def ask_participant(given: Mapping[str, str | None], known: Mapping[str, str]) -> dict[str, str]:
    """The facts given, and answers for those that neither they nor participants.tsv have."""
    facts = checked_facts(given)
    for key, question in _QUESTIONS.items():
        while key not in facts and key not in known and sys.stdin and sys.stdin.isatty():
            try:
                facts |= checked_facts({key: input(f"{question}: ")})
                break
            except EOFError:
                break
            except UserError as error:
                warn(str(error))
    if blank := [key for key in _QUESTIONS if key not in facts and key not in known]:
        warn(f"Note: participants.tsv will lack {', '.join(blank)}. You can fill it in afterwards.")
    return facts
