"""Asking for the child's age, sex and site, and whose visit this is."""

import sys
from collections.abc import Mapping
from pathlib import Path

from toddlerp.cli.terminal import say, warn
from toddlerp.errors import UserError
from toddlerp.recordings.enrolment import checked_facts, known_facts
from toddlerp.recordings.participants import VisitKey
from toddlerp.recordings.study.entered import entered_visits
from toddlerp.recordings.study.same_child import Clash, find_clash, may_be_years, years_doubt

_QUESTIONS = {"age_months": "Age in months", "sex": "Sex (F, M or O)", "site": "Site"}


def ask_who(
    study: Path,
    identity: VisitKey,
    given: Mapping[str, str | None],
    same_child: bool,
    simulated: bool,
) -> tuple[dict[str, str], bool]:
    """The child's facts, and whether the operator says that an earlier visit is this child's.

    What cannot be asked here is left to `start_visit`, which refuses or warns.
    """
    visits, facts = entered_visits(study), checked_facts(given)
    if clash := find_clash(visits, identity, facts, simulated):
        if clash.is_refused and not same_child:
            raise clash.refusal()
        same_child = same_child or _is_same_child(clash)
        identity = clash.as_same_child if same_child else identity
    facts = ask_participant(facts, known_facts(study, *identity))
    if may_be_years(facts, visits):
        age = facts["age_months"]
        if is_years := _ask(years_doubt(age), f"Is the child {age} years old?"):
            facts |= checked_facts({"age_months": 12 * float(age)})
        elif is_years is None:
            warn(f"Warning: {years_doubt(age)} `toddlerp correct` can change it afterwards.")
    return facts, same_child


def _is_same_child(clash: Clash) -> bool:
    answer = None if clash.kind == "just_now" else _ask(clash.text, "Is this the same child?")
    if answer is False and clash.kind != "near_miss":
        raise UserError("Nothing was recorded or changed. Give this child another --subject.")
    return bool(answer)


def _ask(context: str, question: str) -> bool | None:
    """None if nobody can answer. A bare Enter is no answer."""
    if not (sys.stdin and sys.stdin.isatty()):
        return None
    say(context)
    while True:
        try:
            answer = input(f"{question} (y or n): ").strip().casefold()
        except EOFError:
            return None
        if answer in ("y", "yes", "n", "no"):
            return answer.startswith("y")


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
